package supervisor

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// An async host updates at a period that leaves a small machine time to carry
// every message, unless the scenario sets one.
const (
	shortestPeriod = 2 * time.Millisecond
	timePerBatch   = 25 * time.Microsecond
	timePerMessage = 500 * time.Nanosecond
)

// epoch is one plan and what has come of it.
type epoch struct {
	id      wire.Epoch
	memory  wire.Memory
	present []bool // by node

	maxRounds, until int64
	exhausted        task.Status // what running out of rounds means

	// Only for an epoch that this supervisor began.
	network  *Network
	plan     *plan.Plan
	place    []int // of each of the job's nodes in the network
	depth    []int // in the spanning tree, by the network's nodes
	parent   []int
	height   int
	revision int // the oldest among its hosts
	period   time.Duration
	healing  *wire.Healing // without its Live
	hosts    []string      // in a live run: the name of each node's latest host

	resumed bool          // it was begun by an earlier coordinator
	grace   time.Duration // until when its hosts may take to turn up

	halting   bool
	results   []*wire.Result // by node
	answered  int
	judgement *wire.Judgement
}

func (e *epoch) size() int { return len(e.present) - len(e.memory.Absent) }

func (s *Supervisor) newEpoch(id wire.Epoch, memory wire.Memory, follows bool) *epoch {
	job, nodes := s.Job, len(s.holder)
	e := &epoch{
		id: id, memory: memory, present: slices.Repeat([]bool{true}, nodes), results: make([]*wire.Result, nodes),
		maxRounds: job.MaxRounds, exhausted: task.MaxRounds,
	}
	for _, node := range memory.Absent {
		e.present[node] = false
	}
	if follows && job.Unlimited {
		e.maxRounds = math.MaxInt64
	}
	if follows || job.Stop.Tolerance == 0 || job.RoundsPerSample > 0 {
		e.exhausted = task.Completed
	}
	if join := job.Events.NextJoin(memory.Round + 1); join > 0 && join <= e.maxRounds && memory.Dimension == 0 {
		e.until = join - 1
	}
	for _, m := range s.members {
		m.planned, m.silent, m.delivered, m.resends, m.resendAt = false, nil, false, 0, 0
		m.edition, m.heavyOrder = 0, 0
	}
	s.outcome.History = nil
	s.outcome.Epochs = append(s.outcome.Epochs, Epoch{Round: memory.Round, Absent: memory.Absent, Cut: memory.Cut, At: s.now})
	return e
}

// openEpoch plans for a network and makes that the current epoch, or else ends the run.
func (s *Supervisor) openEpoch(n *Network, memory wire.Memory) *epoch {
	p, err := s.Job.Plan(n)
	if err != nil {
		if s.epoch == nil {
			s.outcome.Err = err
		}
		s.End(s.now, task.Failed, "no plan can be made for the agents that are there: "+err.Error())
		return nil
	}
	id := wire.Epoch{Session: s.Instance, Number: 1}
	if s.epoch != nil {
		id.Number = s.epoch.id.Number + 1
		s.notef("epoch %d starts after round %d, %s, by %s", id.Number, memory.Round, s.without(n), p.Setup.Method)
	} else if missing := s.missing(memory.Round); missing != nil {
		s.notef("network.start_within has passed: starting without %s", s.agents(missing))
	}
	memory.Fingerprint = s.Job.Fingerprint
	e := s.newEpoch(id, memory, n.Follows)
	e.network, e.plan, e.revision, s.epoch = n, p, wire.Revision, e
	s.outcome.Rounds, s.outcome.Epochs[len(s.outcome.Epochs)-1].Method = memory.Round, p.Setup.Method
	return e
}

// begin plans for a network and starts its hosts.
func (s *Supervisor) begin(n *Network, start int64) {
	revision := wire.Revision
	for _, node := range n.Nodes {
		revision = min(revision, s.holder[node].revision)
	}
	// An average that is tracked and gets here has an older host, or a method that cannot heal.
	tracksAverage := (n.Follows || s.Job.RoundsPerSample > 0) && s.Job.Settings.Kind == problem.Average
	heals := revision > 0 && !n.Graph.Directed() && !tracksAverage
	n.Changing = n.Changing || heals && (n.Follows || s.expectsChanges(n))
	e := s.openEpoch(n, wire.Memory{Round: start, Absent: n.Absent, Cut: n.Cut})
	if e == nil {
		return
	}
	e.place, e.revision = make([]int, len(s.holder)), revision
	for i, node := range n.Nodes {
		e.place[node], s.holder[node].planned = i, true
	}
	for _, l := range n.Cut {
		for _, node := range l {
			s.holder[node].silent = append(s.holder[node].silent, l)
		}
	}
	e.buildTree()
	if e.period = s.period(e); heals && e.plan.Setup.Async && e.plan.Setup.Method != method.Tree {
		e.healing = s.healing(e)
	}
	for _, m := range s.members {
		if m.planned {
			s.sendPlan(m)
		}
	}
}

// without says what a network lacks.
func (s *Supervisor) without(n *Network) string {
	var lacking []string
	if len(n.Absent) > 0 {
		lacking = append(lacking, s.agents(n.Absent))
	}
	if len(n.Cut) > 0 {
		ends := s.ids(n.Cut[0][:])
		text := fmt.Sprintf("the link from %s to %s", Names(ends[:1]), Names(ends[1:]))
		if len(n.Cut) > 1 {
			text += fmt.Sprintf(" and %d more", len(n.Cut)-1)
		}
		lacking = append(lacking, text)
	}
	if lacking == nil {
		return "with the whole network"
	}
	return "without " + strings.Join(lacking, " and ")
}

// followPeriod is the default for agents that follow readings, which would
// otherwise spin for ever at full speed.
const followPeriod = 20 * time.Millisecond

func (s *Supervisor) period(e *epoch) time.Duration {
	period := s.Job.Period
	if period > 0 {
		return period
	}
	if e.network.Follows {
		period = followPeriod
	}
	if !s.Job.Async {
		return period
	}
	pairs := map[[2]*member]bool{}
	edges := e.network.Graph.Edges()
	for _, edge := range edges {
		if a, b := s.holder[e.network.Nodes[edge.From]], s.holder[e.network.Nodes[edge.To]]; a != b {
			pairs[[2]*member{a, b}], pairs[[2]*member{b, a}] = true, true
		}
	}
	load := time.Duration(len(pairs))*timePerBatch + time.Duration(2*len(edges))*timePerMessage
	return max(period, shortestPeriod, load, s.Job.Faults.Delay+s.Job.Faults.Jitter)
}

// sendPlan sends a member its share of the epoch, and nothing of any other's.
func (s *Supervisor) sendPlan(m *member) {
	e, job := s.epoch, s.Job
	if e.plan == nil {
		return
	}
	p := &wire.Plan{
		Revision: e.revision, Memory: e.memory, Setup: e.plan.Setup, Stop: job.Stop,
		MaxRounds: e.maxRounds, Until: e.until, RoundsPerSample: job.RoundsPerSample,
		Height: e.height, Period: e.period, Faults: job.Faults, Events: job.Events, Healing: e.healing,
		Channel: job.Channel, OneWay: job.Graph.Directed(),
	}
	if job.Channel.Bits > 0 {
		p.Channel.Cycle, p.Channel.Balanced = e.plan.RoundsPerIteration, !method.Of(p.Setup.Method).IsADMM()
	}
	if s.isLive() {
		s.fillLivePlan(p, m)
	} else if !s.fillPlan(p, m) {
		return // a neighbour has gone, so another epoch is on its way
	}
	s.backOff(m)
	s.order(m.name, m.instance, wire.Order{Command: wire.Start, Epoch: e.id, Plan: p})
}

func (s *Supervisor) fillPlan(p *wire.Plan, m *member) bool {
	e := s.epoch
	hosts := map[*member]int{}
	hostOf := func(node int) int {
		holder := s.holder[node]
		if _, listed := hosts[holder]; !listed {
			hosts[holder] = len(p.Hosts)
			p.Hosts = append(p.Hosts, holder.name)
		}
		return hosts[holder]
	}
	p.Agents = make([]wire.Agent, 0, len(m.nodes))
	for _, node := range slices.Sorted(slices.Values(m.nodes)) {
		if !e.present[node] {
			continue
		}
		spec, ok := s.agentPlan(node, hostOf)
		if !ok {
			return false
		}
		p.Agents = append(p.Agents, spec)
	}
	return true
}

func (s *Supervisor) agentPlan(node int, hostOf func(int) int) (_ wire.Agent, ok bool) {
	e, g := s.epoch, s.epoch.network.links
	i := e.place[node]
	spec := wire.Agent{ID: g.IDs()[node], Node: node, Depth: e.depth[i], Part: e.plan.Parts[i], Local: s.Job.Local(node)}
	spec.Neighbours = make([]wire.Neighbour, 0, len(g.Neighbours(node)))
	for k, other := range g.Neighbours(node) {
		if !e.present[other] {
			continue
		}
		if s.holder[other] == nil {
			return spec, false
		}
		n, j := wire.Neighbour{Node: other, Host: hostOf(other), Loss: s.Job.lossTo(node, k)}, e.place[other]
		if !g.Sends(node, other) {
			n.Way = wire.Inward
		} else if !g.Sends(other, node) {
			n.Way = wire.Outward
		}
		switch {
		case edgeBetween(e.network.Graph, i, j) < 0:
			spec.Dormant = append(spec.Dormant, n)
			continue
		case e.parent[i] == j:
			n.Role = wire.Parent
		case e.parent[j] == i:
			n.Role = wire.Child
		}
		spec.Neighbours = append(spec.Neighbours, n)
	}
	return spec, true
}

// lossTo returns the measured loss from a node to its k-th neighbour.
func (j *Job) lossTo(node, k int) float64 {
	if j.Loss == nil {
		return 0
	}
	both := j.Loss[j.Graph.Incident(node)[k]]
	if j.Graph.Neighbours(node)[k] < node {
		return both[1]
	}
	return both[0]
}

// resume lets a host carry on with the plan that it has, if that is this run's.
// The fingerprint keeps a name that is used again from taking over another
// scenario's answers.
func (s *Supervisor) resume(m *member, report *wire.Report) {
	memory := m.memory
	if memory == nil || memory.Fingerprint != s.Job.Fingerprint || !s.validMemory(memory) {
		return
	}
	if e := s.epoch; e == nil || e.resumed && report.Epoch.Number > e.id.Number {
		if e == nil {
			s.notef("taking over a run that is in round %d", report.Round)
		}
		s.outcome.Epochs, s.outcome.Resumed = nil, true
		s.epoch = s.newEpoch(report.Epoch, *memory, m.follows || memory.Dimension > 0 && s.Job.RoundsPerSample == 0)
		s.epoch.resumed, s.epoch.grace = true, s.now+s.Job.Timeout+wire.MissedBeats*s.beat
		if s.isLive() {
			s.resumeLive()
		}
	}
	m.planned = report.Epoch == s.epoch.id
}

func (s *Supervisor) validMemory(memory *wire.Memory) bool {
	for k, node := range memory.Absent {
		if node < 0 || node >= len(s.holder) || k > 0 && node <= memory.Absent[k-1] {
			return false
		}
	}
	if memory.Dimension != 0 {
		return s.Job.Live != nil && memory.Dimension > 0 && len(memory.Absent)+len(memory.Cut) == 0
	}
	return !slices.ContainsFunc(memory.Cut, func(l [2]int) bool { return !s.isLink(l) })
}
