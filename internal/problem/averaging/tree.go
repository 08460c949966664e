package averaging

import (
	"slices"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem/design"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// The method "tree" has no iteration. The first check carries the exact sum of
// the values up the spanning tree, and the root's verdict carries the mean down.

// planTree plans it. swap is nil for an average.
func planTree(r *plan.Request, swap *Swap) (*plan.Plan, error) {
	if r.Weights != plan.Auto && r.Weights != design.Unit {
		return nil, plan.Refuse("algorithm.weights", "tree adds the values up as they are, so it cannot use %s weights; use unit or auto", r.Weights)
	}
	parts := make([]task.Part, r.Graph.Len())
	for i := range parts {
		parts[i].Weights = slices.Repeat([]float64{1}, len(r.Graph.Neighbours(i)))
	}
	return &plan.Plan{
		Setup: task.Setup{Method: method.Tree, Agents: r.Graph.Len(), Async: r.Async, Own: &Setup{MeanMass: 1, Gain: 1, Swap: swap}},
		Parts: parts, Weights: design.Unit, Reason: "as the scenario asks", RoundsPerIteration: 1, Rounds: treeRounds(r.Graph),
	}, nil
}

// treeRounds returns the rounds up and down the lowest spanning tree.
func treeRounds(g *graph.Graph) int {
	_, radius := g.Centre()
	return 2 * radius
}

// direct reports whether the agent runs the method "tree".
func (a *agent) direct() bool { return a.setup.Method == method.Tree }

// idle is the Node of an agent that only waits for the answer. Until then its
// estimate is its own value.
type idle []float64

func (idle) Width() int                     { return 0 }
func (idle) Send([]float64)                 {}
func (idle) Update([]float64, []bool) error { return nil }
func (n idle) Estimate() []float64          { return n }
