package host

import (
	"slices"

	"github.com/starling-consensus/starling/internal/runtime/faults"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// This file plays the changes that the scenario asks for. The agents are not
// told of them: they only find that messages no longer come.

// playEvents applies the script up to a round. Except in a live run, joins are
// the coordinator's: an agent that the plan lists is up, whatever happened to it
// before.
func (e *epoch) playEvents(round int64) {
	script := e.plan.Events
	for ; e.events < len(script) && script[e.events].Round <= round; e.events++ {
		event := script[e.events]
		switch a := e.byNode[event.Node]; {
		case event.Kind == faults.Cut || event.Kind == faults.Restore:
			e.setCut(event.Node, event.Peer, event.Kind == faults.Cut)
			e.setCut(event.Peer, event.Node, event.Kind == faults.Cut)
		case a == nil:
		case e.isLive():
			a.crashed = event.Kind == faults.Crash
		case event.Kind == faults.Crash && a.active() && event.Round > e.plan.Memory.Round+1:
			a.down, a.idle, e.downSince[a.node] = true, true, e.now
		}
	}
}

func (e *epoch) setCut(from, to int, cut bool) {
	if e.healing != nil {
		e.healing.cuts[pair(from, to)] = cut
	}
	if a := e.byNode[from]; a != nil {
		if l := e.linkOf(a, to); l != nil {
			l.cut, l.scripted = cut, cut
		}
	}
}

// playChanges applies churn and mobility to a round. An agent of a live run that
// goes down loses its state. Any other only sleeps.
func (e *epoch) playChanges(round int64) {
	h := e.healing
	if !h.Changes.Any() && !e.isLive() {
		return
	}
	if h.walk != nil {
		e.move(round)
	}
	for _, a := range e.agents {
		if !e.takesPart(a) {
			continue
		}
		wasIdle, failed := a.idle, a.outages.Down(round)
		if e.isLive() {
			a.down = a.crashed || failed
			e.dropVisitors(a)
		}
		if a.idle = a.down || failed; wasIdle && !a.idle && e.isLive() {
			e.startLive(a, false)
		}
		for _, l := range a.links {
			e.playLink(a.node, l, round)
		}
	}
	for ends, l := range e.dormant {
		e.playLink(ends[0], l, round)
	}
}

func (e *epoch) playLink(from int, l *link, round int64) {
	walk := e.healing.walk
	l.cut = l.outages.Down(round) || l.scripted ||
		walk != nil && max(from, l.node) < wire.FirstNewcomer && !walk.InRange(from, l.node)
}

// endOutages frees the links of an agent that has ended. Outages last for rounds,
// of which it does no more, and its children may still need its verdict.
func (e *epoch) endOutages(a *agent) {
	for _, l := range a.links {
		l.cut = l.scripted
	}
}

// mobility keeps, for a stretch of rounds at a time, a link between any two nodes
// that could come within range during it (Verlet's neighbour list).
type mobility struct {
	walk    *faults.Walk
	hostOf  []*peer // by node
	stretch int64   // rounds
	listed  int64   // the first round of the stretch that the links are for
}

func newMobility(m *faults.Mobility, seed uint64) mobility {
	return mobility{walk: m.Walk(seed), stretch: m.Stretch()}
}

func (e *epoch) move(round int64) {
	m := &e.healing.mobility
	if first := round - (round-1)%m.stretch; e.isLive() && first != m.listed {
		m.listed = first
		m.walk.Advance(first)
		e.relink(m.walk.Pairs(m.walk.Radius + float64(2*m.walk.Speed*float64(m.stretch-1))))
	}
	m.walk.Advance(round)
}

// relink gives the agents a link for each of these pairs, and takes away the
// others once they have closed.
func (e *epoch) relink(pairs [][2]int) {
	for _, a := range e.agents {
		for _, l := range a.links {
			l.distant = max(a.node, l.node) < wire.FirstNewcomer
		}
	}
	for _, p := range pairs {
		for k, node := range p {
			a, other := e.byNode[node], p[1-k]
			if a == nil {
				continue
			}
			if l := a.linkTo(other); l != nil {
				l.distant = false
			} else {
				e.addLink(a, wire.Neighbour{Node: other}, e.healing.hostOf[other])
			}
		}
	}
	for _, a := range e.agents {
		for _, l := range slices.Backward(a.links) {
			if l.distant && (a.down || !a.live.IsOpen(l.slot)) {
				a.removeLink(l)
			}
		}
	}
}
