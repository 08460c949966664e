package host

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// A run that ends without a verdict leaves answers that no check has seen. The
// closing check bounds their error: every agent takes one last snapshot, and the
// evidence goes up the spanning tree at once, outside the rounds.

// subtotal is the closing evidence of an agent and of its children so far. Its
// Numbers end with one more maximum: how far an answer lies from its snapshot,
// as it does at an agent that had already taken a verdict.
type subtotal struct {
	wire.Signal
	started bool
	heard   []*link // the children that are in it
}

// unbounded stands for +Inf in a message, whose numbers must be finite.
const unbounded = math.MaxFloat64

// check takes part in the closing check. Called again, it repeats what it has
// sent to other hosts, which may have been lost.
func (e *epoch) check() {
	if e.halt(); e.summing {
		e.summing, e.subtotals = false, nil
	}
	if e.block != nil {
		e.closeBlock()
	}
	for _, a := range e.agents {
		switch {
		case a.down || a.live != nil:
		case !e.subtotalOf(a).started:
			e.addOwnEvidence(a)
		case a.parentLink() != nil && a.parentLink().local == nil:
			e.passUp(a)
		}
	}
}

func (e *epoch) addOwnEvidence(a *agent) {
	t := e.subtotalOf(a)
	t.started = true
	t.add(a.closingEvidence(), &a.tree.layout)
	e.passUp(a)
}

func (t *subtotal) complete(a *agent) bool { return t.started && len(t.heard) == len(a.tree.children) }

func (t *subtotal) distance() float64 { return t.Numbers[len(t.Numbers)-1] }

func (e *epoch) subtotalOf(a *agent) *subtotal {
	if e.subtotals == nil {
		e.subtotals = make(map[*agent]*subtotal, len(e.agents))
	}
	if e.subtotals[a] == nil {
		e.subtotals[a] = &subtotal{}
	}
	return e.subtotals[a]
}

func (a *agent) closingEvidence() *wire.Signal {
	l := a.tree.layout
	snapshot, numbers := make([]float64, l.Snapshot), make([]float64, l.Sums+l.Maxima+1)
	last := len(numbers) - 1
	a.task.Snapshot(snapshot, numbers[:l.Sums:l.Sums], numbers[l.Sums:last:last])
	if a.answer != nil {
		numbers[last] = floats.Distance(a.task.Answer(a.answer).X, a.task.Answer(snapshot).X, math.Inf(1))
	}
	return &wire.Signal{Round: a.updated, Advice: a.tree.followed, Numbers: numbers}
}

func (t *subtotal) add(s *wire.Signal, layout *task.Layout) {
	if t.Numbers == nil {
		t.Set(s)
	} else {
		addEvidence(&t.Signal, s, layout)
	}
	if !wire.Finite(t.Numbers) {
		clear(t.Numbers)
		t.Numbers[len(t.Numbers)-1] = unbounded
	}
}

// hearClosing takes a child's subtotal.
func (e *epoch) hearClosing(a *agent, l *link, s *wire.Signal) {
	layout := &a.tree.layout
	if s == nil || !slices.Contains(a.tree.children, l.treeEdge) || len(s.Numbers) != layout.Sums+layout.Maxima+1 {
		e.host.counters.Dropped.Malformed++
	} else if t := e.subtotalOf(a); !slices.Contains(t.heard, l) {
		t.heard = append(t.heard, l)
		t.add(s, layout)
		e.passUp(a)
	}
}

// passUp sends a subtotal on once it is complete. The root judges it.
func (e *epoch) passUp(a *agent) {
	t := e.subtotals[a]
	if !t.complete(a) {
		return
	}
	switch up := a.parentLink(); {
	case up != nil && e.summing:
		e.send(a, up, &wire.Message{From: a.node, To: up.node, Kind: wire.Closing, Signal: &t.Signal}, false)
	case up != nil: // like the coordinator's orders, it is spared the scenario's faults
		e.deliver(up, &wire.Message{From: a.node, To: up.node, Kind: wire.Closing, Signal: &t.Signal})
	case e.summing:
		e.judgeSummation(a, t)
	case t.distance() < unbounded:
		evidence := a.tree.evidence(&t.Signal)
		evidence.Final = true
		e.root.judgement, e.news = &wire.Judgement{Closing: true, Error: a.task.Judge(evidence).Error + t.distance()}, true
	default:
		e.root.judgement, e.news = &wire.Judgement{Closing: true, Error: math.Inf(1)}, true
	}
}

func (a *agent) parentLink() *link {
	for k := range a.links {
		if l := a.links[k]; l.treeEdge != nil && l.treeEdge == a.tree.parent {
			return l
		}
	}
	return nil
}
