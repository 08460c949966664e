package coordinator_test

import (
	"math"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/scenarios"
)

const longVectors = "graph: {kind: grid, rows: 6, columns: 6}\nproblem: {kind: average, random: {dimension: 500}}"

// agreesWith checks every agent's answer against the same agent's in another run.
func agreesWith(t *testing.T, got, want *coordinator.Result, tolerance float64) {
	t.Helper()
	size := 0.0
	for _, x := range want.Solution {
		for _, v := range x {
			size = max(size, math.Abs(float64(v)))
		}
	}
	for id, x := range want.Solution {
		for i, v := range x {
			if off := math.Abs(float64(got.Solution[id][i] - v)); !(off <= tolerance*size) {
				t.Fatalf("entry %d of agent %s is %v, not %v", i, id, got.Solution[id][i], v)
			}
		}
	}
}

func TestEightBitsReachTheToleranceInAThirdOfTheBytes(t *testing.T) {
	whole := simulate(t, parse(t, longVectors), coordinator.Converged)
	coded := simulate(t, parse(t, longVectors, "network.bits=8"), coordinator.Converged)
	agreesWith(t, coded, whole, 2e-8)
	t.Logf("%d bytes in %d rounds, against %d in %d", coded.Bytes, coded.Rounds, whole.Bytes, whole.Rounds)
	if 3*coded.Bytes > whole.Bytes {
		t.Errorf("%d bytes are more than a third of %d", coded.Bytes, whole.Bytes)
	}
}

func TestEveryMethodBearsFewBits(t *testing.T) {
	for _, name := range method.Names() {
		s := parse(t, ring8, "network.bits=6", "algorithm.name="+name)
		r, err := coordinator.Simulate(t.Context(), s, coordinator.Options{})
		switch {
		case method.Of(name).OneWay() || name == method.Tree:
			if !input.IsInvalid(err) {
				t.Errorf("%s is not refused: %v", name, err)
			}
		case !method.Of(name).Inexact:
			t.Run(name, func(t *testing.T) { keepsPromise(t, expect(t, r, err, coordinator.Converged), 4.5) })
		}
	}
}

func TestEveryKindBearsFewBits(t *testing.T) {
	for _, name := range []string{"three-agents", "least-squares", "allocation", "dispatch", "utility", "coupled", "charging", "power-flow"} {
		for _, network := range []string{"{bits: 8}", "{bits: 8, mode: async, loss: 0.2}"} {
			t.Run(name+" "+network, func(t *testing.T) {
				load := func(overrides ...string) *coordinator.Result {
					s, err := scenarios.LoadExample(name, append(overrides, "stop.max_rounds=5000")...)
					if err != nil {
						t.Fatal(err)
					}
					return simulate(t, s, coordinator.Converged)
				}
				agreesWith(t, load("network="+network), load(), 3e-8)
			})
		}
	}
}

func TestCodedAndNoisyRunsAreTheSameOverNATS(t *testing.T) {
	s := parse(t, ring8, "network={bits: 5, noise: 0.001, loss: 0.1}", "stop={tolerance: 0, max_rounds: 30}")
	agreesWith(t, run(t, s, coordinator.Options{Hosts: 3}, coordinator.Completed), simulate(t, s, coordinator.Completed), 0)
}

func TestNoiseIsNamedWithTheBoundThatItLeaves(t *testing.T) {
	r, err := coordinator.Simulate(t.Context(), parse(t, ring8, "network.noise=0.01", "stop.max_rounds=2000"), coordinator.Options{})
	if err != nil || r.Status != coordinator.Stalled && r.Status != coordinator.MaxRounds || !strings.Contains(r.Error, "network.noise") {
		t.Fatalf("got %+v, %v", r, err)
	}
	if off := errorOf(r, 4.5); off < 1e-4 || off > 0.2 {
		t.Errorf("noise of 0.01 leaves an error of %g", off)
	}
	tightlyBounded(t, r, 4.5)
}

func TestSummingAlongTheTreeSendsTwoMessagesForEachOfItsLinks(t *testing.T) {
	const grid = "graph: {kind: grid, rows: 5, columns: 5}\nproblem: {kind: average, random: {}}\nalgorithm: {name: tree}"
	s := parse(t, grid)
	if r := simulate(t, s, coordinator.Converged); r.Messages != 2*24 || r.Rounds != 2*4 {
		t.Errorf("%d messages in %d rounds", r.Messages, r.Rounds)
	}
	for _, network := range []string{"{loss: 0.4}", "{mode: async, loss: 0.4, delay: 2ms, jitter: 3ms, duplicate: 0.2}"} {
		s := parse(t, grid, "network="+network)
		for _, r := range []*coordinator.Result{simulate(t, s, coordinator.Converged), run(t, s, coordinator.Options{Hosts: 4}, coordinator.Converged)} {
			if keepsPromise(t, r, meanOf(s)); r.Rounds != 2*4 {
				t.Errorf("%s: %d rounds", network, r.Rounds)
			}
		}
	}
}
