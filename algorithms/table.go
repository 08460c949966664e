package algorithms

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/numeric/method"
)

// implementation is the code of a row in the table of methods.
type implementation struct {
	method.Traits
	start Method
	tune  func(Spectrum, Fixed) Tuning
}

var implementations = map[string]implementation{}

// register is called by each method's file as the program starts.
func register(name string, start Method, tune func(Spectrum, Fixed) Tuning) {
	implementations[name] = implementation{method.Of(name), start, tune}
}

// Lookup returns the method with a name that a scenario would give it.
func Lookup(name string) (Method, error) {
	m, err := find(name)
	if err == nil && m.start == nil {
		err = fmt.Errorf("%s is no iteration between neighbours, so it has no Node", name)
	}
	return m.start, err
}

func find(name string) (implementation, error) {
	m, ok := implementations[name]
	if !ok {
		return m, fmt.Errorf("unknown method %q: the methods are %s", name, strings.Join(slices.Sorted(maps.Keys(implementations)), ", "))
	}
	return m, nil
}

func init() {
	register(method.EdgeADMM, newEdgeADMM, tuneADMM)
	register(method.NodeADMM, newNodeADMM, tuneADMM)
	register(method.DualAscent, newDualAscent, tuneHeavyBall)
}
