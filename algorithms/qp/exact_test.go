package qp

// The audit of the stopping rule: badly conditioned problems against their optima in rational arithmetic.

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

var (
	auditProblems = flag.Int("audit", 100, "how many problems of each kind TestErrorBoundHolds draws")
	auditFrom     = flag.Int("audit-from", 0, "the seed of the first")
)

// rational reads a float64 as a fraction: either as it is, or as the decimal that a user would have typed for it.
type rational func(float64) *big.Rat

func asStored(v float64) *big.Rat { return new(big.Rat).SetFloat64(v) }

func asTyped(v float64) *big.Rat {
	r, _ := new(big.Rat).SetString(strconv.FormatFloat(v, 'e', -1, 64))
	return r
}

func rationalDot(a, b []*big.Rat) *big.Rat {
	sum := new(big.Rat)
	for i := range a {
		sum.Add(sum, new(big.Rat).Mul(a[i], b[i]))
	}
	return sum
}

// eliminate solves the equations whose rows end in their right-hand sides, or returns nil if they are singular.
func eliminate(rows [][]*big.Rat) []*big.Rat {
	n := len(rows)
	for k := range n {
		pivot := slices.IndexFunc(rows[k:], func(row []*big.Rat) bool { return row[k].Sign() != 0 })
		if pivot < 0 {
			return nil
		}
		rows[k], rows[k+pivot] = rows[k+pivot], rows[k]
		for _, row := range rows[k+1:] {
			if row[k].Sign() == 0 {
				continue
			}
			factor := new(big.Rat).Quo(row[k], rows[k][k])
			for j := k; j <= n; j++ {
				row[j] = new(big.Rat).Sub(row[j], new(big.Rat).Mul(factor, rows[k][j]))
			}
		}
	}
	x := make([]*big.Rat, n)
	for k := n - 1; k >= 0; k-- {
		x[k] = new(big.Rat).Sub(rows[k][n], rationalDot(rows[k][k+1:n], x[k+1:]))
		x[k].Quo(x[k], rows[k][k])
	}
	return x
}

// exactProblem is a problem with no ellipsoids in fractions. Each row ends in its right-hand side.
type exactProblem struct {
	stationarity, equalities, inequalities [][]*big.Rat
}

func newExactProblem(p *Problem, read rational) (e exactProblem) {
	n := p.Variables()
	convert := func(row []float64, side float64) (out []*big.Rat) {
		for _, v := range append(slices.Clone(row), side) {
			out = append(out, read(v))
		}
		return out
	}
	for j, row := range p.Hessian.Rows() {
		e.stationarity = append(e.stationarity, convert(row, -p.Linear[j]))
	}
	for i, row := range p.Equalities.Matrix.Rows() {
		e.equalities = append(e.equalities, convert(row, p.Equalities.Bound[i]))
	}
	for i, row := range p.Inequalities.Matrix.Rows() {
		e.inequalities = append(e.inequalities, convert(row, p.Inequalities.Bound[i]))
	}
	for j, lower := range p.Lower {
		if row := make([]float64, n); finite(lower) {
			row[j] = -1
			e.inequalities = append(e.inequalities, convert(row, -lower))
		}
	}
	return e
}

// convex reports whether the Hessian is 0 or, by the signs of its pivots, positive definite.
func (e exactProblem) convex() bool {
	var rows [][]*big.Rat
	for _, row := range e.stationarity {
		rows = append(rows, slices.Clone(row))
	}
	eliminate(rows)
	for k, row := range rows {
		if row[k].Sign() < 0 {
			return false
		}
	}
	return true
}

// optimum tries every active set. It returns nil if none meets the optimality conditions,
// or if rounding has made the Hessian indefinite, so that those prove nothing.
func (e exactProblem) optimum() []*big.Rat {
	if !e.convex() {
		return nil
	}
	for set := range 1 << len(e.inequalities) {
		active := slices.Clone(e.equalities)
		for i, row := range e.inequalities {
			if set>>i&1 == 1 {
				active = append(active, row)
			}
		}
		if x := e.solveWith(active); x != nil {
			return x
		}
	}
	return nil
}

func (e exactProblem) solveWith(active [][]*big.Rat) []*big.Rat {
	n := len(e.stationarity)
	if len(active) > n {
		return nil
	}
	var rows [][]*big.Rat
	for j, row := range e.stationarity {
		var column []*big.Rat
		for _, a := range active {
			column = append(column, a[j])
		}
		rows = append(rows, slices.Concat(row[:n], column, row[n:]))
	}
	for _, a := range active {
		rows = append(rows, slices.Concat(a[:n], slices.Repeat([]*big.Rat{new(big.Rat)}, len(active)), a[n:]))
	}
	z := eliminate(rows)
	if z == nil || slices.ContainsFunc(z[n+len(e.equalities):], func(y *big.Rat) bool { return y.Sign() < 0 }) ||
		slices.ContainsFunc(e.inequalities, func(row []*big.Rat) bool { return rationalDot(row[:n], z).Cmp(row[n]) > 0 }) {
		return nil
	}
	return z[:n]
}

func distanceTo(optimum []*big.Rat, x []float64) (most float64) {
	for j, v := range x {
		off, _ := new(big.Rat).Sub(asStored(v), optimum[j]).Float64()
		most = max(most, math.Abs(off))
	}
	return most
}

func roundedTo(v float64, digits int) float64 {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'e', digits-1, 64), 64)
	return v
}

// flaws are the ways in which a drawn problem is badly conditioned.
type flaws struct{ stiff, repeated, scaled, offset, linear bool }

// draw returns a problem of up to four variables around a point that is nearly optimal, often degenerately so.
func (f flaws) draw(random *rand.Rand) *Problem {
	n := 2 + random.IntN(3)
	decades := func(most float64) float64 { return math.Pow(10, most*random.Float64()) }
	x, units, factors := normals(random, n), slices.Repeat([]float64{1}, n), randomRows(random, n, n)
	for j := range n {
		if f.stiff && j > 0 { // the Hessian's condition number is up to 1e13
			setScaled(factors[j], 1/decades(6.5), factors[j])
		}
		if f.scaled {
			units[j] = decades(12) / 1e6
		}
		if f.offset && random.IntN(2) == 0 {
			x[j] += decades(12)
		}
		x[j] /= units[j]
	}
	inUnits := func(row []float64, scale float64) []float64 {
		for j := range row {
			row[j] *= scale * units[j]
		}
		return row
	}
	for _, row := range factors {
		inUnits(row, 1)
	}
	p := &Problem{Hessian: gram(factors, 0).symmetrised(), Linear: make([]float64, n), Lower: slices.Repeat([]float64{-infinity}, n)}
	if f.linear {
		p.Hessian = NewMatrix(n, n, nil)
	}
	p.Hessian.mul(p.Linear, x)
	setScaled(p.Linear, -1, p.Linear)

	var equalities, inequalities [][]float64
	var last []float64
	count := random.IntN(4)
	if f.linear {
		count = n + random.IntN(2)
	} else if f.repeated {
		count = 2 + random.IntN(2)
	}
	for k := range count {
		scale := 1.0
		if f.scaled {
			scale = decades(12) / 1e6
		}
		if f.repeated && k < 2 {
			scale = 1
		}
		row := inUnits(normals(random, n), scale)
		if f.repeated && k == 1 {
			digits, sign := 4+random.IntN(9), float64(1-2*random.IntN(2))
			for j := range row {
				row[j] = roundedTo(sign*last[j], digits)
			}
		}
		y, slack := decades(6)/1e5/scale, 0.0
		switch kind := random.IntN(5); {
		case kind == 0 && len(equalities) < n:
			equalities, p.Equalities.Bound = append(equalities, row), append(p.Equalities.Bound, small.Dot(row, x))
		case kind == 1 && (!f.linear || k == n):
			y, slack = 0, scale/decades(16)
			fallthrough
		default:
			inequalities, p.Inequalities.Bound = append(inequalities, row), append(p.Inequalities.Bound, small.Dot(row, x)+slack)
		}
		small.AddScaled(p.Linear, -y, row)
		last = row
	}
	if j := random.IntN(2 * n); j < n {
		p.Lower[j] = x[j] + random.NormFloat64()/units[j]/decades(8)
	}
	p.Equalities.Matrix, p.Inequalities.Matrix = dense(equalities...), dense(inequalities...)
	return p
}

// audit solves a problem and says how that went, or returns an error if the result claims what is false.
func audit(t *testing.T, p *Problem) (outcome string, err error) {
	stored, typed := newExactProblem(p, asStored).optimum(), newExactProblem(p, asTyped).optimum()
	r := refined(t, p, Options{MaxIterations: 2000})
	if stored == nil || typed == nil { // It has none, or rounding decides whether it has.
		return "no optimum: " + string(r.Status), nil
	}
	off, size := max(distanceTo(stored, r.X), distanceTo(typed, r.X)), distanceTo(stored, make([]float64, len(r.X)))
	switch {
	case r.Status == Infeasible || r.Status == Unbounded:
		return "", fmt.Errorf("%s, but there is an optimum of size %.1e", r.Status, size)
	case off > r.ErrorBound:
		return "", fmt.Errorf("%s with an error of %.1e, above the bound %.1e; the optimum has size %.1e", r.Status, off, r.ErrorBound, size)
	case r.Status != Solved:
		return string(r.Status), nil
	case r.ErrorBound <= 1e-8*size:
		return "within the tolerance", nil
	case finite(r.ErrorBound) && r.Exact:
		return "within the rounding of the data", nil
	case r.Exact:
		return "optimal to rounding, with no bound", nil
	case off <= 1e-8*size:
		return "only the residuals were checked, and it is right", nil
	}
	return "only the residuals were checked, and it is off", nil
}

func TestErrorBoundHolds(t *testing.T) {
	for name, f := range map[string]flaws{
		"stiff": {stiff: true}, "repeated rows": {repeated: true}, "units": {scaled: true}, "offsets": {offset: true},
		"linear, repeated rows": {linear: true, repeated: true}, "linear, units and offsets": {linear: true, scaled: true, offset: true},
		"everything": {stiff: true, repeated: true, scaled: true, offset: true},
	} {
		t.Run(name, func(t *testing.T) {
			counts, solvable := map[string]int{}, 0
			for seed := *auditFrom; seed < *auditFrom+*auditProblems; seed++ {
				outcome, err := audit(t, f.draw(rand.New(rand.NewPCG(uint64(seed), 0))))
				if err != nil {
					t.Errorf("seed %d: %v", seed, err)
				}
				if counts[outcome]++; !strings.HasPrefix(outcome, "no optimum") {
					solvable++
				}
			}
			for _, outcome := range slices.Sorted(maps.Keys(counts)) {
				t.Logf("%6d %s", counts[outcome], outcome)
			}
			// A bound of +Inf always holds, so it must be rare too.
			if bounded := counts["within the tolerance"] + counts["within the rounding of the data"]; 2*bounded < solvable {
				t.Errorf("only %d of %d answers have a bound", bounded, solvable)
			}
		})
	}
}
