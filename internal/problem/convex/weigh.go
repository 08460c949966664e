package convex

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/weights"
)

// affordable is the estimate, in seconds, up to which auto optimises weights.
const affordable = 2

// weigh designs the weights, hands them out, and returns the spectrum that
// algorithms.Tune wants.
func (p *planner) weigh(ctx context.Context) (algorithms.Spectrum, error) {
	g, name := p.Graph, p.Weights
	if name == plan.Auto || name == "" {
		name = p.defaultWeights()
	}
	p.result.Weights = name
	design, err := p.design(ctx, name)
	if errors.Is(err, weights.ErrTooLarge) {
		err = plan.Refuse("algorithm.weights", "%v; use auto, unit or metropolis", err)
	}
	if err != nil {
		return algorithms.Spectrum{}, err
	}
	switch {
	case p.method == nodeADMM && design.Self == nil && !p.CustomMethod:
		design = design.WithLoops(g)
	case p.group() == splitting:
		design = design.WithDegreeMass(g)
	}
	low, high, err := design.Spectrum(g)
	if err != nil {
		return algorithms.Spectrum{}, plan.Refuse("algorithm.weights", "%s: %v", name, err)
	}
	p.handOut(design)
	if p.method == nodeADMM && p.group() == splitting {
		// Each eigenvalue ν becomes 2ν(2 − ν), which is largest at 1.
		bend := func(v float64) float64 { return 2 * v * (2 - v) }
		low, high = min(bend(low), bend(high)), bend(min(max(low, 1), high))
	}
	return algorithms.Spectrum{Smallest: low, Largest: high}, nil
}

// defaultWeights optimises only where all agents' costs curve alike. Elsewhere a
// light agent with a stiff cost, or with a constraint, would hold the others up.
func (p *planner) defaultWeights() string {
	cheap := func(goal weights.Goal) bool { return goal.Seconds(p.Graph.Len(), len(p.Graph.Edges())) <= affordable }
	switch p.group() {
	case splitting:
		if p.method == edgeADMM && !p.Varies && !p.Constrained && cheap(weights.JointADMM) {
			return "joint"
		}
		return "unit"
	case ascending:
		if cheap(weights.Condition) {
			return "optimal"
		}
	}
	return "metropolis"
}

func (p *planner) design(ctx context.Context, name string) (weights.Design, error) {
	g, admm := p.Graph, p.group() == splitting
	optimise := func(goal weights.Goal) (weights.Design, error) {
		return weights.Optimise(ctx, g, goal, weights.Options{Progress: func(done float64) { p.Progress("weights", done) }})
	}
	switch {
	case name == "unit":
		return weights.Unit(g), nil
	case name == "metropolis":
		return weights.Metropolis(g, nil), nil
	case name == "max-degree":
		return weights.MaxDegree(g, nil), nil
	case name == "best-constant":
		return weights.BestConstant(g, nil)
	case name == "given" && len(g.Weights()) == len(g.Edges()):
		if admm && len(g.Edges()) > 0 && floats.Min(g.Weights()) <= 0 {
			return weights.Design{}, plan.Refuse("algorithm.weights", "ADMM needs the graph's weights to be above 0; use auto")
		}
		return weights.Design{Edge: g.Weights()}, nil
	case !admm && (name == "optimal" || name == "fdla"):
		return optimise(weights.Condition)
	case !admm:
		return weights.Design{}, p.refuseWeights(name, "fdla, optimal")
	case name == "optimal" && p.method == nodeADMM:
		return optimise(weights.NodeADMM)
	case name == "optimal":
		return optimise(weights.EdgeADMM)
	case p.method == nodeADMM:
		return weights.Design{}, p.refuseWeights(name, "optimal")
	case name == "joint":
		return optimise(weights.JointADMM)
	case name == "local":
		return weights.Local(g, nil), nil
	}
	return weights.Design{}, p.refuseWeights(name, "local, optimal, joint")
}

func (p *planner) refuseWeights(name, own string) error {
	return plan.Refuse("algorithm.weights", "%s has no %s weights for this problem; use auto, unit, max-degree, metropolis, best-constant, %s or a graph file's",
		p.method, name, own)
}

// handOut gives each agent its weights and its share, which for ADMM goes by
// its mass.
func (p *planner) handOut(design weights.Design) {
	g := p.Graph
	p.result.Parts = make([]task.Part, g.Len())
	total := floats.Sum(design.Mass)
	for i := range p.result.Parts {
		part := task.Part{Own: &Part{Share: 1 / float64(g.Len())}}
		for k, edge := range g.Incident(i) {
			part.Weights = append(part.Weights, design.Held(g, i, edge))
			if design.Ends != nil {
				partOf(&part).Far = append(partOf(&part).Far, design.Held(g, g.Neighbours(i)[k], edge))
			}
		}
		if p.group() == splitting {
			if design.Self != nil {
				part.Self = design.Self[i]
			}
			if g.Len() == 1 {
				part.Self = total
			}
			part.Mass, partOf(&part).Share, p.WeightUnit = design.Mass[i], design.Mass[i]/total, 1/total
		}
		p.result.Parts[i] = part
	}
}
