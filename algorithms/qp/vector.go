package qp

import "math"

// rounding bounds the error of a sum of products, relative to the sum of
// their magnitudes.
const rounding = 4e-15

var infinity, nan = math.Inf(1), math.NaN()

// allocate points each vector at n zeros of one allocation.
func allocate(n int, vectors ...*[]float64) {
	all := make([]float64, n*len(vectors))
	for i, v := range vectors {
		*v = all[i*n : (i+1)*n : (i+1)*n]
	}
}

// largest returns the ∞-norm, or NaN if an element is.
func largest(a []float64) float64 {
	most := 0.0
	for _, v := range a {
		if v = math.Abs(v); !(v <= most) {
			if math.IsNaN(v) {
				return v
			}
			most = v
		}
	}
	return most
}

// larger is max without its costly care for NaN and the sign of zero.
func larger(a, b float64) float64 {
	if b > a {
		return b
	}
	return a
}

func clamp(v, lower, upper float64) float64 {
	if v < lower {
		return lower
	}
	if v > upper {
		return upper
	}
	return v
}

// setScaled sets dst to factor·v.
func setScaled(dst []float64, factor float64, v []float64) {
	for i := range dst {
		dst[i] = factor * v[i]
	}
}
