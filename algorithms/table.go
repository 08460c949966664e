package algorithms

import (
	"fmt"
	"slices"
	"strings"
)

// The names of the parameters, as a scenario spells them.
const (
	keyStep       = "step"
	keyMomentum   = "momentum"
	keyPenalty    = "penalty"
	keyRelaxation = "relaxation"
)

type entry struct {
	name       string
	start      Method
	tune       func(Spectrum, Fixed) Tuning
	rounds     int // in an iteration
	parameters []string
}

var table = []entry{
	{"admm-edge", newEdgeADMM, tuneADMM, 1, []string{keyPenalty, keyRelaxation}},
	{"admm-node", newNodeADMM, tuneADMM, 2, []string{keyPenalty, keyRelaxation}},
	{"chebyshev", newChebyshev, tuneHeavyBall, 1, []string{keyStep, keyMomentum}},
	{"consensus", newGradient, tuneConsensus, 1, nil},
	{"dual-ascent", newDualAscent, tuneHeavyBall, 1, []string{keyStep, keyMomentum}},
	{"extra", newExtra, tuneExtra, 1, []string{keyStep}},
	{"gradient", newGradient, tuneGradient, 1, []string{keyStep}},
	{"gradient-tracking", newGradientTracking, tuneGradientTracking, 1, []string{keyStep}},
	{"heavy-ball", newHeavyBall, tuneHeavyBall, 1, []string{keyStep, keyMomentum}},
	{"nesterov", newNesterov, tuneNesterov, 1, []string{keyStep, keyMomentum}},
	{"nids", newNIDS, tuneNIDS, 1, []string{keyStep}},
	{"push-sum", newPushSum, tunePushSum, 1, nil},
	{"shift-register", newShiftRegister, tuneShiftRegister, 1, []string{keyStep, keyMomentum}},
}

// Lookup returns the method with a name that a scenario would give it.
func Lookup(name string) (Method, error) {
	e, err := find(name)
	return e.start, err
}

func find(name string) (entry, error) {
	if i := slices.IndexFunc(table, func(e entry) bool { return e.name == name }); i >= 0 {
		return table[i], nil
	}
	names := make([]string, len(table))
	for i, e := range table {
		names[i] = e.name
	}
	return entry{}, fmt.Errorf("unknown method %q: the methods are %s", name, strings.Join(names, ", "))
}
