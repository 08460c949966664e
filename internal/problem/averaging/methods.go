package averaging

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem/plan"
)

const (
	edgeADMM = method.EdgeADMM

	// Edge ADMM needs some damping to converge under loss or to forget old values.
	dampedRelaxation = 1.8
)

// averagers lists the methods that average and pass a test, in the order of
// preference among equal predictions.
func averagers(test func(method.Traits) bool) []string {
	names := method.Where(func(t method.Traits) bool { return t.Averages > 0 && test(t) })
	slices.SortFunc(names, func(a, b string) int { return method.Of(a).Averages - method.Of(b).Averages })
	return names
}

// hasMultipliers reports whether a method treats the mean as the minimiser of a
// sum of squared distances. The others iterate on the values themselves.
func hasMultipliers(name string) bool { return method.Of(name).IsADMM() || name == method.DualAscent }

// admitted returns the methods that can serve a request, or the reason why none can.
func admitted(r *plan.Request) ([]string, error) {
	able, reason := averagers(func(method.Traits) bool { return true }), "is not one that averages"
	switch {
	case r.Graph.Directed() && r.Tracking:
		return nil, plan.Refuse("graph.directed", "changing values need admm-edge, whose links must carry messages both ways")
	case r.Graph.Directed():
		able, reason = averagers(method.Traits.OneWay), "needs links that carry messages both ways"
	case r.Noise > 0 && r.Method == method.Tree:
		return nil, plan.Refuse("algorithm.name", "tree sends only the signals by which agents agree to stop, and those carry no noise; use admm-edge")
	case r.Noise > 0 && r.Method == plan.Auto && r.Step == nil && r.Momentum == nil:
		// The others keep the sum of the iterates, so every error in a message stays in the mean.
		able = averagers(func(t method.Traits) bool { return t.BearsChange })
	case r.Tracking:
		able, reason = averagers(func(t method.Traits) bool { return t.BearsChange }), "works from the first values, and cannot follow changing ones"
		if hasMultipliers(r.Method) {
			reason = "is not made to follow changing values"
		}
	case r.Async:
		able, reason = averagers(func(t method.Traits) bool { return t.BearsLoss }), "needs every message, and gives a wrong answer if nobody waits"
	}
	if r.Method != plan.Auto {
		if !slices.Contains(able, r.Method) {
			return nil, plan.Refuse("algorithm.name", "%s %s; use %s", r.Method, reason, method.Either(able))
		}
		able = []string{r.Method}
	} else {
		able = slices.DeleteFunc(able, func(name string) bool { return name == method.Tree })
	}
	fit := slices.DeleteFunc(slices.Clone(able), func(name string) bool { return r.CheckParameters(name) != nil })
	switch {
	case len(fit) > 0:
		return fit, nil
	case len(able) > 1 && (r.Step != nil || r.Momentum != nil) && (r.Penalty != nil || r.Relaxation != nil):
		return nil, plan.Refuse("algorithm", "no method has all of these parameters: ADMM has penalty and relaxation, the others step and momentum")
	}
	return nil, r.CheckParameters(able[0])
}

// tune is algorithms.Tune, with a limit on the relaxation if damped.
func tune(name string, s algorithms.Spectrum, fixed algorithms.Fixed, damped bool) (algorithms.Tuning, error) {
	t, err := algorithms.Tune(name, s, fixed)
	if err != nil || !damped || fixed.Relaxation != nil || t.Parameters.Relaxation <= dampedRelaxation {
		return t, err
	}
	fixed.Relaxation = new(dampedRelaxation)
	return algorithms.Tune(name, s, fixed)
}

// predict returns the factor per round of given parameters when a share of the
// messages is lost for good. On average, loss scales down the step that a
// message causes.
func predict(name string, s algorithms.Spectrum, p algorithms.Parameters, loss float64) float64 {
	var fixed algorithms.Fixed
	traits := method.Of(name)
	switch {
	case traits.IsADMM():
		fixed = algorithms.Fixed{Penalty: &p.Penalty, Relaxation: new(p.Relaxation * (1 - loss))}
	case name == method.PushSum:
		s.Smallest, s.Largest = s.Smallest*(1-loss), s.Largest*(1-loss)
	case traits.Has(method.Momentum):
		fixed = algorithms.Fixed{Step: &p.Step, Momentum: &p.Momentum}
	case traits.Has(method.Step):
		fixed.Step = &p.Step
	}
	t, err := algorithms.Tune(name, s, fixed)
	if err != nil { // everything is lost
		return 1
	}
	return math.Pow(t.Factor, 1/float64(t.RoundsPerIteration))
}
