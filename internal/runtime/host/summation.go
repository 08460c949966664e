package host

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// A task that exchanges no values, as under the method tree, needs only one check
// and the root's verdict. Its agents then skip the rounds: each sends one message
// up the spanning tree, and one down to each child. The rounds that it reports are
// the hops of that way, as they would be if it went through them.

// sums reports whether an epoch can do that.
func (e *epoch) sums() bool {
	p := e.plan
	return len(e.agents) > 0 && e.agents[0].task != nil && e.agents[0].task.Width() == 0 && e.oneWay == nil &&
		e.healing == nil && !e.endless() && p.Until == 0 && len(p.Events) == 0 && p.MaxRounds-p.Memory.Round >= 2*int64(p.Height)
}

func (e *epoch) startSummation() {
	e.summing = true
	e.askAt = e.now + e.retryTimer.wait() + 2*time.Duration(e.plan.Height)*(e.plan.Faults.Delay+e.plan.Faults.Jitter)
	for _, a := range e.agents {
		e.addOwnEvidence(a)
	}
}

// advanceSummation sends a subtotal again while its verdict is overdue.
func (e *epoch) advanceSummation() time.Duration {
	if e.state == wire.Running && e.now >= e.askAt {
		for _, a := range e.agents {
			if up := a.parentLink(); up != nil && a.active() && e.subtotals[a].complete(a) {
				e.host.counters.Resends++
				e.passUp(a)
				e.suspect(end{a, up}, e.began)
			}
		}
		e.askAt = e.now + e.retryTimer.asked()
	}
	if e.state == wire.Running && !slices.ContainsFunc(e.agents, (*agent).active) {
		e.round = 2 * int64(e.plan.Height)
		e.conclude()
		if rounded := e.host.config.Rounded; rounded != nil {
			rounded(e.total())
		}
	}
	e.flush()
	if e.state != wire.Running {
		return e.delayed.Next()
	}
	return min(e.askAt, e.delayed.Next())
}

// hearSummation takes the parent's verdict or a child's subtotal.
func (e *epoch) hearSummation(a *agent, l *link, s *wire.Signal) {
	switch l.heardAt, l.silent = e.now, false; {
	case s != nil && l.treeEdge != nil && l.treeEdge == a.tree.parent:
		if s.Verdict != task.Running && a.active() && (len(s.Numbers) == 0 || len(s.Numbers) == a.tree.layout.Advice) {
			e.takeVerdict(a, s.Verdict, s.Numbers)
		}
	case !slices.Contains(e.subtotalOf(a).heard, l):
		e.hearClosing(a, l, s)
	default:
		e.sendVerdict(a, l) // with none yet, that is a sign of life
	}
}

func (e *epoch) judgeSummation(a *agent, total *subtotal) {
	v := task.Verdict{Status: task.Diverged, Error: math.Inf(1)}
	if total.distance() < unbounded {
		v = a.task.Judge(a.tree.evidence(&total.Signal))
	}
	v.Status = cmp.Or(v.Status, task.Stalled) // there is no second check
	e.root.history.add(2*int64(e.plan.Height), v.Error)
	e.root.note(v)
	e.takeVerdict(a, v.Status.Passed(), v.Advice)
}

func (e *epoch) takeVerdict(a *agent, verdict task.Status, advice []float64) {
	t := &a.tree
	a.ended, t.advice = verdict, append(t.advice[:0], advice...)
	if len(advice) > 0 {
		if err := t.retune(a.task); err != nil {
			e.fail(a.node, err)
		}
	}
	for _, l := range e.subtotals[a].heard {
		e.sendVerdict(a, l)
	}
}

func (e *epoch) sendVerdict(a *agent, child *link) {
	signal := wire.Signal{Verdict: a.ended, Numbers: a.tree.advice}
	e.send(a, child, &wire.Message{From: a.node, To: child.node, Kind: wire.Closing, Signal: &signal}, false)
}
