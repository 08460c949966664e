package supervisor

import (
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// checkTime is how long the closing check may take. It needs one message on each
// link of the spanning tree, and the orders that start it are repeated every beat.
const checkTime = 2 * time.Second

// hearRoot notes what a report says of the root's help and of its judgement.
func (s *Supervisor) hearRoot(report *wire.Report) {
	s.outcome.Help |= report.Help
	if report.Judgement != nil {
		s.epoch.judgement = report.Judgement
	}
}

// needsCheck reports whether the answers lack a bound that a closing check can give.
func (s *Supervisor) needsCheck() bool {
	e := s.epoch
	if e == nil || s.isLive() || e.answered < e.size() || s.outcome.Blamed != nil || e.judgement != nil && e.judgement.Closing {
		return false
	}
	unjudged := slices.Contains([]task.Status{task.Completed, task.MaxRounds, task.Failed}, verdict(e.results))
	return unjudged && !slices.ContainsFunc(s.members, func(m *member) bool { return m.planned && m.revision == 0 })
}

// settleBound gives the outcome the root's bound, if that covers its answers.
func (s *Supervisor) settleBound() {
	o, e := &s.outcome, s.epoch
	j, agreed := e.judgement, verdict(e.results)
	if j == nil && agreed == task.Converged && len(o.History) > 0 {
		// A root of version 1 may send its history alone, which ends with the check that it accepted.
		j = &wire.Judgement{Status: agreed, Error: o.History[len(o.History)-1].Error}
	}
	if j == nil || e.answered < e.size() || !j.Closing && agreed != j.Status.Passed() {
		return
	}
	if !j.Closing && o.Status == agreed {
		o.Status, o.Rounding, o.Reason = j.Status, j.Rounding, j.Reason
	}
	if o.Status != task.Infeasible && o.Status != task.Unbounded {
		o.ErrorBound = &j.Error
	}
}
