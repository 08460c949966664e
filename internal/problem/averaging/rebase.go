package averaging

import (
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// In ADMM and dual ascent a light agent's x is the difference of a large value
// and a large multiplier, so its error stalls at many roundings. The estimates
// still have the right mean by mass, and need no multipliers to speak of: the
// agents therefore start once more, with those as their values. All note their
// estimate before any restarts, because in async mode a restart disturbs the
// neighbours.

// The first number of a piece of advice says what it is.
const (
	adviceNone = iota // but for what a quadratic adds
	adviceParameters
	adviceNote
	adviceRestart
)

// closeRoundings is an error that a second start would not improve on.
const closeRoundings = 16

// mayRebase is the same at every agent.
func (a *agent) mayRebase() bool {
	s := a.setup
	return hasMultipliers(s.Method) && !s.Tracking && a.stop.Tolerance > 0 && (a.own == nil || !a.own.kept)
}

// rebase follows adviceNote or adviceRestart.
func (a *agent) rebase(advice float64) error {
	if advice == adviceNote {
		a.noted = slices.Clone(a.Estimate())
		return nil
	}
	if a.noted == nil {
		return nil
	}
	l, err := a.local()
	if err != nil {
		return err
	}
	l.Start, l.Cost = a.noted, &cost.Distance{Curvature: l.Mass, Centre: a.noted}
	start, err := algorithms.Lookup(a.setup.Method)
	if err == nil {
		a.Node, err = start(l)
	}
	return err
}

// rebaser is the root's side of the second start.
type rebaser struct{ given float64 }

// intervene holds back a verdict that rests on a stall alone, and returns the
// advice to give instead, if any. done says that the second start is under way.
func (r *rebaser) intervene(v *task.Verdict, stalled, fresh bool) (advice float64, done bool) {
	if stalled {
		v.Status = task.Running
	}
	switch {
	case !fresh || v.Status != task.Running || r.given == adviceNone && !stalled:
		return adviceNone, false
	case r.given == adviceRestart:
		return adviceNone, true
	}
	r.given = max(r.given+1, adviceNote)
	return r.given, false
}
