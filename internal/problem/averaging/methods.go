package averaging

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/problem/plan"
)

const (
	edgeADMM   = "admm-edge"
	nodeADMM   = "admm-node"
	consensus  = "consensus"
	dualAscent = "dual-ascent"
	pushSum    = "push-sum"

	// Edge ADMM needs some damping to converge under loss or to forget old values.
	dampedRelaxation = 1.8
)

// methods are in the order of preference among equal predictions.
var methods = []string{
	"chebyshev", "heavy-ball", edgeADMM, "shift-register", dualAscent, "nesterov", nodeADMM, "gradient", consensus, pushSum,
}

func isADMM(method string) bool { return method == edgeADMM || method == nodeADMM }

func fixedOf(r *plan.Request) algorithms.Fixed {
	return algorithms.Fixed{Step: r.Step, Momentum: r.Momentum, Penalty: r.Penalty, Relaxation: r.Relaxation}
}

// admitted returns the methods that can serve a request, or the reason why none can.
func admitted(r *plan.Request) ([]string, error) {
	able, reason := methods, "is not one that averages"
	switch {
	case r.Tracking:
		able, reason = []string{edgeADMM}, "works from the first values, and cannot follow changing ones"
		if r.Method == nodeADMM || r.Method == dualAscent {
			reason = "is not made to follow changing values"
		}
	case r.Async:
		able, reason = []string{edgeADMM, pushSum}, "needs every message, and gives a wrong answer if nobody waits"
	}
	if r.Method != plan.Auto {
		if !slices.Contains(able, r.Method) {
			return nil, plan.Refuse("algorithm.name", "%s %s; use %s", r.Method, reason, oneOf(able))
		}
		able = []string{r.Method}
	}
	var fit []string
	var misfit *algorithms.ParameterError
	for _, method := range able {
		_, err := algorithms.Tune(method, algorithms.Spectrum{}, fixedOf(r))
		switch {
		case err == nil:
			fit = append(fit, method)
		case misfit == nil && !errors.As(err, &misfit):
			return nil, err
		}
	}
	switch {
	case len(fit) > 0:
		return fit, nil
	case len(able) > 1 && (r.Step != nil || r.Momentum != nil) && (r.Penalty != nil || r.Relaxation != nil):
		return nil, plan.Refuse("algorithm", "no method has all of these parameters: ADMM has penalty and relaxation, the others step and momentum")
	}
	return nil, plan.Refuse("algorithm."+misfit.Parameter, "%s", misfit.Reason)
}

// oneOf lists alternatives.
func oneOf(names []string) string {
	last := len(names) - 1
	if last == 0 {
		return names[0]
	}
	return strings.Join(names[:last], ", ") + " or " + names[last]
}

// tune is algorithms.Tune, with a limit on the relaxation if damped.
func tune(method string, s algorithms.Spectrum, fixed algorithms.Fixed, damped bool) (algorithms.Tuning, error) {
	t, err := algorithms.Tune(method, s, fixed)
	if err != nil || !damped || fixed.Relaxation != nil || t.Parameters.Relaxation <= dampedRelaxation {
		return t, err
	}
	fixed.Relaxation = new(dampedRelaxation)
	return algorithms.Tune(method, s, fixed)
}

// predict returns the factor per round of given parameters when a share of the
// messages is lost for good. On average, loss scales down the step that a
// message causes.
func predict(method string, s algorithms.Spectrum, p algorithms.Parameters, loss float64) float64 {
	var fixed algorithms.Fixed
	switch {
	case isADMM(method):
		fixed = algorithms.Fixed{Penalty: &p.Penalty, Relaxation: new(p.Relaxation * (1 - loss))}
	case method == pushSum:
		s.Smallest, s.Largest = s.Smallest*(1-loss), s.Largest*(1-loss)
	case method == "gradient":
		fixed.Step = &p.Step
	case method != consensus:
		fixed = algorithms.Fixed{Step: &p.Step, Momentum: &p.Momentum}
	}
	t, err := algorithms.Tune(method, s, fixed)
	if err != nil { // everything is lost
		return 1
	}
	return math.Pow(t.Factor, 1/float64(t.RoundsPerIteration))
}

// roundsFor returns the iterations in which a factor below 1 brings an error
// down to tolerance times itself.
func roundsFor(factor, tolerance float64) int {
	return int(max(1, min(math.Ceil(math.Log(tolerance)/math.Log(factor)), math.MaxInt32/2)))
}
