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
	runningSums              // of y
	x, moved       []float64 // x, and x − step·y
	gradient, next []float64 // ∇f(x), and room for the next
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
	block := make([]float64, 4*d)
	copy(block, l.Start)
	p := &pushPull{
		runningSums: newRunningSums(d, &l), x: carve(&block, d), moved: carve(&block, d), gradient: carve(&block, d), next: block,
		share: 1 / float64(1+positives(l.Weights)), cost: l.Cost,
	}
	if err := p.Retune(l.Parameters, l.Metric); err != nil {
		return nil, err
	}
	p.compose()
	return p, nil
}

// Retune may come in different rounds at different agents, since y does not
// depend on the step or the metric.
func (p *pushPull) Retune(parameters Parameters, metric []float64) error {
	factor, err := small.Factorise(metric, len(p.x))
	if err != nil {
		return fmt.Errorf("the preconditioner: %w", err)
	}
	p.step, p.metric = parameters.Step, factor
	return nil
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
	for i, g := range p.next {
		p.add(i, -p.gradient[i])
		p.add(i, g)
	}
	p.gradient, p.next = p.next, p.gradient
	copy(p.moved, p.held)
	p.metric.Solve(p.moved)
	for i, x := range p.x {
		p.moved[i] = x - float64(p.step*p.moved[i])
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
