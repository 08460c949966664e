package host

import (
	"cmp"
	"fmt"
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
	hello := &wire.Hello{Revision: wire.Revision, IDs: h.config.IDs, Follows: h.config.Follow, Neighbours: h.config.Neighbours}
	if err := h.checkSettings(); err != nil {
		h.leave(now, err)
		return
	}
	dimension := h.dimension
	if h.epoch != nil && h.epoch.isLive() {
		dimension = h.epoch.dimension
	}
	for _, id := range h.config.IDs {
		if !h.settings.Private && h.config.Neighbours == nil {
			break
		}
		m := h.members[id]
		if err := h.loadCost(m); err != nil {
			h.leave(now, err)
			return
		}
		local := m.local(task.Local{})
		reads := h.config.Follow && !h.followsCosts()
		if reads && local.Value == nil {
			local.Value = m.reading
		}
		if reads && dimension > 0 {
			local.Value = make([]float64, dimension) // it relays until it has a reading of that length
		} else if reads && local.Value == nil {
			return // SetValue calls this again
		}
		curvature, err := task.Describe(h.settings, &local, m.cost)
		if err = m.blame(err); err != nil {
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
	case c.Follow && (s.Kind == problem.Utility || s.Kind == problem.Custom || c.Cost != nil):
		return input.Place{Key: "--follow"}.Errorf("a line cannot change this agent's cost: only values, QPs, demands, rows and states can be followed")
	case s.Kind == problem.Custom && c.Cost == nil:
		return input.Place{}.Errorf("this run's costs are the agents' own; give --cost-program PROGRAM")
	case c.Cost != nil && s.Kind != problem.Custom && (!s.Private || s.Kind != problem.Allocation && s.Kind != problem.Coupled):
		return input.Place{}.Errorf("this agent brings a cost of its own, so the scenario needs problem.kind: custom, " +
			"or allocation or coupled with private: true")
	case s.Private && c.Read == nil && c.Cost == nil && (!c.Follow || h.followsCosts()):
		return input.Place{Key: "--cost"}.Errorf("this run's costs are private, so each agent needs a file with its own")
	case !s.Private && c.Read != nil && c.Neighbours == nil:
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
		m.fallible, _ = m.cost.(interface{ Err() error })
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
	return planned
}

// blame returns the failure of the member's own cost, if it has failed, in place
// of whatever error its numbers then led to.
func (m *member) blame(err error) error {
	if m.fallible != nil {
		return cmp.Or(m.fallible.Err(), err)
	}
	return err
}
