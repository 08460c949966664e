package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/numeric/newton"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// model is the quadratic ½xᵀ·hessian·x + linearᵀx that the agents' evidence adds
// up to. For quadratic costs it is the problem's own objective.
type model struct {
	hessian, linear []float64
	terms           []float64 // the magnitudes that were added up in linear
}

// optimum is what the root concludes from a model.
type optimum struct {
	x []float64 // nil if the model has none
	// rounding times epsilon is about how well float64 can know x.
	rounding float64
	// blur is the error of x that a nearer origin would remove.
	blur float64
	// doubtful says that the model rests on constraints which may not be the ones
	// that are active at the problem's optimum.
	doubtful bool
	free     small.Split // the directions in which x was free to move
}

// minimise returns the model's minimiser among x plus the span of free. In flat
// directions it stays at x.
func (m *model) minimise(x []float64, free small.Split) optimum {
	d := len(x)
	x, terms := slices.Clone(x), slices.Clone(m.terms)
	for range 2 { // the second step removes the rounding of the first
		free.Curved.Add(x, -1, free.Curved.Project(small.Affine(m.hessian, x, m.linear)))
	}
	for j := range terms {
		terms[j] += small.DotAbs(m.hessian[j*d:(j+1)*d], x)
	}
	if !small.Finite(x) || !free.Level(small.Affine(m.hessian, x, m.linear), terms) {
		return optimum{}
	}
	return optimum{x: x, rounding: free.Amplify(terms), free: free}
}

// sparse returns the minimiser of the model plus Σ l1ⱼ·|xⱼ|; one near centre if
// there are many. steady is a positive definite matrix close to the Hessian.
func (m *model) sparse(centre, l1, steady []float64) optimum {
	d := len(centre)
	x, lasso := slices.Clone(centre), newton.NewLasso(l1)
	lasso.SetMatrix(steady)
	if lasso.Minimise(x, small.Affine(m.hessian, x, m.linear)) != nil {
		return optimum{}
	}
	// With the signs known, the ℓ1 term is linear.
	signed := model{m.hessian, slices.Clone(m.linear), floats.AddTo(make([]float64, d), m.terms, l1)}
	var support small.Basis
	from := make([]float64, d)
	for j, axis := range small.Axes(d) {
		if x[j] != 0 || l1[j] == 0 {
			support, from[j] = append(support, axis), centre[j]
			signed.linear[j] += math.Copysign(l1[j], x[j])
		}
	}
	best := signed.minimise(from, small.SplitWithin(m.hessian, d, support))
	for j, v := range best.x {
		if l1[j] > 0 && v*x[j] < 0 {
			best.x, best.doubtful = x, len(best.free.Flat) > 0
			break
		}
	}
	return best
}

// constrained returns the model's minimiser with the active constraints held as
// equalities. That is the problem's optimum if it keeps clear of the other
// constraints and leaves every multiplier positive.
func (m *model) constrained(e *evidence, origin []float64) optimum {
	d := len(origin)
	x := floats.SubTo(make([]float64, d), e.centre(), origin)
	normals := small.Unpack(e.normals, d)
	held := small.SplitAll(normals, d)
	for range 2 {
		held.Curved.Add(x, -1, held.Curved.Project(small.Affine(normals, x, small.Scaled(-1, e.bounds))))
	}
	terms := make([]float64, d)
	for j := range terms {
		terms[j] = small.DotAbs(normals[j*d:(j+1)*d], x)
	}
	floats.Add(x, origin)
	// The constraints' push is what balances the gradient in the held directions.
	pushed := model{m.hessian, floats.AddTo(make([]float64, d), m.linear, e.push), slices.Clone(m.terms)}
	for j, v := range e.push {
		pushed.terms[j] += math.Abs(v)
	}
	best := pushed.minimise(x, small.SplitWithin(m.hessian, d, held.Flat))
	if best.x == nil {
		return best
	}
	// The least change of the multipliers that makes x stationary has this length.
	change := small.Norm(held.Curved.Project(small.Affine(m.hessian, best.x, pushed.linear)))
	best.blur = small.Epsilon * held.Amplify(terms)
	independent := int(e.active[0]) == len(held.Curved)
	best.doubtful = !independent || change > -e.weakest[0]/4 || e.farthest(best.x) > -e.nearest[0]/2
	return best
}

// remainder bounds how far a logistic problem's optimum lies from its model's.
// bound is the Hessian at 0, and l2 the part of that which is no row's.
//
// Let τ² be the sum over the rows of the squared change of the margin between
// the agent's estimate and x. A row's curvature is at most ¼ and changes by at
// most a factor e^τ, so the model's gradient at x is off by τ²e^τ/4 in the norm of
// the inverse Hessian. Separable rows keep τ above 1 for ever.
func remainder(e *evidence, best *optimum, bound, l2 []float64) float64 {
	x := best.x
	atOptimum := small.Form(bound, x)
	for j, v := range x {
		atOptimum -= l2[j] * v * v
	}
	terms := e.squaredMargins[0]
	for j, v := range x {
		terms += 4 * math.Abs(v) * small.DotAbs(bound[j*len(x):(j+1)*len(x)], x)
	}
	square := e.squaredMargins[0] - 2*small.Dot(e.margins, x) + 4*atOptimum
	if square+small.Flat*terms > 0.25 {
		return math.Inf(1)
	}
	variances := make([]float64, len(x))
	for _, z := range best.free.Curved {
		for j, v := range z {
			variances[j] += v * v
		}
	}
	return max(square-small.Flat*terms, 0) * math.Sqrt(small.MaxAbs(variances))
}
