package pricing

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// scaledSolver takes a Program's step with qp.Solver. That solver's tolerances are
// relative only for numbers above 1, so it is given the problem in units in which the
// numbers are near 1. They are powers of two, which round nothing.
type scaledSolver struct {
	solver       *qp.Solver
	units        []float64 // of the variables
	cost         float64   // the unit of the cost
	equalities   []float64 // the units of their rows
	lower, upper []float64
}

// A step is solved far beyond any tolerance of the run. Its polish usually makes it exact.
const stepTolerance, stepIterations = 1e-12, 5000

func powerOfTwo(v float64) float64 {
	if !(v > 0) || math.IsInf(v, 1) {
		return 1
	}
	_, exponent := math.Frexp(v)
	return math.Ldexp(1, exponent-1)
}

// rowSizes returns the largest entry of each row of m·diag(units).
func rowSizes(m qp.Matrix, units []float64) []float64 {
	rows, _ := m.Dims()
	sizes := make([]float64, rows)
	for e := range m.Entries() {
		sizes[e.Row] = max(sizes[e.Row], math.Abs(e.Value)*units[e.Column])
	}
	return sizes
}

// newScaledSolver prepares the step whose Hessian is given.
func newScaledSolver(p *Program, hessian []float64) (*scaledSolver, error) {
	n, c := len(p.x), p.cost
	s := &scaledSolver{units: make([]float64, n), lower: make([]float64, n), upper: make([]float64, n)}
	var diagonal Sizes
	for j, unit := range p.units {
		s.units[j] = powerOfTwo(unit * p.fixed.Excesses.Mean())
		if diagonal.Add(1, 1/(hessian[j*n+j]*s.units[j]*s.units[j])); j < c.Len {
			s.lower[j], s.upper[j] = c.Bounds(j)
		}
	}
	for r, j := range p.slack {
		if j >= 0 {
			s.lower[j], s.upper[j] = p.rows[r].Lower, p.rows[r].Upper
		}
	}
	s.cost = powerOfTwo(diagonal.Mean())
	var entries []qp.Entry
	for k, v := range hessian {
		if v != 0 {
			entries = append(entries, qp.Entry{Row: k / n, Column: k % n, Value: v * s.units[k/n] * s.units[k%n] / s.cost})
		}
	}
	problem := qp.Problem{
		Hessian: qp.NewMatrix(n, n, entries), Lower: s.divide(s.lower), Upper: s.divide(s.upper),
	}
	problem.Equalities, s.equalities = s.constraints(c.Equalities)
	problem.Inequalities, _ = s.constraints(c.Inequalities)
	for _, e := range c.Ellipsoids {
		entries := slices.Collect(e.Matrix.Entries())
		for k, at := range entries {
			entries[k].Value *= s.units[at.Row] * s.units[at.Column]
		}
		problem.Ellipsoids = append(problem.Ellipsoids, qp.Ellipsoid{Matrix: qp.NewMatrix(n, n, entries), Offset: s.divide(e.Offset)})
	}
	var err error
	s.solver, err = qp.NewSolver(&problem, qp.Options{Tolerance: stepTolerance, MaxIterations: stepIterations})
	return s, err
}

// divide returns the start of a vector of variables in the solver's units.
func (s *scaledSolver) divide(x []float64) []float64 {
	scaled := make([]float64, len(s.units))
	for j, v := range x {
		scaled[j] = v / s.units[j]
	}
	return scaled
}

// constraints returns rows in the solver's units, and the units of the rows.
func (s *scaledSolver) constraints(c qp.Constraints) (qp.Constraints, []float64) {
	if len(c.Bound) == 0 {
		return qp.Constraints{}, nil
	}
	sizes, bound, entries := rowSizes(c.Matrix, s.units), slices.Clone(c.Bound), slices.Collect(c.Matrix.Entries())
	for i, size := range sizes {
		sizes[i] = powerOfTwo(size)
		bound[i] /= sizes[i]
	}
	for k, at := range entries {
		entries[k].Value *= s.units[at.Column] / sizes[at.Row]
	}
	return qp.Constraints{Matrix: qp.NewMatrix(len(bound), len(s.units), entries), Bound: bound}, sizes
}

// solve stores in x the minimiser for a linear term, which it overwrites, and in multipliers
// the cost of one more unit on the right of each equality. It returns the
// relative residual if that is not exact.
func (s *scaledSolver) solve(x, multipliers, linear []float64) (inexactness float64, err error) {
	for j, unit := range s.units {
		linear[j] *= unit / s.cost
	}
	if s.solver.SetLinear(linear) != nil {
		return 0, &task.Ending{Status: task.Diverged, Reason: "its prices left the range of float64"}
	}
	result := s.solver.Solve(context.Background())
	switch result.Status {
	case qp.Solved, qp.MaxIterations:
	case qp.Infeasible:
		return 0, errEmpty
	case qp.Unbounded:
		return 0, &task.Ending{Status: task.Unbounded, Reason: "its cost falls without end along variables that no constraint holds"}
	default:
		return 0, fmt.Errorf("its own step ended as %s", result.Status)
	}
	for j, v := range result.X {
		x[j] = min(max(v*s.units[j], s.lower[j]), s.upper[j])
	}
	for i := range multipliers {
		multipliers[i] = -result.Multipliers.Equalities[i] * s.cost / s.equalities[i]
	}
	if result.Polished {
		return 0, nil
	}
	return max(Ratio(result.Residuals.Primal, max(small.MaxAbs(result.X), 1)), Ratio(result.Residuals.Dual, small.MaxAbs(linear))), nil
}
