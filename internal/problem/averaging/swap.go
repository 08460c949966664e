package averaging

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/plan"
)

// newSwap inverts the sum of the Hessians. It scales that to a unit diagonal
// first, so that neither the rank nor the accuracy depends on the variables' units.
func newSwap(r *plan.Request) (*Swap, error) {
	d := r.Curvatures[0].Dimension
	h, err := summedHessian(r, d)
	if err != nil {
		return nil, err
	}
	s := &Swap{Root: make([]float64, d), Rounding: (2 + math.Sqrt(float64(d))) * small.Epsilon}
	if r.Settings.Kind == problem.LeastSquares { // the Hessians are themselves long sums
		s.Rounding += 64 * small.Epsilon
	}
	scale := make([]float64, d)
	for j := range d {
		s.Root[j], scale[j] = math.Sqrt(max(h.At(j, j), 0)), 1
		if s.Root[j] > 0 {
			scale[j] = 1 / s.Root[j]
		}
	}
	for j := range d {
		for k := range j + 1 {
			h.SetSym(j, k, h.At(j, k)*scale[j]*scale[k])
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(h, true) {
		return nil, plan.Refuse("problem", "the eigenvalues of the summed Hessian cannot be found; scale the costs")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values, inverse := eigen.Values(nil), mat.NewDense(d, d, nil)
	for k, value := range values {
		direction := mat.Col(nil, k, &vectors)
		for j := range direction {
			direction[j] *= scale[j]
		}
		if v := mat.NewVecDense(d, direction); value > 4*s.Rounding*values[d-1] {
			inverse.RankOne(inverse, 1/value, v, v)
		} else {
			s.Flat = append(s.Flat, direction...)
		}
	}
	if s.Inverse = inverse.RawMatrix().Data; !(small.MaxAbs(s.Inverse) <= math.MaxFloat64) {
		return nil, plan.Refuse("problem", "the curvature is too small to invert in float64; scale the costs or the columns up")
	}
	return s, nil
}

func summedHessian(r *plan.Request, d int) (*mat.SymDense, error) {
	if d == 0 {
		return nil, plan.Refuse("problem", "the problem has no variables")
	}
	sums := make([]small.Wide, d*d)
	for i, c := range r.Curvatures {
		if len(c.Hessian) != d*d {
			return nil, fmt.Errorf("agent %s reported a Hessian of %d entries, not %d×%d", r.Graph.IDs()[i], len(c.Hessian), d, d)
		}
		for at, v := range c.Hessian {
			sums[at].Add(v)
		}
	}
	for j := range penalised(&r.Settings, d) {
		sums[j*d+j].Add(r.Settings.L2)
	}
	h := make([]float64, d*d)
	for at, sum := range sums {
		h[at] = sum.Value()
	}
	if !(small.MaxAbs(h) <= math.MaxFloat64) {
		return nil, plan.Refuse("problem", "the sum of the Hessians overflows float64; scale the costs or the columns down")
	}
	return mat.NewSymDense(d, h), nil
}

// condition estimates the condition number of the scaled Hessian, within a factor of its order.
func condition(s *Swap) float64 {
	d, worst := len(s.Root), make([]float64, len(s.Root))
	for j, root := range s.Root {
		worst[j] = root * s.Inverse[j*d+j] * root
	}
	return max(1, slices.Max(worst))
}
