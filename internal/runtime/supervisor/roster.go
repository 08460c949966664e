package supervisor

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/timers"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

const (
	// mostRemembered bounds what strangers can make the supervisor keep.
	mostRemembered = 1024
	// longestBackOff is the most beats between two copies of a large order.
	longestBackOff = 8
	// rivalTimeout is how long hosts may stay with another coordinator of the same
	// run before it is taken to be alive.
	rivalTimeout = 3 * wire.MissedBeats * wire.SlowestBeat
)

// roster is who is there.
type roster struct {
	members    []*member // in the order in which they came
	byName     map[string]*member
	holder     []*member // by node
	seen       []bool    // by node: it has had a holder
	curvatures []task.Curvature
	counters   map[uint32]wire.Counters // by instance, also of hosts that are gone

	refused map[string]bool          // notes that were made
	taken   map[uint32]time.Duration // when each other coordinator was first heard of
}

// member is a host that was admitted.
type member struct {
	name     string
	instance uint32
	nodes    []int
	follows  bool
	memory   *wire.Memory // of the plan that it came with

	report  wire.Report
	heardAt time.Duration
	beats   int
	rivals  map[uint32]int // its beats when each other claim to its agents came

	planned    bool // the current epoch has agents of its own
	silent     [][2]int
	revision   int
	delivered  bool
	resendAt   time.Duration // for orders that make a lot of traffic
	resends    int
	heavyOrder int64         // the sequence number of the last of them
	startedAt  time.Duration // when it was first heard in its epoch

	// In a live run.
	newcomer *newcomer // if the scenario does not name its agent
	edition  int64     // of the plan that it should have
	founder  bool      // it was there when the epoch began
	relays   bool      // a reading of its agents does not count
}

func newRoster(nodes int) roster {
	return roster{
		byName: map[string]*member{}, holder: make([]*member, nodes), seen: make([]bool, nodes),
		counters: map[uint32]wire.Counters{}, refused: map[string]bool{}, taken: map[uint32]time.Duration{},
	}
}

// backOff notes that the next order is one that makes a lot of traffic.
func (s *Supervisor) backOff(m *member) {
	m.resendAt, m.heavyOrder = s.now+s.beat*time.Duration(min(1+m.resends/2, longestBackOff)), s.orders+1
	m.resends++
}

// mayResend reports whether such an order may go again. Orders keep their order,
// so while the host has heard none as late, it may still be on its way over a
// slow link. A host of revision 0 does not say what it has heard.
func (m *member) mayResend(now time.Duration) bool {
	return now >= m.resendAt && (m.revision == 0 || m.report.Heard >= m.heavyOrder)
}

func (s *Supervisor) holds(m *member, node int) bool {
	return node >= 0 && node < len(s.holder) && s.holder[node] == m
}

func (s *Supervisor) rejectReport(from string, err error) {
	if other, ok := errors.AsType[*wire.VersionError](err); ok {
		s.refuse(from, other.Instance, fmt.Sprintf("host %s speaks %v", from, other))
		return
	}
	s.outcome.Counters.Dropped.Malformed++
}

func (s *Supervisor) refuse(name string, instance uint32, reason string) {
	if !s.refused[reason] && len(s.refused) < mostRemembered {
		s.refused[reason] = true
		s.notef("refused: %s", reason)
	}
	s.order(name, instance, wire.Order{Command: wire.Refuse, Reason: reason})
}

func (s *Supervisor) welcome(name string, report *wire.Report) {
	if other := report.Coordinator; other != 0 && other != s.Instance {
		since, known := s.taken[other]
		if !known && len(s.taken) < mostRemembered {
			s.taken[other] = s.now
		} else if known && s.now-since > rivalTimeout && len(s.members) == 0 {
			s.End(s.now, task.Failed, "another coordinator is running under the same name; choose another with --run")
		}
	}
	order := wire.Order{Command: wire.Welcome, Settings: &s.Job.Settings, Timeout: s.Job.Timeout}
	if s.isLive() {
		order.Dimension = s.epoch.memory.Dimension
	}
	s.order(name, report.Instance, order)
}

// admit deals with a report from a host that is not a member, and returns the
// member that it becomes, if any.
func (s *Supervisor) admit(name string, report *wire.Report) *member {
	hello := report.Hello
	switch {
	case report.State == wire.Leaving, s.stage != running && report.Coordinator != s.Instance:
		return nil
	case s.stage != running:
		s.command(&member{name: name, instance: report.Instance}, wire.Release)
		return nil
	case hello == nil || report.Coordinator != s.Instance:
		s.welcome(name, report)
		return nil
	}
	nodes, err := s.identify(name, hello)
	if err == nil {
		var free bool
		if free, err = s.resolveClaim(name, hello.IDs, nodes, report.Instance); err == nil && !free {
			return nil
		}
	}
	if err != nil {
		s.refuse(name, report.Instance, err.Error())
		return nil
	}
	m := &member{name: name, instance: report.Instance, nodes: nodes, revision: hello.Revision, follows: hello.Follows, memory: hello.Memory}
	s.members, s.byName[name] = append(s.members, m), m
	if hello.Neighbours != nil {
		m.newcomer = &newcomer{id: hello.IDs[0], node: wire.NewcomerNode(hello.IDs[0]), neighbours: hello.Neighbours}
		s.notef("%s joined, next to %s", s.agentsOf(m), Names(hello.Neighbours))
	} else if s.epoch != nil && s.seen[nodes[0]] {
		s.notef("%s came back", s.agents(nodes))
	}
	if within := s.Job.StartWithin; within > 0 && s.startBy == timers.Never {
		if s.startBy = within; s.now >= within {
			s.startBy += s.now // the first to come must not start alone
		}
	}
	if s.Job.Settings.Private && s.curvatures == nil {
		s.curvatures = make([]task.Curvature, len(s.holder))
	}
	for k, node := range nodes {
		s.holder[node], s.seen[node] = m, true
		if s.curvatures != nil {
			s.curvatures[node] = hello.Curvatures[k]
		}
	}
	if s.resume(m, report); s.isLive() {
		s.enrol(m)
	}
	s.changed = true
	return m
}

// identify returns the nodes that a host may speak for.
func (s *Supervisor) identify(name string, hello *wire.Hello) ([]int, error) {
	if len(hello.IDs) == 0 || name != wire.HostName(hello.IDs) {
		return nil, fmt.Errorf("host %s claims agents that are not its own", name)
	}
	if need := s.Job.NeedsRevision; need != "" && hello.Revision < wire.Revision {
		return nil, fmt.Errorf("the host of %s speaks revision %d of the protocol, and %s needs revision %d; upgrade its agent program",
			Names(hello.IDs), hello.Revision, need, wire.Revision)
	}
	if hello.Revision == 0 && s.isLive() && s.Job.Settings.Private && slices.ContainsFunc(s.members, func(m *member) bool { return m.relays }) {
		return nil, fmt.Errorf("the host of %s speaks revision 0 of the protocol, in which every agent must have a reading, "+
			"and some have none; upgrade its agent program", Names(hello.IDs))
	}
	if hello.Neighbours != nil {
		return nil, s.checkNewcomer(hello)
	}
	if s.Job.Settings.Private && len(hello.Curvatures) != len(hello.IDs) {
		return nil, fmt.Errorf("host %s does not describe its agents' costs", name)
	}
	nodes := make([]int, len(hello.IDs))
	for k, id := range hello.IDs {
		var known bool
		if nodes[k], known = s.Job.Graph.Index(id); !known && s.isOpen() {
			return nil, fmt.Errorf("agent %q is not in this run's graph; to join as a newcomer, name an agent next to it with --neighbour", id)
		} else if !known {
			return nil, fmt.Errorf("agent %q is not in this run's graph, which has %s", id, Names(s.Job.Graph.IDs()))
		}
		if err := s.checkCost(id, hello, k); err != nil {
			return nil, err
		}
	}
	if sorted := slices.Sorted(slices.Values(nodes)); len(slices.Compact(sorted)) < len(nodes) {
		return nil, fmt.Errorf("host %s lists an agent twice", name)
	}
	return nodes, nil
}

// checkCost refuses a private cost that does not fit a run under way, which would
// otherwise fail with it. A live agent only relays until its readings fit.
func (s *Supervisor) checkCost(id string, hello *wire.Hello, k int) error {
	e, settings := s.epoch, &s.Job.Settings
	if e == nil || !settings.Private || settings.Kind == problem.Coupled || s.isLive() && hello.Revision > 0 {
		return nil
	}
	own := &hello.Curvatures[k]
	for node, running := range s.curvatures {
		switch {
		case !e.present[node] || running.Dimension == 0:
			continue
		case own.Dimension != running.Dimension:
			return fmt.Errorf("agent %q has %d variables, and the run under way has %d", id, own.Dimension, running.Dimension)
		case !slices.Equal(own.Columns, running.Columns):
			return fmt.Errorf("agent %q has the features %s, and the run under way has %s", id, Names(own.Columns), Names(running.Columns))
		}
		break
	}
	return nil
}

// resolveClaim settles a claim to nodes that may have holders. A holder keeps them by
// answering after the claim; one that stays silent was restarted. Until either
// is clear, the claim waits.
func (s *Supervisor) resolveClaim(name string, ids []string, nodes []int, claimant uint32) (free bool, err error) {
	free = true
	for k, id := range ids {
		holder := s.byName[name] // a newcomer's, since it has no node
		if nodes != nil {
			holder = s.holder[nodes[k]]
		}
		if holder == nil {
			continue
		}
		beats, claimed := holder.rivals[claimant]
		switch {
		case claimed && holder.beats >= beats+2: // the first may have been on its way
			return false, fmt.Errorf("agent %q is already running in another process", id)
		case s.now-holder.heardAt >= wire.MissedBeats*s.beat:
			s.dismiss(holder, "restarted")
			continue
		case !claimed:
			if holder.rivals == nil || len(holder.rivals) >= mostRemembered {
				holder.rivals = map[uint32]int{}
			}
			holder.rivals[claimant] = holder.beats
		}
		free = false
	}
	return free, nil
}

func (s *Supervisor) dismiss(m *member, how string) {
	s.members = slices.DeleteFunc(s.members, func(other *member) bool { return other == m })
	delete(s.byName, m.name)
	for _, node := range m.nodes {
		s.holder[node] = nil
		s.seen[node] = s.epoch != nil // before the start, it is simply awaited again
	}
	if s.stage == running {
		s.notef("%s %s", s.agentsOf(m), how)
		s.noteAbsence(m)
	}
	s.foldCounters()
	s.changed = true
}

// foldCounters adds up the counters of hosts that are gone, once they are many.
// Until then they are kept apart, since such a host may only have been cut off.
func (s *Supervisor) foldCounters() {
	if len(s.counters) < len(s.members)+mostRemembered {
		return
	}
	kept := map[uint32]wire.Counters{}
	for _, m := range s.members {
		kept[m.instance] = s.counters[m.instance]
		delete(s.counters, m.instance)
	}
	for _, c := range s.counters {
		s.outcome.Counters.Add(c)
	}
	s.outcome.Hosts, s.counters = s.outcome.Hosts+len(s.counters), kept
}

func (s *Supervisor) dismissSilent() {
	for _, m := range slices.Clone(s.members) {
		if s.now-m.heardAt >= s.Job.Timeout {
			s.dismiss(m, fmt.Sprintf("fell silent for %v", s.Job.Timeout))
		}
	}
}

// ownLinks returns those of the links that exist and have an end at m.
func (s *Supervisor) ownLinks(m *member, links [][2]int) [][2]int {
	return slices.DeleteFunc(slices.Clone(links), func(l [2]int) bool {
		return !s.holds(m, l[0]) && !s.holds(m, l[1]) || !s.isLink(l)
	})
}

// isLink reports whether two nodes can be neighbours.
func (s *Supervisor) isLink(l [2]int) bool {
	if s.Job.Changes.Mobility != nil {
		return min(l[0], l[1]) >= 0 && max(l[0], l[1]) < len(s.holder)
	}
	return edgeBetween(s.Job.Graph, l[0], l[1]) >= 0
}

func (s *Supervisor) agentsOf(m *member) string {
	if m.newcomer != nil {
		return "the newcomer " + Names([]string{m.newcomer.id})
	}
	return s.agents(m.nodes)
}

func (s *Supervisor) ids(nodes []int) []string {
	ids := make([]string, len(nodes))
	for k, node := range nodes {
		ids[k] = s.Job.Graph.IDs()[node]
	}
	return ids
}

func (s *Supervisor) agents(nodes []int) string {
	if len(nodes) == 1 {
		return "agent " + Names(s.ids(nodes))
	}
	return "agents " + Names(s.ids(nodes))
}

// Names lists ids for a person: the first few, quoted where they could mislead.
func Names(ids []string) string {
	const most = 16
	shown := slices.Clone(ids[:min(len(ids), most)])
	for k, id := range shown {
		if quoted := strconv.Quote(id); quoted[1:len(quoted)-1] != id || id == "" || strings.ContainsAny(id, ", ") {
			shown[k] = quoted
		}
	}
	if len(ids) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), len(ids)-most)
	}
	return strings.Join(shown, ", ")
}
