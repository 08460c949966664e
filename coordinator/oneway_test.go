package coordinator

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/runtime/host"
	"github.com/starling-consensus/starling/internal/runtime/simulator"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/scenarios"
)

// chordedRing is a one-way ring of 12 with three chords, one of them against the ring.
func chordedRing(t *testing.T, overrides ...string) *scenarios.Scenario {
	t.Helper()
	const n = 12
	var ids []string
	var values [][]float64
	arcs := []graph.Edge{{From: 0, To: 5}, {From: 7, To: 2}, {From: 10, To: 9}}
	for i := range n {
		ids, values, arcs = append(ids, fmt.Sprint(i)), append(values, []float64{float64(i * i)}), append(arcs, graph.Edge{From: i, To: (i + 1) % n})
	}
	g, err := graph.NewDirected(ids, arcs)
	if err != nil {
		t.Fatal(err)
	}
	s, err := scenarios.New(g, scenarios.Average{Values: values}, overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// chordedMean is that of the squares of 0 to 11.
const chordedMean = 11 * 23 / 6.0

// alongTheArcs runs a host for each agent, on a transport that loses a share of
// their batches, and fails the test if one goes against an arc.
func alongTheArcs(t *testing.T, s *scenarios.Scenario, loss float64) *Result {
	t.Helper()
	j, _, err := start(t.Context(), s, Options{}, true)
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 1))
	world := simulator.World{Route: func(from, to string) []time.Duration {
		a, fromAgent := s.Graph.Index(from)
		if b, toAgent := s.Graph.Index(to); fromAgent && toAgent {
			if !s.Graph.Sends(a, b) {
				t.Fatalf("%s sent to %s, against the arc", from, to)
			}
			if random.Float64() < loss {
				return nil
			}
		}
		return []time.Duration{time.Duration(random.Int64N(int64(time.Millisecond)))}
	}}
	chief, _ := world.StartSupervisor(supervisor.Config{Job: &j.Job})
	for _, id := range s.Graph.IDs() {
		world.StartHost(host.Config{IDs: []string{id}, Build: kinds.New})
	}
	for running := true; running && !chief.Over(); {
		running = world.Step()
	}
	r, err := j.result(chief.Outcome(), 0)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func reachesMean(t *testing.T, r *Result, status string, mean float64) {
	t.Helper()
	if r.Status != status {
		t.Fatalf("the run ended %s: %s", r.Status, r.Error)
	}
	for id, x := range r.Solution {
		if off := math.Abs(float64(x[0]) - mean); !(off <= float64(r.ErrorBound)) || status != MaxRounds && off > 1e-8*mean {
			t.Fatalf("agent %s has %v, not %v, with the bound %v", id, x[0], mean, r.ErrorBound)
		}
	}
}

func TestNothingTravelsAgainstAnArc(t *testing.T) {
	for _, mode := range []string{"sync", "async"} {
		for _, loss := range []float64{0, 0.3} {
			t.Run(fmt.Sprint(mode, loss), func(t *testing.T) {
				reachesMean(t, alongTheArcs(t, chordedRing(t, "network.mode="+mode), loss), Converged, chordedMean)
				reachesMean(t, alongTheArcs(t, chordedRing(t, "network.mode="+mode, "stop.max_rounds=20"), loss/3), MaxRounds, chordedMean)
			})
		}
	}
}

func TestLossLeavesTheIteratesOfADirectedSyncRunAlone(t *testing.T) {
	want, err := Simulate(t.Context(), chordedRing(t), Options{})
	if err != nil {
		t.Fatal(err)
	}
	lossy := chordedRing(t, "network={loss: 0.3, jitter: 2ms, duplicate: 0.1}")
	simulated, err1 := Simulate(t.Context(), lossy, Options{})
	overNATS, err2 := Run(t.Context(), chordedRing(t, "network.loss=0.1"), Options{Hosts: 4})
	if err := errors.Join(err1, err2); err != nil {
		t.Fatal(err)
	}
	for _, got := range []*Result{simulated, overNATS, alongTheArcs(t, lossy, 0.1)} {
		if got.Rounds != want.Rounds || !reflect.DeepEqual(got.Solution, want.Solution) {
			t.Errorf("%s after %d rounds with %v, not %d with %v", got.Status, got.Rounds, got.Solution, want.Rounds, want.Solution)
		}
	}
}

// Without node 1 the chords keep the rest strongly connected; without node 8 nothing reaches 9.
func TestADirectedRunGoesOnWhileItIsStronglyConnected(t *testing.T) {
	for _, mode := range []string{"sync", "async"} {
		r := alongTheArcs(t, chordedRing(t, "network={mode: "+mode+", events: [{round: 5, crash: 1}]}"), 0)
		reachesMean(t, r, Partial, (12*chordedMean-1)/11)
		if r = alongTheArcs(t, chordedRing(t, "network={mode: "+mode+", events: [{round: 5, crash: 8}]}"), 0); r.Status != Failed || len(r.Parts) < 2 {
			t.Errorf("%s: %s, in the parts %v", mode, r.Status, r.Parts)
		}
	}
}

func TestALogisticRegressionOnArcsMatchesTheTwoWayFit(t *testing.T) {
	const problem = "problem={kind: logistic, file: 'example:data/pumps.csv', target: failed, features: [temperature, vibration], intercept: true, l2: 1}"
	const limit = "stop.max_rounds=10000"
	twoWay, err := scenarios.Parse("ring", []byte("graph: {kind: ring, nodes: 12}"), problem)
	if err != nil {
		t.Fatal(err)
	}
	want, err := Simulate(t.Context(), twoWay, Options{})
	if err != nil {
		t.Fatal(err)
	}
	overNATS, err := Run(t.Context(), chordedRing(t, problem, limit), Options{Hosts: 3})
	if err != nil {
		t.Fatal(err)
	}
	for _, got := range []*Result{overNATS, alongTheArcs(t, chordedRing(t, problem, limit, "network.mode=async"), 0.2)} {
		t.Log(got.Status, got.Rounds)
		for i, v := range want.Solution["1"] {
			if got.Status != Converged || math.Abs(float64(got.Solution["3"][i]-v)) > float64(got.ErrorBound+want.ErrorBound) {
				t.Fatalf("%s (%s) at %v, not %v", got.Status, got.Error, got.Solution["3"], want.Solution["1"])
			}
		}
	}
}

// With a small l2 the rows are nearly separated, and the curvature at the optimum
// is a tiny share of that at 0, from which the plan takes its first metric.
func TestPushPullFollowsTheCurvatureOfANearlySeparableTable(t *testing.T) {
	table := "a,b,y\n"
	for i := range 120 {
		a, b := math.Sin(float64(i*i)), math.Cos(float64(7*i))
		table += fmt.Sprintf("%g,%g,%t\n", 1000+100*a, b, a+b > 0.1)
	}
	file := filepath.Join(t.TempDir(), "rows.csv")
	if err := os.WriteFile(file, []byte(table), 0o600); err != nil {
		t.Fatal(err)
	}
	s := chordedRing(t, fmt.Sprintf("problem={kind: logistic, file: %q, target: y, intercept: true, l2: 0.001}", file), "stop.max_rounds=10000")
	r, err := Simulate(t.Context(), s, Options{})
	if err != nil {
		t.Fatal(err)
	}
	if t.Log(r.Rounds); r.Status != Converged || !slices.Contains(r.RootHelp, "tuning") {
		t.Errorf("%s (%s) with the help %v", r.Status, r.Error, r.RootHelp)
	}
}
