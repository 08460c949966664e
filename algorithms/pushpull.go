package algorithms

import (
	"cmp"
	"fmt"
	"math"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

func init() { register(method.PushPull, newPushPull, tunePushPull) }

// pushPull is gradient tracking for one-way links (Pu, Shi, Xu and Nedić, 2021):
//
//	x ← R(x − step·y),    y ← Cy + ∇f(x₊) − ∇f(x).
//
// R takes the plain mean over an agent and those that it hears, and C shares y
// equally among an agent and those that hear it. The y add up to the gradients.
// They travel as running sums, which keeps that true under loss, and an agent
// that is not heard in a round counts as agreeing.
type pushPull struct {
	runningSums              // of step·y, in the metric
	x, moved       []float64 // x, and x − step·y
	gradient, next []float64 // step·metric⁻¹∇f at x, and room for the next
	share          float64   // of each term of R's mean
	cost           cost.Cost
	metric         small.Factor
	step           float64
}

func newPushPull(l Local) (Node, error) {
	if err := l.check(true); err != nil {
		return nil, err
	}
	d := len(l.Start)
	metric, err := small.Factorise(l.Metric, d)
	if err != nil {
		return nil, fmt.Errorf("the preconditioner: %w", err)
	}
	block := make([]float64, 4*d)
	copy(block, l.Start)
	p := &pushPull{
		runningSums: newRunningSums(d, &l), x: carve(&block, d), moved: carve(&block, d), gradient: carve(&block, d), next: block,
		share: 1 / float64(1+positives(l.Weights)), cost: l.Cost, metric: metric, step: l.Parameters.Step,
	}
	p.compose()
	return p, nil
}

func (p *pushPull) Width() int          { return len(p.totals) + len(p.x) }
func (p *pushPull) Estimate() []float64 { return p.x }

func (p *pushPull) Send(out []float64) {
	for len(out) > 0 {
		out = out[copy(out, p.totals):]
		out = out[copy(out, p.moved):]
	}
}

func (p *pushPull) Update(in []float64, heard []bool) error {
	copy(p.x, p.moved)
	for k, news := range heard {
		message := in[k*p.Width():][:p.Width()]
		if !news || !p.receive(k, message) {
			continue
		}
		for i, theirs := range message[len(p.totals):] {
			p.x[i] += float64(p.share * (theirs - p.moved[i]))
		}
	}
	p.compose()
	return nil
}

// compose adds the change of the gradient to y, steps along y, and shares y out.
func (p *pushPull) compose() {
	p.cost.Gradient(p.next, p.x)
	p.metric.Solve(p.next)
	for i, g := range p.next {
		g = float64(p.step * g)
		p.add(i, -p.gradient[i])
		p.add(i, g)
		p.gradient[i], p.moved[i] = g, p.x[i]-p.held[i]
	}
	p.push()
}

// tunePushPull takes half the longest stable step. Where that is not known, it
// takes one that is stable for equal costs whatever the eigenvalues' phases: a
// step moves an eigenvalue λ of the mixing by about √(step·|1 − λ|).
func tunePushPull(s Spectrum, f Fixed) Tuning {
	if !(s.Smoothness > 0) {
		s.Smoothness = 1
	}
	gap := min(s.Smallest, 1)
	stable := cmp.Or(s.StableStep, gap*gap/2)
	step := valueOr(f.Step, stable/2/s.Smoothness)
	// The mean falls as in gradient descent, and the disagreement no faster than the mixing.
	factor := max(math.Abs(1-step*s.Convexity), 1-gap)
	return Tuning{Parameters: Parameters{Step: step}, Factor: max(factor, step*s.Smoothness/stable)}
}
