package supervisor

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/faults"
	"github.com/starling-consensus/starling/internal/runtime/timers"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// The supervisor says whom it waits for after firstReminder, and then ever more rarely.
const (
	firstReminder   = 2 * time.Second
	rarestReminders = time.Minute
)

// review compares the network with the current plan, and starts a new epoch if
// they differ: weights, masses and the spanning tree depend on who is there. A
// live run needs none of that.
func (s *Supervisor) review() {
	e := s.epoch
	if s.isLive() && !e.halting && s.allHeal() {
		s.reviewLive()
		return
	}
	if e != nil && e.answered == e.size() {
		s.End(s.now, task.Running, "")
		return
	}
	if e != nil && s.now < e.grace && len(s.missing(e.memory.Round)) > 0 || e != nil && !e.halting && !s.outdated() {
		s.apartSince = timers.Never
		s.remind()
		return
	}
	start := s.nextStart()
	if s.awaited(start) != nil {
		s.remind()
		return
	}
	if s.mayBeLive() && (e == nil || start < e.maxRounds) {
		if s.haltAll() {
			s.beginLive(start)
		}
		return
	}
	network := s.networkAfter(start)
	if !connected(network) {
		var healed bool
		if network, start, healed = s.skipAhead(network, start); !healed {
			s.awaitMerge(network)
			return
		}
	}
	s.apartSince = timers.Never
	switch {
	case e != nil && start >= e.maxRounds:
		s.End(s.now, e.exhausted, "")
	case s.awaited(start) == nil && s.haltAll():
		s.begin(network, start)
	}
}

// outdated reports whether the current plan no longer fits.
func (s *Supervisor) outdated() bool {
	e := s.epoch
	down := s.Job.Events.Absent(e.memory.Round + 1)
	for node, m := range s.holder {
		if e.present[node] && (m == nil || !m.planned) || !e.present[node] && m != nil && !down[node] {
			return true
		}
	}
	paused := e.until > 0
	for _, m := range s.members {
		if s.inEpoch(m) && len(m.report.Gone) > 0 {
			return true
		}
		// A host may have been halted by a coordinator that then died.
		if s.inEpoch(m) && m.report.State == wire.Halted {
			return true
		}
		paused = paused && (!m.planned || s.inEpoch(m) && m.report.State == wire.Paused)
	}
	return paused || !slices.Equal(s.silentLinks(e.present), e.memory.Cut)
}

// nextStart returns the rounds completed so far: rounds count on across epochs.
func (s *Supervisor) nextStart() int64 {
	if s.epoch == nil {
		return 0
	}
	return max(s.outcome.Rounds, s.epoch.memory.Round)
}

// missing returns the agents that belong in the round after start and never came.
func (s *Supervisor) missing(start int64) []int {
	var nodes []int
	down := s.Job.Events.Absent(start + 1)
	for node, seen := range s.seen {
		if !seen && !down[node] && (s.epoch == nil || !s.epoch.resumed || s.epoch.present[node]) {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

// awaited returns the missing agents without which no epoch may start. A run
// taken over from another coordinator waits only for its grace, and a live one
// that is under way for nobody.
func (s *Supervisor) awaited(start int64) []int {
	if s.now >= s.startBy || s.isLive() || s.epoch != nil && s.outcome.Resumed && s.now >= s.epoch.grace {
		return nil
	}
	return s.missing(start)
}

func (s *Supervisor) remind() {
	if s.now < s.remindAt {
		return
	}
	s.remindAt = s.now + min(s.now, rarestReminders)
	if nodes := s.awaited(s.nextStart()); nodes != nil {
		s.notef("waiting for %d of %d agents: %s", len(nodes), len(s.seen), Names(s.ids(nodes)))
	}
}

// silentLinks returns the links between present nodes that either end reports,
// in order. A host that has no part in the epoch answers nobody, so silence
// towards it says nothing of the link.
func (s *Supervisor) silentLinks(present []bool) [][2]int {
	var links [][2]int
	for _, m := range s.members {
		for _, l := range m.silent {
			if present[l[0]] && present[l[1]] && s.holder[l[0]].planned && s.holder[l[1]].planned &&
				(slices.Contains(s.epoch.memory.Cut, l) || s.settled(s.holder[l[0]]) && s.settled(s.holder[l[1]])) {
				links = append(links, [2]int{min(l[0], l[1]), max(l[0], l[1])})
			}
		}
	}
	slices.SortFunc(links, func(a, b [2]int) int { return cmp.Or(a[0]-b[0], a[1]-b[1]) })
	return slices.Compact(links)
}

// settled reports whether a member has had its plan for long enough that its
// neighbours' reports of silence are not from before.
func (s *Supervisor) settled(m *member) bool {
	return s.inEpoch(m) && s.now-m.startedAt >= s.Job.Timeout/2
}

// networkAfter returns the network as it would be in the round after start.
func (s *Supervisor) networkAfter(start int64) *Network {
	down := s.Job.Events.Absent(start + 1)
	present := make([]bool, len(s.holder))
	var absent []int
	for node, m := range s.holder {
		if present[node] = m != nil && !down[node]; !present[node] {
			absent = append(absent, node)
		}
	}
	cut := s.silentLinks(present)
	if e := s.epoch; e != nil {
		cut = slices.DeleteFunc(cut, func(l [2]int) bool {
			return s.Job.Events.Restored(l[0], l[1], e.memory.Round+1, start+1)
		})
	}
	return s.network(start, absent, cut)
}

func (s *Supervisor) network(start int64, absent []int, cut [][2]int) *Network {
	n := s.Job.After(start, absent, cut)
	n.Curvatures = s.curvatures
	n.Follows = s.follows()
	return n
}

// edgeBetween returns the place of an edge in g, or -1.
func edgeBetween(g *graph.Graph, a, b int) int {
	if a < 0 || a >= g.Len() {
		return -1
	}
	if k, ok := slices.BinarySearch(g.Neighbours(a), b); ok {
		return g.Incident(a)[k]
	}
	return -1
}

func connected(n *Network) bool { return len(n.Graph.StrongComponents()) == 1 }

// skipAhead looks for a scripted event, or a move of the nodes, that makes a broken network whole. While
// it is broken no rounds pass in sync mode, so that event would never come.
func (s *Supervisor) skipAhead(broken *Network, start int64) (_ *Network, _ int64, healed bool) {
	for _, event := range s.Job.Events {
		if event.Round > start+1 && event.Round <= s.Job.MaxRounds && (event.Kind == faults.Join || event.Kind == faults.Restore) {
			if s.awaited(event.Round-1) != nil {
				return broken, event.Round - 1, true
			}
			if n := s.networkAfter(event.Round - 1); connected(n) {
				return n, event.Round - 1, true
			}
		}
	}
	if m := s.Job.Changes.Mobility; m != nil {
		step := m.Stretch()
		for round := start + step; round < min(s.Job.MaxRounds, start+mostStretches*step); round += step {
			if n := s.networkAfter(round); connected(n) {
				return n, round, true
			}
		}
	}
	return broken, start, false
}

// awaitMerge gives a broken network one more timeout to reconnect, and then fails.
func (s *Supervisor) awaitMerge(n *Network) {
	var parts [][]string
	var listed []string
	for _, component := range n.Graph.StrongComponents() {
		ids := make([]string, len(component))
		for k, i := range component {
			ids[k] = n.Graph.IDs()[i]
		}
		parts, listed = append(parts, ids), append(listed, "{"+Names(ids)+"}")
	}
	const mostListed = 8
	if len(listed) > mostListed {
		listed = append(listed[:mostListed], "...")
	}
	reason := fmt.Sprintf("the network fell apart into %d parts: %s", len(parts), strings.Join(listed, " "))
	if len(parts) == 0 {
		reason = "every agent was lost"
	}
	if s.apartSince == timers.Never {
		s.apartSince = s.now
		s.notef("%s; waiting %v for that to change", reason, s.Job.Timeout)
	}
	if s.now-s.apartSince >= s.Job.Timeout {
		s.outcome.Parts = parts
		s.End(s.now, task.Failed, reason)
	}
}

// haltAll reports whether every host has stopped, and tells the others to. The
// next epoch can then start from the last round that any of them completed.
func (s *Supervisor) haltAll() bool {
	e := s.epoch
	if e == nil {
		return true
	}
	first, all := !e.halting, true
	e.halting = true
	for _, m := range s.members {
		if s.inEpoch(m) && !stopped(m) {
			all = false
			if first {
				s.command(m, wire.Halt)
			}
		}
	}
	return all
}
