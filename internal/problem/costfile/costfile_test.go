package costfile

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
)

func readText(t *testing.T, text string, s Settings) (*problem.Own, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "cost")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	own, _, err := Read(path, "me", s)
	return own, err
}

var (
	average  = Settings{Kind: problem.Average}
	share    = Settings{Kind: problem.Allocation, Variables: 1}
	logistic = Settings{Kind: problem.Logistic, Target: "y", Node: "owner"}
)

func TestRead(t *testing.T) {
	two, _ := qp.FromRows([][]float64{{2}})
	ab := []string{"a", "b"}
	for _, c := range []struct {
		text     string
		settings Settings
		want     problem.Own
	}{
		{"{value: 1e-3}", average, problem.Own{Value: []float64{0.001}}},
		{"\ufeff{\"value\": [1, 2]}\r\n", average, problem.Own{Value: []float64{1, 2}}},
		{"{hessian: 2, softplus: {slope: 3, shift: 4}}", share,
			problem.Own{Cost: &problem.Cost{QP: qp.Problem{Hessian: two, Linear: []float64{0}}, Softplus: &problem.Softplus{Slope: 3, Shift: 4}}}},
		{"a;Y;b\n1,5;0;2\n3;1;4\n", logistic,
			problem.Own{Features: ab, Rows: &problem.Rows{Features: [][]float64{{1.5, 2}, {3, 4}}, Targets: []float64{-1, 1}}}},
		{"owner,a,b,y\nyou,1,2,1\nme,3,4,-1\n", logistic,
			problem.Own{Features: ab, Rows: &problem.Rows{Features: [][]float64{{3, 4}}, Targets: []float64{-1}}}},
		{"b,c,a,y\n1,2,3,4\n", Settings{Kind: problem.LeastSquares, Target: "y", Features: ab},
			problem.Own{Features: ab, Rows: &problem.Rows{Features: [][]float64{{3, 1}}, Targets: []float64{4}}}},
		{"a,b,y\n", logistic, problem.Own{Features: ab, Rows: &problem.Rows{}}},
		{"# nothing yet\r\na;b;y\r\n;;\r\n", logistic, problem.Own{Features: ab, Rows: &problem.Rows{}}},
	} {
		if got, err := readText(t, c.text, c.settings); err != nil || !reflect.DeepEqual(*got, c.want) {
			t.Errorf("%q:\n got %+v, %v\nwant %+v", c.text, got, err, c.want)
		}
	}
}

func TestErrors(t *testing.T) {
	for _, c := range []struct {
		text     string
		settings Settings
		want     string
	}{
		{"20.5", average, "is written as {value: 20.5}"},
		{"value: []", average, "cost:1: value: has length 0"},
		{"linear: [1, 2]", share, "the cost has size 2, but the scenario needs size 1"},
		{"lower: 2\nupper: 1", share, "cost:1: lower: the lower bound 2 lies above"},
		{"hessian: 1\nsoftplus: {slope: 1}", Settings{Kind: problem.Quadratic}, "cost:2: softplus: only a cost of an allocation"},
		{"a,y\n1,0\n2,2.5\n", logistic, `cost:3: row 3, column 2 ("y"): the label is 2.5`},
		{"a,y\n1,cat\n2,cat\n", logistic, "list them all in problem.levels"},
		{"a,b\n1,0\n", logistic, `there is no column "y"`},
		{"1,0\n", logistic, "no header"},
		{"y\n1\n", logistic, "there is nothing to fit"},
	} {
		if _, err := readText(t, c.text, c.settings); !input.IsInvalid(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q:\n got %v\nwant %s", c.text, err, c.want)
		}
	}
}
