package convex

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/task"
)

// localOptions are those of an agent's own QPs. The solver's polish normally
// does far better than the tolerance, and the stopping rule does not rely on it.
var localOptions = qp.Options{Tolerance: 1e-10, MaxIterations: 2000}

// region is the set that one agent's constraints allow.
type region struct {
	rows    []row
	ovals   []oval
	problem qp.Problem
	latest  qp.Multipliers // of the latest proximal step

	shifted, normal []float64
}

// row is normalᵀx ≤ bound, or = bound, with a normal of length 1.
type row struct {
	normal []float64
	bound  float64
	equal  bool
	// The row's multiplier is *source times factor.
	source *float64
	factor float64
}

// oval is (x + offset)ᵀ·matrix·(x + offset) ≤ 1.
type oval struct {
	matrix, offset []float64
	width          float64 // along the axis on which it is narrowest
}

// newRegion returns the set of p's constraints, or an Ending if it is empty.
func newRegion(p *qp.Problem) (*region, error) {
	d := p.Variables()
	r := &region{problem: *p, shifted: make([]float64, d), normal: make([]float64, d), latest: qp.Multipliers{
		Equalities: make([]float64, len(p.Equalities.Bound)), Inequalities: make([]float64, len(p.Inequalities.Bound)),
		Bounds: make([]float64, d), Ellipsoids: make([]float64, len(p.Ellipsoids)),
	}}
	r.problem.Hessian, r.problem.Linear, r.problem.Constant = qp.Matrix{}, make([]float64, d), 0
	for k, a := range p.Equalities.Matrix.Rows() {
		r.addRow(a, p.Equalities.Bound[k], true, &r.latest.Equalities[k])
	}
	for k, a := range p.Inequalities.Matrix.Rows() {
		r.addRow(a, p.Inequalities.Bound[k], false, &r.latest.Inequalities[k])
	}
	r.addBounds(p.Lower, -1)
	r.addBounds(p.Upper, 1)
	for _, e := range p.Ellipsoids {
		o := oval{matrix: slices.Concat(e.Matrix.Rows()...), offset: make([]float64, d), width: 1}
		copy(o.offset, e.Offset)
		if top := largest(o.matrix); top > 0 {
			o.width = 1 / math.Sqrt(top)
		}
		r.ovals = append(r.ovals, o)
	}
	solver, err := qp.NewSolver(&r.problem, localOptions)
	if err != nil {
		return nil, fmt.Errorf("the agent's constraints: %w", err)
	}
	if solver.Solve(context.Background()).Status == qp.Infeasible {
		return nil, &task.Ending{Status: task.Infeasible, Reason: "no point meets the agent's own constraints"}
	}
	return r, nil
}

func (r *region) addRow(a []float64, bound float64, equal bool, source *float64) {
	if length := floats.Norm(a, 2); length > 0 && !math.IsInf(bound, 0) {
		r.rows = append(r.rows, row{scaled(1/length, a), bound / length, equal, source, length})
	}
}

func (r *region) addBounds(bounds []float64, side float64) {
	for j, bound := range bounds {
		if !math.IsInf(bound, 0) {
			normal := make([]float64, len(bounds))
			normal[j] = side
			r.rows = append(r.rows, row{normal, side * bound, false, &r.latest.Bounds[j], side})
		}
	}
}

// step returns the minimisation of ½xᵀ·system·x + (linear − penalty·centre)ᵀx
// over the region.
func (r *region) step(system, penalty, linear []float64) (cost.Step, error) {
	d, p := len(linear), r.problem
	// The solver's tolerance suits a Hessian of about 1.
	unit := largest(system)
	if unit == 0 {
		unit = 1
	}
	var err error
	if p.Hessian, err = qp.FromRows(slices.Collect(slices.Chunk(scaled(1/unit, system), d))); err != nil {
		return nil, err
	}
	p.Linear = scaled(1/unit, linear)
	solver, err := qp.NewSolver(&p, localOptions)
	if err != nil {
		return nil, fmt.Errorf("the local step: %w", err)
	}
	return func(x, centre []float64) error {
		addProduct(floats.ScaleTo(p.Linear, 1/unit, linear), -1/unit, penalty, centre)
		if err := solver.SetLinear(p.Linear); err != nil {
			return &task.Ending{Status: task.Diverged, Reason: "the iterates are no longer finite"}
		}
		result := solver.Solve(context.Background())
		if result.Status != qp.Solved && result.Status != qp.MaxIterations {
			return fmt.Errorf("the solver of the local step ended as %s", result.Status)
		}
		copy(x, result.X)
		floats.ScaleTo(r.latest.Equalities, unit, result.Multipliers.Equalities)
		floats.ScaleTo(r.latest.Inequalities, unit, result.Multipliers.Inequalities)
		floats.ScaleTo(r.latest.Bounds, unit, result.Multipliers.Bounds)
		floats.ScaleTo(r.latest.Ellipsoids, unit, result.Multipliers.Ellipsoids)
		return nil
	}, nil
}

// radius returns √((x + offset)ᵀ·matrix·(x + offset)), and leaves the gradient of
// half its square in r.normal.
func (r *region) radius(o *oval, x []float64) float64 {
	floats.AddTo(r.shifted, x, o.offset)
	clear(r.normal)
	addProduct(r.normal, 1, o.matrix, r.shifted)
	return math.Sqrt(max(floats.Dot(r.normal, r.shifted), 0))
}

// witness adds to e the constraints that hold x, the latest proximal step, in
// place, and how near the others are.
func (r *region) witness(e *evidence, x []float64) {
	for i := range r.rows {
		w := &r.rows[i]
		slack := w.bound - floats.Dot(w.normal, x)
		if multiplier := *w.source * w.factor; w.equal || multiplier > 0 {
			e.hold(w.normal, x, slack, multiplier, w.equal)
		} else {
			e.approach(slack / floats.Norm(w.normal, 1))
		}
	}
	for k := range r.ovals {
		o, multiplier := &r.ovals[k], r.latest.Ellipsoids[k]
		radius := r.radius(o, x)
		if multiplier <= 0 || radius == 0 {
			e.approach((1 - radius) / math.Sqrt(floats.Norm(o.matrix, 1)+math.SmallestNonzeroFloat64))
			continue
		}
		length := floats.Norm(r.normal, 2)
		floats.Scale(1/length, r.normal)
		e.hold(r.normal, x, (1-radius)*radius/length, multiplier*length, false)
		addPacked(e.hessian, multiplier, o.matrix, len(x))
		addProduct(e.linear, -multiplier, o.matrix, x)
	}
}

// violation adds to f half the sum of the squared distances by which p breaks
// the constraints. If p is a direction, it breaks those that a ray along it does.
func (r *region) violation(f *findings, p []float64, direction bool) {
	for i := range r.rows {
		w := &r.rows[i]
		miss := floats.Dot(w.normal, p)
		if !direction {
			miss -= w.bound
		}
		if w.equal || miss > 0 {
			f.add(miss, w.normal, 1)
		}
	}
	for k := range r.ovals {
		o := &r.ovals[k]
		square := o.width * o.width
		if direction {
			f.value[0] += square * max(form(o.matrix, p), 0) / 2
			addProduct(f.gradient, square, o.matrix, p)
			addPacked(f.hessian, square, o.matrix, len(p))
		} else if radius := r.radius(o, p); radius > 1 {
			floats.Scale(o.width/radius, r.normal)
			f.add(o.width*(radius-1), r.normal, 1/radius)
			addPacked(f.hessian, square*(1-1/radius), o.matrix, len(p))
		}
	}
}
