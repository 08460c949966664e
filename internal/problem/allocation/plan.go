package allocation

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/weights"
)

// designSeconds is how long auto may spend on designing weights.
const designSeconds = 3

// planPricing plans ADMM on the price.
func planPricing(ctx context.Context, r *plan.Request, c *costs, reason string) (*plan.Plan, error) {
	g := r.Graph
	name, design, err := pricingWeights(ctx, r)
	if err != nil {
		return nil, err
	}
	design = weights.Design{Edge: design.Edge}.WithDegreeMass(g)
	low, high, err := design.Spectrum(g)
	if err != nil {
		return nil, err
	}
	p, m, err := pricing.PlanADMM(r, low, high)
	if err != nil {
		return nil, err
	}
	// At a penalty of 1, the gains add up to the slope of the total supply.
	setup := &Setup{Dimension: c.dimension, Market: m, Scales: make([]float64, c.dimension)}
	for k := range setup.Scales {
		for _, shape := range c.shapes {
			setup.Scales[k] += shape.Inverse[k*c.dimension+k]
		}
		if setup.Scales[k] == 0 {
			setup.Scales[k] = float64(g.Len())
		}
		setup.Scales[k] /= pricing.SumAbs(design.Mass)
	}
	if c.dimension == 1 && r.Method == plan.Auto && !pricing.WantsADMM(r) {
		// ADMM has the rounds in which it would gain three digits on an average.
		setup.Search = int(min(math.Ceil(5/math.Sqrt(low)), 1e6))
		reason += "; a search for the price finishes the run if ADMM is slow"
	}
	p.Setup.Own, p.Weights, p.Reason = setup, name, reason
	p.Certified = c.dimension == 1 && !slices.ContainsFunc(r.Curvatures, func(c task.Curvature) bool { return c.Degree > 3 })
	p.Parts = partsOf(g, design.Edge)
	return p, nil
}

func pricingWeights(ctx context.Context, r *plan.Request) (string, weights.Design, error) {
	g := r.Graph
	switch r.Weights {
	case plan.Auto, "unit":
		return "unit", weights.Unit(g), nil
	case "metropolis":
		return r.Weights, weights.Metropolis(g, nil), nil
	case "local":
		return r.Weights, weights.Local(g, nil), nil
	case "given":
		design, err := givenWeights(g)
		return r.Weights, design, err
	case "optimal", "joint":
		design, err := optimise(ctx, r, weights.JointADMM, nil)
		return r.Weights, design, err
	}
	return "", weights.Design{}, pricing.RefuseWeights(r, pricing.ADMM, "unit", "metropolis", "local", "joint", "given")
}

func givenWeights(g *graph.Graph) (weights.Design, error) {
	if w := g.Weights(); len(w) == len(g.Edges()) && !slices.ContainsFunc(w, func(v float64) bool { return v <= 0 }) {
		return weights.Design{Edge: w}, nil
	}
	return weights.Design{}, plan.Refuse("algorithm.weights", "an allocation needs the graph to give each edge a weight above 0; or use auto")
}

func optimise(ctx context.Context, r *plan.Request, goal weights.Goal, mass []float64) (weights.Design, error) {
	progress := func(done float64) { r.Progress("designing weights", done) }
	design, err := weights.Optimise(ctx, r.Graph, goal, weights.Options{Mass: mass, Progress: progress})
	if errors.Is(err, weights.ErrTooLarge) {
		err = plan.Refuse("algorithm.weights", "%s weights would take too long on %d nodes and %d edges; use auto or metropolis",
			r.Weights, r.Graph.Len(), len(r.Graph.Edges()))
	}
	return design, err
}

func partsOf(g *graph.Graph, edge []float64) []task.Part {
	parts := make([]task.Part, g.Len())
	for i := range parts {
		for _, e := range g.Incident(i) {
			parts[i].Weights = append(parts[i].Weights, edge[e])
		}
	}
	return parts
}
