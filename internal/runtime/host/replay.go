package host

import (
	"time"

	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// A recorded stream is replayed by rounds, so in async mode the hosts' rounds are
// also their common clock: one that drifted ahead would average its next sample
// with its neighbours' last. A host therefore hurries when a neighbour is ahead,
// and holds back for one that is more than replayLead rounds behind. It never
// waits for a message, and not for long for a host.
const (
	replayLead     = 2
	replayPatience = time.Second
)

func (e *epoch) replaying() bool { return e.async && e.plan.RoundsPerSample > 0 }

// notePeerRound notes how far the host at the end of a link has come.
func (e *epoch) notePeerRound(p *peer, m *wire.Message) {
	if m.Kind == wire.Ask || m.Kind == wire.AskGap || m.Round <= p.round {
		return
	}
	p.round, p.absent = m.Round, false
	if e.replaying() && m.Round > e.round+1 {
		e.nextRoundAt = min(e.nextRoundAt, max(e.now, e.began+e.plan.Period/2))
	}
}

// holdBack reports whether the round must last longer, and asks those that seem
// to be behind, since their messages may only have been lost.
func (e *epoch) holdBack() bool {
	faults := &e.plan.Faults
	behind := e.round + 1 - replayLead - int64((faults.Delay+faults.Jitter)/max(e.plan.Period, 1))
	held := false
	for _, a := range e.agents {
		for k := range a.links {
			l := a.links[k]
			if p := l.peer; p == nil || p.round >= behind || p.absent || !e.takesPart(a) || l.distant {
				continue
			}
			if l.peer.absent = e.now-e.began > replayPatience; !l.peer.absent {
				held = true
				e.ask(end{a, l}, 0)
			}
		}
	}
	if held {
		e.nextRoundAt = e.now + e.plan.Period
	}
	return held
}
