package qpfile

import "github.com/starling-consensus/starling/algorithms/qp"

// Written returns a valid program as a file would hold it.
func Written(p *qp.Problem) QP {
	w := QP{
		Constant: p.Constant, Hessian: p.Hessian.Rows(), Linear: p.Linear, Lower: p.Lower, Upper: p.Upper,
		Equalities:   Constraints{p.Equalities.Matrix.Rows(), p.Equalities.Bound},
		Inequalities: Constraints{p.Inequalities.Matrix.Rows(), p.Inequalities.Bound},
	}
	for _, e := range p.Ellipsoids {
		w.Ellipsoids = append(w.Ellipsoids, Ellipsoid{e.Matrix.Rows(), e.Offset})
	}
	return w
}
