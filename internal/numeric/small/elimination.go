package small

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// WideSplit is a Split that was made with twice the digits of a float64. For a
// Gram matrix AᵀA it is as accurate as a QR factorisation of A.
type WideSplit struct {
	// Curved has ZᵀHZ close to I, in the order of the pivots. Rows holds the
	// matching rows of the Cholesky factor, so that Rows·Z is close to I too.
	Curved, Rows Basis
	Flat         Basis
}

// SplitWide orthogonalises the axes in the inner product of the d×d matrix h, by
// Cholesky's method. The first pivot is first, unless that is negative; each other
// is the axis of which the largest share is left. flat is given that axis j, the
// direction z that is left of it and zᵀh·z, and says whether this counts as 0.
func SplitWide(ctx context.Context, h []Wide, d, first int, flat func(j int, z []float64, curvature float64) bool) (s WideSplit, err error) {
	// schur holds the inner products of what is left of the open axes, and row j of
	// left the direction that is left of axis j.
	schur, left := slices.Clone(h), make([]Wide, d*d)
	var open, done []int
	for j := range d {
		open, left[j*d+j].High = append(open, j), 1
	}
	for p := first; len(open) > 0; p = -1 {
		if err := ctx.Err(); err != nil {
			return s, err
		}
		if p < 0 {
			p = slices.MaxFunc(open, func(j, k int) int {
				return cmp.Compare(schur[j*d+j].High/h[j*d+j].High, schur[k*d+k].High/h[k*d+k].High)
			})
		}
		open = slices.DeleteFunc(open, func(j int) bool { return j == p })
		z, pivot := Rounded(left[p*d:][:d]), schur[p*d+p]
		if flat(p, z, pivot.Value()) {
			s.Flat = append(s.Flat, z)
			continue
		}
		root, row := math.Sqrt(pivot.Value()), make([]float64, d)
		row[p], done = root, append(done, p)
		for at, j := range open {
			f := schur[p*d+j].Over(pivot)
			row[j] = root * f.Value()
			for _, k := range open[:at+1] {
				schur[j*d+k] = schur[j*d+k].Minus(f.Times(schur[p*d+k]))
				schur[k*d+j] = schur[j*d+k]
			}
			for _, k := range done {
				left[j*d+k] = left[j*d+k].Minus(f.Times(left[p*d+k]))
			}
		}
		s.Curved, s.Rows = append(s.Curved, Scaled(1/root, z)), append(s.Rows, row)
	}
	return s, nil
}
