// Package host is the agents' side of a run as a pure state machine: payloads
// and the time go in, payloads come out. It has no clock, socket or goroutine,
// so NATS and the simulator drive the very same code.
//
// A Host takes its agents through the rounds together. Each round it sends
// their messages, gathers the neighbours' (in sync mode all of them, in async
// mode those that come within the period) and lets every agent update.
package host

import (
	"errors"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/problem/live"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/channel"
	"github.com/starling-consensus/starling/internal/runtime/faults"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// agent is one agent in one epoch.
type agent struct {
	task  task.Task   // nil in a live run
	live  *live.Agent // only there
	node  int
	width int
	whole int // as in wire.Message
	async bool
	down  bool        // crashed, and without its state
	idle  bool        // it does not compute in this round: it is down, or asleep
	ended task.Status // why it does no more rounds

	// A neighbour is never more than a round ahead or behind in sync mode, so
	// two of everything, by the round's parity, hold all that can be needed.
	// async mode keeps only the latest, in the first.
	sent, updated int64
	first         int64   // the earliest round that it can have sent
	links         []*link // in node order
	out, in       [2][]float64
	heard         [2][]bool
	arrived       [2]int // over the links that are not direct
	direct        directLinks
	channel       *channel.End // nil if links leave the numbers as they are

	tree   tree
	answer []float64 // the snapshot that it ended with
	member *member
	*agentHealing
}

// link is an agent's end of a link.
type link struct {
	node     int
	local    *agent    // the neighbour, if it is on this host
	back     *link     // and its end of the link
	peer     *peer     // or else its host, if that is known
	treeEdge *treeEdge // if the link is in the spanning tree
	fault    *faults.Link
	slot     int // its place in the agent's buffers, or −1 if it is dormant

	latest   int64         // async: the neighbour's latest round
	heardAt  time.Duration // when anything last came
	came     [2]bool       // the round's message, or a Gap in its place
	way      wire.Way
	direct   bool
	cut      bool // by the scenario
	silent   bool
	answered uint8 // probes answered in a row, while dormant
	linkHealing
}

var errOverflow = &task.Ending{Status: task.Diverged, Reason: "its iterates are no longer finite"}

func (a *agent) active() bool { return !a.down && a.ended == task.Running }

func (a *agent) parity(round int64) int {
	if a.async {
		return 0
	}
	return int(round & 1)
}

func (a *agent) findLink(node int) (place int, found bool) {
	return slices.BinarySearchFunc(a.links, node, func(l *link, node int) int { return l.node - node })
}

func (a *agent) linkTo(node int) *link {
	if k, ok := a.findLink(node); ok {
		return a.links[k]
	}
	return nil
}

// prepare makes the messages of a round.
func (a *agent) prepare(round int64) error {
	a.sent = round
	p := a.parity(round)
	switch {
	case a.idle:
		return nil
	case a.live != nil:
		a.live.Send(a.out[p])
	case a.channel != nil:
		if a.task.Send(a.channel.Own()); !wire.Finite(a.channel.Own()) {
			return errOverflow
		}
		a.channel.Send(a.out[p])
		a.tree.prepare(p)
	default:
		a.task.Send(a.out[p])
		a.tree.prepare(p)
	}
	if !wire.Finite(a.out[p]) {
		return errOverflow
	}
	return nil
}

// holds reports whether the agent can still send its messages of a round.
func (a *agent) holds(round int64) bool {
	return round >= a.first && (round == a.sent || !a.async && round == a.sent-1)
}

// message fills m with what the agent says over l in a round that it holds.
func (a *agent) message(m *wire.Message, l *link, round int64) {
	p := a.parity(round)
	m.From, m.To, m.Round = a.node, l.node, round
	m.Values, m.Whole, m.Signal = a.out[p][l.slot*a.width:][:a.width], a.whole, nil
	if a.tree.sending[p] && l.treeEdge != nil && l.treeEdge.sending[p] {
		m.Signal = &l.treeEdge.out[p]
	}
}

// hear stores a neighbour's values, or counts why not.
func (a *agent) hear(l *link, m *wire.Message, drops *wire.Drops) bool {
	p := a.parity(m.Round)
	switch {
	case len(m.Values) != a.width || m.Signal != nil && !a.tree.fits(l.treeEdge, m.Signal):
		drops.Malformed++
	case a.async && m.Round < l.latest, !a.async && !a.awaits(m.Round):
		drops.Stale++
	case a.async && m.Round == l.latest, !a.async && l.came[p]:
		drops.Repeated++
	default:
		copy(a.in[p][l.slot*a.width:], m.Values)
		l.latest, l.came[p], a.heard[p][l.slot] = m.Round, true, true
		a.arrived[p]++
		if m.Signal != nil {
			a.tree.hear(l.treeEdge, p, m.Signal)
		}
		return true
	}
	return false
}

// awaits reports whether a sync agent has room for a message of this round.
func (a *agent) awaits(round int64) bool { return round > a.updated && round <= a.updated+2 }

// ready reports whether a sync agent has all that it needs to update.
func (a *agent) ready() bool {
	p := a.parity(a.sent)
	return a.arrived[p] == a.indirect() ||
		(a.agentHealing != nil || a.tree.oneWay) && !slices.ContainsFunc(a.links, func(l *link) bool { return l.awaited(p) })
}

func (a *agent) indirect() int { return len(a.links) - len(a.direct.routes) }

// update ends the round whose messages the agent has sent. total counts it over
// all epochs.
func (a *agent) update(total int64) error {
	p := a.parity(a.sent)
	if a.agentHealing != nil && !a.idle {
		a.countSilence(p)
	}
	var err error
	switch {
	case a.idle:
	case a.live != nil:
		a.live.Update(total, a.in[p], a.heard[p])
	case a.channel != nil:
		err = a.task.Update(a.channel.Receive(a.in[p], a.heard[p]), a.heard[p])
	default:
		err = a.task.Update(a.in[p], a.heard[p])
	}
	if a.arrived[p] > 0 || a.agentHealing != nil {
		a.forget(p)
	}
	if a.updated = a.sent; err == nil && !a.idle && a.live == nil {
		err = a.check(p)
	}
	return a.member.blame(err)
}

// forget makes room for the next round of a parity.
func (a *agent) forget(p int) {
	for _, l := range a.links {
		l.came[p], a.heard[p][l.slot] = false, l.direct
	}
	a.arrived[p] = 0
}

// check takes the agent's turn in agreeing to stop.
func (a *agent) check(parity int) error {
	t := &a.tree
	if err := t.step(a.task, a.updated, parity); err != nil {
		return err
	}
	if t.verdict == task.Running || a.updated < t.effective {
		return nil
	}
	a.ended, a.answer = t.verdict, t.snapshot(t.picked)
	if len(t.advice) > 0 {
		return t.retune(a.task)
	}
	return nil
}

// exhaust ends an agent that has no rounds left.
func (a *agent) exhaust(status task.Status) {
	a.ended = status
	if v := a.tree.verdict; v != task.Running && v != task.Converged {
		a.ended = v
	}
}

// result returns the answer that the agent ended with, or else holds now.
func (a *agent) result() task.Answer {
	if a.live != nil {
		return a.liveAnswer()
	}
	snapshot := a.answer
	if snapshot == nil {
		layout := a.task.Layout()
		snapshot = make([]float64, layout.Snapshot)
		a.task.Snapshot(snapshot, make([]float64, layout.Sums), make([]float64, layout.Maxima))
	}
	return a.task.Answer(snapshot)
}

func failureOf(node int, err error) *wire.Failure {
	failure := &wire.Failure{Node: node, Status: task.Failed, Reason: err.Error()}
	if ending, ok := errors.AsType[*task.Ending](err); ok {
		failure.Status = ending.Status
	}
	return failure
}
