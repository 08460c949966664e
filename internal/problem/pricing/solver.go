package pricing

import (
	"context"
	"errors"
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
	solver                   *qp.Solver
	units                    []float64 // of the variables
	cost                     float64   // the unit of the cost
	equalities, inequalities []float64 // the units of their rows
	lower, upper             []float64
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
		if j < c.Len && p.apart[j] {
			var bounds Sizes
			lower, upper := c.Bounds(j)
			bounds.Add(lower, 1)
			bounds.Add(upper, 1)
			s.units[j] = powerOfTwo(bounds.Mean())
			continue
		}
		diagonal.Add(1, 1/(hessian[j*n+j]*s.units[j]*s.units[j]))
	}
	s.readBounds(p)
	s.cost = powerOfTwo(diagonal.Mean())
	var entries []qp.Entry
	for k, v := range hessian {
		if v != 0 {
			entries = append(entries, qp.Entry{Row: k / n, Column: k % n, Value: v * s.units[k/n] * s.units[k%n] / s.cost})
		}
	}
	problem := qp.Problem{
		Hessian: qp.NewMatrix(n, n, entries), Lower: divide(s.lower, s.units), Upper: divide(s.upper, s.units),
	}
	problem.Equalities, s.equalities = s.constraints(c.Equalities)
	problem.Inequalities, s.inequalities = s.constraints(c.Inequalities)
	for _, e := range c.Ellipsoids {
		entries := slices.Collect(e.Matrix.Entries())
		for k, at := range entries {
			entries[k].Value *= s.units[at.Row] * s.units[at.Column]
		}
		problem.Ellipsoids = append(problem.Ellipsoids, qp.Ellipsoid{Matrix: qp.NewMatrix(n, n, entries), Offset: divide(e.Offset, s.units)})
	}
	var err error
	s.solver, err = qp.NewSolver(&problem, qp.Options{Tolerance: stepTolerance, MaxIterations: stepIterations})
	return s, err
}

func (s *scaledSolver) readBounds(p *Program) {
	for j := range p.cost.Len {
		s.lower[j], s.upper[j] = p.cost.Bounds(j)
	}
	for r, j := range p.slack {
		if j >= 0 {
			s.lower[j], s.upper[j] = p.rows[r].Lower, p.rows[r].Upper
		}
	}
}

// setLimits takes a Program's new bounds and right-hand sides, and keeps the solver warm.
func (s *scaledSolver) setLimits(p *Program) error {
	s.readBounds(p)
	return errors.Join(s.solver.SetBounds(divide(s.lower, s.units), divide(s.upper, s.units)),
		s.solver.SetRightHandSides(divide(p.cost.Equalities.Bound, s.equalities), divide(p.cost.Inequalities.Bound, s.inequalities)))
}

// divide returns x in the given units, filled up with zeros.
func divide(x, units []float64) []float64 {
	scaled := make([]float64, len(units))
	for j, v := range x {
		scaled[j] = v / units[j]
	}
	return scaled
}

// constraints returns rows in the solver's units, and the units of the rows.
func (s *scaledSolver) constraints(c qp.Constraints) (qp.Constraints, []float64) {
	if len(c.Bound) == 0 {
		return qp.Constraints{}, nil
	}
	sizes, entries := rowSizes(c.Matrix, s.units), slices.Collect(c.Matrix.Entries())
	for i, size := range sizes {
		sizes[i] = powerOfTwo(size)
	}
	for k, at := range entries {
		entries[k].Value *= s.units[at.Column] / sizes[at.Row]
	}
	return qp.Constraints{Matrix: qp.NewMatrix(len(sizes), len(s.units), entries), Bound: divide(c.Bound, sizes)}, sizes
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
