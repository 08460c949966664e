package averaging

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// quadratic is an agent's own quadratic cost: a QP, or rows of a table with the
// agent's share of the ℓ2 penalty.
//
// With H the sum of all Hessians, the optimum is the mean over the agents of
// p − n·H⁻¹∇fᵢ(p), for any point p. That is the swap of Lemma 6.5, and the method
// averages these targets for p = 0.
type quadratic struct {
	dimension int
	agents    float64
	local     *task.Local
	settings  *task.Settings
	swap      *Swap

	// slopes holds, for each flat direction, the cost's slope along it and the
	// size of the terms that make up that slope.
	slopes []float64
	offset []float64 // the root's correction to the mean; see refiner
	low    []float64 // what rounding the latest target left out
	terms  float64   // the largest sum of magnitudes behind an entry of that target
	kept   bool      // the method runs on this cost, not on the swapped one
}

func newQuadratic(spec *task.Spec) (*quadratic, error) {
	swap := setupOf(spec.Setup).Swap
	d := len(swap.Root)
	q := &quadratic{
		dimension: d, agents: float64(spec.Setup.Agents), local: spec.Local, settings: spec.Settings, swap: swap,
		offset: make([]float64, d), low: make([]float64, d),
	}
	if d == 0 || len(swap.Inverse) != d*d || len(swap.Flat)%d != 0 {
		return nil, errors.New("the plan's inverse Hessian is damaged")
	}
	if !q.fits() {
		return nil, fmt.Errorf("the agent's cost is not a quadratic in the plan's %d variables", d)
	}
	gradient := q.gradient(q.offset)
	for direction := range slices.Chunk(swap.Flat, d) {
		var slope small.Wide
		size := 0.0
		for j, v := range direction {
			slope.AddScaled(v, gradient[j])
			size += math.Abs(v * gradient[j].Value())
		}
		q.slopes = append(q.slopes, slope.Value(), size)
	}
	return q, nil
}

// penalised returns the count of a regression's coefficients without the intercept.
func penalised(s *task.Settings, dimension int) int {
	if s.Intercept {
		return dimension - 1
	}
	return dimension
}

func (q *quadratic) fits() bool {
	ragged := func(rows [][]float64, width int) bool {
		return slices.ContainsFunc(rows, func(row []float64) bool { return len(row) != width })
	}
	if p, d := q.local.QP, q.dimension; p != nil {
		return len(p.Linear) == d && (len(p.Hessian) == 0 || len(p.Hessian) == d) && !ragged(p.Hessian, d)
	}
	return len(q.local.Rows) == len(q.local.Targets) && !ragged(q.local.Rows, penalised(q.settings, q.dimension))
}

// residual returns a·x − scale·y for one row.
func (q *quadratic) residual(row int, x []float64, scale float64) small.Wide {
	r := small.Wide{High: -float64(scale * q.local.Targets[row])}
	r.AddDot(q.local.Rows[row], x)
	if q.settings.Intercept {
		r.Add(x[q.dimension-1])
	}
	return r
}

// gradient returns the shrunk gradient at a shrunk point. It keeps twice the
// digits, because H⁻¹ multiplies its errors by the condition number.
func (q *quadratic) gradient(at []float64) []small.Wide {
	g := make([]small.Wide, q.dimension)
	if p := q.local.QP; p != nil {
		for j, linear := range p.Linear {
			g[j].AddProduct(shrink, linear)
		}
		for j, row := range p.Hessian {
			g[j].AddDot(row, at)
		}
		return g
	}
	for i, row := range q.local.Rows {
		r := q.residual(i, at, shrink)
		for j, a := range row {
			g[j].AddScaled(a, r)
		}
		if q.settings.Intercept {
			g[q.dimension-1].AddScaled(1, r)
		}
	}
	share := small.Wide{High: q.settings.L2 / q.agents} // the shares must add up to L2 itself
	share.Low = math.FMA(-share.High, q.agents, q.settings.L2) / q.agents
	for j := range penalised(q.settings, q.dimension) {
		g[j].AddScaled(at[j], share)
	}
	return g
}

// gradientTerms returns the sum of the magnitudes behind each entry of the gradient.
func (q *quadratic) gradientTerms(at []float64) []float64 {
	terms := make([]float64, q.dimension)
	if p := q.local.QP; p != nil {
		for j, linear := range p.Linear {
			terms[j] = math.Abs(shrink * linear)
		}
		for j, row := range p.Hessian {
			terms[j] += small.DotAbs(row, at)
		}
		return terms
	}
	features := penalised(q.settings, q.dimension)
	for i, row := range q.local.Rows {
		size := math.Abs(shrink*q.local.Targets[i]) + small.DotAbs(row, at) + small.SumAbs(at[features:])
		for j, a := range row {
			terms[j] += math.Abs(a * size)
		}
		if q.settings.Intercept {
			terms[features] += size
		}
	}
	for j, x := range at[:features] {
		terms[j] += math.Abs(q.settings.L2 / q.agents * x)
	}
	return terms
}

// target returns the agent's term of the mean, from a shrunk point, and sets low and terms.
func (q *quadratic) target(at []float64) []float64 {
	gradient, terms, target := q.gradient(at), q.gradientTerms(at), make([]float64, q.dimension)
	q.terms = 0
	for j := range target {
		inverse := q.swap.Inverse[j*q.dimension:][:q.dimension]
		var step small.Wide
		for k, g := range gradient {
			step.AddScaled(inverse[k], g)
		}
		sum := small.Wide{High: at[j]}
		sum.AddScaled(-q.agents, step)
		rounded := small.Wide{High: sum.High}
		rounded.Add(sum.Low)
		target[j], q.low[j] = rounded.High, rounded.Low
		q.terms = max(q.terms, min(q.agents*small.DotAbs(inverse, terms), math.MaxFloat64))
	}
	return target
}

func (q *quadratic) objective(x []float64) float64 {
	var twice small.Wide
	if p := q.local.QP; p != nil {
		for j, row := range p.Hessian {
			var curved small.Wide
			curved.AddDot(row, x)
			twice.AddScaled(x[j], curved)
		}
		for j, linear := range p.Linear {
			twice.AddProduct(2*linear, x[j])
		}
		return float64(twice.Value()/2) + p.Constant
	}
	for i := range q.local.Rows {
		r := q.residual(i, x, 1).Value()
		twice.AddProduct(r, r)
	}
	for _, v := range x[:penalised(q.settings, q.dimension)] {
		twice.AddProduct(q.settings.L2/q.agents*v, v)
	}
	return twice.Value() / 2
}

// keep returns the cost itself, over shrunk points, for ADMM with matrix weights.
func (q *quadratic) keep() (cost.Cost, error) {
	c, err := task.Describe(q.settings, q.local, nil)
	if err != nil {
		return nil, err
	}
	if c.Dimension != q.dimension {
		return nil, fmt.Errorf("the agent's cost has %d variables and the plan %d", c.Dimension, q.dimension)
	}
	q.kept = true
	b := &ownCost{hessian: ownHessian(&c, q.settings, int(q.agents))}
	for _, g := range q.gradient(make([]float64, q.dimension)) {
		b.linear = append(b.linear, g.Value())
	}
	return b, nil
}

// ownHessian returns an agent's Hessian with its share of the ℓ2 penalty.
func ownHessian(c *task.Curvature, s *task.Settings, agents int) []float64 {
	h := slices.Clone(c.Hessian)
	for j := range penalised(s, c.Dimension) {
		h[j*c.Dimension+j] += s.L2 / float64(agents)
	}
	return h
}

// ownCost is the cost ½xᵀ·hessian·x + linearᵀx.
type ownCost struct{ hessian, linear []float64 }

func (b *ownCost) Dimension() int           { return len(b.linear) }
func (b *ownCost) Hessian(dst, _ []float64) { copy(dst, b.hessian) }

func (b *ownCost) Value(x []float64) float64 {
	sum := small.Dot(b.linear, x)
	for j, v := range x {
		sum += float64(v / 2 * small.Dot(x, b.hessian[j*len(x):]))
	}
	return sum
}

func (b *ownCost) Gradient(dst, x []float64) {
	small.Apply(dst, b.hessian, x)
	for j, linear := range b.linear {
		dst[j] += linear
	}
}

// Prox takes one Newton step from the centre, which is exact. ADMM with matrix
// weights always gives a metric.
func (b *ownCost) Prox(scale float64, metric []float64) (cost.Step, error) {
	system := slices.Clone(b.hessian)
	for i, m := range metric {
		system[i] += float64(scale * m)
	}
	factor, err := small.Factorise(system, len(b.linear))
	if err != nil {
		return nil, fmt.Errorf("the proximal step: %w", err)
	}
	return func(x, centre []float64) error {
		b.Gradient(x, centre)
		factor.Solve(x)
		for j, c := range centre {
			x[j] = c - x[j]
		}
		return nil
	}, nil
}
