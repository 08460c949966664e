package coordinator_test

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/scenarios"
)

const badLinks = "network={loss: 0.3, burst: 3, duplicate: 0.1, delay: 200us, jitter: 500us}"

func sameIterates(t *testing.T, a, b *coordinator.Result) {
	t.Helper()
	if a.Rounds != b.Rounds || !reflect.DeepEqual(a.Solution, b.Solution) {
		t.Errorf("after %d and %d rounds the answers are\n%v\n%v", a.Rounds, b.Rounds, a.Solution, b.Solution)
	}
}

func TestSyncGivesEveryMethodItsLosslessIterates(t *testing.T) {
	for _, method := range scenariofile.Algorithms {
		t.Run(method, func(t *testing.T) {
			stop, status := "stop={}", "converged"
			if method == "dgd" { // it never reaches the tolerance
				stop, status = "stop={tolerance: 0, max_rounds: 100}", "completed"
			}
			clean := simulate(t, parse(t, ring8, "algorithm.name="+method, stop), status)
			lossy := simulate(t, parse(t, ring8, "algorithm.name="+method, stop, badLinks), status)
			countsRepeats := method != "tree" // whose sums are not numbered by round
			if sameIterates(t, clean, lossy); clean.Resends != 0 || lossy.Resends == 0 || countsRepeats && lossy.Dropped.Repeated == 0 {
				t.Errorf("%d and %d were sent again, and %+v dropped", clean.Resends, lossy.Resends, lossy.Dropped)
			}
		})
	}
}

func TestNATSAndTheSimulatorGiveTheSameIterates(t *testing.T) {
	for k, method := range thesisMethods {
		s := parse(t, ring8, "algorithm.name="+method, []string{"network.loss=0", badLinks}[k%2])
		sameIterates(t, simulate(t, s, "converged"), run(t, s, coordinator.Options{Hosts: []int{0, 3}[k/2]}, "converged"))
	}
	for _, name := range []string{"three-agents", "least-squares", "logistic", "constrained", "allocation", "dispatch", "utility", "coupled"} {
		t.Run(name, func(t *testing.T) {
			s, err := scenarios.LoadExample(name)
			if err != nil {
				t.Fatal(err)
			}
			sameIterates(t, simulate(t, s, "converged"), run(t, s, coordinator.Options{Hosts: 3}, "converged"))
		})
	}
}

// An event that never comes makes neighbours inside a host use the whole protocol.
func TestShortcutsInsideAHostChangeNoFigure(t *testing.T) {
	long := []string{"graph={kind: path, nodes: 140}", "problem={kind: average, random: {dimension: 2}}", "algorithm.weights=unit"}
	short := simulate(t, parse(t, ring8, long...), "converged")
	full := simulate(t, parse(t, ring8, append(long, "network.events=[{round: 90000, crash: 1}]")...), "converged")
	if sameIterates(t, short, full); short.Messages != full.Messages || short.Bytes != full.Bytes {
		t.Errorf("%d messages of %d bytes, and %d of %d", short.Messages, short.Bytes, full.Messages, full.Bytes)
	}
}

func TestPublicGraphsUnderHeavyLoss(t *testing.T) {
	for _, name := range []string{"intel54", "karate34", "geant40", "dumbbell100", "uscarrier158", "grenoble250", "grid100", "er50"} {
		t.Run(name, func(t *testing.T) {
			text := fmt.Sprintf("{graph: {file: %q}, problem: {kind: average, file: %q}, algorithm: {weights: metropolis}}",
				testkit.Shared(t, "cases/averaging/"+name+".edges"), testkit.Shared(t, "cases/averaging/"+name+".values.csv"))
			s := parse(t, text)
			sameIterates(t, simulate(t, s, "converged"), simulate(t, parse(t, text, "network.loss=0.3"), "converged"))
			keepsPromise(t, simulate(t, parse(t, text, "network={mode: async, loss: 0.7}"), "converged"), meanOf(s))
		})
	}
}

func TestScriptedEvents(t *testing.T) {
	for _, c := range []struct {
		events, status string
		mean           float64
		lost           []string
		epochs         int
	}{
		{"{round: 5, crash: 8}", "partial", 4, []string{"8"}, 2},
		{"{round: 1, crash: 8}", "partial", 4, []string{"8"}, 1},
		{"{round: 5000, crash: 8}", "converged", 4.5, nil, 0},
		{"{round: 500, join: 8}", "converged", 4.5, nil, 2},
		{"{round: 5, cut: [1, 2]}", "converged", 4.5, nil, 2},
		{"{round: 5, crash: 8}, {round: 9000, join: 8}", "converged", 4.5, nil, 3},
		{"{round: 5, cut: [1, 2]}, {round: 5, cut: [5, 6]}, {round: 9000, restore: [5, 6]}", "converged", 4.5, nil, 2},
	} {
		for _, mode := range []string{"sync", "async"} {
			t.Run(mode+" "+c.events, func(t *testing.T) {
				r := simulate(t, parse(t, ring8, "network={mode: "+mode+", events: ["+c.events+"]}"), c.status)
				if keepsPromise(t, r, c.mean); !slices.Equal(r.Lost, c.lost) || len(r.Epochs) != c.epochs {
					t.Errorf("%v were lost, in the epochs %v", r.Lost, r.Epochs)
				}
			})
		}
	}
}

// The links to an agent that is down fall silent, which says nothing of them once it is back.
func TestAnAgentThatHeldTheNetworkTogetherComesBack(t *testing.T) {
	for seed := range 20 {
		s := parse(t, ring8, "graph={kind: path, nodes: 8}", fmt.Sprint("seed=", seed),
			"network={loss: 0.1, events: [{round: 5, crash: 4}, {round: 12, join: 4}], mode: "+[]string{"sync", "async"}[seed%2]+"}")
		keepsPromise(t, simulate(t, s, "converged"), 4.5)
	}
}

// Losing the only id that is not an integer must not reorder the others.
func TestSurvivorsKeepTheirOrder(t *testing.T) {
	keepsPromise(t, simulate(t, parse(t, `
graph: {edges: [[10, 2], [2, 9], [9, 30], [9, gateway]]}
problem: {kind: average, values: {10: 1, 2: 2, 9: 4, 30: 9, gateway: 100}}
network: {events: [{round: 2, crash: gateway}]}`), "partial"), 4)
}

func TestANetworkThatFallsApartNamesItsParts(t *testing.T) {
	for _, mode := range []string{"sync", "async"} {
		r := simulate(t, parse(t, ring8, "network={mode: "+mode+", events: [{round: 3, crash: 1}, {round: 3, cut: [5, 6]}]}"), "failed")
		if want := [][]string{{"2", "3", "4", "5"}, {"6", "7", "8"}}; !reflect.DeepEqual(r.Parts, want) || !slices.Equal(r.Lost, []string{"1"}) {
			t.Errorf("%s: the parts are %v, and %v were lost", mode, r.Parts, r.Lost)
		}
	}
}

func TestEventsAndAsyncOverNATS(t *testing.T) {
	r := run(t, parse(t, ring8, "network={mode: async, loss: 0.3, timeout: 2s, events: [{round: 5, crash: 8}]}"), coordinator.Options{}, "partial")
	keepsPromise(t, r, 4)
}

func TestAMethodThatMustWaitIsRefusedInAsyncMode(t *testing.T) {
	_, err := coordinator.Simulate(t.Context(), parse(t, ring8+"\nalgorithm: {name: heavy-ball}\nnetwork: {mode: async}"), coordinator.Options{})
	if !input.IsInvalid(err) || !strings.Contains(err.Error(), "test.yaml:4") || !strings.Contains(err.Error(), "admm-edge") {
		t.Fatalf("got %v", err)
	}
}

type failing struct{ algorithms.Node }

func (failing) Update([]float64, []bool) error { return errors.New("out of memory") }

func TestALocalFailureNamesItsAgent(t *testing.T) {
	r, err := coordinator.Simulate(t.Context(), parse(t, ring8), coordinator.Options{
		Method: func(l algorithms.Local) (algorithms.Node, error) {
			node, err := newDiffusion(l)
			if l.Cost.Value([]float64{6}) == 0 {
				return failing{node}, nil
			}
			return node, err
		},
	})
	if expect(t, r, err, "failed"); r.Error != "agent 6: out of memory" {
		t.Error(r.Error)
	}
}

func TestWhatExceedsTheLargestPayloadStillArrives(t *testing.T) {
	s := parse(t, ring8, "graph={kind: path, nodes: 3}", "problem={kind: average, random: {dimension: 70000}}", "stop.tolerance=1e-3")
	sameIterates(t, simulate(t, s, "converged"), run(t, s, coordinator.Options{Hosts: 2}, "converged"))
}
