package pricing

import (
	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/method"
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

// WantsADMM reports whether the user fixed a parameter that only ADMM has.
func WantsADMM(r *plan.Request) bool { return r.Penalty != nil || r.Relaxation != nil }

// WantsSteps reports whether the user fixed a parameter that ADMM has not.
func WantsSteps(r *plan.Request) bool { return r.Step != nil || r.Momentum != nil }

// PlanADMM returns the plan of an Exchange without its parts. low and high are
// the eigenvalues of D⁻¹L for the channels. They tune it exactly only if each
// agent's compliance is in proportion to its weights, so no factor is promised.
func PlanADMM(r *plan.Request, low, high float64) (*plan.Plan, *ADMM, error) {
	// At 2, ADMM need not converge on costs that are not strictly convex, and near
	// it a lost message does more harm.
	safeRelaxation := 1.8
	if r.Async {
		safeRelaxation = 1.5
	}
	t, err := r.Tune(method.EdgeADMM, algorithms.Spectrum{Smallest: low, Largest: high})
	if err != nil {
		return nil, nil, err
	}
	if r.Relaxation == nil {
		t.Parameters.Relaxation = min(t.Parameters.Relaxation, safeRelaxation)
	}
	p := &plan.Plan{
		Setup:       task.Setup{Method: method.EdgeADMM, Parameters: t.Parameters, Agents: r.Graph.Len(), Async: r.Async},
		Parts:       make([]task.Part, r.Graph.Len()),
		Unpredicted: true, RoundsPerIteration: 1,
		Spectrum: plan.Spectrum{Smallest: low, Largest: high},
	}
	return p, &ADMM{Adaptive: r.Penalty == nil, Conditioning: 1}, nil
}
