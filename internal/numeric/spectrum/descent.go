package spectrum

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// A factorisation takes many seconds and a gigabyte from about this many nodes
	// and edges together, unless the graph is as narrow as a strip of this width.
	descentSize, descentWidth = 1_000_000, 100
	// The descent ends when two steps in a row lower the quotient by less than this share.
	settled = 1e-4
	// descentMargin allows for what is then left, at a rate as poor as 0.99 a step.
	descentMargin = 0.01
	mostDescents  = 200
)

// descendedLow estimates the smallest non-zero eigenvalue where the weights are
// positive. It minimises the Rayleigh quotient by Knyazev's locally optimal
// conjugate gradients (2001), with multigrid as the preconditioner.
func (p *pencil) descendedLow() (float64, error) {
	n, laplacian := p.g.Len(), newHierarchy(p.g, p.w)
	mass := make([]float64, n)
	for i, s := range p.inverse {
		mass[i] = 1 / (s * s)
	}
	// The basis is x, its preconditioned residual, and the last step.
	x, residual, step, product := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	source := rand.New(rand.NewPCG(1, uint64(n)))
	for i := range product {
		product[i] = source.NormFloat64() * math.Sqrt(mass[i])
	}
	total := floats.Sum(mass)
	floats.AddScaled(product, -floats.Sum(product)/total, mass)
	laplacian.cycle(x, product)

	basis, quotient, calm := [][]float64{x}, math.Inf(1), 0
	for range mostDescents {
		// Make the basis orthonormal in M, and orthogonal to the constants.
		size := len(basis)
		reduced := make([]float64, size*size)
		for k, v := range basis {
			floats.AddConst(-floats.Dot(mass, v)/total, v)
			for _, u := range basis[:k] {
				floats.AddScaled(v, -floats.Dot(floats.MulTo(product, mass, u), v), u)
			}
			floats.Scale(1/math.Sqrt(floats.Dot(floats.MulTo(product, mass, v), v)), v)
			laplacian.apply(product, v)
			for j, u := range basis[:k+1] {
				reduced[k*size+j] = floats.Dot(u, product)
				reduced[j*size+k] = reduced[k*size+j]
			}
		}
		if !small.Finite(reduced) {
			break
		}
		values, vectors := small.Eigen(reduced, size)
		if calm++; values[0] < (1-settled)*quotient {
			calm = 0
		}
		if quotient = values[0]; calm == 2 {
			return (1 - descentMargin) * quotient, nil
		}
		best := append(vectors[0], 0, 0)
		for i := range x {
			step[i] = best[1]*residual[i] + best[2]*step[i]
			x[i] = best[0]*x[i] + step[i]
		}
		for i, m := range mass {
			product[i] = laplacian.flow(i, x) - quotient*m*x[i]
		}
		laplacian.cycle(residual, product)
		basis = [][]float64{x, residual, step}[:min(size+1, 3)]
	}
	return 0, errTooSlow
}
