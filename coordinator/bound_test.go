package coordinator_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/scenarios"
)

// ring is an average whose mean is 3.
const ring = "graph: {kind: ring, nodes: 6}\nproblem: {kind: average, values: [1, 2, 3, 6, -4, 10]}\n"

func checkBound(t *testing.T, r *coordinator.Result, mean float64) {
	t.Helper()
	worst := 0.0
	for _, x := range r.Solution {
		worst = max(worst, math.Abs(float64(x[0])-mean))
	}
	// An average's bound is its error, and a little for rounding.
	if bound := float64(r.ErrorBound); !(worst <= bound && bound <= 1.001*worst+1e-12) {
		t.Errorf("%s: the error is %g, and the bound %g", r.Status, worst, bound)
	}
}

func TestEveryEndingBoundsItsError(t *testing.T) {
	for _, mode := range []string{"network={}", "network={mode: async, loss: 0.3}"} {
		for rounds := range 40 {
			for _, tolerance := range []string{"0", "1e-3"} {
				s, err := scenarios.Parse("ring", []byte(ring), mode, "stop.tolerance="+tolerance, fmt.Sprint("stop.max_rounds=", rounds))
				if err != nil {
					t.Fatal(err)
				}
				r, err := coordinator.Simulate(t.Context(), s, coordinator.Options{})
				if err != nil {
					t.Fatal(err)
				}
				worst := 0.0
				for _, x := range r.Solution {
					worst = max(worst, math.Abs(float64(x[0])-3))
				}
				if !(worst <= float64(r.ErrorBound)) {
					t.Errorf("%s, %d rounds, tolerance %s: %s with the error %g and the bound %g", mode, rounds, tolerance, r.Status, worst, r.ErrorBound)
				}
			}
		}
	}
}

func TestTheClosingCheckCrossesHosts(t *testing.T) {
	s, err := scenarios.Parse("ring", []byte(ring), "stop.max_rounds=2", "algorithm.name=consensus")
	if err != nil {
		t.Fatal(err)
	}
	r, err := coordinator.Run(t.Context(), s, coordinator.Options{Hosts: 4})
	if err != nil || r.Status != coordinator.MaxRounds || r.RootHelp == nil || len(r.RootHelp) > 0 {
		t.Fatalf("got %+v, %v", r, err)
	}
	checkBound(t, r, 3)
}

func TestAnInterruptedRunBoundsItsError(t *testing.T) {
	s, err := scenarios.Parse("ring", []byte(ring), "algorithm.name=consensus")
	if err != nil {
		t.Fatal(err)
	}
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	r, err := coordinator.Simulate(ctx, s, coordinator.Options{Observe: func(round int64, _ [][]float64) {
		if round == 5 {
			interrupt()
		}
	}})
	if err != nil || r.Status != coordinator.Interrupted {
		t.Fatalf("got %+v, %v", r, err)
	}
	checkBound(t, r, 3)
}

func TestAResultWithNoOptimumHasNoPrice(t *testing.T) {
	s, err := scenarios.Parse("short", []byte("graph: {kind: path, nodes: 2}\n"+
		"problem: {kind: allocation, total: 12, agents: {1: {hessian: 1, upper: 4}, 2: {hessian: 1, upper: 6}}}"))
	if err != nil {
		t.Fatal(err)
	}
	r, err := coordinator.Simulate(t.Context(), s, coordinator.Options{})
	if err != nil || r.Status != coordinator.Infeasible || r.Price != nil || !math.IsNaN(float64(r.Objective)) || !math.IsNaN(float64(r.ErrorBound)) {
		t.Fatalf("got %+v, %v", r, err)
	}
}
