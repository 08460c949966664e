package host

import (
	"errors"
	"slices"

	"github.com/starling-consensus/starling/internal/problem/live"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// A live run has one epoch, no spanning tree, and links that come and go.

func (e *epoch) isLive() bool { return e.healing != nil && e.healing.Live != nil }

// buildLive takes from the planned task its weights, and nothing else.
func (e *epoch) buildLive(a *agent, planned task.Task) error {
	healer, ok := planned.(task.Healer)
	if !ok {
		return errors.New("its method cannot follow a network that changes")
	}
	a.weighting, a.slots = healer.Weighting(), slices.Clone(a.links)
	a.crashed = e.plan.Events.Absent(0)[a.node]
	e.startLive(a, e.healing.Live.Calm && len(a.weighting.Weights) == len(a.links))
	a.width, a.whole = a.live.Width(), a.live.Whole()
	return nil
}

// startLive starts an agent from its reading alone.
func (e *epoch) startLive(a *agent, calm bool) {
	setup := &e.plan.Setup
	a.live = live.New(live.Config{
		Weighting: a.weighting, Parameters: setup.Parameters, Dimension: e.dimension,
		Node: a.node, Agents: setup.Agents, MeanDegree: e.healing.Live.MeanDegree, Patience: e.healing.Patience, Calm: calm, Replay: e.plan.RoundsPerSample > 0,
	}, e.takeReading(a.member))
	a.live.Grow(len(a.slots))
}

func (a *agent) liveAnswer() task.Answer {
	answer := task.Answer{X: slices.Clone(a.live.Estimate())}
	for i, v := range a.member.counted {
		gap := answer.X[i] - v
		answer.Objective += float64(gap / 2 * gap)
	}
	return answer
}

func (e *epoch) partOf(a *agent) *wire.Part {
	if a.live == nil {
		return nil
	}
	p := a.live.Part()
	return &wire.Part{Leader: p.Leader, Agents: p.Agents, Counting: p.Counting, Planned: e.plan.Setup.Agents}
}

// addLink gives a live agent a new link, in a free slot if it has one.
func (e *epoch) addLink(a *agent, n wire.Neighbour, host *peer) *link {
	slot := slices.Index(a.slots, nil)
	if slot < 0 {
		slot, a.slots = len(a.slots), append(a.slots, nil)
		for p := range 2 {
			zeros := make([]float64, a.width)
			a.in[p], a.out[p], a.heard[p] = append(a.in[p], zeros...), append(a.out[p], zeros...), append(a.heard[p], false)
		}
		a.live.Grow(len(a.slots))
	}
	l := &link{}
	e.openLink(a, l, n, slot, host)
	l.gap = [2]bool{true, true} // it has no messages for the rounds so far
	place, _ := a.findLink(n.Node)
	a.slots[slot], a.links = l, slices.Insert(a.links, place, l)
	e.listed = false
	return l
}

func (a *agent) removeLink(l *link) {
	for p := range 2 {
		if a.heard[p][l.slot] {
			a.heard[p][l.slot] = false
			a.arrived[p]--
		}
	}
	a.live.Close(l.slot)
	place, _ := a.findLink(l.node)
	a.links, a.slots[l.slot], l.slot = slices.Delete(a.links, place, place+1), nil, -1
	if l.back != nil {
		l.back.back = nil
	}
}

// meet deals with a message from a node that is no neighbour, and returns the
// link that it opens, if any.
func (e *epoch) meet(a *agent, from string, m *wire.Message) *link {
	newcomer := max(m.From, a.node) >= wire.FirstNewcomer
	switch {
	case e.byNode[m.From] != nil || m.Kind != wire.Data:
	case newcomer && e.healing.Live.Open && len(a.links) < e.plan.Setup.Agents+mostVisitors:
		return e.addLink(a, wire.Neighbour{Node: m.From}, e.newPeer(from))
	case e.healing.invited:
		e.host.apply(e.now, from)
	}
	return nil
}

// mostVisitors bounds the links that newcomers can make one agent keep.
const mostVisitors = 1024

// dropVisitors forgets the newcomers that have been silent for the timeout.
func (e *epoch) dropVisitors(a *agent) {
	if !e.healing.Live.Open {
		return
	}
	for _, l := range slices.Backward(a.links) {
		visitor := !l.planned && max(l.node, a.node) >= wire.FirstNewcomer
		if visitor && e.now-l.presentAt >= e.host.timeout && (a.down || !a.live.IsOpen(l.slot)) {
			a.removeLink(l)
		}
	}
}

// amend takes from another edition of a live plan where the neighbours are, and
// any links that the agents did not know of.
func (e *epoch) amend(p *wire.Plan) {
	e.healing.Live.Edition = p.Healing.Live.Edition
	peers := e.namedPeers(p.Hosts)
	e.locate(p.Healing.Live.HostOf, peers)
	for i := range p.Agents {
		spec := &p.Agents[i]
		a := e.byNode[spec.Node]
		if a == nil {
			continue
		}
		if a.member.fixed == nil {
			a.member.fixed = a.member.local(spec.Local).Value
		}
		for _, n := range spec.Neighbours {
			l := a.linkTo(n.Node)
			if l == nil && e.healing.walk != nil && max(a.node, n.Node) < wire.FirstNewcomer {
				continue // the nodes have moved since the scenario's graph
			} else if l == nil {
				l = e.addLink(a, n, peers[n.Host])
			} else if l.local == nil && peers[n.Host] != nil {
				l.peer = peers[n.Host]
			}
			l.planned = e.healing.walk == nil || a.node >= wire.FirstNewcomer
		}
	}
	e.news = true
}

// locate notes the host of each node that walks.
func (e *epoch) locate(hostOf []int, peers []*peer) {
	h := e.healing
	if h.hostOf == nil {
		h.hostOf = make([]*peer, len(hostOf))
	}
	for node, host := range hostOf[:min(len(hostOf), len(h.hostOf))] {
		if peers[host] != nil {
			h.hostOf[node] = peers[host]
		}
	}
	for _, a := range e.agents {
		for _, l := range a.links {
			if l.node < len(h.hostOf) && l.local == nil && h.hostOf[l.node] != nil {
				l.peer = h.hostOf[l.node]
			}
		}
	}
}
