package coordinator_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
)

func sameFigures(t *testing.T, overrides []string, results [2]*coordinator.Result) {
	t.Helper()
	figures := func(r *coordinator.Result) string {
		return fmt.Sprint(r.Status, " ", r.Rounds, r.Seconds.Virtual, r.Messages, r.Bytes, r.Resends, r.Dropped, r.ErrorBound, r.Objective, r.RootHelp, r.Checks)
	}
	if figures(results[0]) != figures(results[1]) || !reflect.DeepEqual(results[0].Solution, results[1].Solution) {
		t.Errorf("%v:\n%.200s\n%.200s", overrides, figures(results[0]), figures(results[1]))
	}
}

// An event that never comes keeps a host from running its agents as a block.
func TestABlockGivesTheFiguresOfItsAgents(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	statuses := map[string]bool{}
	for seed := range 70 {
		overrides := []string{
			fmt.Sprint("seed=", seed),
			"graph=" + pick("{kind: grid, rows: 9, columns: 16}", "{kind: geometric, nodes: 150, radius: 0.17, component: largest}", "{kind: star, nodes: 130}", "{kind: path, nodes: 128}"),
			"problem={kind: average, random: " + pick("{low: 15, high: 25}", "{low: -1e300, high: 1e300}") + "}",
			"algorithm={weights: metropolis, name: " + pick("chebyshev", "chebyshev", "heavy-ball", "nesterov", "shift-register", "gradient", "consensus", "heavy-ball, step: 9",
				"admm-edge", "admm-edge", "admm-edge, relaxation: 1.2, penalty: 0.1", "admm-edge, relaxation: 5") + "}",
			"stop=" + pick("{max_rounds: 700}", "{max_rounds: 700, tolerance: 1e-2}", "{max_rounds: 700, tolerance: 1e-17, absolute_tolerance: 0}",
				"{tolerance: 0, max_rounds: 600}", fmt.Sprintf("{tolerance: 0.1, max_rounds: %d}", 1+random.IntN(60))),
		}
		if seed >= 40 {
			overrides[3] = "algorithm={name: admm-edge, weights: " + pick("unit", "metropolis", "joint", "local", "unit, relaxation: 1.999, penalty: 300") + "}"
			overrides = append(overrides, "network={mode: async, "+pick("loss: 0", "loss: 0.1", "loss: 0.4", "loss: 0.2, burst: 2")+
				pick("", "", ", delay: 5ms", ", delay: 1ms, jitter: 6ms", ", jitter: 1ms, period: 10ms")+"}")
		} else if seed%2 == 1 {
			overrides = append(overrides, "network={"+pick("loss: 0", "loss: 0.01", "loss: 0.1", "loss: 0.3", "loss: 0.2, burst: 2")+
				pick("", "", ", delay: 5ms", ", delay: 100us, period: 4ms")+"}")
		}
		var results [2]*coordinator.Result
		for k, events := range []string{"[]", "[{round: 90000, crash: " + parse(t, ring8, overrides...).Graph.IDs()[0] + "}]"} {
			r, err := coordinator.Simulate(t.Context(), parse(t, ring8, append(overrides, "network.events="+events)...), coordinator.Options{})
			if err != nil {
				t.Fatal(err)
			}
			if results[k], statuses[r.Status] = r, true; r.Status == "diverged" {
				r.Messages, r.Bytes, r.Objective, r.Solution = 0, 0, 0, nil // a round that overflows is counted in part
			}
		}
		sameFigures(t, overrides, results)
	}
	if len(statuses) < 4 {
		t.Errorf("the runs only ended %v", statuses)
	}
}

// A relaxation above 2 makes the error grow, so the root lowers it.
func TestABlockFollowsTheRootsAdviceAsItsAgentsDo(t *testing.T) {
	overrides := []string{"graph={kind: grid, rows: 8, columns: 16}", "problem={kind: average, random: {}}", "network={mode: async, loss: 0.3}",
		"algorithm={name: admm-edge}", "stop.max_rounds=400"}
	p, err := coordinator.MakePlan(t.Context(), parse(t, ring8, overrides...), coordinator.Options{})
	if err != nil {
		t.Fatal(err)
	}
	p.Design.Plan.Setup.Parameters.Relaxation = 3
	var results [2]*coordinator.Result
	for k, events := range []string{"[]", "[{round: 90000, crash: 1}]"} {
		results[k], err = coordinator.Simulate(t.Context(), parse(t, ring8, append(overrides, "network.events="+events)...), coordinator.Options{Plan: p})
		if err != nil || !slices.Contains(results[k].RootHelp, "tuning") {
			t.Fatalf("%+v, %v", results[k].RootHelp, err)
		}
	}
	sameFigures(t, overrides, results)
}

// This many agents get their plan without its being encoded, and share the cores.
func TestALargeNetworkGivesTheSameIteratesOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, c := range [][3]string{
		{"heavy-ball", "{kind: grid, rows: 256, columns: 256}", "{}"}, {"admm-edge", "{kind: grid, rows: 50, columns: 50}", "{}"},
		{"admm-edge", "{kind: grid, rows: 60, columns: 60}", "{mode: async, loss: 0.1}"},
	} {
		s := parse(t, ring8, "graph="+c[1], "problem={kind: average, random: {}}", "stop={tolerance: 0, max_rounds: 10}",
			"algorithm={weights: unit, name: "+c[0]+"}", "network="+c[2])
		runtime.GOMAXPROCS(1)
		one := simulate(t, s, "completed")
		runtime.GOMAXPROCS(3)
		if three := simulate(t, s, "completed"); !reflect.DeepEqual(one.Solution, three.Solution) || len(one.Solution) != s.Graph.Len() {
			t.Errorf("%v: the iterates differ", c)
		}
	}
}
