package pricing

import (
	"github.com/starling-consensus/starling/internal/numeric/anderson"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// cycle is an agent's part in extrapolating an Exchange.
type cycle struct {
	*anderson.History
	memory   int
	outdated bool // the agent's cost has changed in this cycle
	// The residual is the change of each channel's s, over half the relaxation, in the
	// span rounds that follow the first skip of a cycle.
	skip, span, age    int
	residual, weighted []float64
}

// cycleRounds returns a cycle's skip and span. In sync mode the first round gives the
// residual exactly. In async mode advice takes some rounds to reach all agents, and the
// span must be long enough to even out which messages were lost.
func cycleRounds(spec task.Spec) (skip, span int) {
	const settling, perHop = 10, 3
	if spec.Setup.Async {
		return settling, settling + perHop*spec.Height
	}
	return 0, 1
}

func newCycle(spec task.Spec, memory, channels, rows int) *cycle {
	c := &cycle{
		History: anderson.NewHistory(memory, channels, channels+rows), memory: memory,
		residual: make([]float64, channels), weighted: make([]float64, channels),
	}
	c.skip, c.span = cycleRounds(spec)
	return c
}

// add notes an exchange.
func (c *cycle) add(x *Exchange) {
	if c.Measured() {
		return
	}
	if c.age++; c.age <= c.skip {
		return
	}
	for i := range x.channels {
		switch ch := &x.channels[i]; {
		case ch.neighbour == loop:
			c.residual[i] -= float64(2 / x.parameters.Relaxation * x.state[i])
		case x.heard[i]:
			c.residual[i] += ch.gap - ch.mismatch/x.gain(ch)
		}
	}
	if c.age < c.skip+c.span {
		return
	}
	for i, r := range c.residual {
		c.weighted[i] = x.gain(&x.channels[i]) * r
	}
	c.Measure(c.residual, c.weighted)
}

// follow ends the cycle, and reports whether the state has moved.
func (c *cycle) follow(x *Exchange, advice []float64) bool {
	c.age = 0
	clear(c.residual)
	if c.outdated { // the weights are for a problem that is gone
		c.outdated = false
		c.Skip(advice, x.whole)
		return false
	}
	return c.Follow(advice, x.whole)
}
