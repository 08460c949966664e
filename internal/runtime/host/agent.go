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

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/faults"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// agent is one agent in one epoch.
type agent struct {
	task  task.Task
	node  int
	width int
	async bool
	down  bool        // crashed by the script
	ended task.Status // why it does no more rounds

	// A neighbour is never more than a round ahead or behind in sync mode, so
	// two of everything, by the round's parity, hold all that can be needed.
	// async mode keeps only the latest, in the first.
	sent, updated int64
	links         []link
	out, in       [2][]float64
	heard         [2][]bool
	arrived       [2]int // over the links that are not direct
	direct        directLinks

	tree   tree
	answer []float64 // the snapshot that it ended with
	member *member
}

// link is an agent's end of a link.
type link struct {
	node     int
	local    *agent    // the neighbour, if it is on this host
	back     *link     // and its end of the link
	peer     *peer     // or else its host
	treeEdge *treeEdge // if the link is in the spanning tree
	fault    *faults.Link
	slot     int // its place among the agent's links, or -1 if it is dormant

	latest   int64         // async: the neighbour's latest round
	heardAt  time.Duration // when anything last came
	direct   bool
	cut      bool // by the script
	silent   bool
	answered uint8 // probes answered in a row, while dormant
}

var errOverflow = &task.Ending{Status: task.Diverged, Reason: "its iterates are no longer finite"}

func (a *agent) active() bool { return !a.down && a.ended == task.Running }

func (a *agent) parity(round int64) int {
	if a.async {
		return 0
	}
	return int(round & 1)
}

func (a *agent) linkTo(node int) *link {
	if k, ok := slices.BinarySearchFunc(a.links, node, func(l link, node int) int { return l.node - node }); ok {
		return &a.links[k]
	}
	return nil
}

// prepare makes the messages of a round.
func (a *agent) prepare(round int64) error {
	a.sent = round
	p := a.parity(round)
	a.task.Send(a.out[p])
	if !wire.Finite(a.out[p]) {
		return errOverflow
	}
	a.tree.prepare(p)
	return nil
}

// holds reports whether the agent can still send its messages of a round.
func (a *agent) holds(round int64) bool {
	return round >= 1 && (round == a.sent || !a.async && round == a.sent-1)
}

// message fills m with what the agent says over l in a round that it holds.
func (a *agent) message(m *wire.Message, l *link, round int64) {
	p := a.parity(round)
	m.From, m.To, m.Round = a.node, l.node, round
	m.Values, m.Signal = a.out[p][l.slot*a.width:][:a.width], nil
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
	case a.async && m.Round < l.latest, !a.async && (m.Round <= a.updated || m.Round > a.updated+2):
		drops.Stale++
	case a.async && m.Round == l.latest, !a.async && a.heard[p][l.slot]:
		drops.Repeated++
	default:
		copy(a.in[p][l.slot*a.width:], m.Values)
		l.latest, a.heard[p][l.slot] = m.Round, true
		a.arrived[p]++
		if m.Signal != nil {
			a.tree.hear(l.treeEdge, p, m.Signal)
		}
		return true
	}
	return false
}

// ready reports whether a sync agent has all that it needs to update.
func (a *agent) ready() bool { return a.arrived[a.parity(a.sent)] == a.indirect() }

func (a *agent) indirect() int { return len(a.links) - len(a.direct.routes) }

// update ends the round whose messages the agent has sent.
func (a *agent) update() error {
	p := a.parity(a.sent)
	if err := a.task.Update(a.in[p], a.heard[p]); err != nil {
		return err
	}
	for k := 0; a.arrived[p] > 0 && k < len(a.links); k++ {
		a.heard[p][k] = a.links[k].direct
	}
	a.arrived[p], a.updated = 0, a.sent
	return a.check(p)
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
