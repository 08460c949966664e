package allocation

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// descent is the weighted gradient method (4.6) or a relative with momentum, on
// shares of one number. Agents start from equal shares and only ever pass some
// on, so every iterate meets the budget.
type descent struct {
	algorithms.Node
	supplier *supplier
	stopping task.StoppingRule
	guard    guard
}

func newDescent(spec task.Spec) (task.Task, error) {
	setup := setupOf(spec.Setup)
	if setup.Dimension > 1 {
		return newVectorDescent(spec)
	}
	p, err := newSupplier(spec)
	if err != nil {
		return nil, err
	}
	if len(p.units) != 1 || !math.IsInf(p.units[0].lower, -1) || !math.IsInf(p.units[0].upper, 1) {
		return nil, pricing.ErrPlan
	}
	node, err := start(spec, unitCost{&p.units[0]}, []float64{p.demand})
	return &descent{node, p, task.StoppingRule{Stop: spec.Stop}, newGuard(setup, spec.Height)}, err
}

func start(spec task.Spec, c cost.Cost, shares []float64) (algorithms.Node, error) {
	local := algorithms.Local{Cost: c, Weights: spec.Part.Weights, Start: shares, Parameters: spec.Setup.Parameters}
	if rounds := setupOf(spec.Setup).Ramp; rounds > 0 && len(shares) == 1 {
		return newRamp(local, rounds), nil
	}
	if !slices.Contains(descents, spec.Setup.Method) {
		return nil, pricing.ErrPlan
	}
	newNode, err := algorithms.Lookup(spec.Setup.Method)
	if err != nil {
		return nil, err
	}
	return newNode(local)
}

func (t *descent) Layout() task.Layout {
	return task.Layout{Snapshot: 1, Sums: certificateSums, Maxima: certificateMaxima, Advice: 2}
}

func (t *descent) Snapshot(snapshot, sums, maxima []float64) {
	copy(snapshot, t.Estimate())
	t.supplier.evidence(snapshot, t.supplier.units[0].marginal(snapshot[0]), sums, maxima)
}

func (t *descent) Answer(snapshot []float64) task.Answer {
	return t.supplier.answer(snapshot, t.supplier.units[0].marginal(snapshot[0]))
}

func (t *descent) Judge(e task.Evidence) task.Verdict {
	v := t.supplier.judge(&t.stopping, e)
	const noise = 1e4 * small.Epsilon // a spread that rounding explains is no stall
	if spread := e.Maxima[maxPrice] + e.Maxima[maxNegatedPrice]; spread > noise*e.Maxima[maxGradientTerms] {
		v.Advice = t.guard.advise(e, spread)
	}
	return v
}

func (t *descent) Retune(advice []float64) error {
	node, ok := t.Node.(algorithms.Retuner)
	if !ok || len(advice) != 2 {
		return pricing.ErrPlan
	}
	return node.Retune(algorithms.Parameters{Step: advice[0], Momentum: advice[1]}, nil)
}

// unitCost is a unit without bounds as a cost.Cost.
type unitCost struct{ *unit }

func (c unitCost) Dimension() int            { return 1 }
func (c unitCost) Value(x []float64) float64 { return c.value(x[0]) }
func (c unitCost) Gradient(dst, x []float64) { dst[0] = c.marginal(x[0]) }
func (c unitCost) Hessian(dst, x []float64)  { dst[0] = c.curvature(x[0]) }

// guard watches heavy-ball on costs that are not quadratic. The tuning of
// Theorem 4.1 is a local result, and can cycle as it does on (3.28).
type guard struct {
	fallbacks []algorithms.Parameters
	patience  int
	best      float64
	since     int
}

func newGuard(setup *Setup, height int) guard {
	return guard{fallbacks: setup.Fallbacks, patience: setup.Patience + 2*height, best: math.Inf(1)}
}

// advise returns the next parameters if the residual has stopped falling.
func (g *guard) advise(e task.Evidence, residual float64) []float64 {
	switch {
	case len(g.fallbacks) == 0 || !e.Fresh:
	case residual < g.best/2:
		g.best, g.since = residual, e.Round
	case e.Round-g.since > g.patience:
		next := g.fallbacks[0]
		g.fallbacks, g.best, g.patience = g.fallbacks[1:], math.Inf(1), 2*g.patience
		return []float64{next.Step, next.Momentum}
	}
	return nil
}

// ramp is heavy-ball with the momentum k/(k + 2) and the step α₀/(k + 2) of
// Theorem 3.2. They stop changing at k = rounds, inside the region of Theorem
// 3.1, which keeps the linear rate near an optimum that has curvature.
type ramp struct {
	local               algorithms.Local
	first               float64 // α₀
	round, rounds       int
	x, gradient, stride [1]float64
}

func newRamp(l algorithms.Local, rounds int) *ramp {
	r := &ramp{local: l, rounds: rounds, first: l.Parameters.Step * float64(rounds+2), x: [1]float64{l.Start[0]}}
	l.Cost.Gradient(r.gradient[:], r.x[:])
	return r
}

func (r *ramp) Width() int          { return 1 }
func (r *ramp) Estimate() []float64 { return r.x[:] }

func (r *ramp) Send(out []float64) {
	for k := range out {
		out[k] = r.gradient[0]
	}
}

func (r *ramp) Update(in []float64, _ []bool) error {
	pull, k := 0.0, float64(r.round)
	for j, weight := range r.local.Weights {
		pull += float64(weight * (r.gradient[0] - in[j]))
	}
	r.stride[0] = (float64(k*r.stride[0]) - float64(r.first*pull)) / (k + 2)
	r.x[0] += r.stride[0]
	r.round = min(r.round+1, r.rounds)
	r.local.Cost.Gradient(r.gradient[:], r.x[:])
	return nil
}
