package host

import (
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/timers"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// On a directed graph nothing can be asked for and no parent can answer its child,
// so two things work differently.
//
// Checks go one at a time. Evidence goes up a tree of arcs that leads to the root.
// The root's reply, which is the number of the next check or else its verdict,
// spreads over every arc.
//
// In sync mode a sender cannot know what was lost. But the graph is strongly
// connected, so a missing message soon holds up its sender too. A host that is
// held up therefore repeats all that its neighbours can still lack.

// A host that is held up repeats itself after firstRepeat and the declared delay,
// and then ever more rarely, since it cannot measure a round trip.
const (
	firstRepeat  = 4 * time.Millisecond
	repeatGrowth = 1.25
)

// oneWay is an epoch's state on a directed graph.
type oneWay struct {
	// lead is the most rounds by which a sender can be ahead: the way back to it
	// through the root, and the round under way.
	lead       int64
	sent, kept map[*link][]*delayedMessage // by round, modulo lead, for links to other hosts
	pause      time.Duration
	repeatAt   time.Duration
}

func newOneWay(height int) *oneWay {
	return &oneWay{lead: 2*int64(height) + 2, sent: map[*link][]*delayedMessage{}, kept: map[*link][]*delayedMessage{}}
}

func (w *oneWay) place(in map[*link][]*delayedMessage, l *link, round int64) *delayedMessage {
	if in[l] == nil {
		in[l] = make([]*delayedMessage, w.lead)
	}
	at := &in[l][round%w.lead]
	if *at == nil {
		*at = &delayedMessage{}
	}
	return *at
}

// keepEarly sets aside a message that has come before its agent has room for it.
func (e *epoch) keepEarly(a *agent, l *link, m *wire.Message) bool {
	early := !e.async && m.Round > a.updated+2 && m.Round <= a.updated+e.oneWay.lead
	if early {
		e.oneWay.place(e.oneWay.kept, l, m.Round).set(l, m)
	}
	return early
}

// startOneWayRound notes what the agents have just sent to other hosts, and gives
// them the messages that were set aside for this round.
func (e *epoch) startOneWayRound(round int64) {
	w := e.oneWay
	w.pause = firstRepeat + e.plan.Faults.Delay + e.plan.Faults.Jitter
	if e.async {
		w.repeatAt = min(w.repeatAt, e.now+e.plan.Period)
		return
	}
	w.repeatAt = e.now + w.pause
	for _, a := range e.border {
		for _, l := range a.links {
			if l.local == nil && l.way != wire.Inward {
				var m wire.Message
				a.message(&m, l, round)
				w.place(w.sent, l, round).set(l, &m)
			}
			if kept := w.kept[l]; kept != nil {
				if k := kept[round%w.lead]; k != nil && k.message.Round == round && !l.came[a.parity(round)] {
					a.hear(l, &k.message, &e.host.counters.Dropped)
				}
			}
		}
	}
}

// repeat sends again what a neighbour may lack, and returns when it is next needed.
// In async mode that is only the verdict, in the last message of an agent that has ended.
func (e *epoch) repeat() time.Duration {
	w := e.oneWay
	if e.state == wire.Halted || e.state == wire.Running && !e.async && !e.gathering {
		return timers.Never
	}
	if e.now < w.repeatAt {
		return w.repeatAt
	}
	for _, a := range e.border {
		for _, l := range a.links {
			if !a.down && a.sent > 0 && l.way != wire.Inward && (!e.async || a.ended != task.Running) {
				e.repeatOn(a, l)
			}
		}
	}
	w.repeatAt = e.now + w.pause
	w.pause = max(w.pause, min(time.Duration(repeatGrowth*float64(w.pause)), e.retryTimer.limit))
	return w.repeatAt
}

func (e *epoch) repeatOn(a *agent, l *link) {
	again := func(m wire.Message) {
		m.Kind = wire.Again
		e.host.counters.Resends++
		e.send(a, l, &m, false)
	}
	if sent := e.oneWay.sent[l]; sent != nil {
		for round := max(a.sent-e.oneWay.lead, 0) + 1; round <= a.sent; round++ {
			again(sent[round%e.oneWay.lead].message)
		}
		return
	}
	var m wire.Message // a neighbour on this host is in the same round
	a.message(&m, l, a.sent)
	again(m)
}

// initOneWay gives every link a place for signals.
func (t *tree) initOneWay(a *agent) {
	t.oneWay, t.advice = true, make([]float64, 0, t.layout.Advice)
	for _, l := range a.links {
		if l.treeEdge == nil {
			l.treeEdge = &treeEdge{}
		}
		t.arcs = append(t.arcs, l.treeEdge)
	}
}

// On an arc, a signal's Report is the number of the check under way, or with a
// Verdict of the one that was accepted. Its Numbers are the latest advice, or zeros.
// Once an agent has its report, it adds for its parent the round of the oldest
// snapshot, and the evidence. With a Verdict they are its advice, if it has any.

func (t *tree) fitsOneWay(s *wire.Signal) bool {
	n := len(s.Numbers)
	if s.Verdict != task.Running {
		return (n == 0 || n == t.layout.Advice) && s.Report == t.next-1
	}
	return s.Report <= t.next && (n == t.layout.Advice || n == t.layout.Advice+1+len(t.report.Numbers))
}

// absorbOneWay takes in the root's reply from any arc, and the children's reports.
func (t *tree) absorbOneWay(round int64, parity int) {
	t.heard[parity] = false
	for _, arc := range t.arcs {
		s, heard := &arc.in[parity], arc.heard[parity]
		if arc.heard[parity] = false; !heard || t.verdict != task.Running {
			continue
		}
		if s.Verdict != task.Running {
			t.conclude(s.Verdict, s.Numbers, s.Report, round, s.Round)
			continue
		}
		if s.Advice > t.advised {
			t.advise(s.Advice, s.Numbers[:t.layout.Advice], s.Round)
		}
		t.release(s.Report)
		if report := s.Numbers[t.layout.Advice:]; len(report) > 0 && s.Report > arc.latest.Report && slices.Contains(t.children, arc) {
			arc.latest.Set(&wire.Signal{Report: s.Report, Round: int64(report[0]), Advice: s.Advice, Numbers: report[1:]})
			t.fresh++
		}
	}
}

func (t *tree) prepareOneWay(parity int) {
	for _, arc := range t.arcs {
		if arc.sending[parity], arc.changed = arc.changed || t.repeat, false; !arc.sending[parity] {
			continue
		}
		s := &arc.out[parity]
		*s = wire.Signal{Report: t.oldest, Round: t.effective, Advice: t.advised, Verdict: t.verdict, Numbers: append(s.Numbers[:0], t.advice...)}
		if t.verdict != task.Running {
			continue
		}
		for len(s.Numbers) < t.layout.Advice {
			s.Numbers = append(s.Numbers, 0)
		}
		if arc == t.parent && t.next > t.oldest {
			s.Numbers = append(append(s.Numbers, float64(t.report.Round)), t.report.Numbers...)
		}
	}
}
