package plant

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"
)

// Riccati solves P = Q + AᵀPA − AᵀPB(R + BᵀPB)⁻¹BᵀPA, the cost of an infinite
// horizon with no constraints, by the doubling algorithm of Chu et al. (2004):
// after k steps p is the cost of a horizon of 2ᵏ.
func Riccati(a, b, q, r *mat.Dense) (*mat.Dense, error) {
	var gain mat.Dense
	if err := gain.Solve(r, b.T()); err != nil {
		return nil, errors.New("the Riccati equation needs a positive definite weights.input")
	}
	n, _ := a.Dims()
	g, p := Product(b, &gain), mat.DenseCopyOf(q)
	for range 60 {
		var wa, wg mat.Dense
		w := Product(g, p)
		w.Add(w, Identity(n))
		var lu mat.LU
		if lu.Factorize(w); !(lu.Cond() < math.Inf(1)) {
			break
		}
		// The only error left is a warning of the condition, which convergence answers.
		_, _ = lu.SolveTo(&wa, false, a), lu.SolveTo(&wg, false, g)
		change := Product(a.T(), p, &wa)
		p.Add(p, change)
		g.Add(g, Product(a, &wg, a.T()))
		a = Product(a, &wa)
		if size := p.Norm(2); !(size < 1e150 && g.Norm(2) < 1e150 && a.Norm(2) < 1e150) {
			break
		} else if change.Norm(2) <= 1e-15*size {
			Symmetrize(p)
			return p, nil
		}
	}
	return nil, errors.New("the Riccati equation has no solution, as the inputs cannot stabilise every weighted state")
}

// discretize turns dx/dt = Ax + Bu into the exact step for an input held over
// SampleTime, and reports whether that is finite.
func (p *Plant) discretize() (ok bool) {
	p.rates = p.A
	p.A, p.B, ok = p.sample(p.B)
	return ok
}

// Held returns what a signal adds to the next state, if it enters the model as it was
// given through the columns of m. In continuous time the signal is held over the sample.
func (p *Plant) Held(m *mat.Dense) (effect *mat.Dense, ok bool) {
	if p.rates == nil {
		return m, true
	}
	_, effect, ok = p.sample(m)
	return effect, ok
}

func (p *Plant) sample(through *mat.Dense) (state, effect *mat.Dense, ok bool) {
	states, signals := through.Dims()
	var joined, step mat.Dense
	joined.Augment(p.rates, through)
	square := joined.Grow(signals, 0).(*mat.Dense)
	if square.Scale(p.SampleTime, square); !(square.Norm(1) < 1e15) {
		return nil, nil, false
	}
	step.Exp(square)
	return mat.DenseCopyOf(step.Slice(0, states, 0, states)), mat.DenseCopyOf(step.Slice(0, states, states, states+signals)), step.Norm(2) < math.Inf(1)
}
