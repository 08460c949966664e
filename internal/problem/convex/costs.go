package convex

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/newton"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// penalties are an agent's share of a regression's, for each variable.
type penalties struct{ l1, l2 []float64 }

func newPenalties(s *task.Settings, d int, share float64) penalties {
	p := penalties{slices.Repeat([]float64{share * s.L1}, d), slices.Repeat([]float64{share * s.L2}, d)}
	if s.Intercept {
		p.l1[d-1], p.l2[d-1] = 0, 0
	}
	return p
}

func (p penalties) ridge(x []float64) (sum float64) {
	for j, v := range x {
		sum += p.l2[j] * v * v / 2
	}
	return sum
}

// penaltyMatrix returns scale·metric, where a nil metric is the identity.
func penaltyMatrix(scale float64, metric []float64, d int) []float64 {
	if metric == nil {
		metric = slices.Concat(small.Axes(d)...)
	}
	return small.Scaled(scale, metric)
}

// quadratic is ½xᵀ·hessian·x + linearᵀx. Its proximal step adds the ℓ1 term or
// the constraints.
type quadratic struct {
	hessian, linear, l1 []float64
	region              *region // nil if x is free
}

func (q *quadratic) Dimension() int { return len(q.linear) }
func (q *quadratic) Value(x []float64) float64 {
	return small.Form(q.hessian, x)/2 + small.Dot(q.linear, x)
}
func (q *quadratic) Hessian(dst, _ []float64) { copy(dst, q.hessian) }

func (q *quadratic) Gradient(dst, x []float64) {
	copy(dst, q.linear)
	small.AddProduct(dst, 1, q.hessian, x)
}

func (q *quadratic) Prox(scale float64, metric []float64) (cost.Step, error) {
	d := len(q.linear)
	penalty := penaltyMatrix(scale, metric, d)
	system := floats.AddTo(make([]float64, d*d), penalty, q.hessian)
	if q.region != nil {
		p, err := newProjection(q, penalty, system)
		if err != nil {
			return nil, err
		}
		return p.step, nil
	}
	lasso, gradient, offset := newton.NewLasso(q.l1), make([]float64, d), make([]float64, d)
	lasso.SetMatrix(system)
	return func(x, centre []float64) error {
		q.Gradient(gradient, x)
		small.AddProduct(gradient, 1, penalty, floats.SubTo(offset, x, centre))
		return lasso.Minimise(x, gradient)
	}, nil
}

// logistic is Σ log(1 + exp(−aᵀx)) and the ℓ2 term. Its proximal step adds the
// ℓ1 term.
type logistic struct {
	rows [][]float64 // each times its label
	penalties
}

func (l *logistic) Dimension() int { return len(l.l2) }

func (l *logistic) Value(x []float64) float64 {
	sum := l.ridge(x)
	for _, a := range l.rows {
		margin := small.Dot(a, x)
		sum += max(-margin, 0) + math.Log1p(math.Exp(-math.Abs(margin)))
	}
	return sum
}

// doubt is the probability that the model gives to the wrong label.
func misclassified(margin float64) float64 { return 1 / (1 + math.Exp(margin)) }

func (l *logistic) Gradient(dst, x []float64) {
	floats.MulTo(dst, l.l2, x)
	for _, a := range l.rows {
		small.AddScaled(dst, -misclassified(small.Dot(a, x)), a)
	}
}

func (l *logistic) Hessian(dst, x []float64) {
	d := len(x)
	clear(dst)
	for _, a := range l.rows {
		p := misclassified(math.Abs(small.Dot(a, x)))
		for i, ai := range a {
			small.AddScaled(dst[i*d:i*d+i+1], p*(1-p)*ai, a[:i+1])
		}
	}
	for i := range d {
		dst[i*d+i] += l.l2[i]
		for j := range i {
			dst[j*d+i] = dst[i*d+j]
		}
	}
}

func (l *logistic) Prox(scale float64, metric []float64) (cost.Step, error) {
	return newton.New(l, penaltyMatrix(scale, metric, len(l.l2)), l.l1).Step, nil
}

// localCost is what one agent holds of the problem.
type localCost struct {
	cost      cost.Cost               // what the method works on
	objective func([]float64) float64 // the agent's part of the problem's
	region    *region                 // the constraints, or what separates a logistic cost's rows
	terms     []float64               // the magnitudes that were added up in a linear term
}

func newLocalCost(spec *task.Spec) (localCost, error) {
	setup, local := setupOf(spec.Setup), spec.Local
	d := setup.Dimension
	switch kind := spec.Settings.Kind; {
	case spec.Cost != nil:
		return localCost{cost: spec.Cost, objective: spec.Cost.Value}, nil
	case local == nil:
	case kind == problem.Average:
		c := &cost.Distance{Curvature: 1, Centre: slices.Clone(local.Value)}
		return localCost{cost: c, objective: c.Value}, nil
	case kind == problem.LeastSquares || kind == problem.Logistic:
		rows, err := designRows(spec.Settings, local, d)
		if err != nil {
			return localCost{}, err
		}
		p := newPenalties(spec.Settings, d, partOf(spec.Part).Share)
		if kind == problem.Logistic {
			return logisticCost(rows, local.Targets, p, setup.Probed), nil
		}
		return leastSquaresCost(rows, local.Targets, p), nil
	case local.QP != nil:
		return qpCost(local.QP)
	}
	return localCost{}, errors.New("the agent has no cost")
}

// designRows copies the agent's rows, with a last 1 for an intercept.
func designRows(s *task.Settings, local *task.Local, d int) ([][]float64, error) {
	if len(local.Targets) != len(local.Rows) {
		return nil, fmt.Errorf("the agent has %d rows and %d targets", len(local.Rows), len(local.Targets))
	}
	rows := make([][]float64, len(local.Rows))
	for r, row := range local.Rows {
		if rows[r] = slices.Clone(row); s.Intercept {
			rows[r] = append(rows[r], 1)
		}
		if len(rows[r]) != d {
			return nil, fmt.Errorf("row %d gives %d coefficients, and the plan is for %d", r+1, len(rows[r]), d)
		}
	}
	return rows, nil
}

func logisticCost(rows [][]float64, labels []float64, p penalties, probed int) localCost {
	c, cone := &logistic{rows, p}, &region{}
	for r, a := range rows {
		floats.Scale(labels[r], a)
		cone.addRow(small.Scaled(-1, a[len(a)-probed:]), 0, false)
	}
	return localCost{cost: c, region: cone, objective: func(x []float64) float64 { return c.Value(x) + small.DotAbs(p.l1, x) }}
}

func leastSquaresCost(rows [][]float64, targets []float64, p penalties) localCost {
	d := len(p.l2)
	c := &quadratic{hessian: small.Basis(rows).Expand(slices.Repeat([]float64{1}, len(rows)), d), linear: make([]float64, d), l1: p.l1}
	small.Basis(rows).Add(c.linear, -1, targets)
	terms := make([]float64, d)
	for j := range d {
		c.hessian[j*d+j] += p.l2[j]
		for r, a := range rows {
			terms[j] += math.Abs(a[j] * targets[r])
		}
	}
	return localCost{cost: c, terms: terms, objective: func(x []float64) float64 {
		sum := p.ridge(x) + small.DotAbs(p.l1, x)
		for r, a := range rows {
			miss := small.Dot(a, x) - targets[r]
			sum += miss * miss / 2
		}
		return sum
	}}
}

func qpCost(packed *task.QP) (localCost, error) {
	p, err := packed.Problem()
	if err != nil {
		return localCost{}, err
	}
	d := p.Variables()
	c := &quadratic{hessian: make([]float64, d*d), linear: make([]float64, d), l1: make([]float64, d)}
	copy(c.hessian, slices.Concat(packed.Hessian...))
	copy(c.linear, p.Linear)
	if p.Constrained() {
		c.region, err = newRegion(p)
	}
	return localCost{cost: c, objective: p.Objective, region: c.region}, err
}
