package main

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/tools/solve"
)

const infeasibleQP = "equalities: {matrix: [[1, -1]], bound: [-1]}\nlower: [-2, 5]\nupper: [2, 10]\n"

func solveFileText(t *testing.T, cmd solveCommand, text string, asJSON bool) (stdout string, exit int, err error) {
	t.Helper()
	cmd.File = filepath.Join(t.TempDir(), "problem")
	if err := os.WriteFile(cmd.File, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	var out, notes strings.Builder
	c := &console{ctx: t.Context(), stdout: &out, stderr: &notes, json: asJSON}
	err = cmd.Run(c)
	return out.String(), c.exit, err
}

func TestSolvePrintsEachOutcome(t *testing.T) {
	for _, c := range []struct {
		text, want string
		exit       int
	}{
		{"hessian: 2\nlinear: -4\nupper: 1\n", "status     solved\nobjective  -3\nx          (1)\n", 0},
		{infeasibleQP, "distance   1.41421 between the equalities and the bounds\nnearest    (3, 4) and (2, 5)\n", 1},
		{"linear: 1\nupper: 0\n", "direction  (-1)", 1},
		{"model: {state: 1, input: 1}\nweights: {state: 1, input: 1, terminal: 1}\nhorizon: 1\nstart: 2\n", "(-1) at the first step", 0},
	} {
		if out, exit, err := solveFileText(t, solveCommand{}, c.text, false); err != nil || exit != c.exit || !strings.Contains(out, c.want) {
			t.Errorf("exit %d, error %v, output\n%s\nwant exit %d and %q", exit, err, out, c.exit, c.want)
		}
	}
}

func TestSolveJSON(t *testing.T) {
	out, exit, err := solveFileText(t, solveCommand{}, infeasibleQP, true)
	var r solve.Result
	if err != nil || exit != 1 || json.Unmarshal([]byte(out), &r) != nil {
		t.Fatalf("exit %d, error %v, output %s", exit, err, out)
	}
	if r.Version != 1 || r.Status != "infeasible" || math.Abs(float64(*r.Distance)-math.Sqrt2) > 1e-9 || !strings.Contains(out, `"objective":null`) {
		t.Error(out)
	}
}

func TestSolveRefusesBadFlags(t *testing.T) {
	for want, cmd := range map[string]solveCommand{
		"--tolerance: is 0":                     {Tolerance: new(0.0)},
		"--max-iterations: is -1":               {MaxIterations: new(-1)},
		"--relaxation: is 3":                    {Relaxation: new(3.0)},
		"--method: ghadimi takes no equalities": {Method: "ghadimi"},
	} {
		if _, _, err := solveFileText(t, cmd, infeasibleQP, false); !input.IsInvalid(err) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
