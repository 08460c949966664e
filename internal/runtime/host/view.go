package host

import (
	"iter"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// Stats are a host's figures for monitoring.
type Stats struct {
	State    wire.State
	Epoch    int
	Round    int64
	Residual float64 // the largest change in an agent's answer between its last two checks
	Silent   int     // links that do not answer
	Counters wire.Counters
}

// Stats returns the host's figures.
func (h *Host) Stats() Stats {
	s := Stats{State: wire.Idle, Counters: h.counters}
	e := h.epoch
	if e == nil {
		return s
	}
	s.State, s.Epoch, s.Round = e.state, e.id.Number, e.total()
	for _, a := range e.agents {
		s.Residual = max(s.Residual, a.tree.movement())
	}
	for _, suspect := range e.suspects {
		if suspect.link.silent {
			s.Silent++
		}
	}
	return s
}

// Estimate is an agent's current answer.
type Estimate struct {
	ID   string
	Node int
	X    []float64
}

// Estimates yields the current answer of each agent that is up.
func (h *Host) Estimates() iter.Seq[Estimate] {
	return func(yield func(Estimate) bool) {
		if h.epoch == nil {
			return
		}
		for _, a := range h.epoch.agents {
			if !a.down && !yield(Estimate{a.member.id, a.node, a.result().X}) {
				return
			}
		}
	}
}

// Views describes each agent that is up. The slices are the caller's.
func (h *Host) Views(now time.Duration) []wire.View {
	var views []wire.View
	for e := range h.Estimates() {
		views = append(views, wire.View{ID: e.ID, Node: e.Node, Estimate: e.X})
	}
	return views
}
