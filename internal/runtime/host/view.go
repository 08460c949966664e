package host

import (
	"iter"
	"math"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// Stats are a host's figures for monitoring.
type Stats struct {
	State    wire.State
	Epoch    int
	Round    int64
	Residual float64 // the largest change in an agent's answer between its last two checks, or in a live run rounds
	Silent   int     // links that do not answer
	Counters wire.Counters
}

// Counters returns those of Stats, which takes a pass over the agents.
func (h *Host) Counters() wire.Counters { return h.counters }

// Stats returns the host's figures.
func (h *Host) Stats() Stats {
	s := Stats{State: wire.Idle, Counters: h.counters}
	e := h.epoch
	if e == nil {
		return s
	}
	s.State, s.Epoch, s.Round = e.state, e.id.Number, e.total()
	if e.block != nil {
		s.Residual = e.block.movement(e.block.Agents)
	}
	for _, a := range e.agents {
		if s.Residual = max(s.Residual, a.tree.movement()); a.live != nil && !a.down {
			s.Residual = max(s.Residual, a.live.Movement())
		}
	}
	for range e.silentLinks {
		s.Silent++
	}
	return s
}

// Estimate is an agent's current answer.
type Estimate struct {
	ID   string
	Node int
	X    []float64
}

// Estimates yields the current answer of each agent that is up and has one.
func (h *Host) Estimates() iter.Seq[Estimate] {
	return func(yield func(Estimate) bool) {
		if h.epoch == nil {
			return
		}
		if b := h.epoch.block; b != nil {
			for node, place := range b.places {
				if !yield(Estimate{b.members[place].id, node, b.answer(int(place)).X}) {
					return
				}
			}
		}
		for _, a := range h.epoch.agents {
			if x := a.estimate(); x != nil && !yield(Estimate{a.member.id, a.node, x}) {
				return
			}
		}
	}
}

func (a *agent) estimate() []float64 {
	if a.down || a.live != nil && math.IsNaN(a.live.Estimate()[0]) {
		return nil
	}
	return a.result().X
}

// Views describes each of the host's agents. One that has no part in a plan has
// the node −1. The slices are the caller's.
func (h *Host) Views(now time.Duration) []wire.View { return h.views(now, h.config.IDs) }

func (h *Host) views(now time.Duration, ids []string) []wire.View {
	views, place := make([]wire.View, len(ids)), make(map[*member]*wire.View, len(ids))
	for k, id := range ids {
		m, v := h.members[id], &views[k]
		*v, place[m] = wire.View{ID: id, Node: -1, Reading: slices.Clone(m.reading)}, v
		if m.reading != nil {
			v.Sensor, v.Age = wire.Counting, now-m.readAt
		} else if h.config.Follow {
			v.Sensor = wire.Unread
		}
	}
	e := h.epoch
	if e == nil {
		return views
	}
	for i := 0; e.block != nil && i < len(e.block.members); i++ {
		if v := place[e.block.members[i]]; v != nil {
			v.Node, v.Estimate = int(e.block.nodes[i]), e.block.answer(i).X
		}
	}
	for _, a := range e.agents {
		if v := place[a.member]; v != nil {
			e.describeAgent(v, a)
		}
	}
	for s := range e.silentLinks {
		if v := place[s.agent.member]; v != nil {
			v.Silent = append(v.Silent, s.link.node)
		}
	}
	return views
}

func (e *epoch) describeAgent(v *wire.View, a *agent) {
	v.Node, v.Estimate = a.node, a.estimate()
	if !e.plan.Setup.Tracking || a.down {
		return
	}
	reading, sensor := e.reading(a.member)
	if v.Reading, v.Part = slices.Clone(reading), e.partOf(a); v.Sensor != wire.Unread || sensor != wire.Counting {
		v.Sensor = sensor // a sensor that has printed nothing shows, even while the scenario's value counts
	}
	if a.live == nil || e.healing.walk == nil && !e.healing.Live.Open {
		return
	}
	for _, l := range a.links {
		if a.live.IsOpen(l.slot) {
			v.Neighbours = append(v.Neighbours, l.node)
		}
	}
}

// reportedViews returns the views for one report, taking the agents in turns.
func (h *Host) reportedViews(now time.Duration) []wire.View {
	ids := h.config.IDs[h.nextView:]
	ids = ids[:min(len(ids), wire.ViewedAgents)]
	h.nextView, h.viewAt = (h.nextView+len(ids))%len(h.config.IDs), now+wire.SlowestBeat
	views := h.views(now, ids)
	for k := range views {
		v := &views[k]
		v.Estimate, v.Reading = v.Estimate[:min(len(v.Estimate), wire.ViewedNumbers)], v.Reading[:min(len(v.Reading), wire.ViewedNumbers)]
		if h.settings == nil || h.settings.Private {
			v.Reading = nil
		}
	}
	return views
}
