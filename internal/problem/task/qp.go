package task

import (
	"errors"
	"fmt"

	"github.com/starling-consensus/starling/algorithms/qp"
)

// QP is a qp.Problem with dense matrices. Absent bounds are infinite.
type QP struct {
	Hessian      [][]float64 `json:"hessian,omitempty"`
	Linear       []float64   `json:"linear"`
	Constant     float64     `json:"constant,omitempty"`
	Equalities   Block       `json:"equalities"`
	Inequalities Block       `json:"inequalities"`
	Lower        []float64   `json:"lower,omitempty"`
	Upper        []float64   `json:"upper,omitempty"`
	Ellipsoids   []Block     `json:"ellipsoids,omitempty"`
}

// Block is a matrix with its right-hand side, or an ellipsoid's with its offset.
type Block struct {
	Matrix [][]float64 `json:"matrix,omitempty"`
	Vector []float64   `json:"vector,omitempty"`
}

func packQP(p *qp.Problem) *QP {
	packed := &QP{
		Hessian: p.Hessian.Rows(), Linear: p.Linear, Constant: p.Constant, Lower: p.Lower, Upper: p.Upper,
		Equalities:   Block{p.Equalities.Matrix.Rows(), p.Equalities.Bound},
		Inequalities: Block{p.Inequalities.Matrix.Rows(), p.Inequalities.Bound},
	}
	for _, e := range p.Ellipsoids {
		packed.Ellipsoids = append(packed.Ellipsoids, Block{e.Matrix.Rows(), e.Offset})
	}
	return packed
}

// Problem unpacks and validates q.
func (q *QP) Problem() (*qp.Problem, error) {
	var failure error
	matrix := func(rows [][]float64) qp.Matrix {
		m, err := qp.FromRows(rows)
		failure = errors.Join(failure, err)
		return m
	}
	p := &qp.Problem{
		Hessian: matrix(q.Hessian), Linear: q.Linear, Constant: q.Constant, Lower: q.Lower, Upper: q.Upper,
		Equalities:   qp.Constraints{Matrix: matrix(q.Equalities.Matrix), Bound: q.Equalities.Vector},
		Inequalities: qp.Constraints{Matrix: matrix(q.Inequalities.Matrix), Bound: q.Inequalities.Vector},
	}
	for _, e := range q.Ellipsoids {
		p.Ellipsoids = append(p.Ellipsoids, qp.Ellipsoid{Matrix: matrix(e.Matrix), Offset: e.Vector})
	}
	if failure == nil {
		failure = p.Validate()
	}
	if failure != nil {
		return nil, fmt.Errorf("the agent's QP: %w", failure)
	}
	return p, nil
}
