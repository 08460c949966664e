package coordinator_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
)

var thesisMethods = []string{"admm-edge", "admm-node", "heavy-ball", "dual-ascent"}

func listed(n int, value func(i int) float64) string {
	values := make([]string, n)
	for i := range values {
		values[i] = fmt.Sprint(value(i))
	}
	return "problem={kind: average, values: [" + strings.Join(values, ", ") + "]}"
}

func TestAgreeingToStopCostsAtMostTwoDiametersAndAFifth(t *testing.T) {
	const random = "problem={kind: average, random: {low: 10, high: 30}}"
	for name, overrides := range map[string][]string{
		"ring":      {"graph={kind: ring, nodes: 41}", random},
		"star":      {"graph={kind: star, nodes: 12}", random},
		"complete":  {"graph={kind: complete, nodes: 7}", random},
		"geometric": {"graph={kind: geometric, nodes: 40}", random},
		"long path": {"graph={kind: path, nodes: 150}", listed(150, func(i int) float64 { return 1 + float64(i)*1e-6 })},
		"mean zero": {"graph={kind: grid, rows: 3, columns: 7}", listed(21, func(i int) float64 { return float64(i - 10) })},
	} {
		for _, method := range thesisMethods {
			t.Run(name+"/"+method, func(t *testing.T) {
				s := parse(t, ring8, append(overrides, "algorithm={weights: unit, name: "+method+"}")...)
				mean, needed := meanOf(s), int64(-1)
				r, err := coordinator.Simulate(t.Context(), s, coordinator.Options{Observe: func(round int64, estimates [][]float64) {
					if slices.ContainsFunc(estimates, func(x []float64) bool { return !near(x[0], mean) }) {
						needed = round
					}
				}})
				keepsPromise(t, expect(t, r, err, "converged"), mean)
				if allowed := (needed+1)*6/5 + 2*int64(s.Graph.Diameter()); r.Rounds > allowed {
					t.Errorf("the answer was right after %d rounds, but the agents stopped after %d, not %d", needed+1, r.Rounds, allowed)
				}
			})
		}
	}
}

func TestAValueTravelsOneHopARound(t *testing.T) {
	const nodes = 9
	for _, choice := range []string{
		"algorithm.name=admm-edge", "algorithm.name=admm-node", "algorithm.name=heavy-ball", "algorithm.name=dual-ascent",
		"algorithm.name=auto", "network.mode=async",
	} {
		history := func(first float64) (rounds [][][]float64) {
			s := parse(t, ring8, "graph={kind: path, nodes: 9}", choice, "stop={tolerance: 0, max_rounds: 20}",
				listed(nodes, func(i int) float64 { return float64(i*i) + first*float64(1-min(i, 1)) }))
			r, err := coordinator.Simulate(t.Context(), s, coordinator.Options{
				Observe: func(_ int64, estimates [][]float64) { rounds = append(rounds, estimates) },
			})
			if expect(t, r, err, "completed"); r.Rounds != 20 {
				t.Fatalf("%d rounds", r.Rounds)
			}
			return rounds
		}
		before, after := history(0), history(1000)
		for hops := range nodes {
			for round := range hops {
				if before[round][hops][0] != after[round][hops][0] {
					t.Errorf("%s: the agent %d hops away knew after %d rounds", choice, hops, round)
				}
			}
			if before[20][hops][0] == after[20][hops][0] {
				t.Errorf("%s: the agent %d hops away never learnt", choice, hops)
			}
		}
	}
}

func TestRunsThatDoNotConvergeSayWhy(t *testing.T) {
	for status, overrides := range map[string][]string{
		"diverged":   {"algorithm={name: heavy-ball, weights: unit, step: 3}"},
		"max_rounds": {"stop.max_rounds=5"},
		"failed":     {"stop.max_time=1s", "network.period=100ms"},
	} {
		if r := simulate(t, parse(t, ring8, overrides...), status); r.Error == "" || len(r.Solution) != 8 {
			t.Errorf("%s with the reason %q and %d estimates", status, r.Error, len(r.Solution))
		}
	}
}

func TestAnInterruptedSimulationGivesWhatWasReached(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := coordinator.Simulate(ctx, parse(t, ring8, "stop.tolerance=0"), coordinator.Options{
		Observe: func(round int64, _ [][]float64) {
			if round == 200 {
				cancel()
			}
		},
	})
	if keepsPromise(t, expect(t, r, err, "interrupted"), 4.5); r.Rounds < 200 || r.Rounds > 205 {
		t.Errorf("it stopped in round %d", r.Rounds)
	}
}

func TestTheSmallestNetworks(t *testing.T) {
	for _, mode := range []string{"sync", "async"} {
		for nodes := 1; nodes <= 2; nodes++ {
			s := parse(t, ring8, fmt.Sprintf("graph={kind: path, nodes: %d}", nodes), "network.mode="+mode,
				listed(nodes, func(i int) float64 { return float64(3 + i) }))
			keepsPromise(t, simulate(t, s, "converged"), meanOf(s))
		}
	}
}
