package convex

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem/design"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/weights"
)

// affordable is the estimate, in seconds, up to which auto optimises weights.
const affordable = 2

// weigh designs the weights, hands them out, and returns the spectrum that
// algorithms.Tune wants.
func (p *planner) weigh(ctx context.Context) (algorithms.Spectrum, error) {
	if method.Of(p.method).OneWay() && !p.CustomMethod {
		w, s, err := p.EqualShares(ctx, p.method)
		if p.result.Weights = design.Unit; err == nil {
			p.handOut(w)
		}
		return s, err
	}
	g, name := p.Graph, p.Weights
	if name == plan.Auto || name == "" {
		name = p.defaultWeights()
	}
	p.result.Weights = name
	use := design.FixedMass
	if p.oracle() == method.ProxOracle {
		if use = design.EdgeADMM; p.method == method.NodeADMM {
			use = design.NodeADMM
		}
	}
	w, err := p.Designer().Make(ctx, name, use)
	if err != nil {
		return algorithms.Spectrum{}, err
	}
	low, high, err := w.Spectrum(g)
	if err != nil {
		return algorithms.Spectrum{}, plan.Refuse("algorithm.weights", "%s: %v", name, err)
	}
	p.handOut(w)
	if p.method == method.NodeADMM && p.oracle() == method.ProxOracle {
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
	switch p.oracle() {
	case method.ProxOracle:
		if p.method == method.EdgeADMM && !p.Varies && !p.Constrained && p.class != scaled && cheap(weights.JointADMM) {
			return design.Joint
		}
		return design.Unit
	case method.MinimiserOracle:
		if cheap(weights.Condition) {
			return design.Optimal
		}
	}
	return design.Metropolis
}

// handOut gives each agent its weights and its share, which for ADMM goes by
// its mass.
func (p *planner) handOut(w weights.Design) {
	g := p.Graph
	p.result.Parts = make([]task.Part, g.Len())
	total := floats.Sum(w.Mass)
	for i := range p.result.Parts {
		part := task.Part{Own: &Part{Share: 1 / float64(g.Len())}}
		for k, edge := range g.Incident(i) {
			part.Weights = append(part.Weights, w.Held(g, i, edge))
			if w.Ends != nil {
				partOf(&part).Far = append(partOf(&part).Far, w.Held(g, g.Neighbours(i)[k], edge))
			}
		}
		if p.oracle() == method.ProxOracle {
			if w.Self != nil {
				part.Self = w.Self[i]
			}
			if g.Len() == 1 {
				part.Self = total
			}
			part.Mass, partOf(&part).Share, p.WeightUnit = w.Mass[i], w.Mass[i]/total, 1/total
		}
		p.result.Parts[i] = part
	}
}
