package host

import (
	"errors"
	"fmt"
	"math"

	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// mostWaiting bounds the changes that an agent keeps until its next round.
const mostWaiting = 1 << 16

// changingCost is the cost of an agent that follows anything but an average's readings.
type changingCost struct {
	current  *task.Local // with every change so far; it outlasts an epoch
	waiting  []*problem.Change
	replayed int // the samples of current.Changes that have begun
}

func (h *Host) followsCosts() bool { return h.settings != nil && h.settings.Kind != problem.Average }

// Change gives an agent news of its cost, which counts from its next round. If it
// then turns out not to fit the cost, Config.Skipped is told.
func (h *Host) Change(id string, c *problem.Change) error {
	m := h.members[id]
	switch {
	case m == nil:
		return fmt.Errorf("agent %q is not on this host", id)
	case h.settings != nil && !h.followsCosts():
		return errors.New(`an average takes readings, such as 21.5 or {"value": 21.5}`)
	case m.changing == nil:
		m.changing = &changingCost{}
	case len(m.changing.waiting) >= mostWaiting:
		return fmt.Errorf("%d changes are already waiting for the run to go on", mostWaiting)
	}
	m.changing.waiting = append(m.changing.waiting, c)
	return nil
}

// currentCost returns the cost to build a member's task with, given the plan's.
func (e *epoch) currentCost(m *member, planned task.Local) task.Local {
	if m.changing == nil {
		m.changing = &changingCost{}
	}
	c := m.changing
	if old := e.host.epoch; c.current == nil || old == nil || old.plan.Memory.Fingerprint != e.plan.Memory.Fingerprint {
		c.current, c.replayed, m.tracked = &planned, 0, nil
	}
	e.replayChanges(m)
	return *c.current
}

// replayChanges applies those of the samples that have begun, and reports whether there were any.
func (e *epoch) replayChanges(m *member) (changed bool) {
	c, period := m.changing, e.plan.RoundsPerSample
	for ; period > 0 && c.replayed < len(c.current.Changes) && int64(c.replayed) <= e.total()/period; c.replayed++ {
		changed = e.applyChange(m, &c.current.Changes[c.replayed]) || changed
	}
	return changed
}

func (e *epoch) applyChange(m *member, change *problem.Change) bool {
	next, err := m.changing.current.Changed(change, e.host.settings)
	if skipped := e.host.config.Skipped; err != nil && skipped != nil {
		skipped(m.id, err)
	} else if err == nil {
		m.changing.current = next
	}
	return err == nil
}

// feedChanges tells an agent's task how its cost stands for the coming round.
func (e *epoch) feedChanges(a *agent) error {
	c := a.member.changing
	changed := e.replayChanges(a.member)
	for _, change := range c.waiting {
		changed = e.applyChange(a.member, change) || changed
	}
	if c.waiting = nil; !changed {
		return nil
	}
	return a.task.(task.Follower).Follow(c.current) // build has checked
}

// recordAnswer keeps an agent's answer if the round just ended a sample. Samples
// that it was not there for are NaN.
func (e *epoch) recordAnswer(a *agent) {
	m, period := a.member, e.plan.RoundsPerSample
	if sample := e.total()/period - 1; e.total()%period == 0 && sample < int64(len(m.changing.current.Changes)) {
		x := a.result().X
		for int64(len(m.tracked)) < sample*int64(len(x)) {
			m.tracked = append(m.tracked, math.NaN())
		}
		m.tracked = append(m.tracked[:sample*int64(len(x))], x...)
	}
}
