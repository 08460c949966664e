package pricing

import (
	"math"

	"github.com/starling-consensus/starling/internal/problem/task"
)

// Checkpoints lets a synchronous method give evidence about one and the same
// iteration at all agents, although their snapshots are taken rounds apart.
// Each agent keeps its last two checkpoints and tells how far it has moved since
// either. They lie farther apart than the snapshots, so one is common to all.
type Checkpoints struct {
	every int
	slots [2]checkpoint
}

type checkpoint struct {
	iteration       int // −1 while empty
	x, sums, maxima []float64
}

// The maxima of a slot begin with these.
const (
	slotIteration = iota
	slotNegated
	slotDrift // one for each of two kinds of agent
	slotOwn   = slotDrift + 2
)

// Checkpoint is the evidence of one iteration, totalled over the network.
type Checkpoint struct {
	Iteration    int
	Sums, Maxima []float64
	// Drift is the farthest that a snapshot lies from it, for each kind of agent.
	Drift [2]float64
}

// NewCheckpoints returns the checkpoints of a method whose iteration takes
// period rounds, for an answer and evidence of the given lengths.
func NewCheckpoints(height, period int, layout task.Layout) *Checkpoints {
	c := &Checkpoints{every: max(1, (height+period-1)/period)}
	for i := range c.slots {
		c.slots[i] = checkpoint{-1, make([]float64, layout.Snapshot), make([]float64, layout.Sums), make([]float64, layout.Maxima)}
	}
	return c
}

// Every returns the number of iterations between two checkpoints.
func (c *Checkpoints) Every() int { return c.every }

// Layout returns the lengths of what Snapshot fills.
func (c *Checkpoints) Layout() task.Layout {
	s := &c.slots[0]
	return task.Layout{Snapshot: len(s.x), Sums: 2 * len(s.sums), Maxima: 2 * (slotOwn + len(s.maxima))}
}

// Record keeps x if the iteration is a checkpoint, and returns its evidence,
// zeroed, for the caller to fill.
func (c *Checkpoints) Record(iteration int, x []float64) (sums, maxima []float64, due bool) {
	if iteration%c.every != 0 {
		return nil, nil, false
	}
	s := &c.slots[iteration/c.every%2]
	s.iteration = iteration
	copy(s.x, x)
	clear(s.sums)
	clear(s.maxima)
	return s.sums, s.maxima, true
}

// Snapshot stores the evidence for a snapshot of an agent of kind 0 or 1.
func (c *Checkpoints) Snapshot(kind int, snapshot, sums, maxima []float64) {
	for i := range c.slots {
		s := &c.slots[i]
		m := maxima[i*(slotOwn+len(s.maxima)):]
		m[slotIteration], m[slotNegated] = float64(s.iteration), -float64(s.iteration)
		for k, v := range s.x {
			m[slotDrift+kind] = max(m[slotDrift+kind], math.Abs(snapshot[k]-v))
		}
		copy(m[slotOwn:], s.maxima)
		copy(sums[i*len(s.sums):], s.sums)
	}
}

// Common returns the latest checkpoint that all agents spoke of, if any.
func (c *Checkpoints) Common(e task.Evidence) (Checkpoint, bool) {
	best := Checkpoint{Iteration: -1}
	for i := range c.slots {
		s := &c.slots[i]
		m := e.Maxima[i*(slotOwn+len(s.maxima)):]
		if m[slotIteration] == -m[slotNegated] && m[slotIteration] > float64(best.Iteration) {
			best = Checkpoint{
				Iteration: int(m[slotIteration]), Drift: [2]float64{m[slotDrift], m[slotDrift+1]},
				Sums: e.Sums[i*len(s.sums):][:len(s.sums)], Maxima: m[slotOwn:][:len(s.maxima)],
			}
		}
	}
	return best, best.Iteration >= 0
}
