package qp

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
)

// CheckConvex returns a *FieldError if the Hessian or an ellipsoid's matrix of
// a valid problem is not positive semidefinite. Data rounded to a few digits
// leaves small negative eigenvalues, so a Hessian with λmin ≥ −1e-5·λmax is
// accepted, with a warning.
func (p *Problem) CheckConvex() (warning string, err error) {
	check := func(field string, m Matrix) error {
		if m.rows == 0 {
			return nil
		}
		dense := mat.NewSymDense(m.rows, nil)
		for e := range m.Entries() {
			dense.SetSym(e.Row, e.Column, e.Value)
		}
		var eigen mat.EigenSym
		eigen.Factorize(dense, false)
		if v := eigen.Values(nil); v[0] < -1e-5*v[len(v)-1] {
			return fieldErrorf(field, "is not positive semidefinite, so the problem is not convex")
		}
		return nil
	}
	for i, e := range p.Ellipsoids {
		if err := check(fmt.Sprintf("ellipsoids[%d].matrix", i), e.Matrix); err != nil {
			return "", err
		}
	}
	return "", check("hessian", p.Hessian)
}
