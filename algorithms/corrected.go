package algorithms

import (
	"fmt"
	"math"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// corrected is what gradient tracking, EXTRA, NIDS and DGD share: each mixes with
// I − L, descends along its own gradient, and keeps a correction v whose sum
// over the agents is 0 and which in the end cancels that gradient.
type corrected struct {
	x, v, carry   []float64
	descent       []float64 // step·metric⁻¹∇f(x) + v
	message, pull []float64
	weights       []float64
	cost          cost.Cost
	metric        small.Factor
	step          float64
}

// start prepares for messages of the given number of vectors.
func (c *corrected) start(l *Local, vectors int) error {
	if err := l.check(true); err != nil {
		return err
	}
	d := len(l.Start)
	metric, err := small.Factorise(l.Metric, d)
	if err != nil {
		return fmt.Errorf("the preconditioner: %w", err)
	}
	block := make([]float64, (4+2*vectors)*d)
	copy(block, l.Start)
	*c = corrected{
		x: carve(&block, d), v: carve(&block, d), carry: carve(&block, d), descent: carve(&block, d),
		message: carve(&block, vectors*d), pull: block,
		weights: l.Weights, cost: l.Cost, metric: metric, step: l.Parameters.Step,
	}
	c.descend()
	return nil
}

func (c *corrected) Width() int          { return len(c.message) }
func (c *corrected) Estimate() []float64 { return c.x }
func (c *corrected) Send(out []float64)  { broadcast(out, c.message) }

func (c *corrected) descend() {
	c.cost.Gradient(c.descent, c.x)
	c.metric.Solve(c.descent)
	for i, g := range c.descent {
		c.descent[i] = float64(c.step*g) + c.v[i]
	}
}

func (c *corrected) correct(i int, change float64) {
	c.v[i], c.carry[i] = twoSum(c.v[i], change+c.carry[i])
}

// tuneCorrected returns the step up to safe/Smoothness that would be best if
// all agents had one Hessian. mode gives the factor of an eigenvalue λ of L and
// a curvature times the step.
func tuneCorrected(s Spectrum, f Fixed, safe float64, mode func(lambda, curved float64) float64) Tuning {
	if !(s.Smoothness > 0) {
		s.Smoothness = 1
	}
	factor := func(step float64) float64 {
		worst := 0.0
		for _, curvature := range []float64{s.Convexity, s.Smoothness} {
			c := step * curvature
			worst = max(worst, math.Abs(1-c), mode(s.Smallest, c), mode(s.Largest, c))
		}
		return worst
	}
	const logRange = 12 // the search reaches e⁻¹² of the safe step, which suits any graph that these methods can finish on
	step := safe / s.Smoothness
	if s.Convexity > 0 {
		step *= math.Exp(minimise(-logRange, 0, func(x float64) float64 { return factor(step * math.Exp(x)) }))
	}
	step = valueOr(f.Step, step)
	return Tuning{Parameters: Parameters{Step: step}, Factor: factor(step)}
}
