package convex

import (
	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/newton"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// dual runs a weighted gradient method on the dual problem: the agents share out
// slopes y that add up to 0, until x = argmin f(x) − yᵀx is the same for all.
type dual struct {
	algorithms.Node
	conjugate *conjugate
}

func newDual(name string, local algorithms.Local) (algorithms.Node, error) {
	if name == method.DualAscent { // with momentum, that is heavy-ball on the dual
		name = method.HeavyBall
	}
	begin, err := algorithms.Lookup(name)
	if err != nil {
		return nil, err
	}
	d := len(local.Start)
	c := &conjugate{
		tilted: tilted{local.Cost, make([]float64, d)}, x: local.Start, origin: make([]float64, d),
		metric: penaltyMatrix(1, local.Metric, d),
	}
	c.minimise = newton.New(&c.tilted, make([]float64, d*d), nil).Step
	node, err := begin(algorithms.Local{Cost: c, Weights: local.Weights, Start: c.origin, Parameters: local.Parameters})
	if err != nil {
		return nil, err
	}
	return dual{node, c}, c.err
}

func (d dual) Estimate() []float64 { return d.conjugate.x }

func (d dual) Update(in []float64, heard []bool) error {
	if err := d.Node.Update(in, heard); err != nil {
		return err
	}
	return d.conjugate.err
}

// tilted is the cost f(x) − slopeᵀx.
type tilted struct {
	cost.Cost
	slope []float64
}

func (t *tilted) Value(x []float64) float64 { return t.Cost.Value(x) - small.Dot(t.slope, x) }

func (t *tilted) Gradient(dst, x []float64) {
	t.Cost.Gradient(dst, x)
	floats.Sub(dst, t.slope)
}

// conjugate gives the gradient of f's convex conjugate at the slope metric·w,
// which is all that a weighted gradient method asks of a cost.
type conjugate struct {
	tilted
	metric, x, origin []float64
	minimise          cost.Step
	err               error
}

func (c *conjugate) Gradient(dst, w []float64) {
	clear(c.slope)
	small.AddProduct(c.slope, 1, c.metric, w)
	c.err = c.minimise(c.x, c.origin)
	copy(dst, c.x)
}
