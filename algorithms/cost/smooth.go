package cost

import "github.com/starling-consensus/starling/internal/numeric/newton"

// Smooth is a convex function with a continuous gradient.
type Smooth interface {
	Function
	// Gradient stores ∇f(x) in dst. It is called only where Value is finite.
	Gradient(dst, x []float64)
}

// FromGradient returns the Cost of a function that has only a value and a
// gradient, and calls those sparingly. The function must not change, and each
// agent needs a Cost of its own.
//
// The Hessian comes from central differences of the gradient, unless f is a Cost
// and has its own, and is measured again only when x has moved enough to change
// it. The step that Prox gives is BFGS from the previous result. It stops within
// a thousandth of the distance that it has moved, so it becomes exact as the
// iterates settle, and mostly takes one or two evaluations.
func FromGradient(f Smooth) Cost {
	memo := newton.NewMemo(f)
	if c, ok := f.(Cost); ok {
		return &smooth{f, memo, c.Hessian, newton.NewBFGS(memo, c.Hessian)}
	}
	// The steps have differences of their own, so that asking for a Hessian, as the
	// stopping rule does, never changes the iterates.
	return &smooth{f, memo, newton.NewDifferences(memo).Hessian, newton.NewBFGS(memo, newton.NewDifferences(memo).Hessian)}
}

type smooth struct {
	f       Smooth
	memo    *newton.Memo
	hessian func(dst, x []float64)
	steps   *newton.BFGS
}

func (s *smooth) Dimension() int           { return s.f.Dimension() }
func (s *smooth) Hessian(dst, x []float64) { s.hessian(dst, x) }
func (s *smooth) Err() error               { return failure(s.f) }

func (s *smooth) Value(x []float64) float64 {
	value, _ := s.memo.At(x)
	return value
}

func (s *smooth) Gradient(dst, x []float64) {
	_, gradient := s.memo.At(x)
	copy(dst, gradient)
}
