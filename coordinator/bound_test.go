package coordinator_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
)

func errorOf(r *coordinator.Result, optimum float64) float64 {
	worst := 0.0
	for _, x := range r.Solution {
		worst = max(worst, math.Abs(float64(x[0])-optimum))
	}
	return worst
}

// tightlyBounded checks that an average's bound is its error, and a little for rounding.
func tightlyBounded(t *testing.T, r *coordinator.Result, mean float64) {
	t.Helper()
	if worst, bound := errorOf(r, mean), float64(r.ErrorBound); !(worst <= bound && bound <= 1.001*worst+1e-12) {
		t.Errorf("%s: the error is %g, and the bound %g", r.Status, worst, bound)
	}
}

// Some of these runs end while a verdict is on its way down the tree.
func TestEveryEndingBoundsItsError(t *testing.T) {
	for _, mode := range []string{"network={}", "network={mode: async, loss: 0.3}"} {
		for rounds := range 60 {
			for _, tolerance := range []string{"0", "1e-3"} {
				s := parse(t, ring8, mode, "stop.tolerance="+tolerance, fmt.Sprint("stop.max_rounds=", rounds))
				r, err := coordinator.Simulate(t.Context(), s, coordinator.Options{})
				if err != nil {
					t.Fatal(err)
				}
				if worst := errorOf(r, 4.5); !(worst <= float64(r.ErrorBound)) {
					t.Errorf("%s, %d rounds, tolerance %s: %s with the error %g and the bound %g", mode, rounds, tolerance, r.Status, worst, r.ErrorBound)
				}
			}
		}
	}
}

func TestTheClosingCheckCrossesHosts(t *testing.T) {
	r := run(t, parse(t, ring8, "stop.max_rounds=2", "algorithm.name=consensus"), coordinator.Options{Hosts: 4}, coordinator.MaxRounds)
	tightlyBounded(t, r, 4.5)
	if r.RootHelp == nil || len(r.RootHelp) > 0 {
		t.Errorf("the root only judged, but its help is %#v", r.RootHelp)
	}
}

func TestAnInterruptedRunBoundsItsError(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	r, err := coordinator.Simulate(ctx, parse(t, ring8, "algorithm.name=consensus"), coordinator.Options{Observe: func(round int64, _ [][]float64) {
		if round == 5 {
			interrupt()
		}
	}})
	tightlyBounded(t, expect(t, r, err, coordinator.Interrupted), 4.5)
}

func TestTuningByTheRootIsReported(t *testing.T) {
	s := parse(t, "graph: {kind: dumbbell, nodes: 40}\nproblem: {kind: average, random: {}}\nalgorithm: {tuning: distributed}")
	if r := simulate(t, s, coordinator.Converged); !slices.Contains(r.RootHelp, "tuning") {
		t.Errorf("the root's help is %v", r.RootHelp)
	}
}

func TestAResultWithNoOptimumHasNoPrice(t *testing.T) {
	r := simulate(t, parse(t, `
graph: {kind: path, nodes: 2}
problem: {kind: allocation, total: 12, agents: {1: {hessian: 1, upper: 4}, 2: {hessian: 1, upper: 6}}}`), coordinator.Infeasible)
	if r.Price != nil || !math.IsNaN(float64(r.Objective)) || !math.IsNaN(float64(r.ErrorBound)) {
		t.Errorf("it has the price %v, the objective %v and the bound %v", r.Price, r.Objective, r.ErrorBound)
	}
}
