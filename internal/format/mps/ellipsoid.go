package mps

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/input"
)

// maxCoupled bounds the variables of a quadratic row that has linear terms,
// whose centre takes a dense factorisation.
const maxCoupled = 2000

// addEllipsoid completes the square: with 2Qc = a, the row xᵀQx + aᵀx ≤ b is
// (x + c)ᵀQ(x + c) ≤ b + cᵀQc.
func (b *builder) addEllipsoid(w *row, linear []entry, lower, upper float64) error {
	refuse := func(why string) error {
		return b.errorAt(w.line, "the quadratic row %s is not an ellipsoid: %s", input.Quote(w.name), why)
	}
	sign, bound := 1.0, upper
	switch {
	case math.IsInf(upper, 1) && math.IsInf(lower, -1):
		return nil
	case math.IsInf(upper, 1):
		sign, bound = -1, -lower
	case !math.IsInf(lower, -1):
		return refuse("it is bounded on both sides, which is not convex")
	}
	offset, why := centre(w.quadratic, linear, len(b.columns))
	if why != "" {
		return refuse(why)
	}
	for _, e := range linear {
		bound += sign * e.Value * offset[e.Column] / 2
	}
	if !(bound > 0) {
		return refuse("no point meets it strictly, or it is a cone")
	}
	b.Ellipsoids = append(b.Ellipsoids, w.name)
	b.Problem.Ellipsoids = append(b.Problem.Ellipsoids, qp.Ellipsoid{Matrix: b.matrix(w.quadratic, sign/bound), Offset: offset})
	return nil
}

// centre solves 2Qc = a, or says why it cannot. quadratic is sorted by row.
func centre(quadratic, linear []entry, n int) (offset []float64, why string) {
	const outside = "its linear part reaches beyond its quadratic part, as a paraboloid's does"
	if len(linear) == 0 {
		return nil, ""
	}
	var support []int
	for _, e := range quadratic {
		support = append(support, e.Row, e.Column)
	}
	slices.Sort(support)
	if support = slices.Compact(support); len(support) > maxCoupled {
		return nil, "it has linear terms and more than 2000 variables"
	}
	q, a := mat.NewDense(len(support), len(support), nil), mat.NewVecDense(len(support), nil)
	for _, e := range quadratic {
		i, _ := slices.BinarySearch(support, e.Row)
		j, _ := slices.BinarySearch(support, e.Column)
		q.Set(i, j, e.Value)
	}
	for _, e := range linear {
		if i, found := slices.BinarySearch(support, e.Column); found {
			a.SetVec(i, e.Value/2)
		} else if e.Value != 0 {
			return nil, outside
		}
	}
	var svd mat.SVD
	var c, miss mat.VecDense
	if !svd.Factorize(q, mat.SVDThin) || svd.Rank(1e-13) == 0 {
		return nil, outside
	}
	svd.SolveVecTo(&c, a, svd.Rank(1e-13))
	miss.MulVec(q, &c)
	if miss.SubVec(&miss, a); !(miss.Norm(2) <= 1e-9*a.Norm(2)) {
		return nil, outside
	}
	offset = make([]float64, n)
	for i, j := range support {
		offset[j] = c.AtVec(i)
	}
	return offset, ""
}
