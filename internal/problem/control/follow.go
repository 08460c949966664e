package control

import (
	"math"

	"github.com/starling-consensus/starling/internal/problem/task"
)

// controller is the Task of an agent whose plant is a real one. It plans without end from
// the last state that it was given, and its answer is the input to apply.
type controller struct {
	p     *predictor
	state []float64
}

func newController(p *predictor, state []float64) (task.Task, error) {
	c := &controller{p, make([]float64, len(state))}
	return c, c.planFrom(state)
}

func (c *controller) planFrom(state []float64) error {
	for i, v := range state {
		c.state[i] = v - c.p.local.State[i]
	}
	return c.p.planFrom(c.state)
}

// Follow takes each new state for the next step. Neighbours need not get theirs in the same
// round, since ADMM converges from any prices and flows.
func (c *controller) Follow(local *task.Local) error {
	c.p.step++
	c.p.Shift(c.p.local.Shift)
	return c.planFrom(local.State)
}

func (c *controller) Width() int { return c.p.Width() }

func (c *controller) Send(out []float64) { c.p.Send(out) }

func (c *controller) Update(in []float64, heard []bool) error {
	return c.p.explain(c.p.Update(in, heard))
}

func (c *controller) Layout() task.Layout {
	return task.Layout{Snapshot: len(c.p.local.Input), Maxima: 1}
}

func (c *controller) Snapshot(snapshot, _, _ []float64) { c.p.input(snapshot) }

func (c *controller) Answer(snapshot []float64) task.Answer {
	return task.Answer{X: append([]float64{}, snapshot...)}
}

// WorthChecking is that of task.Pacer. No check could end the run.
func (*controller) WorthChecking(int) bool { return false }

func (*controller) Judge(task.Evidence) task.Verdict { return task.Verdict{Error: math.Inf(1)} }
