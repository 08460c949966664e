package host

import (
	"fmt"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// sayHello reads the agents' own costs, now that the problem's settings are known,
// and says hello. What is wrong with a cost is told to the host's user alone:
// the message may quote private data.
func (h *Host) sayHello(now time.Duration) {
	h.hello = nil
	hello := &wire.Hello{Revision: wire.Revision, IDs: h.config.IDs, Follows: h.config.Follow}
	if err := h.checkSettings(); err != nil {
		h.leave(now, err)
		return
	}
	for _, id := range h.config.IDs {
		if !h.settings.Private {
			break
		}
		m := h.members[id]
		if err := h.loadCost(m); err != nil {
			h.leave(now, err)
			return
		}
		local := m.local(task.Local{})
		if h.config.Follow && local.Value == nil {
			return // SetValue calls this again
		}
		curvature, err := task.Describe(h.settings, &local, m.cost)
		if err != nil {
			h.leave(now, err)
			return
		}
		hello.Curvatures = append(hello.Curvatures, curvature)
	}
	h.hello = hello
	h.report(now, false)
}

func (h *Host) checkSettings() error {
	c, s := &h.config, h.settings
	switch {
	case c.Follow && s.Kind != problem.Average:
		return input.Place{Key: "--follow"}.Errorf("only an average can follow readings, and this run's problem is %s", s.Kind)
	case s.Kind == problem.Custom && c.Cost == nil:
		return input.Place{}.Errorf("this run's costs are a Go program's own; start its agents from that program")
	case s.Kind != problem.Custom && c.Cost != nil:
		return input.Place{}.Errorf("this agent brings a cost of its own, so the scenario needs problem.kind: custom")
	case s.Private && c.Read == nil && c.Cost == nil && !c.Follow:
		return input.Place{Key: "--cost"}.Errorf("this run's costs are private, so each agent needs a file with its own")
	case !s.Private && c.Read != nil:
		return input.Place{Key: "--cost"}.Errorf("this run's scenario holds every cost; leave the flag out, or set problem.private: true")
	}
	return nil
}

func (h *Host) loadCost(m *member) (err error) {
	switch {
	case h.config.Cost != nil:
		if m.cost = h.config.Cost(m.id); m.cost == nil {
			return fmt.Errorf("no cost was given for agent %q", m.id)
		}
	case h.config.Read != nil:
		m.own, err = h.config.Read(m.id, h.settings)
	}
	return err
}

// local returns the member's cost, given what the plan holds of it.
func (m *member) local(planned task.Local) task.Local {
	if m.own != nil {
		planned = planned.With(m.own)
	}
	if m.reading != nil && (planned.Value == nil || len(planned.Value) == len(m.reading)) {
		planned.Value = slices.Clone(m.reading)
	}
	return planned
}

// SetValue gives an agent a new reading, which counts from its next round.
func (h *Host) SetValue(now time.Duration, id string, value []float64) error {
	m := h.members[id]
	if m == nil {
		return fmt.Errorf("agent %q is not on this host", id)
	}
	want := len(m.reading)
	if h.epoch != nil {
		want = h.epoch.dimension
	}
	if len(value) == 0 || want > 0 && len(value) != want {
		return fmt.Errorf("a reading has %d numbers, and %d are needed", len(value), max(want, 1))
	}
	if !wire.Finite(value) {
		return fmt.Errorf("a reading must be finite")
	}
	m.reading, m.unread = append(m.reading[:0], value...), true
	if h.settings != nil && h.hello == nil && !h.left {
		h.sayHello(now)
	}
	return nil
}

// feed gives a tracking agent its next value, after the given round of the run.
func (a *agent) feed(round, roundsPerSample int64, dimension int) {
	m := a.member
	tracker := a.task.(task.Tracker) // newEpoch has checked
	if m.unread && len(m.reading) == dimension {
		tracker.SetValue(m.reading)
	}
	m.unread = false
	if roundsPerSample == 0 || round%roundsPerSample != 0 {
		return
	}
	next := round / roundsPerSample
	if next <= int64(len(m.tracked)) {
		m.tracked[next-1] = tracker.Estimate()[0]
	}
	if next < int64(len(m.samples)) {
		tracker.SetValue(m.samples[next : next+1])
	}
}
