package status

import (
	"cmp"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/metrics"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

const (
	// silence is how long a host may go without a report and still count as up.
	silence = wire.MissedBeats * wire.SlowestBeat
	// defaultTimeout stands for network.timeout where there is no scenario.
	defaultTimeout = 10 * time.Second
)

// Roster is what is known of a run beforehand. Reports do not name machines, and
// those that are absent send none, so the more it has, the more a Summary can tell.
type Roster struct {
	Run      string
	IDs      []string // in node order
	Machines []Machine
	Timeout  time.Duration // after which a silent host is lost; 0 for the default
}

// Machine is a host that should be there.
type Machine struct {
	Name string
	IDs  []string
}

// Presence says whether an agent, or its host, is there.
type Presence string

// The kinds of Presence.
const (
	Up      Presence = "up"
	Silent  Presence = "silent" // for less than the timeout so far
	Lost    Presence = "lost"
	Left    Presence = "left"    // it said goodbye
	Missing Presence = "missing" // it was never heard
	Unknown Presence = "unknown" // it may be on a host that has not named its agents
)

// station is a machine with what was heard from it.
type station struct {
	Machine
	*Host    // nil if it is missing
	presence Presence
}

func (s *station) reports() bool { return s.presence == Up || s.presence == Silent }

// stations pairs the roster's machines with the hosts that were heard, and adds
// the other hosts. Without machines, an agent that has a host to itself is known
// by its id.
func (r *Roster) stations(heard []Host) []station {
	unnamed := make(map[string]*Host, len(heard))
	for k := range heard {
		unnamed[heard[k].Name] = &heard[k]
	}
	var stations []station
	add := func(m Machine, h *Host) { stations = append(stations, station{m, h, r.presence(h)}) }
	take := func(m Machine) *Host {
		name := wire.HostName(m.IDs)
		defer delete(unnamed, name)
		return unnamed[name]
	}
	for _, m := range r.Machines {
		add(m, take(m))
	}
	for k := 0; r.Machines == nil && k < len(r.IDs) && len(unnamed) > 0; k++ {
		m := Machine{r.IDs[k], r.IDs[k : k+1]}
		if h := take(m); h != nil {
			add(m, h)
		}
	}
	for k := range heard {
		if h := &heard[k]; unnamed[h.Name] != nil {
			m := Machine{Name: h.Name}
			for _, v := range h.Views {
				m.IDs = append(m.IDs, v.ID)
			}
			add(m, h)
		}
	}
	return stations
}

func (r *Roster) presence(h *Host) Presence {
	switch {
	case h == nil:
		return Missing
	case h.State == wire.Leaving:
		return Left
	case h.Quiet < silence:
		return Up
	case h.Quiet < cmp.Or(r.Timeout, defaultTimeout):
		return Silent
	}
	return Lost
}

// Metrics returns the figures of the hosts that report, and marks as down those
// that should. A host that the roster lacks need not, once it has left.
func (r *Roster) Metrics(heard []Host) []metrics.Host {
	var figures []metrics.Host
	for k, s := range r.stations(heard) {
		switch name := s.Machine.Name; {
		case s.presence == Up:
			figures = append(figures, metrics.Host{
				Name: name, Agents: s.Agents, State: s.State, Epoch: s.Epoch.Number, Round: s.Round,
				Silent: len(silentLinks(s.Host)), Counters: s.Counters, Views: s.Views,
			})
		case s.presence != Left || k < len(r.Machines):
			figures = append(figures, metrics.Host{Name: name, Down: true})
		}
	}
	return figures
}
