package allocation

import (
	"context"
	"math"
	"slices"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/design"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/weights"
)

// designSeconds is how long auto may spend on designing weights.
const designSeconds = 3

// planADMM plans ADMM on the price.
func planADMM(ctx context.Context, r *plan.Request, c *costs, reason string) (*plan.Plan, error) {
	g := r.Graph
	name, w, err := admmWeights(ctx, r)
	if err != nil {
		return nil, err
	}
	w = weights.Design{Edge: w.Edge}.WithDegreeMass(g)
	low, high, err := w.Spectrum(g)
	if err != nil {
		return nil, err
	}
	// The search finishes sooner than extrapolation would, but its answer does not follow a change.
	searches := c.single && r.Method == plan.Auto && !pricing.WantsADMM(r) && !r.Tracking
	p, m, err := pricing.PlanADMM(r, low, high, 2*len(g.Edges())*c.dimension, r.Extrapolates() && !searches)
	if err != nil {
		return nil, err
	}
	setup := &Setup{Dimension: c.dimension, ADMM: m, AtMost: r.Problem.AtMost}
	c.scale(r, setup, small.SumAbs(w.Mass))
	if searches {
		// ADMM has the rounds in which it would gain three digits on an average.
		const threeDigits, latest = 5, 1e6
		setup.Search = int(min(math.Ceil(threeDigits/math.Sqrt(low)), latest))
		reason += "; a search for the price finishes the run if ADMM is slow"
	}
	p.Setup.Own, p.Weights, p.Reason = setup, name, reason
	p.Certified = c.single && !slices.ContainsFunc(r.Curvatures, func(c task.Curvature) bool { return c.Degree > 3 })
	p.Parts = partsOf(g, w.Edge)
	return p, nil
}

// scale sets the units of the resources, and their scales so that at a penalty of 1 the
// gains add up to the slope of the total supply. A resource whose costs are all flat gets
// the slope that is typical in its unit.
func (c *costs) scale(r *plan.Request, setup *Setup, weight float64) {
	var e pricing.Equilibration
	for range c.dimension {
		e.Row(0)
	}
	cost := e.Row(0)
	for i := range r.Nodes {
		first := pricing.AddAgent(&e, r, i, cost)
		for k := range c.dimension {
			e.Add(k, first+k, []float64{1})
		}
	}
	e.Solve()
	for k := range c.dimension {
		slope, unit := 0.0, e.Unit(k)/e.Unit(cost)
		for _, shape := range c.shapes {
			slope += shape.Inverse[k*c.dimension+k]
		}
		if slope == 0 {
			slope, setup.ADMM.Calibrate = float64(len(r.Nodes))*unit*unit, setup.ADMM.Adaptive && !c.single
		}
		setup.Units, setup.Scales = append(setup.Units, e.Unit(k)), append(setup.Scales, slope/weight)
	}
}

// makeWeights returns the named design. A share passed along an edge of weight 0
// or less would never come back.
func makeWeights(ctx context.Context, d *design.Designer, name string, use design.Use) (weights.Design, error) {
	if w := d.Graph.Weights(); name == design.Given && (len(w) != len(d.Graph.Edges()) || slices.ContainsFunc(w, func(v float64) bool { return v <= 0 })) {
		return weights.Design{}, plan.Refuse("algorithm.weights", "an allocation needs the graph to give each edge a weight above 0; or use auto")
	}
	return d.Make(ctx, name, use)
}

func admmWeights(ctx context.Context, r *plan.Request) (name string, w weights.Design, err error) {
	names := []string{design.Unit, design.Metropolis, design.Local, design.Joint, design.Given}
	name, made := r.Weights, r.Weights
	switch {
	case name == plan.Auto:
		name, made = design.Unit, design.Unit
	case name == design.Optimal:
		made = design.Joint
	case !slices.Contains(names, name):
		return "", w, pricing.RefuseWeights(r, method.EdgeADMM, names...)
	}
	w, err = makeWeights(ctx, r.Designer(), made, design.EdgeADMM)
	return name, w, err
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
