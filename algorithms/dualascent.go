package algorithms

import (
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/ascent"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// dualAscent is (4.13) for agents that must agree on x. Each keeps only the sum
// y of its edges' multipliers:
//
//	x = argmin f(x) + yᵀx,    y ← y + step·metric·Lx + momentum·(y − y₋).
//
// The cost must be smooth and strongly convex, with no constraints.
type dualAscent struct {
	x               []float64
	multipliers     []ascent.Multiplier
	pull, scaled    []float64
	weights, metric []float64
	parameters      Parameters
	lagrangian      lagrangian
	minimise        cost.Step
}

// lagrangian is the cost f(x) + slopeᵀx.
type lagrangian struct {
	cost.Cost
	multiplier []float64
}

func (t *lagrangian) Value(x []float64) float64 { return t.Cost.Value(x) + small.Dot(t.multiplier, x) }

func (t *lagrangian) Gradient(dst, x []float64) {
	t.Cost.Gradient(dst, x)
	for i, y := range t.multiplier {
		dst[i] += y
	}
}

func (t *lagrangian) minimiser() (cost.Step, error) {
	distance, ok := t.Cost.(*cost.Distance)
	if !ok {
		return cost.Prox(t, 0, nil)
	}
	return func(x, _ []float64) error {
		for i, c := range distance.Centre {
			x[i] = c - t.multiplier[i]/distance.Curvature
		}
		return nil
	}, nil
}

func newDualAscent(l Local) (Node, error) {
	err := l.check(true)
	if err != nil {
		return nil, err
	}
	d := len(l.Start)
	block := make([]float64, 4*d)
	copy(block, l.Start)
	a := &dualAscent{
		x: carve(&block, d), multipliers: make([]ascent.Multiplier, d),
		pull: carve(&block, d), scaled: carve(&block, d), lagrangian: lagrangian{l.Cost, block},
		weights: l.Weights, metric: l.Metric, parameters: l.Parameters,
	}
	if a.minimise, err = a.lagrangian.minimiser(); err != nil {
		return nil, err
	}
	return a, a.minimise(a.x, a.pull)
}

func (a *dualAscent) Width() int          { return len(a.x) }
func (a *dualAscent) Estimate() []float64 { return a.x }
func (a *dualAscent) Send(out []float64)  { broadcast(out, a.x) }

func (a *dualAscent) Update(in []float64, _ []bool) error {
	laplacian(a.pull, a.x, in, a.weights)
	small.Apply(a.scaled, a.metric, a.pull)
	for i, residual := range a.scaled {
		y := &a.multipliers[i]
		y.Accelerate(a.parameters.Step, a.parameters.Momentum, residual)
		y.Advance()
		a.lagrangian.multiplier[i] = y.Value
	}
	return a.minimise(a.x, a.pull) // with scale 0 the centre does not matter
}

func (a *dualAscent) Retune(p Parameters, metric []float64) error {
	a.parameters, a.metric = p, metric
	for i := range a.multipliers {
		a.multipliers[i].Stride = 0
	}
	return nil
}
