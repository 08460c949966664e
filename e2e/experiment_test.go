package e2e_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/internal/tools/experiment"
)

// experimentCall runs the coordinator to an exit code.
func experimentCall(t *testing.T, code int, args ...string) *testkit.Process {
	t.Helper()
	p := start(t, "coordinator", args...)
	if got := p.Exit(); got != code {
		t.Fatalf("%v: exit %d, want %d\n%s", args, got, code, p.Log())
	}
	return p
}

func experimentOutcome(t *testing.T, args ...string) (o experiment.Outcome) {
	t.Helper()
	if err := json.Unmarshal([]byte(experimentCall(t, 0, append([]string{"compare", "--json"}, args...)...).Output()), &o); err != nil {
		t.Fatal(err)
	}
	return o
}

func experimentFile(t *testing.T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil || len(data) == 0 {
		t.Fatalf("%v is empty or missing: %v", path, err)
	}
	return data
}

func TestCompareRanksEveryMethodOnTheIntelLab(t *testing.T) {
	o := experimentOutcome(t, testkit.Shared(t, "cases/intel-lab/average.yaml"), "--out", t.TempDir())
	if len(o.Runs) != len(experiment.Methods()) || o.Runs[0].Algorithm != "tree" || o.Runs[1].Algorithm != "chebyshev" {
		t.Fatalf("%d runs, led by %s", len(o.Runs), o.Runs[0].Algorithm)
	}
	if first := o.Summary[0]; !slices.Equal(first.RootHelp, []string{"summation"}) || !(first.ErrorBound.Max < 1e-12) {
		t.Errorf("the tree's row has the help %v and the bound %v", first.RootHelp, first.ErrorBound.Max)
	}
	for _, r := range o.Runs {
		if r.Status != "converged" || !(r.FinalError <= 1.0001e-8) {
			t.Errorf("%s: %s with the error %g", r.Label, r.Status, r.FinalError)
		}
	}
}

func TestCompareNamesTheFlagAtFault(t *testing.T) {
	for want, flag := range map[string]string{
		`--algorithms: unknown method "admm-egde"; did you mean "admm-edge"?`: "--algorithms=admm-egde",
		`--sweep network.los: unknown key; did you mean "loss"?`:              "--sweep=network.los=0,0.1",
		"--sweep graph.nodes: write a range as":                               "--sweep=graph.nodes=4..",
	} {
		if log := experimentCall(t, 2, "compare", "ring", flag).Log(); !strings.HasPrefix(log, want) {
			t.Errorf("got %q, want %q", log, want)
		}
	}
}

func TestCompareOverProcessesAgreesWithTheSimulator(t *testing.T) {
	args := []string{"ring", "--algorithms", "heavy-ball,admm-edge", "--weights", "unit"}
	simulated, started := experimentOutcome(t, args...), experimentOutcome(t, append(args, "--processes", "2")...)
	for k, r := range started.Runs {
		if want := simulated.Runs[k]; r.Processes != 2 || r.Rounds != want.Rounds || !slices.Equal(r.Solution["1"], want.Solution["1"]) {
			t.Errorf("%s: %d rounds on %d processes, want %d on 2", r.Label, r.Rounds, r.Processes, want.Rounds)
		}
	}
	if len(started.Runs) != 2 || started.Runs[1].Algorithm != "admm-edge" {
		t.Error("the runs are not those asked for, in that order")
	}
}

func TestCompareResumesAfterAnInterrupt(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot send an interrupt")
	}
	dir := t.TempDir()
	args := []string{"lossy", "--weights", "unit", "--repeats", "60", "--out", dir}
	p := start(t, "coordinator", append([]string{"compare"}, args...)...)
	testkit.Eventually(t, "a run is in the journal", func() bool {
		data, _ := os.ReadFile(filepath.Join(dir, "runs.jsonl"))
		return bytes.Count(data, []byte("\n")) > 1
	})
	p.Signal(os.Interrupt)
	p.Exit()
	if o := experimentOutcome(t, args...); o.Resumed == 0 || len(o.Runs) != 60 {
		t.Errorf("%d of %d runs were resumed", o.Resumed, len(o.Runs))
	}
	if log := experimentCall(t, 2, "compare", "ring", "--out", dir).Log(); !strings.Contains(log, "--force") {
		t.Errorf("another experiment is refused with %q", log)
	}
}

func TestOutHoldsAResultThatCanBeMadeAgain(t *testing.T) {
	for _, c := range []struct{ command, example, source, figure string }{
		{"simulate", "allocation", "scenario.yaml", "error"},
		{"run", "three-agents", "scenario.yaml", "error"},
		{"solve", "solve/quadruple-tank", "problem.yaml", "states"},
	} {
		first, second := filepath.Join(t.TempDir(), "new"), t.TempDir()
		p := experimentCall(t, 0, c.command, c.example, "--out", first, "--json")
		if p.Output() != string(experimentFile(t, first, "result.json")) || !strings.HasSuffix(p.Log(), filepath.Join(first, "report.html")+"\n") {
			t.Errorf("%s printed %s\n%s", c.command, p.Output(), p.Log())
		}
		experimentFile(t, first, c.figure+".svg")
		experimentFile(t, first, c.figure+".pdf")
		experimentCall(t, 2, c.command, c.example, "--out", first)
		experimentCall(t, 0, c.command, filepath.Join(first, c.source), "--out", second)
		if !bytes.Equal(experimentFile(t, first, "trace.csv"), experimentFile(t, second, "trace.csv")) {
			t.Errorf("%s: what was saved gives another trace", c.command)
		}
	}
}

func TestPaperFiguresRepeatAndKeepTheirOrder(t *testing.T) {
	for figure, c := range map[string]struct {
		smaller []string
		ahead   [2]string
	}{
		"4.3": {nil, [2]string{"heavy-ball, best-constant", "gradient, optimal"}},
		"4.4": {[]string{"--set", "graph.nodes=20"}, [2]string{"multi-step", "shift register"}},
		"4.5": {nil, [2]string{"multi-step", "Low-Lapsley"}},
		"5.3": {smaller: []string{"--sweep", "penalty=0.1,1"}},
		"6.1": {nil, [2]string{"optimal weights", "local weights"}},
		"6.2": {[]string{"--sweep", "graph.nodes=15", "--repeats", "2"}, [2]string{"edge ADMM, scaled", "edge ADMM"}},
		"6.3": {nil, [2]string{"ADMM, distributed", "consensus"}},
	} {
		first, second := t.TempDir(), t.TempDir()
		args := append([]string{"papers/figure-" + figure}, c.smaller...)
		o := experimentOutcome(t, append(args, "--out", first)...)
		experimentOutcome(t, append(args, "--out", second)...)
		sheets, _ := filepath.Glob(filepath.Join(first, "*.csv"))
		for _, sheet := range sheets {
			if !bytes.Equal(experimentFile(t, sheet), experimentFile(t, second, filepath.Base(sheet))) {
				t.Errorf("figure %s: %s differs between two calls", figure, filepath.Base(sheet))
			}
		}
		place := func(label string) int {
			return slices.IndexFunc(o.Summary, func(g *experiment.Group) bool { return g.Label == label && g.Succeeded == g.Count })
		}
		if len(sheets) == 0 || c.ahead[0] != "" && (place(c.ahead[0]) < 0 || place(c.ahead[0]) > place(c.ahead[1])) {
			t.Errorf("figure %s: %d sheets; want %s ahead of %s", figure, len(sheets), c.ahead[0], c.ahead[1])
		}
	}
}

func TestExamplesAreListedAndWrittenOut(t *testing.T) {
	if list := experimentCall(t, 0, "examples").Output(); !strings.Contains(list, "papers/figure-6.1") {
		t.Error(list)
	}
	dir := t.TempDir()
	experimentCall(t, 0, "examples", "sensor-field", "--out", dir)
	written := filepath.Join(dir, "sensor-field.yaml")
	printed := write(t, "printed.yaml", experimentCall(t, 0, "examples", "sensor-field").Output())
	for _, path := range []string{written, printed} {
		resultOf(t, start(t, "coordinator", "simulate", path, "--json"), 0, "converged")
	}
	experimentCall(t, 2, "examples", "ring", "--out", written)
	experimentCall(t, 2, "examples", "rnig")
}
