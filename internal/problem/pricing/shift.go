package pricing

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/anderson"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// What follows serves a sequence of problems of one shape, such as the steps of
// a predictive controller, in which each starts from the last one's solution.

// Shift gives each row r the price and the flows that row from[r] has. from[r] ≥ r, and
// the two rows must have their channels to the same neighbours. The local step is left
// to Resolve, and the error is estimated as if the run began here.
func (t *Task) Shift(from []int) {
	if t.cycle != nil {
		t.cycle.Carry(t.whole)
	}
	source := 0
	for i := range t.channels {
		c := &t.channels[i]
		if i == 0 || c.row != t.channels[i-1].row {
			for source = i; t.channels[source].row != from[c.row]; {
				source++
			}
			t.step.Price[c.row] = t.step.Price[from[c.row]]
		}
		t.state[i] = t.channels[source].flow / t.gain(c)
		c.agreed, c.heard = point{t.channels[source].flow, t.step.Price[c.row]}, false
		t.window.channels[i] = channelWindow{first: c.agreed}
		source++
	}
	clear(t.window.prices)
	t.round, t.window.rounds, t.warm = 0, 0, true
	t.older.round, t.older.mismatch, t.older.gap = 0, 0, 0
	t.newer.round, t.newer.mismatch, t.newer.gap = 0, 0, 0
}

// Resolve takes the local step again, after Shift or a change of the subproblem.
func (t *Task) Resolve() error { return t.solve() }

// Restart makes the root forget the problem that has just been solved, but not the
// penalty that it found. It returns the advice with which every agent must do the same.
// With alike, the next problem is expected to have the same active constraints, and so what
// extrapolation has learnt is kept, unless lost messages have blurred it.
func (j *Estimator) Restart(alike bool) []float64 {
	j.stopping, j.suspicion = task.StoppingRule{Stop: j.stopping.Stop}, task.Running
	c := j.controller
	c.reviewed, c.energy, c.saved, c.floorFor = 0, math.Inf(1), 0, 0
	if !alike || c.extrapolator == nil || !c.mirrored {
		return c.Keep()
	}
	advice := make([]float64, controlAdvice+anderson.Advice(c.extrapolator.Memory()))
	advice[advisedPenalty], advice[advisedMove], c.since = c.penalty, stay, -1
	c.extrapolator.Carry(advice[controlAdvice:])
	return advice
}

// AppendActive appends the places of the variables and the rows that stand at a limit.
func (p *Program) AppendActive(places []int) []int {
	for j := 0; p.solver != nil && j < len(p.x); j++ {
		if p.x[j] == p.solver.lower[j] || p.x[j] == p.solver.upper[j] {
			places = append(places, j)
		}
	}
	return places
}

// SetEqualities replaces the right-hand sides of the cost's first equalities. scratch has room for all of them.
func (p *Program) SetEqualities(bounds, scratch []float64) error {
	copy(p.cost.Equalities.Bound, bounds)
	if p.solver == nil {
		return nil
	}
	for i, unit := range p.solver.equalities {
		scratch[i] = p.cost.Equalities.Bound[i] / unit
	}
	if p.solver.solver.SetRightHandSides(scratch, nil) != nil {
		return &task.Ending{Status: task.Diverged, Reason: "its state left the range of float64"}
	}
	return nil
}
