// Package supervisor is the coordinator's side of a run as a pure state
// machine. It admits hosts, starts an epoch whenever the network changes, and
// collects the answers. It is never on the path of the iterates.
package supervisor

import (
	"fmt"
	"slices"
	"time"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/channel"
	"github.com/starling-consensus/starling/internal/runtime/faults"
	"github.com/starling-consensus/starling/internal/runtime/timers"
	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/network"
)

// Job is a scenario in the form that a run needs.
type Job struct {
	Graph       *graph.Graph
	Fingerprint string // the same for two jobs only if one may take the other's answers
	Settings    task.Settings
	// NeedsRevision, if not empty, names what in the run a host of an older revision cannot do.
	NeedsRevision string
	Local         func(node int) task.Local
	// Plan is called for each epoch. It must be deterministic.
	Plan func(*Network) (*plan.Plan, error)

	Stop            task.Stop
	MaxRounds       int64
	Unlimited       bool // MaxRounds is the default, so agents that follow readings never stop
	RoundsPerSample int64
	MaxTime         time.Duration // 0 for none

	Timeout, Period time.Duration
	Faults          faults.Model
	Channel         channel.Model // Cycle and Balanced are left to each plan
	Events          faults.Script
	Loss            [][2]float64 // measured, for each edge in each direction; or nil

	Async       bool
	Patience    int // 0 for a default that suits the links
	Changes     faults.Changes
	StartWithin time.Duration // 0 to wait for every agent
	// Live holds the scenario's share of a live plan: Dimension is 0 if values are
	// private. It is nil if the method cannot follow a network that changes.
	Live *wire.Live
	// OwnMethod says that the method is a program's, which expects every message in sync mode.
	OwnMethod bool
}

// Network is what is left of a job's graph in one epoch.
type Network struct {
	Graph      *graph.Graph
	Nodes      []int // each node's place in the job's graph
	Absent     []int
	Cut        [][2]int
	Curvatures []task.Curvature // by the job's nodes, if costs are private
	Follows    bool             // some agent takes live readings
	// Changing asks for a plan that bears missing messages, even in sync mode.
	Changing bool

	links *graph.Graph // the job's graph, or with mobility the one that has taken its place
}

// Config describes a Supervisor.
type Config struct {
	Job       *Job
	Instance  uint32 // not 0, and different for each start of a process
	Transport network.Transport
	Note      func(string) // hears what a person watching would want to know
}

// Supervisor is not safe for concurrent use. Times are durations since the
// start of the run.
type Supervisor struct {
	Config
	beat time.Duration
	now  time.Duration

	roster
	epoch *epoch // nil until the first

	changed    bool // since the last review
	reviewAt   time.Duration
	apartSince time.Duration // or never
	remindAt   time.Duration
	startBy    time.Duration // with StartWithin, once an agent has come
	orders     int64

	outcome  Outcome
	stage    stage
	overrun  bool          // the run is out of time
	deadline time.Duration // of the stage
}

type stage int

const (
	running stage = iota
	collecting
	checking
	releasing
	over
)

// New returns a supervisor that waits for its hosts.
func New(config Config) *Supervisor {
	s := &Supervisor{Config: config, beat: wire.Beat(config.Job.Timeout), apartSince: timers.Never, remindAt: firstReminder, startBy: timers.Never}
	s.roster = newRoster(config.Job.Graph.Len())
	return s
}

// Receive takes a report. The transport vouches for from. Advance must follow.
func (s *Supervisor) Receive(now time.Duration, from string, data []byte) {
	s.tick(now)
	if s.stage == over {
		return
	}
	report, err := wire.Unmarshal[wire.Report](data)
	if err != nil {
		s.rejectReport(from, err)
		return
	}
	s.TakeReport(now, from, report)
}

// TakeReport is Receive for a report that a wire.Courier brings.
func (s *Supervisor) TakeReport(now time.Duration, from string, report *wire.Report) {
	if s.tick(now); s.stage == over {
		return
	}
	m := s.byName[from]
	if m == nil || m.instance != report.Instance {
		if m = s.admit(from, report); m == nil {
			return
		}
	}
	if report.Sequence <= m.report.Sequence {
		return
	}
	s.hear(m, report)
	if report.State == wire.Leaving {
		s.dismiss(m, "left")
		return
	}
	s.answer(m)
}

// Advance does what is due and returns when it is next needed.
func (s *Supervisor) Advance(now time.Duration) time.Duration {
	s.tick(now)
	due := now >= s.reviewAt
	if due {
		s.reviewAt = now + s.beat
	}
	if limit := s.Job.MaxTime; limit > 0 && now >= limit {
		s.Overrun(now)
	}
	if s.stage == running && (due || s.changed) {
		s.changed = false
		s.dismissSilent()
		s.review()
	}
	if s.stage != running {
		s.wrapUp(due)
	}
	switch {
	case s.stage == over:
		return timers.Never
	case s.stage != running:
		return min(s.reviewAt, s.deadline)
	case s.Job.MaxTime > 0:
		return min(s.reviewAt, s.Job.MaxTime)
	}
	return s.reviewAt
}

// tick moves the clock. After a pause of its own, such as for planning, the
// supervisor has yet to read what the hosts sent meanwhile.
func (s *Supervisor) tick(now time.Duration) {
	if now-s.now > 2*s.beat {
		s.Excuse(now)
	}
	s.now = now
}

// Excuse tells the supervisor that it was cut off itself until now, so that the
// silence of its hosts means nothing.
func (s *Supervisor) Excuse(now time.Duration) {
	pause := now - s.now
	s.now = now
	for _, m := range s.members {
		m.heardAt = min(m.heardAt+pause, now)
	}
	if s.apartSince != timers.Never {
		s.apartSince += pause
	}
	if s.epoch != nil {
		s.epoch.grace += pause
	}
}

// Admit reports whether to put together a report that comes in parts. Hellos
// and results have no size that is known beforehand.
func (s *Supervisor) Admit(string, int) bool { return s.stage != over }

// Over reports whether the run has ended and the hosts are released.
func (s *Supervisor) Over() bool { return s.stage == over }

// Ending reports whether the run has been ended, though answers may still be coming.
func (s *Supervisor) Ending() bool { return s.stage != running }

// Outcome is complete once the run is Over.
func (s *Supervisor) Outcome() *Outcome { return &s.outcome }

// Round returns the latest round that a host has reported.
func (s *Supervisor) Round() int64 { return s.outcome.Rounds }

// Expects reports whether the run cannot start, or go on, until one of the
// agents has come for the first time.
func (s *Supervisor) Expects(ids []string) bool {
	for _, id := range ids {
		if node, ok := s.Job.Graph.Index(id); ok && !s.seen[node] {
			return s.stage == running
		}
	}
	return false
}

func (s *Supervisor) notef(format string, args ...any) {
	if s.Note != nil {
		s.Note(fmt.Sprintf(format, args...))
	}
}

func (s *Supervisor) order(to string, instance uint32, order wire.Order) {
	s.orders++
	order.Version, order.Instance, order.Coordinator, order.Sequence = wire.Version, instance, s.Instance, s.orders
	courier, near := s.Transport.(wire.Courier)
	large := order.Plan != nil && len(order.Plan.Agents) >= wire.LeastHanded && s.Job.Settings.Kind == problem.Average
	if !near || !large || !courier.HandOrder(to, &order) {
		s.Transport.Send(to, wire.Marshal(&order))
	}
}

func (s *Supervisor) command(m *member, command wire.Command) {
	order := wire.Order{Command: command}
	if s.epoch != nil {
		order.Epoch = s.epoch.id
	}
	if command == wire.Release && !s.collected(m) {
		order.Reason = "the run ended without this agent's answer: " + s.outcome.Describe()
	}
	s.order(m.name, m.instance, order)
}

// hear takes in a member's report.
func (s *Supervisor) hear(m *member, report *wire.Report) {
	before := m.report
	m.report, m.heardAt = *report, s.now
	m.report.Hello, m.report.Results, m.report.Views = nil, nil, nil
	if report.Views != nil {
		m.relays = slices.ContainsFunc(report.Views, func(v wire.View) bool { return v.Sensor != wire.Counting })
	}
	m.beats++
	if !s.inEpoch(m) {
		return
	}
	s.outcome.Rounds = max(s.outcome.Rounds, report.Round)
	s.counters[m.instance] = report.Counters
	if !s.isLive() {
		m.silent = s.ownLinks(m, report.Silent)
	}
	if before.Epoch != report.Epoch {
		m.startedAt = s.now
	}
	s.hearRoot(report)
	if report.Results != nil && s.stage <= collecting {
		s.takeResults(m, report.Results)
	}
	if f := report.Failure; f != nil && s.holds(m, f.Node) {
		s.agentFailed(f)
	}
	s.changed = s.changed || report.State != before.State || report.Results != nil ||
		len(report.Silent) != len(before.Silent) || len(report.Gone) > 0
}

// answer sends the order that fits a member's state.
func (s *Supervisor) answer(m *member) {
	e := s.epoch
	switch {
	case s.stage == releasing:
		s.command(m, wire.Release)
	case s.stage == checking && m.planned:
		s.command(m, wire.CheckAnswers)
	case m.report.Coordinator != s.Instance:
		s.welcome(m.name, &m.report)
	case m.planned && (!s.inEpoch(m) || s.stage == running && m.report.Edition != m.edition) && m.mayResend(s.now):
		s.sendPlan(m)
	case !s.inEpoch(m):
		s.command(m, wire.Carry)
	case !m.delivered && (s.stage == collecting || m.report.State == wire.Finished) && m.mayResend(s.now):
		s.backOff(m)
		s.command(m, wire.Collect)
	case e.halting && !stopped(m):
		s.command(m, wire.Halt)
	default:
		s.command(m, wire.Carry)
	}
}

// inEpoch reports whether a member is known to be running the current plan.
func (s *Supervisor) inEpoch(m *member) bool { return m.planned && m.report.Epoch == s.epoch.id }

func stopped(m *member) bool { return m.report.State != wire.Running }
