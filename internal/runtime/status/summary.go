package status

import (
	"slices"

	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// Roster is what is known of a run beforehand. Reports name neither machines
// nor agents, so the more it has, the more a Summary can tell.
type Roster struct {
	Run      string
	IDs      []string // in node order
	Machines []Machine
}

// Machine is a host that should be there.
type Machine struct {
	Name string
	IDs  []string
}

// Summary is the state of a run. Its Status is "waiting" until a host has a
// plan, "finished" once every host that has one is done, and else "running".
type Summary struct {
	Version  int      `json:"version"`
	Run      string   `json:"run"`
	Status   string   `json:"status"`
	Round    int64    `json:"round"`
	Agents   int      `json:"agents"`
	Expected int      `json:"expected_agents,omitempty"`
	Missing  []string `json:"missing,omitempty"` // machines or, without those, agents
	Hosts    []Line   `json:"hosts"`
}

// Line is the state of one host.
type Line struct {
	Name   string     `json:"name"`
	Agents int        `json:"agents"`
	IDs    []string   `json:"ids,omitempty"`
	State  wire.State `json:"state"`
	Epoch  int        `json:"epoch"`
	Round  int64      `json:"round"`
	wire.Counters
	Silent      int         `json:"silent"`
	SilentLinks [][2]string `json:"silent_links,omitempty"`
	Error       string      `json:"error,omitempty"`
}

// Summarise describes the hosts that were heard, in the roster's order.
func (r *Roster) Summarise(heard []Host) *Summary {
	s := &Summary{Version: 1, Run: r.Run, Status: "waiting", Expected: len(r.IDs)}
	machines := r.Machines
	if machines == nil { // an agent that has a host to itself is known by its id
		for k, id := range r.IDs {
			machines = append(machines, Machine{id, r.IDs[k : k+1]})
		}
	}
	unknown := make(map[string]*Host, len(heard))
	for k := range heard {
		unknown[heard[k].Name] = &heard[k]
	}
	for _, m := range machines {
		party := wire.HostName(m.IDs)
		if h := unknown[party]; h != nil {
			s.add(r.line(m, h))
			delete(unknown, party)
		} else {
			s.Missing = append(s.Missing, m.Name)
		}
	}
	for _, h := range heard {
		if unknown[h.Name] == nil {
			continue
		}
		s.add(r.line(Machine{Name: h.Name}, &h))
		if h.Agents > 1 && r.Machines == nil {
			s.Missing = nil // any of them may be on this host
		}
	}
	return s
}

func (s *Summary) add(l Line) {
	s.Hosts, s.Agents, s.Round = append(s.Hosts, l), s.Agents+l.Agents, max(s.Round, l.Round)
	if l.State == wire.Finished && s.Status == "waiting" {
		s.Status = "finished"
	} else if l.State != wire.Finished && l.State != wire.Idle {
		s.Status = "running"
	}
}

func (r *Roster) line(m Machine, h *Host) Line {
	l := Line{
		Name: m.Name, Agents: h.Agents, IDs: m.IDs, State: h.State, Epoch: h.Epoch.Number, Round: h.Round,
		Counters: h.Counters, Silent: len(h.Silent),
	}
	for _, link := range h.Silent {
		if !slices.ContainsFunc(link[:], func(node int) bool { return node < 0 || node >= len(r.IDs) }) {
			l.SilentLinks = append(l.SilentLinks, [2]string{r.IDs[link[0]], r.IDs[link[1]]})
		}
	}
	if h.Failure != nil {
		l.Error = h.Failure.Reason
	}
	return l
}
