package host

import (
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/wire"
)

const (
	// watchesPerTimeout is how often in a timeout quiet links are looked at.
	watchesPerTimeout = 128
	// A dormant link is back once it has answered this many probes in a row.
	probesToReturn = 3
	// A host whose own timer is late by timeout/stallShare was itself held up.
	stallShare = 4
	// An async link is probed after timeout/quietShare and patience/patienceShare, which
	// leaves time for many probes to be lost.
	quietShare, patienceShare = 8, 2
)

// repair is the state of an epoch's asking again, and of its watch for links
// that have fallen silent.
type repair struct {
	retryTimer retryTimer
	worstLoss  float64 // measured, on any link
	askAt      time.Duration
	missing    []end // as of the last ask, whose values of this round had not come
	listed     bool
	suspects   []end // links that were found silent, or are dormant
	watchAt    time.Duration
	watchedAt  time.Duration
	quietFrom  int64 // no link can need a probe before this round
}

// end is a link with the agent that it belongs to.
type end struct {
	agent *agent
	link  *link
}

func (e *epoch) awaitRound() {
	e.listed, e.askAt = false, e.now+e.retryTimer.wait()
}

// retransmit asks for what is overdue, and returns when it is next needed.
func (e *epoch) retransmit() time.Duration {
	waiting := e.state == wire.Running && e.gathering && !e.async
	if e.now >= e.watchAt {
		// A host that was itself held up cannot tell who else was silent.
		if e.now-e.watchAt > e.host.timeout/stallShare {
			e.excuse(e.now, e.now-e.watchAt)
		}
		e.watch()
		e.watchAt = e.now + e.watchEvery()
	}
	if !waiting {
		return e.watchAt
	}
	if e.now >= e.askAt {
		e.askAgain()
		e.askAt = e.now + e.retryTimer.asked()
	}
	return min(e.askAt, e.watchAt)
}

func (e *epoch) watchEvery() time.Duration {
	if !e.watchesQuietLinks() && len(e.suspects) == 0 {
		return max(e.host.timeout/stallShare, time.Millisecond) // only to notice being held up
	}
	return max(min(e.host.timeout/watchesPerTimeout, wire.SlowestBeat), time.Millisecond/4)
}

// askAgain asks for every message of this round that has yet to come.
func (e *epoch) askAgain() {
	round := e.round + 1
	if !e.listed {
		e.listed, e.missing = true, e.missing[:0]
		for _, a := range e.border[e.unready:] {
			for _, l := range a.links {
				if e.takesPart(a) && l.awaited(a.parity(round)) {
					e.missing = append(e.missing, end{a, l})
				}
			}
		}
	}
	e.missing = slices.DeleteFunc(e.missing, func(m end) bool { return !m.link.awaited(m.agent.parity(round)) })
	for _, m := range e.missing {
		e.ask(m, round)
		if e.healing != nil {
			e.stopWaiting(m)
		} else {
			e.suspect(m, e.began)
		}
	}
}

func (e *epoch) ask(at end, round int64) {
	if e.oneWay != nil {
		return
	}
	m := wire.Message{From: at.agent.node, To: at.link.node, Kind: wire.Ask, Round: round, Stamp: stamp(e.now)}
	e.send(at.agent, at.link, &m, e.blocked(at.agent, at.link))
}

// suspect marks a link as silent if it has been since a timeout ago, and was
// expected to send since then. Where agents go on without it, its patience must
// have run out as well.
func (e *epoch) suspect(at end, expected time.Duration) {
	if l := at.link; !l.silent && l.quiet >= l.patience && e.now-max(l.heardAt, expected) >= e.host.timeout {
		l.silent, e.news = true, true
		if !slices.Contains(e.suspects, at) {
			e.suspects = append(e.suspects, at)
			e.watchAt = min(e.watchAt, e.now+e.watchEvery())
		}
	}
}

// watchesQuietLinks reports whether agents go on without a message, so that only
// a probe tells a broken link from a neighbour that has finished. A live run
// does not care which it is.
func (e *epoch) watchesQuietLinks() bool { return (e.async || e.healing != nil) && !e.isLive() }

// watch probes the silent links, and where need be the quiet ones.
func (e *epoch) watch() {
	e.suspects = slices.DeleteFunc(e.suspects, func(s end) bool { return !s.link.silent && s.link.slot >= 0 })
	for _, s := range e.suspects {
		if !s.agent.down {
			e.probe(s)
		}
	}
	e.watchedAt = e.now
	if !e.watchesQuietLinks() || e.state != wire.Running || e.round < e.quietFrom {
		return
	}
	soonest := mostPatience
	for _, a := range e.agents {
		for _, l := range a.links {
			early := 0 // by this many rounds
			if e.async {
				early = l.patience/patienceShare - l.quiet
			}
			if soonest = min(soonest, early); early <= 0 && a.active() && !l.silent && l.way != wire.Outward && e.now-l.heardAt > e.host.timeout/quietShare {
				e.ask(end{a, l}, 0)
				e.suspect(end{a, l}, 0)
			}
		}
	}
	e.quietFrom = e.round + int64(soonest)
}

func (e *epoch) probe(at end) {
	l := at.link
	if e.now-l.heardAt > e.now-e.watchedAt+2*e.retryTimer.trip {
		l.answered = 0
	}
	if l.slot < 0 && e.now-l.heardAt >= e.host.timeout && !l.silent {
		l.silent, e.news = true, true
	}
	e.ask(at, 0)
}

// revive takes note of a message on a silent link. Taking a dormant link back
// costs an epoch, so it must show that it works both ways, and steadily.
func (e *epoch) revive(l *link, m *wire.Message) {
	if l.slot < 0 {
		if m.Kind == wire.Alive {
			l.answered++
		}
		if l.answered < probesToReturn {
			return
		}
	}
	l.silent, l.answered, e.news = false, 0, true
}

// excuse takes a pause of the host's own, which ends now, out of every silence.
func (e *epoch) excuse(now, pause time.Duration) {
	for _, a := range e.border {
		for _, l := range a.links {
			l.heardAt, l.presentAt, l.asks = min(l.heardAt+pause, now), min(l.presentAt+pause, now), 0
		}
	}
}

// silentLinks yields the links that the host's agents go without.
func (e *epoch) silentLinks(yield func(end) bool) {
	for _, s := range e.suspects {
		if s.link.silent && !s.agent.down && !yield(s) {
			return
		}
	}
	for i := 0; e.isLive() && i < len(e.agents); i++ {
		a := e.agents[i]
		for _, l := range a.links {
			if !a.down && l.planned && !a.live.IsOpen(l.slot) && !yield(end{a, l}) {
				return
			}
		}
	}
}
