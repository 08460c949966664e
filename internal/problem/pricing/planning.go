package pricing

import (
	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Slow reports a prediction of far more rounds than the size of the graph
// explains. Auto then takes ADMM, which minds the costs' conditioning less.
func Slow(r *plan.Request, p *plan.Plan) bool {
	// ADMM seldom needs more than either of these.
	const always, perHop = 1500, 100
	if p.Rounds <= always {
		return p.Unpredicted
	}
	_, radius := r.Graph.Centre()
	return p.Rounds > perHop*radius
}

// Admit refuses what none of the three families supports.
func Admit(r *plan.Request, methods []string) error {
	switch {
	case r.CustomMethod:
		return r.RefuseMethod(r.Method, "a program's own method works on one variable that all agents share", methods)
	case r.Distributed:
		return plan.Refuse("algorithm.tuning",
			"agents can tune themselves only where they share one variable; use coordinator for a problem of kind %s", r.Settings.Kind)
	}
	return nil
}

// RefuseWeights returns the error for weights that a method does not have.
func RefuseWeights(r *plan.Request, name string, names ...string) error {
	return plan.Refuse("algorithm.weights", "%s has no %s weights for a problem of kind %s; use %s", name, r.Weights, r.Settings.Kind, method.Either(names))
}

// WantsADMM reports whether the user asked for what only ADMM has.
func WantsADMM(r *plan.Request) bool {
	return r.Penalty != nil || r.Relaxation != nil || r.Extrapolation != nil && *r.Extrapolation
}

// Inexact reports whether links change the numbers that they carry.
func Inexact(r *plan.Request) bool { return r.Bits > 0 || r.Noise > 0 }

// WantsSteps reports whether the user fixed a parameter that ADMM has not.
func WantsSteps(r *plan.Request) bool { return r.Step != nil || r.Momentum != nil }

const (
	// At 2, ADMM need not converge on costs that are not strictly convex. Near it a lost
	// message does more harm, and fast modes outlive a cycle of extrapolation.
	mostRelaxation, asyncRelaxation, extrapolatedRelaxation = 1.8, 1.5, 1.4
	// Extrapolation remembers as many cycles as fit into memoryNumbers at all agents
	// together, 400 MB, within these limits.
	shortestMemory, longestMemory, memoryNumbers = 10, 100, 50_000_000
)

// PlanADMM returns the plan of an Exchange without its parts. low and high are
// the eigenvalues of D⁻¹L for the channels. They tune it exactly only if each
// agent's compliance is in proportion to its weights, so no factor is promised.
// channels counts both ends of each.
func PlanADMM(r *plan.Request, low, high float64, channels int, extrapolate bool) (*plan.Plan, *ADMM, error) {
	t, err := r.Tune(method.EdgeADMM, algorithms.Spectrum{Smallest: low, Largest: high})
	if err != nil {
		return nil, nil, err
	}
	setup, relaxation := &ADMM{Adaptive: r.Penalty == nil, Inexact: Inexact(r), Conditioning: 1}, mostRelaxation
	// Extrapolation would magnify what such links add, or a change of a cost that the root has yet to hear of.
	if (setup.Inexact || r.Tracking) && r.Extrapolation == nil {
		extrapolate = false
	}
	if extrapolate {
		// More cycles than channels could add no new direction.
		setup.Memory, relaxation = min(max(min(channels, memoryNumbers/3/max(1, channels)), shortestMemory), longestMemory), extrapolatedRelaxation
	}
	if r.Async {
		relaxation = asyncRelaxation
	}
	if r.Relaxation == nil {
		t.Parameters.Relaxation = min(t.Parameters.Relaxation, relaxation)
	}
	p := &plan.Plan{
		Setup:       task.Setup{Method: method.EdgeADMM, Parameters: t.Parameters, Agents: r.Graph.Len(), Async: r.Async, Tracking: r.Tracking},
		Parts:       make([]task.Part, r.Graph.Len()),
		Unpredicted: true, Extrapolated: extrapolate, RoundsPerIteration: 1,
		Spectrum: plan.Spectrum{Smallest: low, Largest: high},
	}
	return p, setup, nil
}

// OwnProblem returns the QP of the graph's agent i, or nil if it is private. A planner
// reads it only to choose units and margins, so a plan stays valid when its vectors change.
func OwnProblem(r *plan.Request, i int) *qp.Problem {
	if r.Problem.Costs == nil || len(r.Problem.Costs[r.Nodes[i]].QP.Linear) != r.Curvatures[i].Dimension {
		return nil
	}
	return &r.Problem.Costs[r.Nodes[i]].QP
}

// AddAgent adds the variables and the own problem of the graph's agent i to an
// Equilibration, and returns its first variable.
func AddAgent(e *Equilibration, r *plan.Request, i, cost int) int {
	c := r.Curvatures[i]
	first := e.Variables(c.Dimension)
	e.AddCost(cost, first, small.Diagonal(c.Hessian, c.Dimension), OwnProblem(r, i))
	return first
}
