package coordinator_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/scenarios"
)

func loadLab(t *testing.T, name string, overrides ...string) *scenarios.Scenario {
	t.Helper()
	s, err := scenarios.Load(testkit.Shared(t, "cases/intel-lab/"+name), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestTrackingTheIntelLabThroughChanges(t *testing.T) {
	for _, c := range []struct {
		file      string
		overrides []string
		published float64 // in docs/faults.md
	}{
		{"flaps.yaml", []string{"network=null"}, 0.017},
		{"flaps.yaml", nil, 0.021},
		{"naps.yaml", nil, 0.052},
		{"naps.yaml", []string{"network.mode=async", "network.loss=0.3"}, 0.057},
		{"flaps.yaml", []string{"network={mode: async, mobility: {speed: 0.02}}", "graph.radius=12"}, 0.054},
	} {
		r := simulate(t, loadLab(t, c.file, c.overrides...), "completed")
		if got := float64(*r.TrackingError); !(math.Abs(got/c.published-1) < 0.1) {
			t.Errorf("%s %v: %.4f, and %v is published", c.file, c.overrides, got, c.published)
		}
	}
	if r := simulate(t, loadLab(t, "flaps-once.yaml"), "converged"); r.Rounds > 200 {
		t.Errorf("one average took %d rounds", r.Rounds)
	}
}

// streamOf returns a problem whose agents 1 to 8 read their own number plus a slow wave.
func streamOf(t *testing.T, samples int) string {
	var table strings.Builder
	for sample := -1; sample < samples; sample++ {
		cells := make([]string, 8)
		for i := range cells {
			if cells[i] = fmt.Sprint(i + 1); sample >= 0 {
				cells[i] = fmt.Sprintf("%.3f", float64(i+1)+math.Sin(float64(min(sample, samples-10))/20))
			}
		}
		table.WriteString(strings.Join(cells, ",") + "\n")
	}
	path := filepath.Join(t.TempDir(), "stream.csv")
	if err := os.WriteFile(path, []byte(table.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("problem={kind: average, stream: %q, rounds_per_sample: 10}", path)
}

func TestChurnAndMobilityAreTheSameOverNATS(t *testing.T) {
	const churn = "churn: {links: {up: 60, down: 15}, agents: {up: 200, down: 20}}"
	var places strings.Builder
	for i := range 8 {
		fmt.Fprintln(&places, i+1, i%4, i/4*2)
	}
	path := filepath.Join(t.TempDir(), "places.txt")
	if err := os.WriteFile(path, []byte(places.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	walking := fmt.Sprintf("graph={positions: %q, radius: 2}", path)
	for _, overrides := range [][]string{
		{streamOf(t, 30), "network={" + churn + "}"},
		{streamOf(t, 30), walking, "network={mobility: {speed: 0.02}, " + churn + "}"},
	} {
		s := parse(t, ring8, overrides...)
		simulated, overNATS := simulate(t, s, "completed"), run(t, s, coordinator.Options{Hosts: 3}, "completed")
		if sameIterates(t, simulated, overNATS); *simulated.TrackingError != *overNATS.TrackingError {
			t.Errorf("%v: the tracking errors are %v and %v", overrides[1:], *simulated.TrackingError, *overNATS.TrackingError)
		}
	}
	s := parse(t, ring8, "network={"+churn+"}")
	if simulated, overNATS := simulate(t, s, "converged"), run(t, s, coordinator.Options{Hosts: 3}, "converged"); !reflect.DeepEqual(simulated.Solution, overNATS.Solution) {
		t.Errorf("%v and %v", simulated.Solution, overNATS.Solution)
	}
}

func TestEachPartOfAStreamFollowsItsOwnMean(t *testing.T) {
	for _, mode := range []string{"sync", "async"} {
		r := simulate(t, parse(t, ring8, streamOf(t, 40),
			"network={mode: "+mode+", events: [{round: 50, crash: 1}, {round: 90, cut: [5, 6]}]}"), "completed")
		wave := math.Round(1000*math.Sin(1.5)) / 1000
		for id, want := range map[string]float64{"2": 3.5, "5": 3.5, "6": 7, "8": 7} {
			if got := float64(r.Solution[id][0]); math.Abs(got-want-wave) > 1e-6 {
				t.Errorf("%s: agent %s has %v, not %v", mode, id, got, want+wave)
			}
		}
		if want := [][]string{{"2", "3", "4", "5"}, {"6", "7", "8"}}; !reflect.DeepEqual(r.Parts, want) || !reflect.DeepEqual(r.Lost, []string{"1"}) {
			t.Errorf("%s: the parts are %v, and %v were lost", mode, r.Parts, r.Lost)
		}
	}
}

// The links of a path take turns, so that no two that meet ever work at once.
func TestAGraphNeedNeverBeConnectedAtOnce(t *testing.T) {
	var events []string
	for round := 1; round < 3000; round += 4 {
		for node := 1; node < 8; node++ {
			if down := (node+round/4)%2 == 0; down {
				events = append(events, fmt.Sprintf("{round: %d, cut: [%d, %d]}", round, node, node+1))
			} else if round > 1 {
				events = append(events, fmt.Sprintf("{round: %d, restore: [%d, %d]}", round, node, node+1))
			}
		}
	}
	path := []string{"graph={kind: path, nodes: 8}", "network={mode: async, events: [" + strings.Join(events, ", ") + "]}"}
	r := simulate(t, parse(t, ring8, path...), "converged")
	if keepsPromise(t, r, 4.5); r.Epochs != nil {
		t.Errorf("it needed the epochs %v", r.Epochs)
	}
	r = simulate(t, parse(t, ring8, append(path, streamOf(t, 200))...), "completed")
	if !(*r.TrackingError < 0.2) || r.Parts != nil {
		t.Errorf("off by %v, in the parts %v", *r.TrackingError, r.Parts)
	}
}

func TestEveryKindOutlastsChurn(t *testing.T) {
	for _, name := range []string{"three-agents", "least-squares", "logistic", "constrained", "allocation", "dispatch", "utility", "coupled"} {
		t.Run(name, func(t *testing.T) {
			calm, err := scenarios.LoadExample(name)
			if err != nil {
				t.Fatal(err)
			}
			s, err := calm.With("algorithm=null", "network={churn: {links: {up: 50, down: 10}, agents: {up: 300, down: 10}}}")
			if err != nil {
				t.Fatal(err)
			}
			want, got := simulate(t, calm, "converged"), simulate(t, s, "converged")
			if math.Abs(float64(got.Objective-want.Objective)) > 1e-5*math.Abs(float64(want.Objective)) || got.Epochs != nil {
				t.Errorf("the objective is %v, not %v, after the epochs %v", got.Objective, want.Objective, got.Epochs)
			}
		})
	}
}

func TestAutoMovesToAMethodThatBearsChange(t *testing.T) {
	r := simulate(t, parse(t, ring8, "graph={kind: ring, nodes: 8}", "algorithm.weights=unit",
		"network.events=[{round: 3, cut: [1, 2]}, {round: 10, cut: [5, 6]}, {round: 20, restore: [5, 6]}]"), "converged")
	keepsPromise(t, r, 4.5)
	if len(r.Epochs) != 2 || r.Epochs[0].Algorithm == "admm-edge" || r.Epochs[1].Algorithm != "admm-edge" || !strings.Contains(r.Reason, "network changes") {
		t.Errorf("%+v, since %s", r.Epochs, r.Reason)
	}
}

func TestWhatCannotBearChangeIsRefused(t *testing.T) {
	for want, overrides := range map[string][]string{
		"admm-edge":         {"algorithm.name=heavy-ball", "network.churn={links: {up: 9, down: 2}}"},
		`"down" is missing`: {"network.churn={links: {up: 9}}"},
		"at least 1 round":  {"network.churn={agents: {up: 9, down: 0.5}}"},
		"graph.radius":      {"network.mobility={speed: 1}"},
		"from 1 to":         {"network.patience=0"},
	} {
		s, err := scenarios.Parse("test.yaml", []byte(ring8), overrides...)
		if err == nil {
			_, err = coordinator.Simulate(t.Context(), s, coordinator.Options{})
		}
		if !input.IsInvalid(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: %v", overrides, err)
		}
	}
}
