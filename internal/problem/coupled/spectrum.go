package coupled

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/numeric/spectrum"
	"github.com/starling-consensus/starling/internal/problem/plan"
)

// denseWork is the most arithmetic spent on one singular value decomposition.
const denseWork = 1e8

// A singular value of A, its rows and columns scaled to 1, counts as zero below
// this share of the largest.
const redundant = 1e-14

var errSpectrum = errors.New("the eigenvalues of the constraints could not be computed")

// small reports whether A can be decomposed densely. That tells a redundant row
// from a nearly redundant one, which products with A·Aᵀ cannot.
func (s *system) small() bool { return decomposable(s.rows, len(s.variableUnits)) }

func decomposable(rows, columns int) bool {
	return float64(rows)*float64(columns)*float64(min(rows, columns)) <= denseWork
}

func (s *system) dense(entries func(row, agent int, coefficients, dst []float64)) *mat.Dense {
	a := mat.NewDense(s.rows, s.offsets[len(s.sizes)], nil)
	s.each(func(row, agent int, coefficients []float64) {
		entries(row, agent, coefficients, a.RawRowView(row)[s.offsets[agent]:s.offsets[agent+1]])
	})
	return a
}

func singularValues(a *mat.Dense) ([]float64, error) {
	var svd mat.SVD
	if !svd.Factorize(a, mat.SVDNone) {
		return nil, errSpectrum
	}
	return svd.Values(nil), nil
}

// rank returns the rank of a small A.
func (s *system) rank() (int, error) {
	values, err := singularValues(s.dense(func(row, agent int, a, dst []float64) {
		for j, v := range a {
			dst[j] = v * s.variableUnits[s.offsets[agent]+j] / s.rowUnits[row]
		}
	}))
	return rankOf(values), err
}

// rankOf returns the number of singular values, in falling order, that are not zero.
func rankOf(values []float64) (rank int) {
	for rank < len(values) && values[rank] > redundant*values[0] {
		rank++
	}
	return rank
}

// eigenvalues returns the range of those of W^½·A·Q⁻¹·Aᵀ·W^½ that are not zero,
// for row weights W.
func (s *system) eigenvalues(r *plan.Request, weights []float64) (low, high float64, err error) {
	switch {
	case s.rows == 0:
		return 1, 1, nil
	case !s.small():
		return s.estimate(true, weights)
	}
	rank, err := s.rank()
	if rank == 0 || err != nil {
		return 1, 1, err
	}
	roots := make([]*mat.TriDense, len(s.sizes)) // U⁻¹, where Q = UᵀU
	for i := range roots {
		var factor mat.Cholesky
		if !factor.Factorize(mat.NewSymDense(s.sizes[i], r.Curvatures[i].Hessian)) {
			return 0, 0, errSpectrum
		}
		roots[i] = new(mat.TriDense)
		_ = roots[i].InverseTri(factor.RawU()) // its only error here is a warning of conditioning
	}
	values, err := singularValues(s.dense(func(row, agent int, a, dst []float64) {
		v := mat.NewVecDense(len(dst), dst)
		v.MulVec(roots[agent].T(), mat.NewVecDense(len(a), a))
		v.ScaleVec(math.Sqrt(weights[row]), v)
	}))
	if err != nil {
		return 0, 0, err
	}
	if values[rank-1] == 0 {
		return 0, 0, errSpectrum
	}
	return values[rank-1] * values[rank-1], values[0] * values[0], nil
}

// estimate is eigenvalues by Lanczos's method. Unless curved, Q is the identity in
// the variables' units.
func (s *system) estimate(curved bool, weights []float64) (low, high float64, err error) {
	pushed := make([]float64, s.offsets[len(s.sizes)])
	moved, roots := make([]float64, len(pushed)), make([]float64, len(weights))
	for r, w := range weights {
		roots[r] = math.Sqrt(w)
	}
	interval, err := spectrum.Operator(s.rows, func(dst, x []float64) {
		clear(pushed)
		clear(dst)
		s.each(func(row, agent int, a []float64) {
			for j, v := range a {
				pushed[s.offsets[agent]+j] += v * roots[row] * x[row]
			}
		})
		for j, unit := range s.variableUnits {
			moved[j] = pushed[j] * unit * unit
		}
		for i := 0; curved && i < len(s.sizes); i++ {
			small.Apply(moved[s.offsets[i]:s.offsets[i+1]], s.shapes[i].Inverse, pushed[s.offsets[i]:s.offsets[i+1]])
		}
		s.each(func(row, agent int, a []float64) { dst[row] += roots[row] * small.Dot(a, moved[s.offsets[agent]:]) })
	})
	return interval.Low, interval.High, err
}
