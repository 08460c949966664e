package allocation

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// vectorDescent is descent on vector shares with definite quadratic costs.
// Gradients are multiplied by the agents' mean compliance C, so the units of the
// resources do not matter.
//
// An agent with gradient g is H⁻¹(g − p) from its optimal share, where the price
// p solves n·C·p = total − Σ(x − H⁻¹g). That is the certificate.
type vectorDescent struct {
	algorithms.Node
	cost     scaledCost
	shares   []float64
	pooled   small.Factor
	agents   float64
	stopping task.StoppingRule
	work     []float64
}

// sharesOf returns an agent's part of the total: its own demand, or else an equal share.
func sharesOf(spec task.Spec) []float64 {
	if spec.Local.Demand != nil {
		return slices.Clone(spec.Local.Demand)
	}
	shares := slices.Clone(spec.Settings.Total)
	for r := range shares {
		shares[r] /= float64(spec.Setup.Agents)
	}
	return shares
}

// vectorCost returns a spec's cost and its part of the total.
func vectorCost(spec task.Spec) (*pricing.Cost, []float64, error) {
	c, err := pricing.CostOf(spec)
	if err != nil {
		return nil, nil, err
	}
	shares := sharesOf(spec)
	if c.Len != setupOf(spec.Setup).Dimension || c.Len != len(shares) {
		return nil, nil, pricing.ErrPlan
	}
	return c, shares, nil
}

func newVectorDescent(spec task.Spec) (task.Task, error) {
	c, shares, err := vectorCost(spec)
	if err != nil {
		return nil, err
	}
	compliance := setupOf(spec.Setup).Compliance
	if len(compliance) != c.Len*c.Len || !c.Definite || c.Constrained() {
		return nil, pricing.ErrPlan
	}
	t := &vectorDescent{
		cost: scaledCost{c, compliance, make([]float64, c.Len)}, shares: shares,
		agents: float64(spec.Setup.Agents), stopping: task.StoppingRule{Stop: spec.Stop}, work: make([]float64, c.Len),
	}
	if t.pooled, err = small.Factorise(compliance, c.Len); err != nil {
		return nil, pricing.ErrPlan
	}
	t.Node, err = start(spec, t.cost, shares)
	return t, err
}

// After d sums, the evidence has for each resource the highest gradient, the
// lowest, the largest column of a compliance, and the size of the gradient's terms.
const (
	highest = iota
	lowest
	softest
	strongest
	perResource
)

func (t *vectorDescent) Layout() task.Layout {
	d := len(t.shares)
	return task.Layout{Snapshot: d, Sums: d, Maxima: perResource*d + 1}
}

func (t *vectorDescent) Snapshot(snapshot, sums, maxima []float64) {
	c, d := t.cost.own, len(t.shares)
	copy(snapshot, t.Estimate())
	c.Gradient(t.work, snapshot)
	for r, g := range t.work {
		inverse, m := c.Inverse[r*d:][:d], maxima[perResource*r:]
		sums[r] = t.shares[r] - snapshot[r] + small.Dot(inverse, t.work)
		m[highest], m[lowest], m[softest] = g, -g, small.MaxAbs(inverse)
		m[strongest] = small.DotAbs(c.Dense[r*d:][:d], snapshot) + math.Abs(c.Linear[r])
	}
	maxima[perResource*d] = small.MaxAbs(snapshot)
}

func (t *vectorDescent) Judge(e task.Evidence) task.Verdict {
	copy(t.work, e.Sums)
	t.pooled.Solve(t.work)
	size := e.Maxima[len(e.Maxima)-1]
	distance, magnitude := 0.0, size
	for r, sum := range t.work {
		m, price := e.Maxima[perResource*r:], sum/t.agents
		distance += float64(m[softest] * max(m[highest]-price, price+m[lowest]))
		magnitude += float64(m[softest] * m[strongest])
	}
	floor := float64(small.Epsilon * magnitude * math.Sqrt(t.agents))
	distance += floor
	return t.stopping.Judge(task.Check{Round: e.Round, Error: distance, Size: max(0, size-distance), Floor: floor, Noise: task.RoundingNoise(magnitude)})
}

func (t *vectorDescent) Answer(snapshot []float64) task.Answer {
	a := task.Answer{X: slices.Clone(snapshot), Objective: t.cost.Value(snapshot), Price: make([]float64, len(snapshot))}
	t.cost.own.Gradient(a.Price, snapshot)
	return a
}

// scaledCost hands a method C·∇f in place of the gradient.
type scaledCost struct {
	own        *pricing.Cost
	compliance []float64
	work       []float64
}

func (c scaledCost) Dimension() int            { return c.own.Len }
func (c scaledCost) Value(x []float64) float64 { return c.own.Objective(x) }
func (c scaledCost) Hessian(dst, _ []float64)  { copy(dst, c.own.Dense) }

func (c scaledCost) Gradient(dst, x []float64) {
	c.own.Gradient(c.work, x)
	small.Apply(dst, c.compliance, c.work)
}
