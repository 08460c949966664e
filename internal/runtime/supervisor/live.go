package supervisor

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/timers"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// A live run is planned once, for the scenario's whole graph, and its agents deal
// with every change themselves. The supervisor only hands the plan to those who
// come later, and tells their neighbours where they are.

// newcomer is an agent that the scenario does not name.
type newcomer struct {
	id         string
	node       int
	neighbours []string
	result     *wire.Result
}

// Absence is a stretch of rounds in which a node had no host.
type Absence struct {
	Node     int
	From, To int64 // the rounds completed before it, and by its end
}

func (s *Supervisor) isLive() bool { return s.epoch != nil && s.epoch.memory.Dimension > 0 }

func (s *Supervisor) isOpen() bool { return s.Job.Live != nil && s.Job.Live.Open }

// allHeal reports whether every host can go on without a neighbour. With one that
// cannot, each change starts an epoch, as in a run that is to end.
func (s *Supervisor) allHeal() bool {
	return !slices.ContainsFunc(s.members, func(m *member) bool { return m.revision == 0 })
}

func (s *Supervisor) follows() bool {
	return slices.ContainsFunc(s.members, func(m *member) bool { return m.follows })
}

func (s *Supervisor) mayBeLive() bool {
	return s.Job.Live != nil && (s.follows() || s.Job.RoundsPerSample > 0) && s.allHeal() &&
		slices.ContainsFunc(s.members, func(m *member) bool { return m.newcomer == nil })
}

// liveDimension returns the length of a reading. Where values are private it is
// the one that most agents have, so that no one's junk decides it.
func (s *Supervisor) liveDimension() int {
	if s.Job.Live.Dimension > 0 {
		return s.Job.Live.Dimension
	}
	votes := map[int]int{}
	for node, m := range s.holder {
		if m != nil {
			votes[max(s.curvatures[node].Dimension, 1)]++
		}
	}
	return slices.MaxFunc(slices.Sorted(maps.Keys(votes)), func(a, b int) int { return votes[a] - votes[b] })
}

func (s *Supervisor) liveNetwork(dimension int) *Network {
	n := s.Job.Whole()
	if n.Follows = s.Job.RoundsPerSample == 0 || s.follows(); s.Job.Settings.Private {
		s.curvatures = slices.Repeat([]task.Curvature{{Dimension: dimension}}, len(s.holder))
		n.Curvatures = slices.Clone(s.curvatures)
	}
	return n
}

func (s *Supervisor) beginLive(start int64) {
	dimension := s.liveDimension()
	if s.openEpoch(s.liveNetwork(dimension), wire.Memory{Round: start, Dimension: dimension}) == nil {
		return
	}
	s.enrolAll()
	whole := !slices.Contains(s.holder, nil)
	for _, down := range s.Job.Events.Absent(start + 1) {
		whole = whole && !down
	}
	listed := &s.outcome.Epochs[len(s.outcome.Epochs)-1]
	for node, m := range s.holder {
		if m != nil {
			continue
		}
		if listed.Absent = append(listed.Absent, node); s.Job.RoundsPerSample > 0 {
			s.outcome.Absences = append(s.outcome.Absences, Absence{node, start, math.MaxInt64})
		}
	}
	for _, m := range s.members {
		m.founder = whole && m.newcomer == nil
		s.sendPlan(m)
	}
}

// resumeLive makes the plan of a live run again, for the agents that come later.
func (s *Supervisor) resumeLive() {
	e := s.epoch
	e.network, e.revision = s.liveNetwork(e.memory.Dimension), wire.Revision
	var err error
	if e.plan, err = s.Job.Plan(e.network); err != nil {
		s.End(s.now, task.Failed, "no plan can be made for the run under way: "+err.Error())
		return
	}
	s.enrolAll()
}

func (s *Supervisor) enrolAll() {
	e := s.epoch
	e.hosts, e.period = make([]string, len(s.holder)), s.period(e)
	e.healing = s.healing(e)
	for _, m := range s.members {
		s.enrol(m)
	}
}

// enrol gives a member its part in the live epoch. Those who must learn where it
// is get a new edition of their plans.
func (s *Supervisor) enrol(m *member) {
	e := s.epoch
	if m.revision == 0 || e.plan == nil {
		return
	}
	m.planned = true
	s.revise(m)
	moved := false
	for _, node := range m.nodes {
		for k := range s.outcome.Absences {
			if a := &s.outcome.Absences[k]; a.Node == node {
				a.To = min(a.To, s.outcome.Rounds)
			}
		}
		if e.hosts[node] == m.name {
			continue
		}
		e.hosts[node], moved = m.name, true
		for _, other := range s.Job.Graph.Neighbours(node) {
			if s.holder[other] != nil {
				s.revise(s.holder[other])
			}
		}
	}
	for _, other := range s.members {
		if moved && (other.newcomer != nil || s.Job.Changes.Mobility != nil) {
			s.revise(other)
		}
	}
}

// revise calls for a new edition, unlike any that this or another coordinator gave.
func (s *Supervisor) revise(m *member) {
	m.edition = int64(s.Instance)<<30 | (m.edition+1)&(1<<30-1)
}

func (s *Supervisor) noteAbsence(m *member) {
	for _, node := range m.nodes {
		if s.isLive() && s.Job.RoundsPerSample > 0 && !m.delivered {
			s.outcome.Absences = append(s.outcome.Absences, Absence{node, m.report.Round, math.MaxInt64})
		}
	}
}

func (s *Supervisor) fillLivePlan(p *wire.Plan, m *member) {
	e, g := s.epoch, s.Job.Graph
	healing, live := *e.healing, *s.Job.Live
	p.Healing, healing.Live = &healing, &live
	live.MeanDegree = max(1, float64(2*len(g.Edges()))/float64(g.Len()))
	if live.Edition, live.Dimension, live.Calm = m.edition, e.memory.Dimension, m.founder; !m.founder {
		live.Round = max(s.outcome.Rounds-e.memory.Round, 0)
	}
	places := map[string]int{}
	hostAt := func(name string) int {
		if _, listed := places[name]; !listed {
			places[name], p.Hosts = len(p.Hosts), append(p.Hosts, name)
		}
		return places[name]
	}
	for _, node := range slices.Sorted(slices.Values(m.nodes)) {
		spec := wire.Agent{ID: g.IDs()[node], Node: node, Part: e.plan.Parts[node], Local: s.Job.Local(node)}
		for k, other := range g.Neighbours(node) {
			spec.Neighbours = append(spec.Neighbours, wire.Neighbour{Node: other, Host: hostAt(e.hosts[other]), Loss: s.Job.lossTo(node, k)})
		}
		p.Agents = append(p.Agents, spec)
	}
	for node := 0; s.Job.Changes.Mobility != nil && node < g.Len(); node++ {
		live.HostOf = append(live.HostOf, hostAt(e.hosts[node]))
	}
	if m.newcomer == nil {
		return
	}
	spec := wire.Agent{ID: m.newcomer.id, Node: m.newcomer.node}
	for _, id := range m.newcomer.neighbours {
		if node, named := g.Index(id); named {
			spec.Neighbours = append(spec.Neighbours, wire.Neighbour{Node: node, Host: hostAt(e.hosts[node])})
		} else {
			spec.Neighbours = append(spec.Neighbours, wire.Neighbour{Node: wire.NewcomerNode(id), Host: hostAt(wire.HostName([]string{id}))})
		}
	}
	slices.SortFunc(spec.Neighbours, func(a, b wire.Neighbour) int { return a.Node - b.Node })
	spec.Neighbours = slices.Compact(spec.Neighbours)
	p.Agents = []wire.Agent{spec}
}

// checkNewcomer returns the reason why an agent may not join as a newcomer, if any.
func (s *Supervisor) checkNewcomer(hello *wire.Hello) error {
	id, g := hello.IDs[0], s.Job.Graph
	_, named := g.Index(id)
	isThere := func(id string) bool {
		_, named := g.Index(id)
		return named || s.byName[wire.HostName([]string{id})] != nil
	}
	twin := slices.IndexFunc(s.members, func(m *member) bool {
		return m.newcomer != nil && m.newcomer.id != id && m.newcomer.node == wire.NewcomerNode(id)
	})
	switch {
	case named:
		return fmt.Errorf("agent %q is in this run's graph, which gives its neighbours; leave --neighbour out", id)
	case !s.isOpen():
		return fmt.Errorf("agent %q is not in this run's graph, and only a scenario with network.open: true takes newcomers", id)
	case len(hello.IDs) > 1 || slices.Contains(hello.Neighbours, id):
		return fmt.Errorf("the newcomer %q needs a process to itself, and neighbours other than itself", id)
	case s.epoch != nil && !s.isLive():
		return fmt.Errorf("agent %q can only join a live run, and no agent of this one follows readings", id)
	case hello.Memory == nil && !slices.ContainsFunc(hello.Neighbours, isThere):
		return fmt.Errorf("the newcomer %q names no neighbour that is in the run: it names %s, and the graph has %s",
			id, Names(hello.Neighbours), Names(g.IDs()))
	case twin >= 0:
		return fmt.Errorf("the ids %q and %q have the same digest; choose another", id, s.members[twin].newcomer.id)
	}
	return nil
}

// reviewLive ends a live run whose rounds are done, or that has no agent left.
func (s *Supervisor) reviewLive() {
	if len(s.members) == 0 && s.epoch.answered == 0 {
		s.awaitMerge(s.networkAfter(s.nextStart()))
		return
	}
	s.apartSince = timers.Never
	allFound := s.now >= s.epoch.grace || len(s.missing(s.nextStart())) == 0
	if allFound && !slices.ContainsFunc(s.members, func(m *member) bool { return !m.delivered }) {
		s.End(s.now, task.Completed, "")
	}
}

// completeLive adds the newcomers to the outcome, and the parts as the agents see them.
func (s *Supervisor) completeLive() {
	o := &s.outcome
	o.Live, o.Newcomers = true, map[string]*wire.Result{}
	parts, places := [][]string{}, map[int]int{}
	add := func(id string, r *wire.Result) {
		if r == nil || r.Part == nil {
			return
		}
		if _, listed := places[r.Part.Leader]; !listed {
			places[r.Part.Leader], parts = len(parts), append(parts, nil)
		}
		parts[places[r.Part.Leader]] = append(parts[places[r.Part.Leader]], id)
	}
	for node, r := range s.epoch.results {
		add(s.Job.Graph.IDs()[node], r)
	}
	for _, m := range slices.SortedFunc(slices.Values(s.members), func(a, b *member) int { return cmp.Compare(a.name, b.name) }) {
		if n := m.newcomer; n != nil && n.result != nil {
			o.Newcomers[n.id] = n.result
			add(n.id, n.result)
		}
	}
	if len(parts) > 1 {
		o.Parts = parts
	}
}
