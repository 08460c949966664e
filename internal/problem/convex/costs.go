package convex

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/numeric/newton"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// penaltyMatrix returns scale·metric, where a nil metric is the identity.
func penaltyMatrix(scale float64, metric []float64, d int) []float64 {
	if metric == nil {
		return small.Identity(scale, d)
	}
	return small.Scaled(scale, metric)
}

// quadratic is ½xᵀ·hessian·x + linearᵀx. Its proximal step adds the constraints.
type quadratic struct {
	hessian, linear []float64
	region          *region // nil if x is free
}

func (q *quadratic) Dimension() int           { return len(q.linear) }
func (q *quadratic) Hessian(dst, _ []float64) { copy(dst, q.hessian) }

func (q *quadratic) Value(x []float64) float64 {
	return float64(small.Form(q.hessian, x)/2) + small.Dot(q.linear, x)
}

func (q *quadratic) Gradient(dst, x []float64) {
	copy(dst, q.linear)
	small.AddProduct(dst, 1, q.hessian, x)
}

func (q *quadratic) Prox(scale float64, metric []float64) (cost.Step, error) {
	d := len(q.linear)
	penalty := penaltyMatrix(scale, metric, d)
	system := slices.Clone(penalty)
	small.AddScaled(system, 1, q.hessian)
	if q.region != nil {
		p, err := newProjection(q, penalty, system)
		if err != nil {
			return nil, err
		}
		return p.step, nil
	}
	// With no ℓ1 term this is one Newton step, which bears a singular system.
	solver, gradient, offset := newton.NewLasso(make([]float64, d)), make([]float64, d), make([]float64, d)
	solver.SetMatrix(system)
	return func(x, centre []float64) error {
		q.Gradient(gradient, x)
		small.AddProduct(gradient, 1, penalty, floats.SubTo(offset, x, centre))
		return solver.Minimise(x, gradient)
	}, nil
}

// meanShare is an agent's term of an average.
type meanShare struct{ *cost.Distance }

func (m meanShare) cost() cost.Cost { return m.Distance }

func (m meanShare) describe(x []float64, e *evidence, node algorithms.Node, _ *advice) {
	copy(x, node.Estimate())
	e.box.set(x)
	for j, v := range m.Centre {
		e.exact.high[j], e.terms[j] = -v, math.Abs(v)
	}
}

func (m meanShare) answer(x []float64, _ *advice) task.Answer {
	return task.Answer{X: x, Objective: m.Value(x)}
}

// qpShare is an agent's QP.
type qpShare struct {
	quadratic // with the plan's share of the summed Hessian, after a swap
	problem   *qp.Problem
	working   *workingSet // nil if no agent has constraints
}

func newQPShare(packed *task.QP, s shape, part float64) (*qpShare, error) {
	p, err := packed.Problem()
	if err != nil {
		return nil, err
	}
	d := p.Variables()
	q := &qpShare{quadratic: quadratic{hessian: make([]float64, d*d), linear: make([]float64, d)}, problem: p}
	copy(q.hessian, slices.Concat(packed.Hessian...))
	copy(q.linear, p.Linear)
	if p.Constrained() {
		if !s.Constrained {
			return nil, errors.New("the agent has constraints, and the plan is for a problem with none")
		}
		if q.region, err = newRegion(p); err != nil {
			return nil, err
		}
	}
	if s.Constrained {
		q.working = newWorkingSet(q.quadratic)
	}
	if s.Swap {
		q.hessian = small.Scaled(part, s.Hessian)
	}
	return q, nil
}

func (q *qpShare) cost() cost.Cost { return &q.quadratic }

func (q *qpShare) describe(x []float64, e *evidence, node algorithms.Node, told *advice) {
	copy(x, node.Estimate())
	q.showPoint(x, told)
	e.box.set(x)
	for j, v := range q.linear {
		e.terms[j] = math.Abs(v)
	}
	if q.working == nil {
		copy(e.exact.high, q.linear)
	} else if q.working.describe(e); !q.working.advised {
		q.working.describeUnits(&e.found)
	}
	if len(told.stage) == 0 || told.stage[0] == resting {
		return
	}
	if copy(e.found.slope, q.linear); q.region != nil {
		q.region.violation(&e.found, told.trial, told.blame[0], told.stage[0] == seekingRay)
	}
}

// showPoint replaces x by the root's point if that is the answer.
func (q *qpShare) showPoint(x []float64, told *advice) {
	if told.use[0] != pointAnswered {
		return
	}
	if copy(x, told.point); q.region != nil {
		q.region.clamp(x)
	}
}

func (q *qpShare) answer(x []float64, told *advice) task.Answer {
	q.showPoint(x, told)
	a := task.Answer{X: x, Objective: q.problem.Objective(x)}
	switch {
	case q.region == nil:
	case told.active.action[0] >= blameRows:
		a.Conflict, a.Rows = q.working.blame(told)
	case small.MaxAbs(told.blame) > 0:
		a.Conflict, a.Rows = q.region.blame(told.trial, told.blame[0])
	}
	return a
}

// ownShare is a program's own cost.
type ownShare struct {
	own     cost.Cost
	hessian []float64 // room to work; nil if no Hessian is asked for
}

func newOwnShare(c cost.Cost, s shape) *ownShare {
	o := &ownShare{own: c}
	if s.class == smooth {
		o.hessian = make([]float64, s.Dimension*s.Dimension)
	}
	return o
}

func (o *ownShare) cost() cost.Cost { return o.own }

func (o *ownShare) describe(x []float64, e *evidence, node algorithms.Node, _ *advice) {
	copy(x, node.Estimate())
	e.box.set(x)
	if _, proximal := o.own.(cost.Proximal); proximal && o.hessian == nil {
		node.(admm).Subgradient(e.linear)
	} else {
		o.own.Gradient(e.linear, x)
	}
	if o.hessian != nil {
		o.own.Hessian(o.hessian, x)
		small.AddProduct(e.linear, -1, o.hessian, x)
		small.AddPacked(e.hessian, 1, o.hessian, len(x))
	}
	for j, v := range e.linear {
		e.terms[j] = math.Abs(v)
	}
}

func (o *ownShare) answer(x []float64, _ *advice) task.Answer {
	return task.Answer{X: x, Objective: o.own.Value(x)}
}
