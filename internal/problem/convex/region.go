package convex

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// region is the set that one agent's constraints allow.
type region struct {
	rows         []row
	ellipsoids   []ellipsoid
	lower, upper []float64 // the bounds again, if there are any

	shifted, normal []float64 // room to work
}

// row is normalᵀx ≤ bound, or = bound, with a normal of length 1.
type row struct {
	name       string // as the user knows it
	normal     []float64
	bound      float64
	equal      bool
	multiplier float64 // in the latest proximal step

	// given and limit are the user's numbers times scale. That is a power of two, so
	// it changes no digit, and it leaves given with a length between ½ and 1.
	given                []float64
	limit, scale, length float64
}

// ellipsoid is (x + offset)ᵀ·matrix·(x + offset) ≤ 1. Its row has no normal; its
// multiplier is that of half the left side, and its length the same as its scale.
type ellipsoid struct {
	row
	matrix, offset []float64
	width          float64 // along the axis on which it is narrowest
}

// newRegion returns the set of p's constraints, or an Ending if it is empty.
func newRegion(p *qp.Problem) (*region, error) {
	d := p.Variables()
	bare := *p
	bare.Hessian, bare.Linear = qp.Matrix{}, make([]float64, d)
	solver, err := qp.NewSolver(&bare, localOptions)
	if err != nil {
		return nil, fmt.Errorf("the agent's constraints: %w", err)
	}
	if solver.Solve(context.Background()).Status == qp.Infeasible {
		return nil, &task.Ending{Status: task.Infeasible, Reason: "no point meets the agent's own constraints"}
	}
	r := &region{
		lower: slices.Repeat([]float64{math.Inf(-1)}, d), upper: slices.Repeat([]float64{math.Inf(1)}, d),
		shifted: make([]float64, d), normal: make([]float64, d),
	}
	for k, a := range p.Equalities.Matrix.Rows() {
		r.addRow(fmt.Sprint("equalities row ", k+1), a, p.Equalities.Bound[k], true)
	}
	for k, a := range p.Inequalities.Matrix.Rows() {
		r.addRow(fmt.Sprint("inequalities row ", k+1), a, p.Inequalities.Bound[k], false)
	}
	copy(r.lower, p.Lower)
	copy(r.upper, p.Upper)
	for j, axis := range small.Axes(d) {
		fixed := r.lower[j] == r.upper[j]
		if r.addRow(fmt.Sprint("upper entry ", j+1), axis, r.upper[j], fixed); !fixed {
			r.addRow(fmt.Sprint("lower entry ", j+1), small.Scaled(-1, axis), -r.lower[j], false)
		}
	}
	for k, e := range p.Ellipsoids {
		o := ellipsoid{matrix: slices.Concat(e.Matrix.Rows()...), offset: make([]float64, d)}
		copy(o.offset, e.Offset)
		if top := small.MaxAbs(o.matrix); top > 0 {
			o.width = 1 / math.Sqrt(top)
			o.row = row{name: fmt.Sprint("ellipsoid ", k+1), scale: powerOfTwo(o.width), length: powerOfTwo(o.width)}
			r.ellipsoids = append(r.ellipsoids, o)
		}
	}
	return r, nil
}

func (r *region) addRow(name string, a []float64, bound float64, equal bool) {
	// A bound near the largest float64 is how many programs spell none.
	const none = math.MaxFloat64 / 2
	if small.MaxAbs(a) == 0 || math.Abs(bound) >= none {
		return
	}
	scale := powerOfTwo(1 / small.MaxAbs(a))
	scale *= powerOfTwo(1 / small.Norm(small.Scaled(scale, a)))
	w := row{name: name, equal: equal, given: small.Scaled(scale, a), limit: scale * bound, scale: scale}
	w.length = small.Norm(w.given)
	if w.normal, w.bound = small.Scaled(1/w.length, w.given), w.limit/w.length; math.Abs(w.bound) < none {
		r.rows = append(r.rows, w)
	}
}

// powerOfTwo returns the largest that is at most x.
func powerOfTwo(x float64) float64 {
	_, exponent := math.Frexp(x)
	return math.Ldexp(1, exponent-1)
}

// radius returns √((x + offset)ᵀ·matrix·(x + offset)), and leaves the gradient of
// half its square in r.normal.
func (r *region) radius(o *ellipsoid, x []float64) float64 {
	floats.AddTo(r.shifted, x, o.offset)
	clear(r.normal)
	small.AddProduct(r.normal, 1, o.matrix, r.shifted)
	return math.Sqrt(max(small.Dot(r.normal, r.shifted), 0))
}

// clamp moves x within the bounds.
func (r *region) clamp(x []float64) {
	for j, v := range x {
		x[j] = min(max(v, r.lower[j]), r.upper[j])
	}
}

// blame returns the largest distance above least by which p breaks a constraint,
// and the names of those that it breaks by so much.
func (r *region) blame(p []float64, least float64) (worst float64, names []string) {
	note := func(name string, miss float64) {
		if miss > least {
			worst, names = max(worst, miss), append(names, name)
		}
	}
	for _, w := range r.rows {
		if miss := small.Dot(w.normal, p) - w.bound; w.equal {
			note(w.name, math.Abs(miss))
		} else {
			note(w.name, miss)
		}
	}
	for k, o := range r.ellipsoids {
		note(o.name, o.width*(r.radius(&r.ellipsoids[k], p)-1))
	}
	return worst, names
}

// violation adds to f half the sum of the squared distances by which p breaks
// the constraints, leaving out inequalities that it breaks by least or less.
// A direction breaks what a ray along it does.
func (r *region) violation(f *violations, p []float64, least float64, direction bool) {
	for i := range r.rows {
		w := &r.rows[i]
		miss := small.Dot(w.normal, p)
		if !direction {
			miss -= w.bound
		}
		if w.equal || miss > least {
			f.add(miss, w.normal, 1)
		}
	}
	for k := range r.ellipsoids {
		o := &r.ellipsoids[k]
		square := o.width * o.width
		if direction {
			f.value[0] += float64(square * max(small.Form(o.matrix, p), 0) / 2)
			small.AddProduct(f.gradient, square, o.matrix, p)
			small.AddPacked(f.hessian, square, o.matrix, len(p))
		} else if radius := r.radius(o, p); o.width*(radius-1) > least {
			floats.Scale(o.width/radius, r.normal)
			f.sizes[0] += o.width
			f.add(o.width*(radius-1), r.normal, 1/radius)
			small.AddPacked(f.hessian, square*(1-1/radius), o.matrix, len(p))
		}
	}
}
