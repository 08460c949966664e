package pricing

import (
	"errors"
	"math"
	"strings"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// The methods that more than one family has.
const (
	ADMM       = "admm-edge"
	DualAscent = "dual-ascent"
)

// Slow reports a prediction of far more rounds than the size of the graph
// explains. Auto then takes ADMM, which minds the costs' conditioning less.
func Slow(r *plan.Request, p *plan.Plan) bool {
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
		return RefuseMethod(r, "a program's own method works on one variable that all agents share", methods)
	case r.Distributed:
		return plan.Refuse("algorithm.tuning",
			"agents can tune themselves only where they share one variable; use coordinator for a problem of kind %s", r.Settings.Kind)
	}
	return nil
}

// RefuseMethod returns the error for a method that cannot solve the problem.
func RefuseMethod(r *plan.Request, reason string, methods []string) error {
	return plan.Refuse("algorithm.name", "%s cannot solve this %s problem: %s; use %s", r.Method, r.Settings.Kind, reason, Either(methods))
}

// RefuseWeights returns the error for weights that a method does not have.
func RefuseWeights(r *plan.Request, method string, names ...string) error {
	return plan.Refuse("algorithm.weights", "%s has no %s weights for a problem of kind %s; use %s", method, r.Weights, r.Settings.Kind, Either(names))
}

// Either lists names as "a, b or c".
func Either(names []string) string {
	last := len(names) - 1
	if last == 0 {
		return names[0]
	}
	return strings.Join(names[:last], ", ") + " or " + names[last]
}

// WantsADMM reports whether the user fixed a parameter that only ADMM has.
func WantsADMM(r *plan.Request) bool { return r.Penalty != nil || r.Relaxation != nil }

// WantsSteps reports whether the user fixed a parameter that ADMM has not.
func WantsSteps(r *plan.Request) bool { return r.Step != nil || r.Momentum != nil }

// Tune tunes a method for a spectrum and the parameters that the user fixed.
func Tune(r *plan.Request, method string, low, high float64) (algorithms.Tuning, error) {
	fixed := algorithms.Fixed{Step: r.Step, Momentum: r.Momentum, Penalty: r.Penalty, Relaxation: r.Relaxation}
	t, err := algorithms.Tune(method, algorithms.Spectrum{Smallest: low, Largest: high}, fixed)
	if bad := (*algorithms.ParameterError)(nil); errors.As(err, &bad) {
		return t, plan.Refuse("algorithm."+bad.Parameter, "%s", bad.Reason)
	}
	return t, err
}

// Rounds returns the iterations that a factor takes to reach a tolerance, or 0
// if it never does.
func Rounds(factor, tolerance float64) int {
	if !(factor < 1) {
		return 0
	}
	return int(min(max(1, math.Ceil(math.Log(tolerance)/math.Log(factor))), 1e9))
}

// PlanADMM returns the plan of an Exchange without its parts. low and high are
// the eigenvalues of D⁻¹L for the channels. They tune it exactly only if each
// agent's compliance is in proportion to its weights, so no factor is promised.
func PlanADMM(r *plan.Request, low, high float64) (*plan.Plan, *Market, error) {
	// At 2, ADMM need not converge on costs that are not strictly convex, and near
	// it a lost message does more harm.
	safeRelaxation := 1.8
	if r.Async {
		safeRelaxation = 1.5
	}
	t, err := Tune(r, ADMM, low, high)
	if err != nil {
		return nil, nil, err
	}
	if r.Relaxation == nil {
		t.Parameters.Relaxation = min(t.Parameters.Relaxation, safeRelaxation)
	}
	p := &plan.Plan{
		Setup:       task.Setup{Method: ADMM, Parameters: t.Parameters, Agents: r.Graph.Len(), Async: r.Async},
		Parts:       make([]task.Part, r.Graph.Len()),
		Unpredicted: true, RoundsPerIteration: 1,
		Spectrum: plan.Spectrum{Smallest: low, Largest: high},
	}
	return p, &Market{Adaptive: r.Penalty == nil, Conditioning: 1}, nil
}
