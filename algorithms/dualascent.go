package algorithms

import (
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/spd"
)

// dualAscent is (4.13) for agents that must agree on x. Each keeps only the sum
// y of its edges' multipliers:
//
//	x = argmin f(x) + yᵀx,    y ← y + step·metric·Lx + momentum·(y − y₋).
//
// The cost must be smooth and strongly convex, with no constraints.
type dualAscent struct {
	x, increment, carry []float64
	pull, scaled        []float64
	weights, metric     []float64
	parameters          Parameters
	lagrangian          tilted
	minimise            cost.Step
}

// tilted is the cost f(x) + slopeᵀx.
type tilted struct {
	cost.Cost
	slope []float64
}

func (t *tilted) Value(x []float64) float64 { return t.Cost.Value(x) + spd.Dot(t.slope, x) }

func (t *tilted) Gradient(dst, x []float64) {
	t.Cost.Gradient(dst, x)
	for i, y := range t.slope {
		dst[i] += y
	}
}

func (t *tilted) minimiser() (cost.Step, error) {
	distance, ok := t.Cost.(*cost.Distance)
	if !ok {
		return cost.Prox(t, 0, nil)
	}
	return func(x, _ []float64) error {
		for i, c := range distance.Centre {
			x[i] = c - t.slope[i]/distance.Curvature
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
	block := make([]float64, 6*d)
	copy(block, l.Start)
	a := &dualAscent{
		x: carve(&block, d), increment: carve(&block, d), carry: carve(&block, d),
		pull: carve(&block, d), scaled: carve(&block, d), lagrangian: tilted{l.Cost, block},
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
	spd.Apply(a.scaled, a.metric, a.pull)
	y := a.lagrangian.slope
	for i, pull := range a.scaled {
		a.increment[i] = float64(a.parameters.Momentum*a.increment[i]) + float64(a.parameters.Step*pull)
		y[i], a.carry[i] = twoSum(y[i], a.increment[i]+a.carry[i])
	}
	return a.minimise(a.x, a.pull) // with scale 0 the centre does not matter
}

func (a *dualAscent) Retune(p Parameters, metric []float64) error {
	a.parameters, a.metric = p, metric
	clear(a.increment)
	return nil
}
