package solve

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/testkit"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func solveText(t *testing.T, name, text string) (*Result, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(text), 0o600))
	file, err := load(path)
	if err != nil {
		return nil, err
	}
	return file.Solve(t.Context(), Options{})
}

const maximum = "NAME\nOBJSENSE MAX\nROWS\n N gain\nCOLUMNS\n x gain 4\nQUADOBJ\n x x -2\nENDATA\n"

func TestKindIsToldByContent(t *testing.T) {
	for _, c := range []struct {
		name, text   string
		objective, x float64
	}{
		{"mps.yaml", maximum, 4, 2},
		{"json.qps", `{"hessian": 2, "linear": -4}`, -4, 2},
		{"swept.yaml", "hessian: 2\nlinear: -4\nexperiment: {sweep: {penalty: [1, 2]}}\n", -4, 2},
		{"mpc", "model: {state: 1, input: 1}\nweights: {state: 1, input: 1, terminal: 1}\nhorizon: 1\nstart: 2\n", 5, -1},
	} {
		r, err := solveText(t, c.name, c.text)
		if check(t, err); r.Status != qp.Solved || float64(r.Objective) != c.objective || float64(r.X[0]) != c.x {
			t.Errorf("%s: %s with objective %v at %v", c.name, r.Status, r.Objective, r.X)
		}
	}
}

func TestOtherFilesAreRefusedHelpfully(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"a.yaml", "graph: {kind: ring, nodes: 4}\n", "is a scenario"},
		{"a.yaml", "experiment: {tolerance: 1}\nhessian: 2\nlinear: x\n", "a.yaml:3: linear"},
		{"a.txt", "some words\n", "is not a QP or MPC file"},
		{"a.mps", "A title\n" + maximum, `a.mps:1: found "A" where a section`},
		{"a.mps", strings.Replace(maximum, "-2", "2", 1), "negated for OBJSENSE MAX: is not positive semidefinite"},
	} {
		if _, err := solveText(t, c.name, c.text); !input.IsInvalid(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestTraceHasEveryIterationOfEveryStep(t *testing.T) {
	file, err := load(filepath.Join(testkit.Root(t), "scenarios", "solve", "quadruple-tank.yaml"))
	check(t, err)
	r, err := file.Solve(t.Context(), Options{Options: qp.Options{Method: qp.Ghadimi}, KeepTrace: true})
	check(t, err)
	last := r.Trace[len(r.Trace)-1]
	if len(r.Trace) != r.Iterations || last.Step != 59 || last.Number != r.MPC.Iterations[59] || last.Residuals.Primal > 1e-8 {
		t.Errorf("%d lines for %d iterations, ending in %+v", len(r.Trace), r.Iterations, last)
	}
}

func load(path string) (*File, error) {
	text, err := input.Load(path)
	if err != nil {
		return nil, err
	}
	return Parse(text)
}
