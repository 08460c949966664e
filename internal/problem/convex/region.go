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
	normal     []float64
	bound      float64
	equal      bool
	multiplier float64 // in the latest proximal step
}

// ellipsoid is (x + offset)ᵀ·matrix·(x + offset) ≤ 1.
type ellipsoid struct {
	matrix, offset []float64
	width          float64 // along the axis on which it is narrowest
	multiplier     float64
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
		r.addRow(a, p.Equalities.Bound[k], true)
	}
	for k, a := range p.Inequalities.Matrix.Rows() {
		r.addRow(a, p.Inequalities.Bound[k], false)
	}
	copy(r.lower, p.Lower)
	copy(r.upper, p.Upper)
	for j, axis := range small.Axes(d) {
		fixed := r.lower[j] == r.upper[j]
		if r.addRow(axis, r.upper[j], fixed); !fixed {
			r.addRow(small.Scaled(-1, axis), -r.lower[j], false)
		}
	}
	for _, e := range p.Ellipsoids {
		o := ellipsoid{matrix: slices.Concat(e.Matrix.Rows()...), offset: make([]float64, d)}
		copy(o.offset, e.Offset)
		if top := small.MaxAbs(o.matrix); top > 0 {
			o.width = 1 / math.Sqrt(top)
			r.ellipsoids = append(r.ellipsoids, o)
		}
	}
	return r, nil
}

func (r *region) addRow(a []float64, bound float64, equal bool) {
	if length := small.Norm(a); length > 0 && !math.IsInf(bound, 0) {
		r.rows = append(r.rows, row{normal: small.Scaled(1/length, a), bound: bound / length, equal: equal})
	}
}

// radius returns √((x + offset)ᵀ·matrix·(x + offset)), and leaves the gradient of
// half its square in r.normal.
func (r *region) radius(o *ellipsoid, x []float64) float64 {
	floats.AddTo(r.shifted, x, o.offset)
	clear(r.normal)
	small.AddProduct(r.normal, 1, o.matrix, r.shifted)
	return math.Sqrt(max(small.Dot(r.normal, r.shifted), 0))
}

// describe adds to e the constraints that hold x, the latest proximal step, in
// place, and how near the others are.
func (r *region) describe(e *evidence, x, origin []float64) {
	for i := range r.rows {
		w := &r.rows[i]
		if w.equal || w.multiplier > 0 {
			e.hold(w.normal, w.bound-small.Dot(w.normal, origin), w.multiplier, w.equal)
		} else {
			e.approach((w.bound - small.Dot(w.normal, x)) / small.SumAbs(w.normal))
		}
	}
	for k := range r.ellipsoids {
		o, multiplier := &r.ellipsoids[k], r.ellipsoids[k].multiplier
		radius := r.radius(o, x)
		if multiplier <= 0 || radius == 0 {
			e.approach((1 - radius) / math.Sqrt(small.SumAbs(o.matrix)))
			continue
		}
		length := small.Norm(r.normal)
		floats.Scale(1/length, r.normal)
		offset := small.Dot(r.normal, floats.SubTo(r.shifted, x, origin)) + (1-radius)*radius/length
		e.hold(r.normal, offset, multiplier*length, false)
		small.AddPacked(e.hessian, multiplier, o.matrix, len(x))
		small.AddProduct(e.linear, -multiplier, o.matrix, x)
	}
}

// violation adds to f half the sum of the squared distances by which p breaks
// the constraints, leaving out inequalities that it breaks by least or less, and
// returns the largest. A direction breaks what a ray along it does.
func (r *region) violation(f *violations, p []float64, least float64, direction bool) (worst float64) {
	for i := range r.rows {
		w := &r.rows[i]
		miss := small.Dot(w.normal, p)
		if !direction {
			miss -= w.bound
		}
		if w.equal || miss > least {
			f.add(miss, w.normal, 1)
			worst = max(worst, math.Abs(miss))
		}
	}
	for k := range r.ellipsoids {
		o := &r.ellipsoids[k]
		square := o.width * o.width
		if direction {
			f.value[0] += square * max(small.Form(o.matrix, p), 0) / 2
			small.AddProduct(f.gradient, square, o.matrix, p)
			small.AddPacked(f.hessian, square, o.matrix, len(p))
		} else if radius := r.radius(o, p); o.width*(radius-1) > least {
			worst = max(worst, o.width*(radius-1))
			floats.Scale(o.width/radius, r.normal)
			f.sizes[0] += o.width
			f.add(o.width*(radius-1), r.normal, 1/radius)
			small.AddPacked(f.hessian, square*(1-1/radius), o.matrix, len(p))
		}
	}
	return worst
}
