package status

import (
	"cmp"
	"maps"
	"slices"

	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// Summary is the state of a run. Its Status is "waiting" until a host has a
// plan, "finished" once every host that has one is done, "split" while a live
// network is in several parts, and else "running".
type Summary struct {
	Version  int        `json:"version"`
	Run      string     `json:"run"`
	Status   string     `json:"status"`
	Round    int64      `json:"round"`
	Agents   int        `json:"agents"`
	Expected int        `json:"expected_agents,omitempty"`
	Missing  []string   `json:"missing,omitempty"` // machines or, without those, agents
	Parts    [][]string `json:"parts,omitempty"`   // if it is split, the largest first
	Hosts    []Line     `json:"hosts"`
	// States has the scenario's agents in their order, and then any others.
	States []Agent `json:"agent_states"`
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

// Agent is the state of one agent. If it is no longer up, its figures are the
// last that were heard.
type Agent struct {
	ID       string          `json:"id"`
	Host     string          `json:"host,omitempty"`
	Presence Presence        `json:"presence"`
	Estimate []output.Number `json:"estimate,omitempty"`
	Sensor   wire.Sensor     `json:"sensor,omitempty"`
	Reading  []output.Number `json:"reading,omitempty"`
	Age      float64         `json:"reading_age_seconds,omitempty"`
	// Neighbours are those that it hears, if they may differ from the graph's.
	Neighbours []string `json:"neighbours,omitempty"`

	node int
	part *wire.Part
}

// Summarise describes the hosts that report, in the roster's order, and all agents.
func (r *Roster) Summarise(heard []Host) *Summary {
	s := &Summary{Version: 1, Run: r.Run, Status: "waiting", Expected: len(r.IDs), Hosts: []Line{}}
	stations, names := r.stations(heard), r.nodeNames(heard)
	for k, st := range stations {
		if st.reports() {
			s.add(st.line(names))
		} else if k < len(r.Machines) {
			s.Missing = append(s.Missing, st.Machine.Name)
		}
	}
	s.States = r.agents(stations, names)
	for _, a := range s.States[:len(r.IDs)] {
		if r.Machines == nil && a.Presence != Up && a.Presence != Silent && a.Presence != Unknown {
			s.Missing = append(s.Missing, a.ID)
		}
	}
	if parts := parts(s.States); len(parts) > 1 && s.Status == "running" {
		s.Status, s.Parts = "split", parts
	}
	return s
}

// nodeNames returns the id of each node that the scenario or a report names.
func (r *Roster) nodeNames(heard []Host) map[int]string {
	names := make(map[int]string, len(r.IDs))
	for node, id := range r.IDs {
		names[node] = id
	}
	for _, h := range heard {
		for _, v := range h.Views {
			if _, named := names[v.Node]; v.Node >= 0 && (!named || h.Quiet < silence) {
				names[v.Node] = v.ID
			}
		}
	}
	return names
}

func (s *Summary) add(l Line) {
	s.Hosts, s.Agents, s.Round = append(s.Hosts, l), s.Agents+l.Agents, max(s.Round, l.Round)
	if l.State == wire.Finished && s.Status == "waiting" {
		s.Status = "finished"
	} else if l.State != wire.Finished && l.State != wire.Idle {
		s.Status = "running"
	}
}

func (s *station) line(names map[int]string) Line {
	silent := silentLinks(s.Host)
	l := Line{
		Name: s.Machine.Name, Agents: s.Agents, IDs: s.IDs, State: s.State, Epoch: s.Epoch.Number, Round: s.Round,
		Counters: s.Counters, Silent: len(silent),
	}
	for _, link := range silent {
		from, hasFrom := names[link[0]]
		if to, hasTo := names[link[1]]; hasFrom && hasTo {
			l.SilentLinks = append(l.SilentLinks, [2]string{from, to})
		}
	}
	if s.Failure != nil {
		l.Error = s.Failure.Reason
	}
	return l
}

// silentLinks returns the links that a host has given up, or that one of its
// agents goes without.
func silentLinks(h *Host) [][2]int {
	links := slices.Clone(h.Silent)
	for _, v := range h.Views {
		for _, node := range v.Silent {
			links = append(links, [2]int{min(v.Node, node), max(v.Node, node)})
		}
	}
	slices.SortFunc(links, func(a, b [2]int) int { return slices.Compare(a[:], b[:]) })
	return slices.Compact(links)
}

func (r *Roster) agents(stations []station, names map[int]string) []Agent {
	agents, place, absent := make([]Agent, len(r.IDs)), make(map[string]int, len(r.IDs)), Missing
	if slices.ContainsFunc(stations, func(s station) bool { return s.reports() && len(s.IDs) < s.Agents }) {
		absent = Unknown
	}
	for node, id := range r.IDs {
		agents[node], place[id] = Agent{ID: id, Presence: absent}, node
	}
	// An agent that has moved belongs to the host that was heard last.
	stations = slices.Clone(stations)
	slices.SortStableFunc(stations, func(a, b station) int { return cmp.Compare(a.recency(), b.recency()) })
	for _, s := range stations {
		for _, id := range s.IDs {
			if _, known := place[id]; !known {
				place[id], agents = len(agents), append(agents, Agent{})
			}
			agents[place[id]] = Agent{ID: id, Host: s.Machine.Name, Presence: s.presence}
		}
		if s.Host == nil {
			continue
		}
		for _, v := range s.Views {
			if k, known := place[v.ID]; known && agents[k].Host == s.Machine.Name {
				agents[k].describe(&v, names)
			}
		}
		for _, node := range s.Gone {
			if k, known := place[names[node]]; known && agents[k].Host == s.Machine.Name {
				agents[k].Presence = Lost
			}
		}
	}
	slices.SortFunc(agents[len(r.IDs):], func(a, b Agent) int {
		return cmp.Or(cmp.Compare(len(a.ID), len(b.ID)), cmp.Compare(a.ID, b.ID)) // so 9 comes before 10
	})
	return agents
}

// recency is larger for a host that was heard later.
func (s *station) recency() int64 {
	if s.Host == nil {
		return -int64(2 * forgetAfter)
	}
	return -int64(s.Quiet)
}

func (a *Agent) describe(v *wire.View, names map[int]string) {
	a.Estimate, a.Reading = output.Numbers(v.Estimate), output.Numbers(v.Reading)
	a.Sensor, a.Age, a.node, a.part = v.Sensor, float64(v.Age.Milliseconds())/1000, v.Node, v.Part
	for _, node := range v.Neighbours {
		if id, named := names[node]; named {
			a.Neighbours = append(a.Neighbours, id)
		}
	}
}

// parts groups the agents that are up by the part that they find themselves in.
// Those whose leader is not among them have yet to hear of its successor, and
// make no part of their own.
func parts(agents []Agent) [][]string {
	byLeader, leads := map[int][]string{}, map[int]bool{}
	for _, a := range agents {
		if a.Presence == Up && a.part != nil {
			byLeader[a.part.Leader] = append(byLeader[a.part.Leader], a.ID)
			leads[a.node] = a.part.Leader == a.node
		}
	}
	maps.DeleteFunc(byLeader, func(leader int, _ []string) bool { return !leads[leader] })
	return slices.SortedFunc(maps.Values(byLeader), func(a, b []string) int { return cmp.Or(len(b)-len(a), cmp.Compare(a[0], b[0])) })
}
