package scenarios

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem/load"
	"github.com/starling-consensus/starling/internal/testkit"
)

const (
	path3   = "graph: {kind: path, nodes: 3}\n"
	average = path3 + "problem: {kind: average, values: [1, 2, 3]}\n"
	split   = "graph: {edges: [[1, 2], [2, 10], [x, y]], component: largest}\n"
)

// inFolder moves to a new folder with the given files: name, content, name, ...
func inFolder(t *testing.T, files ...string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for i := 0; i < len(files); i += 2 {
		if err := os.MkdirAll(filepath.Dir(files[i]), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(files[i], []byte(files[i+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func must(t *testing.T) func(*Scenario, error) *Scenario {
	return func(s *Scenario, err error) *Scenario {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
}

// parse also checks that the scenario's resolved form loads the same.
func parse(t *testing.T, text string, overrides ...string) *Scenario {
	t.Helper()
	s := must(t)(Parse("s.yaml", []byte(text), overrides...))
	checkResolved(t, s)
	return s
}

func checkResolved(t *testing.T, s *Scenario) {
	t.Helper()
	text, err := s.Resolved()
	if err != nil {
		t.Fatal(err)
	}
	again, err := Parse(filepath.Join("else", "where.yaml"), text)
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	a, b := *s, *again
	a.source, a.defaults, a.Notes, b.source, b.defaults, b.Notes = source{}, nil, nil, source{}, nil, nil
	if !reflect.DeepEqual(a, b) {
		t.Errorf("the resolved scenario loads differently:\n%s\n%+v\n%+v", text, a, b)
	}
}

// expect compares what values print as.
func expect(t *testing.T, want string, values ...any) {
	t.Helper()
	if got := strings.TrimSpace(fmt.Sprintln(values...)); got != want {
		t.Errorf("\n got %s\nwant %s", got, want)
	}
}

func TestDefaults(t *testing.T) {
	s := parse(t, average)
	expect(t, "s 1 auto auto coordinator {1e-08 1e-12 100000 0s} sync 0 10s []",
		s.Name, s.Seed, s.Algorithm.Name, s.Algorithm.Weights, s.Algorithm.Tuning, s.Stop, s.Network.Mode, s.Network.Loss, s.Network.Timeout, s.Notes)
}

func TestSettings(t *testing.T) {
	s := parse(t, average+`
algorithm: {name: heavy-ball, momentum: 0}
stop: {tolerance: 0, max_rounds: 1e3, max_time: 2m}
network:
  loss: 0.75
  burst: 3
  delay: 20ms
  events: [{round: 9, join: 3}, {round: 5, crash: "3"}, {round: 5, cut: [2, 1]}, {round: 7, restore: [1, 2]}]`, "seed=5")
	expect(t, "5 0 <nil> {0 1e-12 1000 2m0s} 3 20ms", s.Seed, *s.Algorithm.Momentum, s.Algorithm.Step, s.Stop, s.Network.Burst, s.Network.Delay)
	expect(t, "[{5 crash 2 0} {5 cut 1 0} {7 restore 0 1} {9 join 2 0}]", s.Network.Events)
	expect(t, "{s.yaml 4 algorithm.name} {s.yaml 6 network.mode}", s.Place("algorithm.name"), s.Place("network.mode"))
}

func TestIDsStayText(t *testing.T) {
	s := parse(t, `
graph: {edges: [[007, no], [no, 1.10], [1.10, *], [*, null], [null, 14-15-92-00], [007, Zürich], [007, a.b]]}
problem: {kind: average, values: {*: 1, 007: 2, 1.10: 3, 14-15-92-00: 4, Zürich: 5, a.b: 0, no: 7, null: 8}}
network: {events: [{round: 1, crash: null}]}`, "problem.values.a.b=6")
	expect(t, "[* 007 1.10 14-15-92-00 Zürich a.b no null] [[1] [2] [3] [4] [5] [6] [7] [8]] [{1 crash 7 0}]", s.Graph.IDs(), s.Problem.Values, s.Network.Events)
}

func TestPaths(t *testing.T) {
	inFolder(t, "lab/s.yaml", path3+"problem: {kind: average, file: 'data\\v.csv'}\nexperiment: {sweep: {problem.file: [w.csv]}}",
		"lab/data/v.csv", "1,1\n2,1\n3,1", "lab/w.csv", "1,2\n2,2\n3,2", "w.csv", "1,3\n2,3\n3,3")
	s := must(t)(Load("lab/s.yaml"))
	swept := must(t)(s.With("problem.file=" + s.Experiment.Sweep[0].Values[0]))
	set := must(t)(Load("lab/s.yaml", "problem.file=w.csv"))
	expect(t, "[1] [2] [3]", s.Problem.Values[0], swept.Problem.Values[0], set.Problem.Values[0])
	inFolder(t)
	checkResolved(t, s)
	checkResolved(t, set)
}

func TestTraceGivesLossInEachDirection(t *testing.T) {
	inFolder(t, "t.k7", "{}\nsrc,dst,pdr\na,b,0.75\nb,a,0.5\nb,c,1\nc,b,0.875\na,c,0.25\nc,a,1\n")
	s := parse(t, "graph: {file: t.k7}\nproblem: {kind: average, random: {}}\nnetwork: {trace: t.k7}")
	expect(t, "[{0 1} {1 2}] [[0.25 0.5] [0 0.125]]", s.Graph.Edges(), s.Network.TraceLoss)
	expect(t, "[[0.25 0.5] [0.75 0] [0 0.125]]", must(t)(s.With("graph.min_quality=0.2")).Network.TraceLoss)
}

func TestExperiment(t *testing.T) {
	s := parse(t, average+`seed: 7
experiment:
  algorithms: [admm-edge, nids]
  weights: [unit]
  repeats: 3
  sweep: {network.loss: [0, 1e-1], graph: [{kind: star, nodes: 3}], problem.values: [[4, 5, 6]]}`)
	expect(t, "{[admm-edge nids] [unit] [{network.loss [0 1e-1]} {graph [{kind: star, nodes: 3}]} {problem.values [[4, 5, 6]]}] [7 8 9] [] 0}", s.Experiment)
}

func TestWithIsSafeForConcurrentUse(t *testing.T) {
	s := parse(t, average)
	var group sync.WaitGroup
	for i := range 8 {
		group.Go(func() {
			derived, err := s.With(fmt.Sprint("problem.values[0]=", i), fmt.Sprint("network.delay=", i, "s"))
			if err != nil || derived.Problem.Values[0][0] != float64(i) || derived.Network.Delay != time.Duration(i)*time.Second {
				t.Errorf("override %d: %+v, %v", i, derived, err)
			}
		})
	}
	group.Wait()
	expect(t, "[[1] [2] [3]]", must(t)(s.With()).Problem.Values)
}

func TestExamplesLoadFromAnyFolder(t *testing.T) {
	kinds := map[string]bool{}
	for _, example := range Examples() {
		t.Run(example.Name, func(t *testing.T) {
			text, data, err := ReadExample(example.Name)
			if err != nil || example.Description == "" {
				t.Fatalf("description %q, error %v", example.Description, err)
			}
			if strings.HasPrefix(example.Name, "solve/") || example.Name == "papers/figure-5.3" {
				return
			}
			files := []string{example.Name + ".yaml", string(text)}
			for name, content := range data {
				files = append(files, filepath.Join(filepath.Dir(example.Name), name), string(content))
			}
			inFolder(t)
			s := must(t)(LoadExample(example.Name))
			checkResolved(t, s)
			inFolder(t, files...)
			if written := must(t)(Load(files[0])); written.Name != s.Name || !reflect.DeepEqual(written.Problem, s.Problem) {
				t.Error("the example loads differently once written out")
			}
			kinds[string(s.Problem.Kind)] = true
		})
	}
	expect(t, "[allocation average coupled least-squares logistic mpc power-flow quadratic utility]", load.SortedKeys(kinds))
	_, err := LoadExample("rign")
	expect(t, `there is no example "rign"; did you mean "ring"?`, err)
}

func TestIntelLab(t *testing.T) {
	s, sum := must(t)(Load(testkit.Shared(t, "cases/intel-lab/average.yaml"))), 0.0
	for _, v := range s.Problem.Values {
		sum += v[0]
	}
	if s.Graph.Len() != 52 || math.Abs(sum/52-17.583846153846) > 1e-11 {
		t.Errorf("%d nodes with mean %v", s.Graph.Len(), sum/52)
	}
}

func FuzzParse(f *testing.F) {
	for _, example := range Examples() {
		if text, data, _ := ReadExample(example.Name); len(data) == 0 && !strings.Contains(example.Name, "/") {
			f.Add(text)
		}
	}
	f.Add([]byte(`{"graph": {"edges": [["a", "\u00fc"]]}, "problem": {"kind": "average", "random": {"dimension": 2}}}`))
	f.Add([]byte(average + "network: {loss: 0.1, events: [&e {round: 1, cut: [1, 2]}, {<<: *e, cut: [2, 3]}]}\nexperiment: {sweep: {seed: [1]}}"))
	f.Add([]byte(split + "problem: {kind: coupled, private: true, agents: {1: {uses: 2}}, constraints: [{terms: {1: 1, 2: [1, 2]}, equals: 0}]}"))
	f.Fuzz(func(t *testing.T, text []byte) {
		if namesFileOrLargeSize.Match(text) {
			t.Skip()
		}
		s, err := Parse("s.yaml", text)
		if err == nil {
			checkResolved(t, s)
		} else if !input.IsInvalid(err) {
			t.Errorf("%v is not reported as bad input", err)
		}
	})
}

// The fuzzer must not read this machine's files, nor spend its time on graphs of millions.
var namesFileOrLargeSize = regexp.MustCompile(`file|positions|stream|trace|(nodes|rows|columns|dimension|variables|repeats)\W+([\d_]{4}|[\d.]+[eExX])`)
