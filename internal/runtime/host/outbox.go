package host

import (
	"errors"
	"time"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/timers"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// outbox is the state of an epoch's messages in transit.
type outbox struct {
	pending      []*peer // with a batch to send
	largestBatch int
	delayed      timers.Queue[*delayedMessage]
	spare        []*delayedMessage
}

// peer is another host.
type peer struct {
	name  string
	batch *wire.BatchWriter

	round  int64 // the latest that it is known to have sent
	absent bool  // a replay has stopped waiting for it
}

// delayedMessage is a message that a faulty link holds back.
type delayedMessage struct {
	link    *link
	message wire.Message
	signal  wire.Signal
}

// send puts a message on a link, with whatever faults the link has. If it is
// blocked, only a stand-in goes, by which the hosts keep step.
func (e *epoch) send(a *agent, l *link, m *wire.Message, blocked bool) {
	if l.way == wire.Inward {
		return
	}
	if counters := &e.host.counters; !blocked || m.Kind == wire.Data && e.transmits(a, l) {
		counters.Messages++
		counters.Bytes += int64(m.Size())
	}
	switch {
	case blocked:
		e.sendGap(l, m)
	case l.cut && e.healing == nil:
	case l.fault == nil:
		e.deliver(l, m)
	default:
		for range l.fault.Copies() {
			if delay := l.fault.Delay(); delay > 0 {
				e.hold(l, m, delay)
			} else {
				e.deliver(l, m)
			}
		}
	}
}

// deliver hands a message to a neighbour here, or adds it to its host's batch.
func (e *epoch) deliver(l *link, m *wire.Message) {
	switch {
	case l.back != nil:
		e.accept(l.local, l.back, m)
	case l.local != nil:
		if back := e.linkOf(l.local, m.From); back != nil {
			e.accept(l.local, back, m)
		}
	case l.peer != nil:
		if l.peer.batch.Empty() {
			e.pending = append(e.pending, l.peer)
		}
		l.peer.batch.Add(m)
	}
}

func (e *epoch) flush() {
	for _, p := range e.pending {
		e.host.config.Transport.Send(p.name, p.batch.Take())
	}
	e.pending = e.pending[:0]
}

func (e *epoch) hold(l *link, m *wire.Message, delay time.Duration) {
	var p *delayedMessage
	if last := len(e.spare) - 1; last >= 0 {
		p, e.spare = e.spare[last], e.spare[:last]
	} else {
		p = &delayedMessage{}
	}
	p.set(l, m)
	e.delayed.Add(e.now+delay, p)
}

// set makes p a copy of m, reusing its memory.
func (p *delayedMessage) set(l *link, m *wire.Message) {
	values := append(p.message.Values[:0], m.Values...)
	p.link, p.message = l, *m
	if p.message.Values = values; m.Signal != nil {
		p.signal.Set(m.Signal)
		p.message.Signal = &p.signal
	}
}

func (e *epoch) deliverDue() {
	for e.delayed.Next() <= e.now {
		p := e.delayed.Take()
		e.deliver(p.link, &p.message)
		e.spare = append(e.spare, p)
	}
}

// receive takes a batch of this epoch from another host.
func (e *epoch) receive(now time.Duration, from string, batch *wire.BatchReader) {
	e.now = now
	drops := &e.host.counters.Dropped
	for batch.More() {
		m, err := batch.Next()
		if errors.Is(err, wire.ErrNonFinite) {
			drops.NonFinite++
			continue
		} else if err != nil {
			drops.Malformed++
			continue
		}
		var l *link
		a := e.byNode[m.To]
		if a != nil {
			if l = e.linkOf(a, m.From); l == nil && e.isLive() {
				l = e.meet(a, from, m)
			}
		}
		switch {
		case l == nil || l.peer == nil || l.peer.name != from || l.way == wire.Outward:
			drops.Foreign++
		case m.Round > e.plan.MaxRounds:
			drops.Stale++
		default:
			e.notePeerRound(l.peer, m)
			e.accept(a, l, m)
		}
	}
}

// accept gives an agent a message that came over one of its links.
func (e *epoch) accept(a *agent, l *link, m *wire.Message) {
	standIn := m.Kind == wire.Gap || m.Kind == wire.AskGap
	switch {
	case e.healing == nil && (a.down || standIn):
		return
	case m.Kind == wire.Closing && e.summing:
		e.hearSummation(a, l, m.Signal)
		return
	case m.Kind == wire.Closing:
		if !a.down && a.live == nil {
			e.hearClosing(a, l, m.Signal)
		}
		return
	case e.healing != nil:
		e.keepStep(a, l, m)
	}
	if !standIn && !a.down {
		if l.heardAt = e.now; l.silent {
			e.revive(l, m)
		}
	}
	if m.Kind == wire.AskGap && m.Round == 0 {
		// The probe was lost, even if this host ended before the round in which the link failed.
		e.sendGap(l, &wire.Message{From: a.node, To: l.node, Kind: wire.Gap, Stamp: m.Stamp})
		return
	}
	if m.Kind == wire.Ask || m.Kind == wire.AskGap {
		e.answer(a, l, m.Round, m.Stamp)
		return
	}
	if m.Stamp != 0 {
		e.retryTimer.measure(e.now, m.Stamp)
	}
	switch {
	case m.Kind == wire.Alive || standIn || l.slot < 0:
	case e.oneWay != nil && e.keepEarly(a, l, m):
	case a.ended == task.Running:
		if a.hear(l, m, &e.host.counters.Dropped) && m.Kind == wire.Again {
			e.retryTimer.repaired = true
		}
	case e.async && e.oneWay == nil && m.Kind == wire.Data && a.tree.verdict != task.Running && l.treeEdge != nil && l.treeEdge != a.tree.parent:
		e.answer(a, l, a.sent, 0) // this child has missed the verdict
	}
}

// answer sends the values of a round again or, failing that, a sign of life.
func (e *epoch) answer(a *agent, l *link, round, stamp int64) {
	m := wire.Message{From: a.node, To: l.node, Kind: wire.Alive, Round: a.sent, Stamp: stamp}
	blocked, lockstep := e.blocked(a, l), e.healing != nil && !e.async && l.slot >= 0 && round > 0
	switch {
	case l.slot >= 0 && a.holds(round) && e.failure == nil:
		m.Kind = wire.Again
		a.message(&m, l, round)
		if blocked = l.gap[a.parity(round)]; e.async {
			blocked = e.blocked(a, l)
		}
		if !blocked {
			e.host.counters.Resends++
		}
	case lockstep && a.ended != task.Running && round > a.sent:
		e.sendLast(a, l, round)
		return
	case lockstep && (round < a.sent || e.allDown):
		m.Kind, m.Round, blocked = wire.Again, round, true // it will never come
	}
	e.send(a, l, &m, blocked)
}
