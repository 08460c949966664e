package mpc

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

func product(factors ...mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Product(factors...)
	return &m
}

func identity(n int) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
}

func symmetrize(m *mat.Dense) {
	m.Add(m, mat.DenseCopyOf(m.T()))
	m.Scale(0.5, m)
}

// riccati solves P = Q + AᵀPA − AᵀPB(R + BᵀPB)⁻¹BᵀPA, the cost of an infinite
// horizon with no constraints, by the doubling algorithm of Chu et al. (2004):
// after k steps p is the cost of a horizon of 2ᵏ.
func riccati(a, b, q, r *mat.Dense) (*mat.Dense, error) {
	var gain mat.Dense
	if err := gain.Solve(r, b.T()); err != nil {
		return nil, errors.New("the Riccati equation needs a positive definite weights.input")
	}
	n, _ := a.Dims()
	g, p := product(b, &gain), mat.DenseCopyOf(q)
	for range 60 {
		var wa, wg mat.Dense
		w := product(g, p)
		w.Add(w, identity(n))
		var lu mat.LU
		if lu.Factorize(w); !(lu.Cond() < math.Inf(1)) {
			break
		}
		// The only error left is a warning of the condition, which convergence answers.
		_, _ = lu.SolveTo(&wa, false, a), lu.SolveTo(&wg, false, g)
		change := product(a.T(), p, &wa)
		p.Add(p, change)
		g.Add(g, product(a, &wg, a.T()))
		a = product(a, &wa)
		if size := p.Norm(2); !(size < 1e150 && g.Norm(2) < 1e150 && a.Norm(2) < 1e150) {
			break
		} else if change.Norm(2) <= 1e-15*size {
			symmetrize(p)
			return p, nil
		}
	}
	return nil, errors.New("the Riccati equation has no solution, as the inputs cannot stabilise every weighted state")
}

// discretize turns dx/dt = Ax + Bu into the exact step for an input held over
// SampleTime, and reports whether that is finite.
func (p *Plant) discretize() bool {
	states, inputs := p.b.Dims()
	var joined, step mat.Dense
	joined.Augment(p.a, p.b)
	square := joined.Grow(inputs, 0).(*mat.Dense)
	if square.Scale(p.SampleTime, square); !(square.Norm(1) < 1e15) {
		return false
	}
	step.Exp(square)
	p.a, p.b = mat.DenseCopyOf(step.Slice(0, states, 0, states)), mat.DenseCopyOf(step.Slice(0, states, states, states+inputs))
	return step.Norm(2) < math.Inf(1)
}

// Terminal returns the weight of the last predicted state, by rows.
func (p *Plant) Terminal() [][]float64 {
	rows := make([][]float64, len(p.operating.State))
	for i := range rows {
		rows[i] = mat.Row(nil, i, p.terminal)
	}
	return rows
}
