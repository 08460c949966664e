package qp

import (
	"cmp"
	"fmt"
	"math"
)

// Validate checks sizes, symmetry and that numbers are finite where they must
// be. The error is a *FieldError. An empty feasible set is not an error but an
// answer, so a lower bound above its upper bound passes. See also CheckConvex.
func (p *Problem) Validate() error {
	n, from := p.size()
	if n == 0 {
		return fieldErrorf("hessian", "the problem has no variables; give a hessian, a linear term or a constraint")
	}
	s := shape{n, from}
	if !finite(p.Constant) {
		return fieldErrorf("constant", "is %v; it must be finite", p.Constant)
	}
	err := cmp.Or(
		s.symmetric("hessian", p.Hessian),
		s.vector("linear", p.Linear, 0),
		s.constraints("equalities", p.Equalities, 0),
		s.constraints("inequalities", p.Inequalities, math.Inf(1)),
		s.vector("lower", p.Lower, math.Inf(-1)),
		s.vector("upper", p.Upper, math.Inf(1)),
	)
	for i, e := range p.Ellipsoids {
		field := fmt.Sprintf("ellipsoids[%d]", i)
		if e.Matrix.rows == 0 {
			err = cmp.Or(err, fieldErrorf(field+".matrix", "is missing; it must be %d×%d", n, n))
		}
		err = cmp.Or(err, s.symmetric(field+".matrix", e.Matrix), s.vector(field+".offset", e.Offset, 0))
	}
	return err
}

// asymmetry is the relative difference between mirrored entries that is put down to the rounding of whatever computed them.
const asymmetry = 1e-9

// shape is the number of variables and the field that fixed it.
type shape struct {
	n    int
	from string
}

func (s shape) vector(field string, v []float64, allowed float64) error {
	if len(v) != 0 && len(v) != s.n {
		return fieldErrorf(field, "has %d numbers but needs %d, one for each variable of %s", len(v), s.n, s.from)
	}
	return checkFinite(field, v, allowed)
}

// checkFinite refuses NaN and every infinity but the allowed one.
func checkFinite(field string, v []float64, allowed float64) error {
	for i, x := range v {
		if !finite(x) && x != allowed {
			return fieldErrorf(field, "number %d is %v; it must be finite", i+1, x)
		}
	}
	return nil
}

func (s shape) matrix(field string, m Matrix) error {
	if m.rows > 0 && m.columns != s.n {
		return fieldErrorf(field, "has %d columns but needs %d, one for each variable of %s", m.columns, s.n, s.from)
	}
	for e := range m.Entries() {
		if !finite(e.Value) {
			return fieldErrorf(field, "row %d, column %d is %v; it must be finite", e.Row+1, e.Column+1, e.Value)
		}
	}
	return nil
}

func (s shape) symmetric(field string, m Matrix) error {
	if m.rows != m.columns {
		return fieldErrorf(field, "is %d×%d; it must be square", m.rows, m.columns)
	}
	if err := s.matrix(field, m); err != nil {
		return err
	}
	for e := range m.Entries() {
		mirror := m.At(e.Column, e.Row)
		if mirror == e.Value {
			continue
		}
		size := math.Abs(e.Value) + float64(math.Sqrt(math.Abs(m.At(e.Row, e.Row)))*math.Sqrt(math.Abs(m.At(e.Column, e.Column))))
		if math.Abs(mirror-e.Value) > asymmetry*size {
			return fieldErrorf(field, "is not symmetric: row %d, column %d is %v but row %d, column %d is %v; give both triangles",
				e.Row+1, e.Column+1, e.Value, e.Column+1, e.Row+1, mirror)
		}
	}
	return nil
}

func (s shape) constraints(field string, c Constraints, allowed float64) error {
	if len(c.Bound) != c.Matrix.rows {
		return fieldErrorf(field+".bound", "has %d numbers but needs %d, one for each row of the matrix", len(c.Bound), c.Matrix.rows)
	}
	return cmp.Or(s.matrix(field+".matrix", c.Matrix), checkFinite(field+".bound", c.Bound, allowed))
}

func finite(x float64) bool { return x-x == 0 }
