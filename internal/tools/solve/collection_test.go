package solve

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/testkit"
)

// known is a problem of a public collection, with its optimum and how OSQP fared.
type known struct {
	name                            string
	file                            *File
	optimum, osqpIterations, osqpMS float64
	osqpSolved                      bool
}

func collections(t testing.TB) []known {
	t.Helper()
	var all []known
	for _, c := range [][2]string{{"maros-meszaros", ".QPS"}, {"mpc", ".json"}} {
		text, err := os.ReadFile(testkit.Shared(t, "cases/qp/"+c[0]+".csv"))
		check(t, err)
		records, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
		check(t, err)
		for _, record := range records[1:] {
			number := func(column int) float64 {
				v, err := strconv.ParseFloat(record[column], 64)
				check(t, err)
				return v
			}
			file, err := load(testkit.Shared(t, "data/"+c[0]+"/"+record[0]+c[1]))
			check(t, err)
			all = append(all, known{record[0], file, number(3), number(5), number(6), record[4] == "yes"})
		}
	}
	return all
}

// solve stops at the residuals, as OSQP does.
func (k *known) solve(t testing.TB, tolerance float64) *qp.Result {
	t.Helper()
	solver, err := qp.NewSolver(k.file.Problem, qp.Options{Tolerance: tolerance})
	check(t, err)
	r := solver.Solve(t.Context())
	k.wantOptimum(t, r.Status, r.Objective)
	return r
}

func (k *known) wantOptimum(t testing.TB, status qp.Status, objective float64) {
	t.Helper()
	if status != qp.Solved || !(math.Abs(objective-k.optimum) <= 1e-6*max(1, math.Abs(k.optimum))) {
		t.Errorf("%s: %s with objective %v, want %v", k.name, status, objective, k.optimum)
	}
}

func TestCollectionsReachTheirOptima(t *testing.T) {
	bounded := 0
	for _, k := range collections(t) {
		k.solve(t, 1e-6)
		r, err := k.file.Solve(t.Context(), Options{})
		check(t, err)
		if k.wantOptimum(t, r.Status, float64(r.Objective)); r.ErrorBound < 1e-8 {
			bounded++
		}
	}
	if bounded < 35 {
		t.Errorf("only %d answers have an error bound below 1e-8", bounded)
	}
}

// A point is optimal for the linear cost that touches the objective there, so
// asking for less than that is infeasible, however the problem is scaled.
func TestCollectionsCutBelowTheOptimumAreInfeasible(t *testing.T) {
	for _, k := range collections(t) {
		p := *k.file.Problem
		if p.Variables() > 500 {
			continue
		}
		x, gradient, rows := k.solve(t, 1e-8).X, slices.Clone(p.Linear), len(p.Inequalities.Bound)
		for e := range p.Hessian.Entries() {
			gradient[e.Row] += e.Value * x[e.Column]
		}
		entries, level, size := slices.Collect(p.Inequalities.Matrix.Entries()), 0.0, 0.0
		for j, g := range gradient {
			if math.Abs(g) > 1e-9 {
				entries = append(entries, qp.Entry{Row: rows, Column: j, Value: g})
				level, size = level+g*x[j], size+math.Abs(g*x[j])
			}
		}
		p.Inequalities = qp.Constraints{
			Matrix: qp.NewMatrix(rows+1, len(x), entries), Bound: append(slices.Clone(p.Inequalities.Bound), level-0.01*(1+size)),
		}
		solver, err := qp.NewSolver(&p, qp.Options{})
		check(t, err)
		if r := solver.Solve(t.Context()); r.Status != qp.Infeasible || r.Separation == nil || !(r.Separation.Distance > 0) {
			t.Errorf("%s: %s, with nearest points %v", k.name, r.Status, r.Separation != nil)
		}
	}
}

// BenchmarkAgainstOSQP prints, for each problem, the iterations and the least
// time to set up and solve.
func BenchmarkAgainstOSQP(b *testing.B) {
	all := collections(b)
	results, ms := make([]*qp.Result, len(all)), slices.Repeat([]float64{math.Inf(1)}, len(all))
	for b.Loop() {
		for i, k := range all {
			start := time.Now()
			results[i] = k.solve(b, 1e-6)
			ms[i] = min(ms[i], 1000*time.Since(start).Seconds())
		}
	}
	var logRatio, both float64
	fmt.Printf("%-12s %6s %8s %6s %9s | %10s %9s\n", "problem", "ADMM", "interior", "polish", "ms", "OSQP iter.", "OSQP ms")
	for i, k := range all {
		r, remark := results[i], " (not solved)"
		if k.osqpSolved {
			remark, both = "", both+1
			logRatio += math.Log(ms[i] / k.osqpMS)
		}
		fmt.Printf("%-12s %6d %8d %6d %9.3f | %10.0f %9.2f%s\n", k.name,
			r.Iterations-r.InteriorIterations, r.InteriorIterations, r.PolishSteps, ms[i], k.osqpIterations, k.osqpMS, remark)
	}
	b.ReportMetric(math.Exp(logRatio/both), "time/OSQP's")
}
