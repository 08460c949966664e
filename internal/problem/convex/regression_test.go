package convex_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/internal/testkit"
)

// table is a regression and its penalties.
type table struct {
	rows                [][]float64
	targets             []float64
	logistic, intercept bool
	classes             int // if there are more than two; targets then count from 0
	l1, l2              float64
}

// drawTable returns correlated columns in very different units.
func drawTable(d dice, logistic bool, rows, columns int) *table {
	p := &table{logistic: logistic, intercept: d.IntN(2) == 0}
	truth, units, common := d.vector(columns, 1), d.vector(columns, 1.5), pick(d, 0.0, 1, 10)
	for range rows {
		row := d.vector(columns, 1)
		y := floats.Dot(row, truth) + 2*d.NormFloat64()
		if logistic {
			y = math.Copysign(1, y)
		}
		floats.AddConst(common*d.NormFloat64(), row)
		for j := range row {
			row[j] *= math.Exp(units[j])
		}
		p.rows, p.targets = append(p.rows, row), append(p.targets, y)
	}
	if logistic {
		p.targets[0], p.targets[1] = 1, -1
	}
	return p
}

func (p *table) keys() string {
	kind := "least-squares"
	if p.logistic {
		kind = "logistic"
	}
	return fmt.Sprintf("kind: %s, intercept: %v, l1: %v, l2: %v", kind, p.intercept, p.l1, p.l2)
}

func (p *table) scenario(t testing.TB, graph string) string {
	return regressionScenario(t, graph, p.keys(), p.rows, p.targets)
}

// derivatives returns the objective, and the gradient and Hessian of its smooth part.
func (p *table) derivatives(x []float64) (value float64, gradient []float64, hessian [][]float64) {
	gradient, hessian = make([]float64, len(x)), square(len(x))
	for r, row := range p.rows {
		a, y := append(row[:len(row):len(row)], 1)[:len(x)], p.targets[r]
		z := floats.Dot(a, x)
		loss, slope, bend := (z-y)*(z-y)/2, z-y, 1.0
		if p.logistic {
			wrong := 1 / (1 + math.Exp(y*z))
			loss, slope, bend = math.Log1p(math.Exp(-y*z)), -y*wrong, wrong*(1-wrong)
		}
		value += loss
		floats.AddScaled(gradient, slope, a)
		addOuter(hessian, floats.ScaleTo(make([]float64, len(a)), math.Sqrt(bend), a))
	}
	for j := range p.rows[0] {
		value += p.l2*x[j]*x[j]/2 + p.l1*math.Abs(x[j])
		gradient[j] += p.l2 * x[j]
		hessian[j][j] += p.l2
	}
	return value, gradient, hessian
}

// optimum takes the signs of a guess, solves for the optimum that has them, and
// reports whether that meets the optimality conditions.
func (p *table) optimum(guess []float64) (x []float64, optimal bool) {
	x = append(x, guess...)
	d, features := len(x), len(p.rows[0])
	for range 8 {
		_, gradient, hessian := p.derivatives(x)
		system := mat.NewDense(d, d, nil)
		optimal = true
		for j := range x {
			switch system.SetRow(j, hessian[j]); {
			case j >= features || p.l1 == 0:
			case guess[j] == 0:
				optimal = optimal && math.Abs(gradient[j]) <= p.l1*(1+1e-9)
				system.SetRow(j, make([]float64, d))
				system.Set(j, j, 1)
				gradient[j] = 0
			default:
				optimal = optimal && x[j]*guess[j] > 0
				gradient[j] += math.Copysign(p.l1, guess[j])
			}
		}
		var step mat.VecDense
		if step.SolveVec(system, mat.NewVecDense(d, gradient)) != nil {
			return x, false
		}
		floats.Sub(x, step.RawVector().Data)
		optimal = optimal && mat.Norm(&step, 2) <= 1e-9*floats.Norm(x, 2)
		for j := range features {
			if p.l1 > 0 && guess[j] == 0 {
				x[j] = 0
			}
		}
	}
	return x, optimal
}

// solve returns the optimum: a tight run suggests it, and optimum proves it.
func (p *table) solve(t *testing.T) []float64 {
	t.Helper()
	r := simulate(t, p.scenario(t, "{kind: path, nodes: 1}"), "stop.max_rounds=5000")
	var guess []float64
	for _, v := range r.Solution["1"] {
		guess = append(guess, float64(v))
	}
	if r.Status != "converged" {
		t.Fatalf("one agent alone ended as %s after %d rounds. %s", r.Status, r.Rounds, r.Error)
	}
	x, optimal := p.optimum(guess)
	if !optimal {
		t.Fatalf("one agent alone converged after %d rounds to %v, which is not optimal", r.Rounds, guess)
	}
	return x
}

func TestRegressionsKeepThePromise(t *testing.T) {
	for name, logistic := range map[string]bool{"lasso": false, "logistic": true} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 20, func(t *testing.T, d dice) {
				p := drawTable(d, logistic, pick(d, 5, 20, 100, 400), 1+d.IntN(9))
				if p.l2 = pick(d, 0, 0, 1e-2, 1); !logistic || p.l2 == 0 || d.IntN(3) == 0 {
					p.l1 = pick(d, 0.1, 1, 10, 1e3)
				}
				graph, n := d.graph()
				if d.IntN(8) == 0 {
					graph, n = "path", 40
				}
				x, tolerance, network := p.solve(t), d.tolerance(), d.network()
				r := simulate(t, p.scenario(t, fmt.Sprintf("{kind: %s, nodes: %d}", graph, n)),
					append(network, fmt.Sprint("stop.tolerance=", tolerance), "stop.max_rounds=20000")...)
				t.Log("rounds", r.Rounds, r.Status, graph, n, len(p.rows), len(x), p.l1, p.l2, tolerance, network)
				wantOptimum(t, r, x, tolerance)
				if tolerance > 1e-6 {
					return
				}
				if value, _, _ := p.derivatives(x); math.Abs(float64(r.Objective)-value) > 1e-3*value {
					t.Errorf("objective %v, want %v", r.Objective, value)
				}
				for id, answer := range r.Solution {
					for j := range p.rows[0] {
						if x[j] == 0 && answer[j] != 0 {
							t.Errorf("agent %s has %v for coefficient %d, want exactly 0", id, answer[j], j)
						}
					}
				}
			})
		})
	}
}

func TestRoundsDoNotDependOnTheColumnsUnits(t *testing.T) {
	p := drawTable(newDice(1), true, 300, 4)
	before := simulate(t, p.scenario(t, "{kind: ring, nodes: 8}"))
	for _, row := range p.rows {
		floats.Mul(row, []float64{1e6, 1, 1e-5, 300})
	}
	after := simulate(t, p.scenario(t, "{kind: ring, nodes: 8}"))
	if before.Status != "converged" || after.Status != "converged" || math.Abs(float64(after.Rounds-before.Rounds)) > 0.15*float64(before.Rounds) {
		t.Errorf("%s in %d rounds, but in other units %s in %d", before.Status, before.Rounds, after.Status, after.Rounds)
	}
}

// The optimum is not unique, but its objective is that of the table without the copy.
func TestRepeatedAndEmptyColumns(t *testing.T) {
	for _, c := range []struct {
		logistic bool
		l1       float64
	}{{false, 5}, {true, 2}, {true, 0}} {
		p := drawTable(newDice(2), c.logistic, 120, 3)
		p.l1 = c.l1
		want, _, _ := p.derivatives(p.solve(t))
		for r, row := range p.rows {
			p.rows[r] = append(row, row[0], 0)
		}
		r := simulate(t, p.scenario(t, "{kind: ring, nodes: 6}"), "stop.max_rounds=2000")
		if r.Status != "converged" || math.Abs(float64(r.Objective)-want) > 1e-6*want {
			t.Errorf("%+v: %s after %d rounds with objective %v, want %v", c, r.Status, r.Rounds, r.Objective, want)
		}
	}
}

func TestSeparableRowsHaveNoOptimum(t *testing.T) {
	eachSeed(t, 12, func(t *testing.T, d dice) {
		p := drawTable(d, true, pick(d, 10, 100), 1+d.IntN(5))
		how := pick(d, "all rows", "one row", "one label")
		for r, row := range p.rows {
			switch how {
			case "all rows":
				p.targets[r] = math.Copysign(1, floats.Sum(row))
			case "one row": // alone has the first feature
				row[0] = max(1-float64(r), 0)
			default:
				p.targets[r], p.intercept, p.l2 = 1, true, 1
			}
		}
		r := simulate(t, p.scenario(t, "{kind: ring, nodes: 5}"), append(d.network(), fmt.Sprint("stop.tolerance=", d.tolerance()), "stop.max_rounds=3000")...)
		t.Log("rounds", r.Rounds, r.Status)
		if r.Status != "unbounded" {
			t.Errorf("%s: %s after %d rounds. %s", how, r.Status, r.Rounds, r.Error)
		}
	})
}

func TestUnscaledPublicTables(t *testing.T) {
	graph := testkit.Shared(t, "cases/averaging/karate34.edges")
	scenario := func(file, keys string) string {
		return fmt.Sprintf("graph: {file: %q}\nproblem: {file: %q, intercept: true, %s}", graph, testkit.Shared(t, file), keys)
	}
	lasso := simulate(t, scenario("data/learning/diabetes.csv", "kind: least-squares, target: progression, l1: 5000"))
	if lasso.Status != "converged" || !testkit.AsPublished(lasso.Rounds, 29) || math.Abs(float64(lasso.Objective)/743731.418508-1) > 1e-8 {
		t.Errorf("lasso: %s after %d rounds with objective %v", lasso.Status, lasso.Rounds, lasso.Objective)
	}
	for id, x := range lasso.Solution {
		if x[0] != 0 || x[1] != 0 || x[7] != 0 || x[8] != 0 {
			t.Errorf("agent %s should drop age, sex, s4 and s5: %v", id, x)
		}
	}
	logistic := simulate(t, scenario("data/learning/wdbc.csv", "kind: logistic, target: benign, l2: 1"))
	if logistic.Status != "converged" || !testkit.AsPublished(logistic.Rounds, 65) || math.Abs(float64(logistic.Objective)/53.79461123-1) > 1e-7 {
		t.Errorf("logistic: %s after %d rounds with objective %v", logistic.Status, logistic.Rounds, logistic.Objective)
	}
	for id, x := range logistic.Solution {
		if math.Abs(float64(x[0])-1.01456207) > 3e-7 || math.Abs(float64(x[30])-28.08899762) > 3e-7 {
			t.Errorf("agent %s has first coefficient %v and intercept %v", id, x[0], x[30])
		}
	}
	t.Log(lasso.Rounds, logistic.Rounds)
}
