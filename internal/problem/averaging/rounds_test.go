package averaging_test

import (
	"flag"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/scenarios"
)

var everyCase = flag.Bool("all", false, "measure the rounds on the large graphs too")

var async = []string{"network.mode=async", "network.loss=0.3"}

var columns = []struct {
	overrides []string
	allowance float64
}{
	{using("consensus", "metropolis"), 1.1},
	{using("consensus", "fdla"), 1.1},
	{using("heavy-ball", "optimal"), 1.1},
	{using("admm-edge", "unit"), 1.1},
	{using("admm-edge", "optimal"), 1.1},
	{nil, 1.1},
	{async, 1.5},
}

// The rounds of each column, and κ of Proposition 4.3, come from an independent
// computation with dense matrices.
var cases = []struct {
	name, label string
	large       bool
	kappa       float64
	rounds      [7]int
}{
	{"karate34", "Zachary's", false, 25.521198, [7]int{514, 211, 49, 39, 23, 12, 52}},
	{"geant40", "GÉANT", false, 39.389168, [7]int{712, 328, 66, 59, 31, 18, 53}},
	{"er50", "Erdős", true, 12.024931, [7]int{164, 99, 35, 33, 23, 19, 61}},
	{"intel54", "Intel Berkeley", false, 38.573149, [7]int{502, 324, 67, 78, 41, 25, 64}},
	{"dumbbell100", "dumbbell", true, 197.994949, [7]int{17561, 1316, 134, 425, 23, 7, 44}},
	{"grid100", "grid, 100", true, 68.775016, [7]int{687, 505, 77, 84, 84, 36, 93}},
	{"uscarrier158", "US Carrier", true, 841.977952, [7]int{10262, 6945, 305, 242, 123, 79, 141}},
	{"grenoble250", "IoT-LAB", true, 53.263142, [7]int{852, 442, 77, 103, 47, 27, 69}},
}

func loadCase(t *testing.T, name string, overrides ...string) *scenarios.Scenario {
	t.Helper()
	file := func(suffix string) string { return quoted(testkit.Shared(t, "cases/averaging/"+name+suffix)) }
	return parse(t, "{file: "+file(".edges")+"}", "{kind: average, file: "+file(".values.csv")+"}", overrides...)
}

func needsAll(t *testing.T, large bool) {
	t.Helper()
	if large && !*everyCase {
		t.Skip("slow; run with -all")
	}
}

// published checks a count against a cell of the row of docs/methods.md that starts with label.
func published(t *testing.T, label string, column, rounds int) {
	t.Helper()
	page, err := os.ReadFile("../../../docs/methods.md")
	_, row, found := strings.Cut(string(page), "\n| "+label)
	if err != nil || !found {
		t.Fatalf("no row %q: %v", label, err)
	}
	want, err := strconv.Atoi(strings.NewReplacer(",", "", "*", "", " ", "").Replace(strings.Split(row, "|")[1+column]))
	if err != nil || math.Abs(float64(rounds-want)) > 0.1*float64(want) {
		t.Errorf("%s: %d rounds, but the page says %d (%v)", label, rounds, want, err)
	}
}

func TestRounds(t *testing.T) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			needsAll(t, c.large)
			var row []string
			for k, column := range columns {
				s := loadCase(t, c.name, column.overrides...)
				p := makePlan(t, s)
				rounds, r := trueRounds(t, s, p, exactMean(s))
				row = append(row, fmt.Sprint(rounds))
				published(t, c.label, k, rounds)
				if limit := max(column.allowance*float64(c.rounds[k]), float64(c.rounds[k]+2)); float64(rounds) > limit {
					t.Errorf("%v takes %d rounds, more than %.0f", column.overrides, rounds, limit)
				}
				_, radius := s.Graph.Centre()
				if s.Network.Mode == "sync" && float64(r.Rounds) > 1.1*float64(rounds)+float64(2*radius+2) {
					t.Errorf("%v is right after %d rounds but stops after %d", column.overrides, rounds, r.Rounds)
				}
				if p.Algorithm == "heavy-ball" && math.Abs(float64(p.ConditionNumber)/c.kappa-1) > 1e-4 {
					t.Errorf("κ is %v, not %v", p.ConditionNumber, c.kappa)
				}
			}
			t.Logf("| %s | %s |", c.name, strings.Join(row, " | "))
			for _, overrides := range [][]string{
				{"stop.tolerance=1e-11", "stop.absolute_tolerance=0"},
				{"network.mode=async", "network.loss=0.7"},
			} {
				s := loadCase(t, c.name, overrides...)
				converge(t, s, exactMean(s))
			}
		})
	}
}

func TestRoundsOnLargeGraphs(t *testing.T) {
	needsAll(t, true)
	for graph, label := range map[string]string{
		"{kind: grid, rows: 100, columns: 100}":                                         "a 100×100 grid",
		"{file: " + quoted(testkit.Shared(t, "data/graphs/out.opsahl-powergrid")) + "}": "the western US",
	} {
		s := parse(t, graph, randomValues)
		rounds, r := trueRounds(t, s, makePlan(t, s), exactMean(s))
		t.Logf("%d nodes: %d rounds, %d with stopping", s.Graph.Len(), rounds, r.Rounds)
		published(t, label, 0, rounds)
	}
}

func TestDistributedTuningHalvesTheRoundsOfConsensus(t *testing.T) {
	const graph = "{kind: geometric, nodes: 200}"
	plain := parse(t, graph, randomValues, using("consensus", "metropolis")...)
	tuned := parse(t, graph, randomValues, "algorithm.tuning=distributed")
	slow, fast := converge(t, plain, exactMean(plain)), converge(t, tuned, exactMean(tuned))
	published(t, "`tuning: distributed` on", 0, int(fast.Rounds))
	published(t, "the same by `consensus`", 0, int(slow.Rounds))
	if 2*fast.Rounds >= slow.Rounds || fast.PredictedRounds != nil {
		t.Errorf("%d rounds against %d, with the prediction %v", fast.Rounds, slow.Rounds, fast.PredictedRounds)
	}
}

// A dumbbell's small radius makes the first guess far too high.
func TestDistributedTuningFindsABottleneck(t *testing.T) {
	const graph = "{kind: dumbbell, nodes: 30}"
	for method, weights := range map[string]string{
		"admm-edge": "local", "admm-node": "local", "chebyshev": "metropolis", "heavy-ball": "unit",
		"dual-ascent": "metropolis", "nesterov": "metropolis", "shift-register": "max-degree",
	} {
		known := parse(t, graph, randomValues, using(method, weights)...)
		found := parse(t, graph, randomValues, using(method, weights, "algorithm.tuning=distributed")...)
		best, got := converge(t, known, exactMean(known)).Rounds, converge(t, found, exactMean(found)).Rounds
		if got > 2*best {
			t.Errorf("%s takes %d rounds, and %d when the spectrum is known", method, got, best)
		}
	}
}

func TestAsyncSurvivesBadLinks(t *testing.T) {
	for _, faults := range [][]string{
		{"network.loss=0.7"},
		{"network.loss=0.3", "network.burst=10", "network.duplicate=0.2"},
		{"network.delay=20ms", "network.jitter=20ms", "network.period=2ms"},
		{"network.delay=10ms", "network.jitter=5ms", "network.loss=0.3", "algorithm.tuning=distributed"},
	} {
		for _, method := range []string{"auto", "push-sum"} {
			for _, graph := range []string{"{kind: ring, nodes: 10}", "{kind: dumbbell, nodes: 10}"} {
				s := parse(t, graph, randomValues, using(method, "auto", append(faults, "network.mode=async", "stop.tolerance=1e-12")...)...)
				converge(t, s, exactMean(s))
			}
		}
	}
}

func TestTrackingTheIntelLab(t *testing.T) {
	file := func(name string) string { return quoted(testkit.Shared(t, "cases/intel-lab/"+name)) }
	for limit, overrides := range map[float64][]string{0.03: nil, 0.05: async} {
		s := parse(t, "{positions: "+file("motes.txt")+", radius: 7.5}",
			"{kind: average, rounds_per_sample: 5, stream: "+file("stream.csv")+"}", overrides...)
		r := simulate(t, s, coordinator.Options{})
		if r.Status != "completed" || r.TrackingError == nil {
			t.Fatalf("%v: %s %s", overrides, r.Status, r.Error)
		}
		t.Logf("%v: tracking error %.4f", overrides, *r.TrackingError)
		if !(float64(*r.TrackingError) <= limit) {
			t.Errorf("%v: the tracking error is above %v", overrides, limit)
		}
	}
}
