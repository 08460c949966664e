package averaging_test

import (
	"fmt"
	"math"
	"math/big"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/testkit"
)

// threeAgents is the example of §6.5.1.
const threeAgents = `{kind: quadratic, agents: {
  1: {hessian: [[0.4236, -0.0235, -0.0411, 0.0023], [-0.0235, 0.0113, 0.0023, -0.0001], [-0.0411, 0.0023, 0.4713, -0.0262], [0.0023, -0.0001, -0.0262, 0.0115]], linear: [0, 0, 0, 0]},
  2: {hessian: [[0.8417, -0.1325, -0.0827, 0.0132], [-0.1325, 0.0311, 0.0132, -0.0021], [-0.0827, 0.0132, 0.9376, -0.1477], [0.0132, -0.0021, -0.1477, 0.0335]], linear: [0, 0, 0, 0]},
  3: {hessian: [[0.0122, 0.0308, -0.0002, -0.0031], [0.0308, 0.4343, -0.0031, -0.0422], [-0.0002, -0.0031, 0.0125, 0.0344], [-0.0031, -0.0422, 0.0344, 0.4833]], linear: [-0.1258, 0.0087, 0.0092, -0.1398]}}}`

func TestThreeAgents(t *testing.T) {
	const path = "{kind: path, nodes: 3}"
	optimum := []float64{0.1018796174, 0.033149913, 0.0288841048, 0.2726441066}
	for _, method := range methods {
		converge(t, parse(t, path, threeAgents, using(method, "auto", "stop.absolute_tolerance=1e-9")...), optimum)
	}
	for _, network := range [][]string{nil, async} {
		converge(t, parse(t, path, threeAgents, using("admm-edge", "local", append(network, "stop.absolute_tolerance=1e-9")...)...), optimum)
	}
	r := converge(t, parse(t, path, threeAgents, using("admm-edge", "optimal", "stop.absolute_tolerance=1e-9")...), optimum)
	checkADMM(t, "optimal", r.Plan, 1, 4.0/3, 1.0/3)
	near(t, "the objective", float64(r.Objective), (-0.1258*optimum[0]+0.0087*optimum[1]+0.0092*optimum[2]-0.1398*optimum[3])/2)
	p := makePlan(t, parse(t, path, threeAgents, using("admm-edge", "local")...))
	near(t, "the local penalty", *p.Parameters.Penalty, 1.439688)
	near(t, "the local relaxation", *p.Parameters.Relaxation, 1.553113)
}

func TestSingularHessians(t *testing.T) {
	run := func(first, second string) *coordinator.Result {
		problem := "{kind: quadratic, agents: {1: " + first + ", 2: " + second + "}}"
		return simulate(t, parse(t, "{kind: path, nodes: 2}", problem), coordinator.Options{})
	}
	// ½·0.1·(x + 3y)² − (x + 3y), with slopes across the valley that cancel.
	const valley = "{hessian: [[0.1, 0.3], [0.3, 0.9]], linear: [2, -4]}"
	r := run(valley, "{hessian: [[0, 0], [0, 0]], linear: [-3, 1]}")
	if x := r.Solution["2"]; r.Status != "converged" || math.Abs(float64(x[0]+3*x[1])-10) > 1e-6 {
		t.Errorf("%s at %v, not on x + 3y = 10", r.Status, x)
	}
	for _, pair := range [][2]string{
		{valley, "{hessian: [[0, 0], [0, 0]], linear: [-3, 1.000000001]}"},
		{"{hessian: [[1, 0], [0, 0]], linear: [1e6, 1e-20]}", "{hessian: [[1, 0], [0, 0]], linear: [1, 0]}"},
		{"{hessian: 0, linear: 1}", "{hessian: 0, linear: 2}"},
	} {
		if r := run(pair[0], pair[1]); r.Status != "unbounded" {
			t.Errorf("%v ends as %s", pair, r.Status)
		}
	}
}

// A direction whose curvature is below the entries' rounding is not flat, and
// nothing may be claimed about the optimum along it.
func TestNearlySingularHessians(t *testing.T) {
	for linear, want := range map[string]string{"[1, 0]": "stalled", "[1, 1]": "converged"} {
		problem := "{kind: quadratic, agents: {1: {hessian: [[1, 1], [1, 1]], linear: " + linear + "}, 2: {hessian: [[0, 0], [0, 1e-17]], linear: [0, 0]}}}"
		r := simulate(t, parse(t, "{kind: path, nodes: 2}", problem), coordinator.Options{})
		if r.Status != want || r.LimitedByRounding != (want == "converged") || !math.IsNaN(float64(r.ErrorBound)) || r.Guarantee == "certified" {
			t.Errorf("%s: %s (%s) with the %s bound %v", linear, r.Status, r.Error, r.Guarantee, r.ErrorBound)
		}
	}
}

// regression writes rows, whose last entry is the target, as a problem with an intercept.
func regression(t *testing.T, rows [][]float64, l2 float64) string {
	t.Helper()
	var text strings.Builder
	for j := range len(rows[0]) - 1 {
		fmt.Fprintf(&text, "a%d,", j)
	}
	text.WriteString("y\n")
	for _, row := range rows {
		text.WriteString(strings.Trim(quoted(row), "[]") + "\n")
	}
	return fmt.Sprintf("{kind: least-squares, target: y, intercept: true, l2: %v, file: %s}", l2, write(t, "rows.csv", text.String()))
}

func rat(v float64) *big.Rat { return new(big.Rat).SetFloat64(v) }

// normalEquations returns those of regression, for solveExactly.
func normalEquations(rows [][]float64, l2 float64) [][]big.Rat {
	d := len(rows[0])
	system := make([][]big.Rat, d)
	for i := range system {
		if system[i] = make([]big.Rat, d+1); i < d-1 {
			system[i][i].SetFloat64(l2)
		}
		for _, row := range rows {
			a := append(row[:d-1:d-1], 1, row[d-1])
			for j := range a {
				system[i][j].Add(&system[i][j], new(big.Rat).Mul(rat(a[i]), rat(a[j])))
			}
		}
	}
	return system
}

func exactFit(rows [][]float64, l2 float64) []float64 {
	x := make([]float64, len(rows[0]))
	for i, v := range solveExactly(normalEquations(rows, l2)) {
		x[i], _ = v.Float64()
	}
	return x
}

// solveExactly solves a system whose rows end with the right-hand side. It
// returns nil unless the matrix is positive definite.
func solveExactly(system [][]big.Rat) []*big.Rat {
	d := len(system)
	for pivot := range d {
		if system[pivot][pivot].Sign() <= 0 {
			return nil
		}
		for i := range d {
			ratio := new(big.Rat).Quo(&system[i][pivot], &system[pivot][pivot])
			for j := 0; j <= d && i != pivot; j++ {
				system[i][j].Sub(&system[i][j], new(big.Rat).Mul(ratio, &system[pivot][j]))
			}
		}
	}
	x := make([]*big.Rat, d)
	for i := range x {
		x[i] = new(big.Rat).Quo(&system[i][d], &system[i][i])
	}
	return x
}

func table(count int, row func(k, noise float64) []float64) (rows [][]float64) {
	for k := range count {
		rows = append(rows, row(float64(k), math.Sin(float64(k*k))))
	}
	return rows
}

func TestLeastSquaresMeetsTheExactFit(t *testing.T) {
	for name, c := range map[string]struct {
		rows [][]float64
		l2   float64
	}{
		"agents without rows": {table(5, func(k, noise float64) []float64 { return []float64{k, k*k + noise} }), 0},
		"ridge":               {table(3, func(k, noise float64) []float64 { return []float64{k, noise, k * k, 1 - k, 5 + k} }), 2},
		"unscaled columns":    {table(40, func(k, noise float64) []float64 { return []float64{1e9 * k, 1e-9 * noise, k + k*noise} }), 0},
		"time stamps":         {table(60, func(k, noise float64) []float64 { return []float64{1.7e9 + 300*k, 20 + k/10 + noise} }), 0},
		"a cubic in the year": {table(60, func(k, noise float64) []float64 { y := 1700 + 5*k; return []float64{y, y * y, y * y * y, k + noise} }), 0},
	} {
		t.Run(name, func(t *testing.T) {
			problem, want := regression(t, c.rows, c.l2), exactFit(c.rows, c.l2)
			for _, choice := range [][]string{nil, async, using("push-sum", "auto", async...), {"algorithm.tuning=distributed"}} {
				converge(t, parse(t, "{kind: ring, nodes: 8}", problem, choice...), want)
			}
		})
	}
}

func TestDependentColumns(t *testing.T) {
	const ring = "{kind: ring, nodes: 4}"
	// Two indicators that add up to the intercept: the fit is each group's mean.
	groups := table(400, func(k, _ float64) []float64 { odd := math.Mod(k, 2); return []float64{odd, 1 - odd, k} })
	r := simulate(t, parse(t, ring, regression(t, groups, 0)), coordinator.Options{})
	if x := r.Solution["1"]; r.Status != "converged" || math.Abs(float64(x[0]+x[2])-200) > 1e-5 || math.Abs(float64(x[1]+x[2])-199) > 1e-5 {
		t.Errorf("%s %s at %v", r.Status, r.Error, x)
	}
}

func TestDiabetes(t *testing.T) {
	graph := "{file: " + quoted(testkit.Shared(t, "cases/averaging/karate34.edges")) + "}"
	problem := "{kind: least-squares, target: progression, intercept: true, file: " + quoted(testkit.Shared(t, "data/learning/diabetes.csv")) + "}"
	exact := simulate(t, parse(t, graph, problem, "stop.tolerance=1e-12"), coordinator.Options{})
	var want []float64
	for _, v := range exact.Solution["1"] {
		want = append(want, float64(v))
	}
	near(t, "the objective", float64(exact.Objective), 631992.892817)
	near(t, "bmi", want[2], 5.60296209)
	near(t, "the intercept", want[10], -334.56713852)
	for label, choice := range map[string][]string{"least squares on": nil, "the same by `admm-edge`": using("admm-edge", "unit")} {
		s := parse(t, graph, problem, choice...)
		rounds, r := trueRounds(t, s, nil, want)
		t.Logf("%v: %d rounds, %d with stopping", choice, rounds, r.Rounds)
		published(t, label, 0, rounds)
	}
}
