package task

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/problem"
)

func TestAChangeIsCheckedAgainstTheCost(t *testing.T) {
	local := &Local{QP: &QP{Linear: []float64{0, 0}, Upper: []float64{1, 1}, Equalities: Block{[][]float64{{1, 1}}, []float64{1}}}}
	settings := &Settings{Kind: problem.Quadratic}
	for want, c := range map[string]problem.Change{
		"linear has 1 numbers, and 2": {Numbers: []float64{3}},
		"no point would meet":         {Equalities: []float64{5}},
		"inequalities.bound has 1":    {Inequalities: []float64{5}},
		"only a regression":           {Forget: true, Rows: [][]float64{{1, 2}}},
		"demand is a number":          {Demand: []float64{1}},
		"only an agent of kind mpc":   {State: []float64{1}},
		"finite":                      {Linear: []float64{math.NaN(), 0}},
	} {
		if _, err := local.Changed(&c, settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	next, err := local.Changed(&problem.Change{Upper: []float64{math.Inf(1), 1}, Equalities: []float64{5}}, settings)
	if err != nil || next.QP.Equalities.Vector[0] != 5 || local.QP.Equalities.Vector[0] != 1 {
		t.Errorf("%v: the new cost has %v, and the old one %v", err, next.QP.Equalities, local.QP.Equalities)
	}
}

func TestARowByColumnBecomesIndicatorsAndALabel(t *testing.T) {
	local := &Local{Columns: []string{"size", "site=b", "site=c", "new"}, Factors: []problem.Factor{
		{Column: "site", Levels: []string{"a", "b", "c"}}, {Column: "state", Levels: []string{"broken", "sound"}},
	}}
	settings, cells := &Settings{Kind: problem.Logistic, Target: "state"}, map[string]string{"Size": "2.5", "site": "c", "new": "Yes", "state": "broken"}
	next, err := local.Changed(&problem.Change{Cells: cells}, settings)
	if err != nil || !slices.Equal(next.Rows[0], []float64{2.5, 0, 1, 1}) || next.Targets[0] != -1 {
		t.Fatalf("%v: %+v", err, next)
	}
	cells["site"] = "d"
	if _, err := local.Changed(&problem.Change{Cells: cells}, settings); err == nil || !strings.Contains(err.Error(), "a, b, c") {
		t.Errorf("an unknown value gives %v", err)
	}
}

func TestForgettingKeepsTheWeightedCostInBoundedMemory(t *testing.T) {
	const forgetting, count = 0.99, 5000
	random := rand.New(rand.NewPCG(5, 6))
	var all [][]float64
	local, settings := &Local{Columns: []string{"time", "constant", "level"}}, &Settings{Kind: problem.LeastSquares, Forgetting: forgetting}
	for k := range count {
		all = append(all, []float64{1e6 + float64(k), 7, 1e-3 * random.NormFloat64(), float64(k)/10 + random.NormFloat64()})
		var err error
		if local, err = local.Changed(&problem.Change{Numbers: all[k]}, settings); err != nil || len(local.Rows) > 16 {
			t.Fatalf("%v, with %d rows", err, len(local.Rows))
		}
	}
	for range 10 {
		x, intercept := []float64{0.1 + 1e-6*random.NormFloat64(), random.NormFloat64(), 1e3 * random.NormFloat64()}, -1e5
		square := func(row []float64, target float64) float64 {
			return math.Pow(floats.Dot(row[:3], x)+intercept-target, 2)
		}
		var got, want float64
		for k, row := range all {
			want += math.Pow(forgetting, float64(count-1-k)) * square(row, row[3])
		}
		for r, row := range local.Rows {
			got += local.Weights[r] * square(row, local.Targets[r])
		}
		if math.Abs(got-want) > 1e-8*want {
			t.Errorf("the cost is %v, not %v", got, want)
		}
	}
}
