package qp

import (
	"fmt"
	"math"
)

// Problem is the convex program
//
//	minimise    ½ xᵀ·Hessian·x + Linearᵀx + Constant
//	subject to  Equalities.Matrix·x = Equalities.Bound
//	            Inequalities.Matrix·x ≤ Inequalities.Bound
//	            Lower ≤ x ≤ Upper
//	            x in every one of the Ellipsoids.
//
// Any part may be left out. An upper bound or an inequality's bound of 1e30 or
// more means no bound, as +Inf does, and so does a lower bound of −1e30 or less.
type Problem struct {
	Hessian      Matrix // symmetric, with both triangles, and positive semidefinite
	Linear       []float64
	Constant     float64
	Equalities   Constraints
	Inequalities Constraints // a bound of +Inf switches its row off
	Lower, Upper []float64   // -Inf and +Inf mean no bound
	Ellipsoids   []Ellipsoid
}

// Constraints are rows and their right-hand sides.
type Constraints struct {
	Matrix Matrix
	Bound  []float64
}

// Ellipsoid is the set (x + Offset)ᵀ·Matrix·(x + Offset) ≤ 1. Matrix is
// symmetric and positive semidefinite, so it may leave variables free. A nil
// Offset is zero.
type Ellipsoid struct {
	Matrix Matrix
	Offset []float64
}

// FieldError says which part of a Problem or of the Options is wrong.
type FieldError struct {
	// Field is a path in lower case, such as "hessian", "equalities.bound",
	// "ellipsoids[0].offset" or "penalty".
	Field  string
	Reason string
}

func (e *FieldError) Error() string { return e.Field + ": " + e.Reason }

func fieldErrorf(field, format string, args ...any) error {
	return &FieldError{Field: field, Reason: fmt.Sprintf(format, args...)}
}

// Variables returns the length of x, as the first part that is present gives it.
func (p *Problem) Variables() int {
	n, _ := p.size()
	return n
}

// size also names the field that fixed the number of variables.
func (p *Problem) size() (n int, field string) {
	switch {
	case p.Hessian.rows > 0:
		return p.Hessian.rows, "hessian"
	case len(p.Linear) > 0:
		return len(p.Linear), "linear"
	case p.Equalities.Matrix.columns > 0:
		return p.Equalities.Matrix.columns, "equalities.matrix"
	case p.Inequalities.Matrix.columns > 0:
		return p.Inequalities.Matrix.columns, "inequalities.matrix"
	case len(p.Lower) > 0:
		return len(p.Lower), "lower"
	case len(p.Upper) > 0:
		return len(p.Upper), "upper"
	case len(p.Ellipsoids) > 0:
		return p.Ellipsoids[0].Matrix.rows, "ellipsoids[0].matrix"
	}
	return 0, ""
}

// Constrained reports whether anything restricts x.
func (p *Problem) Constrained() bool {
	return p.Equalities.Matrix.rows > 0 || p.Inequalities.Matrix.rows > 0 || len(p.Ellipsoids) > 0 || p.bounded()
}

func (p *Problem) bounded() bool {
	for j := range p.Variables() {
		if lower, upper := p.bounds(j); !math.IsInf(lower, -1) || !math.IsInf(upper, 1) {
			return true
		}
	}
	return false
}

func (p *Problem) bounds(j int) (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	if len(p.Lower) > 0 {
		lower = -limit(-p.Lower[j])
	}
	if len(p.Upper) > 0 {
		upper = limit(p.Upper[j])
	}
	return lower, upper
}

// unlimited is the least of the numbers that programs with no infinity write for it.
const unlimited = 1e30

// limit returns an upper bound as the solver takes it.
func limit(upper float64) float64 {
	if upper >= unlimited {
		return infinity
	}
	return upper
}

// copyLimits copies upper bounds, or lower ones if the sign is −1.
func copyLimits(dst, bounds []float64, sign float64) {
	for i, bound := range bounds {
		dst[i] = sign * limit(sign*bound)
	}
}

// Objective returns the cost at x.
func (p *Problem) Objective(x []float64) float64 {
	sum := 0.0
	for i := range p.Hessian.rows {
		sum += float64(0.5 * x[i] * p.Hessian.rowDot(i, x))
	}
	for j, q := range p.Linear {
		sum += float64(q * x[j])
	}
	return sum + p.Constant
}

// Violation returns the most by which x breaks a constraint, or 0 if it is
// feasible. For an ellipsoid that is √((x+b)ᵀQ(x+b)) − 1.
func (p *Problem) Violation(x []float64) float64 {
	worst := 0.0
	for i, b := range p.Equalities.Bound {
		worst = max(worst, math.Abs(p.Equalities.Matrix.rowDot(i, x)-b))
	}
	for i, b := range p.Inequalities.Bound {
		worst = max(worst, p.Inequalities.Matrix.rowDot(i, x)-b)
	}
	for j, v := range x {
		lower, upper := p.bounds(j)
		worst = max(worst, lower-v, v-upper)
	}
	for i := range p.Ellipsoids {
		worst = max(worst, p.Ellipsoids[i].radius(x)-1)
	}
	return worst
}

// radius returns √((x+b)ᵀQ(x+b)).
func (e *Ellipsoid) radius(x []float64) float64 {
	sum := 0.0
	for i := range e.Matrix.rows {
		index, value := e.Matrix.row(i)
		for k, j := range index {
			sum += float64((x[i] + e.offset(i)) * value[k] * (x[j] + e.offset(j)))
		}
	}
	return math.Sqrt(max(sum, 0))
}

func (e *Ellipsoid) offset(j int) float64 {
	if len(e.Offset) == 0 {
		return 0
	}
	return e.Offset[j]
}
