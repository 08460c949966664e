package supervisor

import (
	"fmt"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// The statuses that only a whole run can have.
const (
	Partial     task.Status = "partial"
	Interrupted task.Status = "interrupted"
)

// How long a run that is ending waits for the hosts' answers, and then for
// their goodbyes.
const (
	collectTime = 3 * time.Second
	releaseTime = 2 * time.Second
)

// Outcome is how a run ended. Agents are named by their nodes.
type Outcome struct {
	Status task.Status
	Reason string
	Err    error // why there was never a plan

	ErrorBound *float64 // nil or +Inf if it is not known
	Rounding   bool     // as in task.Verdict
	Help       task.Help

	Rounds   int64
	Counters wire.Counters
	Hosts    int
	Results  []*wire.Result // by node; nil where there is no answer
	Lost     []int
	Missing  []int      // never came
	Blamed   []int      // the agent whose failure ended the run
	Parts    [][]string // of a network that fell apart
	History  []wire.Check

	Live      bool                    // the last epoch was
	Newcomers map[string]*wire.Result // by id
	Absences  []Absence               // of hosts from a stream that was replayed live

	Epochs  []Epoch
	Resumed bool          // from an earlier coordinator, whose epochs are not listed
	EndedAt time.Duration // before the hosts were released
	// Network and Plan are those of the last epoch, or nil if there was none.
	Network *Network
	Plan    *plan.Plan
}

// Epoch is a stretch of a run with one plan.
type Epoch struct {
	Round  int64 // completed before it
	Absent []int
	Cut    [][2]int
	At     time.Duration
	Method string
}

// Describe returns the status with its reason.
func (o *Outcome) Describe() string {
	if o.Reason == "" {
		return string(o.Status)
	}
	return fmt.Sprintf("%s (%s)", o.Status, o.Reason)
}

// End stops the run, unless it is ending already, and collects what the agents
// hold. An empty status leaves it to their answers.
func (s *Supervisor) End(now time.Duration, status task.Status, reason string) {
	if s.stage != running {
		return
	}
	s.tick(now)
	s.outcome.Status, s.outcome.Reason = status, reason
	if s.outcome.Missing = s.awaited(s.nextStart()); s.now >= s.startBy {
		s.outcome.Missing = s.missing(s.nextStart())
	}
	s.stage, s.deadline = collecting, now+collectTime
	for _, m := range s.members {
		if m.planned && !m.delivered {
			m.resends = 0
			s.backOff(m)
			s.command(m, wire.Collect)
		}
	}
}

// Overrun ends a run that is out of time.
func (s *Supervisor) Overrun(now time.Duration) {
	if s.stage != running {
		return
	}
	reason := fmt.Sprintf("stop.max_time of %v ran out", s.Job.MaxTime)
	if nodes := s.awaited(s.nextStart()); nodes != nil {
		reason += fmt.Sprintf(", and %s never came", s.agents(nodes))
	}
	s.overrun = true
	s.End(now, task.Failed, reason)
}

func (s *Supervisor) agentFailed(f *wire.Failure) {
	if s.stage != running {
		return
	}
	status := f.Status
	if !slices.Contains([]task.Status{task.Diverged, task.Infeasible, task.Unbounded}, status) {
		status = task.Failed
	}
	s.outcome.Blamed = []int{f.Node}
	s.End(s.now, status, fmt.Sprintf("%s: %s", s.agents(s.outcome.Blamed), f.Reason))
}

func (s *Supervisor) takeResults(m *member, results *wire.Results) {
	e := s.epoch
	if s.stage == running && m.report.State != wire.Finished {
		return
	}
	m.delivered = true
	for i := range results.Agents {
		if r := &results.Agents[i]; s.holds(m, r.Node) && e.present[r.Node] && e.results[r.Node] == nil {
			e.results[r.Node] = r
			e.answered++
		} else if m.newcomer != nil && r.Node == m.newcomer.node {
			m.newcomer.result = r
		}
	}
	if results.History != nil {
		s.outcome.History = results.History
	}
}

// collected reports whether a member has no answer that the run still lacks.
func (s *Supervisor) collected(m *member) bool {
	return m.delivered || s.epoch != nil && len(m.nodes) > 0 && !m.planned && s.outcome.Status != task.Failed
}

// wrapUp takes a run from its end to the release of its hosts.
func (s *Supervisor) wrapUp(due bool) {
	owing := slices.ContainsFunc(s.members, func(m *member) bool { return m.planned && !m.delivered && (!s.overrun || !s.mute(m)) })
	if s.stage == collecting && (!owing || s.now >= s.deadline) {
		s.stage, s.deadline = checking, s.now+checkTime
		if s.needsCheck() {
			for _, m := range s.members {
				s.command(m, wire.CheckAnswers)
			}
		}
	}
	if s.stage == checking && (!s.needsCheck() || s.now >= s.deadline) {
		s.completeOutcome()
		s.stage, s.deadline, due = releasing, s.now+releaseTime, true
	}
	if s.stage != releasing {
		return
	}
	for k := 0; due && k < len(s.members); k++ {
		s.command(s.members[k], wire.Release)
	}
	if !slices.ContainsFunc(s.members, func(m *member) bool { return m.delivered || !s.mute(m) }) || s.now >= s.deadline {
		s.stage = over
	}
}

// mute reports whether a member has missed two reports, so that it is probably dead.
func (s *Supervisor) mute(m *member) bool { return s.now-m.heardAt >= 2*wire.SlowestBeat }

// completeOutcome completes the outcome.
func (s *Supervisor) completeOutcome() {
	o, e := &s.outcome, s.epoch
	o.EndedAt, o.Hosts = s.now, o.Hosts+max(len(s.members), len(s.counters))
	for _, c := range s.counters {
		o.Counters.Add(c)
	}
	if e == nil {
		return
	}
	o.Results, o.Network, o.Plan = e.results, e.network, e.plan
	if s.isLive() {
		s.completeLive()
	} else if e.resumed {
		o.Network = s.network(e.memory.Round, e.memory.Absent, e.memory.Cut)
		o.Network.Changing = o.Network.Changing || e.id.Number > 1 && s.expectsChanges(o.Network)
		o.Plan, _ = s.Job.Plan(o.Network) // only to describe the run, which stands without it
	}
	for node, r := range e.results {
		if r == nil && o.Blamed == nil || !e.present[node] {
			o.Lost = append(o.Lost, node)
		}
	}
	if o.Status == task.Running {
		o.Status = verdict(e.results)
	}
	s.settleBound()
	if o.Status == task.Converged && o.Lost != nil {
		o.Status = Partial
	}
}

// verdict returns the status of a run in which every agent has ended. They can
// differ when a verdict is still on its way at max_rounds.
func verdict(results []*wire.Result) task.Status {
	order := []task.Status{task.Converged, task.Completed, task.MaxRounds, task.Unbounded, task.Infeasible, task.Diverged}
	worst := 0
	for _, r := range results {
		if r == nil {
			continue
		}
		rank := slices.Index(order, r.Status)
		if rank < 0 {
			return task.Failed
		}
		worst = max(worst, rank)
	}
	return order[worst]
}
