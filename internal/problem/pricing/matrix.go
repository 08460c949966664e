package pricing

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Shape is what the eigenvalues of a positive semidefinite Hessian tell.
type Shape struct {
	// Definite says that it can be inverted without losing most digits.
	Definite bool
	// Inverse is the inverse, row by row, with nothing in the flat directions.
	Inverse []float64
	// Compliance is the ∞-norm of Inverse.
	Compliance float64
}

// ShapeOf analyses a d×d Hessian. It scales the diagonal to 1 first, so the
// units of the variables do not matter.
func ShapeOf(hessian []float64, d int) Shape {
	const flat, reliable = 1e-14, 1e-10
	s := Shape{Definite: true, Inverse: make([]float64, d*d)}
	if d == 0 {
		return s
	}
	scale := make([]float64, d)
	for i := range scale {
		if h := hessian[i*d+i]; h > 0 {
			scale[i] = 1 / math.Sqrt(h)
		}
	}
	scaled := mat.NewSymDense(d, nil)
	for i := range d {
		for j := range i + 1 {
			scaled.SetSym(i, j, scale[i]*hessian[i*d+j]*scale[j])
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(scaled, true) {
		return Shape{Inverse: s.Inverse}
	}
	eigen.VectorsTo(&vectors)
	for k, value := range eigen.Values(nil) {
		s.Definite = s.Definite && value > reliable
		if value <= flat*float64(d) {
			continue
		}
		for i := range d {
			for j := range d {
				s.Inverse[i*d+j] += scale[i] * vectors.At(i, k) * vectors.At(j, k) * scale[j] / value
			}
		}
	}
	for i := range d {
		s.Compliance = max(s.Compliance, SumAbs(s.Inverse[i*d:][:d]))
	}
	return s
}

// SumAbs returns the 1-norm.
func SumAbs(x []float64) (sum float64) {
	for _, v := range x {
		sum += math.Abs(v)
	}
	return sum
}

// MaxAbs returns the ∞-norm.
func MaxAbs(x []float64) (most float64) {
	for _, v := range x {
		most = max(most, math.Abs(v))
	}
	return most
}

// DotAbs returns Σ|aᵢ·bᵢ|, the size against which an inner product is rounded.
func DotAbs(a, b []float64) (sum float64) {
	for i, v := range a {
		sum += math.Abs(v * b[i])
	}
	return sum
}
