package host

import (
	"time"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/faults"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// In an epoch that heals, an agent goes on without a neighbour. It treats the
// neighbour's messages as lost, which leaves the optimum where it is, and after
// the plan's patience it closes the link.
//
// In sync mode it still waits for every neighbour that answers, so that a calm
// network gives the planned iterates. One that does not answer is no longer
// waited for until it is heard again, and whichever of the two has then fallen
// behind skips to the other's round.

const (
	// A neighbour is waited for at least this long: a moment where readings come in
	// real time, and else so long that a busy machine does not change the iterates.
	shortestLiveWait, shortestSyncWait = 250 * time.Millisecond, time.Second
	// A run that is to end cannot end without a link of its spanning tree, and its
	// rounds may take no time. After leastRush rounds without a link it therefore
	// slows down to slowRounds in a timeout, until the coordinator can act.
	leastRush, slowRounds = 100, 16
	// mostPatience bounds a patience that keeps doubling.
	mostPatience = 1 << 24
)

// healing is an epoch's state for all this.
type healing struct {
	*wire.Healing
	skipTo int64           // a round that a neighbour has completed
	cuts   map[[2]int]bool // by the script
	mobility

	peers   map[string]*peer // those that a plan has named
	invited bool             // the plan came from neighbours, so it may lack links
}

type agentHealing struct {
	outages   faults.Outages
	crashed   bool // by the script
	echoes    bool // its task can close a link
	weighting task.Weighting
	slots     []*link // nil where one is free
}

type linkHealing struct {
	outages  faults.Outages
	gap      [2]bool // a Gap went in place of the round's message
	scripted bool    // the script has cut it
	distant  bool    // the two nodes are too far apart to try
	planned  bool    // the agent was told of it, and keeps it however silent

	quiet, patience int           // rounds without a message, and how many close it
	presentAt       time.Duration // when anything last came, stand-ins included
	asks            int           // since then
	abandoned       bool          // it is not waited for
}

// awaited reports whether a sync agent still waits for this link's message.
func (l *link) awaited(parity int) bool {
	return !l.came[parity] && !l.direct && !l.abandoned && !l.distant && l.way != wire.Outward
}

func pair(a, b int) [2]int { return [2]int{min(a, b), max(a, b)} }

// blocked reports whether the scenario keeps an agent from using a link now.
func (e *epoch) blocked(a *agent, l *link) bool { return e.healing != nil && (a.idle || l.cut) }

// transmits reports whether an agent spends a message on a link that is blocked.
// One that walks does not know of a neighbour that it has yet to hear.
func (e *epoch) transmits(a *agent, l *link) bool {
	return !a.idle && (a.live == nil || l.planned || a.live.IsOpen(l.slot))
}

func (e *epoch) sendGap(l *link, m *wire.Message) {
	if e.async && l.local != nil {
		return
	}
	standIn := wire.Message{From: m.From, To: m.To, Kind: wire.Gap, Round: m.Round, Stamp: m.Stamp}
	switch m.Kind {
	case wire.Ask:
		standIn.Kind = wire.AskGap
	case wire.Alive:
		standIn.Round = 0
	}
	e.deliver(l, &standIn)
}

// keepStep notes that a neighbour is there, and how far it has come.
func (e *epoch) keepStep(a *agent, l *link, m *wire.Message) {
	if l.presentAt, l.asks = e.now, 0; l.slot < 0 {
		return
	}
	if l.abandoned {
		l.abandoned, e.listed = false, false
	}
	lead := int64(2) // the most by which a neighbour that waits can be ahead
	if e.async {
		lead += replayLead + int64(e.healing.Patience)
	}
	if m.Round > e.round+lead && (e.isLive() || !e.async) {
		e.healing.skipTo = max(e.healing.skipTo, m.Round-1)
	}
	if m.Kind == wire.Gap && !e.async && a.awaits(m.Round) {
		l.came[a.parity(m.Round)] = true
	}
}

// catchUp skips the rounds that the neighbours have done without this host.
func (e *epoch) catchUp() {
	round := min(e.healing.skipTo, e.plan.MaxRounds-e.plan.Memory.Round-1)
	if round <= e.round || e.state != wire.Running {
		return
	}
	e.round, e.gathering, e.nextRoundAt = round, false, e.now
	for _, a := range e.agents {
		if e.takesPart(a) {
			a.sent, a.updated, a.first = round, round, round+1
			a.forget(0)
			a.forget(1)
		}
	}
}

// stopWaiting gives up on a neighbour that has been asked often and long enough.
func (e *epoch) stopWaiting(at end) {
	l, patience := at.link, e.healing.Patience
	wait := shortestSyncWait
	switch {
	case e.isLive() && e.plan.RoundsPerSample == 0:
		wait = shortestLiveWait
	case e.round == 0:
		wait = e.host.timeout // it may not have its plan yet
	}
	wait = max(wait, time.Duration(e.retryTimer.patience)*e.retryTimer.base())
	if e.isLive() {
		wait = max(wait, time.Duration(patience)*e.plan.Period)
	}
	if l.asks++; l.asks <= soundAsks || e.now-max(l.presentAt, e.began) < min(wait, e.host.timeout) {
		return
	}
	if l.abandoned = true; at.agent.live != nil {
		at.agent.live.Close(l.slot)
	}
}

// countSilence closes the links that have used up their patience, by handing the
// agent its own message as task.Echoer describes. Closing a link moves the
// answer for a while, so each one that opens again is given twice as long.
func (a *agent) countSilence(p int) {
	for _, l := range a.links {
		if a.heard[p][l.slot] {
			if l.quiet >= l.patience && a.echoes {
				l.patience = min(2*l.patience, mostPatience)
			}
			l.quiet = 0
			continue
		}
		if l.quiet = min(l.quiet+1, 2*mostPatience); l.quiet < l.patience {
			continue
		}
		if a.live != nil {
			l.latest = 0 // it may come back counting from an earlier round
		} else if a.echoes {
			copy(a.in[p][l.slot*a.width:], a.out[p][l.slot*a.width:][:a.width])
			a.heard[p][l.slot] = true
		}
	}
}

// slowPeriod returns the least length of a sync round, in view of silent links.
func (e *epoch) slowPeriod() time.Duration {
	if e.healing == nil || e.isLive() {
		return 0
	}
	for _, a := range e.agents {
		for _, l := range a.links {
			needed := l.treeEdge != nil || !a.echoes
			if a.active() && l.quiet >= max(l.patience, leastRush) && (needed || !l.silent) {
				return e.host.timeout / slowRounds
			}
		}
	}
	return 0
}

// repeatLast keeps the neighbours of an agent that has ended from waiting for it.
// In lockstep a verdict may reach them many rounds later.
func (e *epoch) repeatLast(a *agent, round int64) {
	if e.healing != nil && !e.async {
		for _, l := range a.links {
			e.sendLast(a, l, round)
		}
	}
}

// sendLast sends an ended agent's last message as that of a later round.
func (e *epoch) sendLast(a *agent, l *link, round int64) {
	var m wire.Message
	a.message(&m, l, a.sent)
	m.Kind, m.Round = wire.Again, round
	e.send(a, l, &m, e.blocked(a, l) || a.sent < a.first)
}
