// Package small holds the vector, norm and matrix helpers for the few variables
// of one agent. A matrix is a slice that holds it row by row.
//
// Iterates depend on these results, so they must be the same on all processors.
// Every sum runs in order, and every product is rounded before it is added.
// gonum promises neither: its assembly kernels keep several partial sums, and its
// Go code is fused on arm64. Use gonum where no iterate depends on the last bit.
package small

import (
	"math"
	"slices"
)

// Epsilon is the distance from 1 to the next float64.
const Epsilon = 0x1p-52

// Dot returns the inner product of a with the start of b.
func Dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, v := range a {
		sum += float64(v * b[i])
	}
	return sum
}

// DotAbs returns Σ|aᵢ·bᵢ|, which sets the rounding error of Dot.
func DotAbs(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, v := range a {
		sum += math.Abs(float64(v * b[i]))
	}
	return sum
}

// SumAbs returns the 1-norm.
func SumAbs(x []float64) (sum float64) {
	for _, v := range x {
		sum += math.Abs(v)
	}
	return sum
}

// Norm returns the 2-norm. The squares of the entries must not overflow.
func Norm(x []float64) float64 { return math.Sqrt(Dot(x, x)) }

// MaxAbs returns the ∞-norm, which is NaN if an entry is.
func MaxAbs(x []float64) (most float64) {
	for _, v := range x {
		most = max(most, math.Abs(v))
	}
	return most
}

// Hypot returns √(a² + b²), and does not overflow on the way.
func Hypot(a, b float64) float64 {
	long, short := max(math.Abs(a), math.Abs(b)), min(math.Abs(a), math.Abs(b))
	if short == 0 {
		return long
	}
	ratio := short / long
	return float64(long * math.Sqrt(1+float64(ratio*ratio)))
}

// AddScaled adds scale·x to the start of dst.
func AddScaled(dst []float64, scale float64, x []float64) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] += float64(scale * v)
	}
}

// Scaled returns scale·x in a new slice.
func Scaled(scale float64, x []float64) []float64 {
	y := make([]float64, len(x))
	for i, v := range x {
		y[i] = scale * v
	}
	return y
}

// Finite reports whether no entry is NaN or infinite.
func Finite(x []float64) bool {
	return !slices.ContainsFunc(x, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

// Sum returns the sum of the entries.
func Sum(x []float64) (sum float64) {
	for _, v := range x {
		sum += v
	}
	return sum
}

// Scale multiplies x by scale.
func Scale(scale float64, x []float64) {
	for i := range x {
		x[i] *= scale
	}
}

// LongDot is Dot with four partial sums in a fixed order, which is some three
// times as fast on long vectors.
func LongDot(a, b []float64) float64 {
	var s0, s1, s2, s3 float64
	b = b[:len(a)]
	i := 0
	for ; i+4 <= len(a); i += 4 {
		p, q := a[i:i+4:i+4], b[i:i+4:i+4]
		s0 += float64(p[0] * q[0])
		s1 += float64(p[1] * q[1])
		s2 += float64(p[2] * q[2])
		s3 += float64(p[3] * q[3])
	}
	return (s0 + s1) + (s2 + s3) + Dot(a[i:], b[i:])
}
