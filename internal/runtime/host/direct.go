package host

import "github.com/starling-consensus/starling/internal/runtime/wire"

// A host takes its agents through a round together, so between two of them a
// perfect link in sync mode needs no protocol: the values are copied straight to
// where the neighbour reads them. Such a link is direct. An agent with no other
// kind never sends again and never hears early, so it needs a quarter of the
// buffers. Large runs are bound by memory, and this is what makes them quick.

// directLinks are the links of one agent that need no messages.
type directLinks struct {
	routes []route
	bytes  int64 // of their messages in round 0, without signals
}

// route is where a link's values start: among those that the agent sends, and
// in the epoch's inbox for each parity.
type route struct {
	from int
	to   [2]int
}

// allocateBuffers finds the direct links and gives every agent its buffers.
func (e *epoch) allocateBuffers() {
	starts := make(map[*agent][2]int, len(e.agents))
	var numbers, widest, links int
	for _, a := range e.agents {
		size := len(a.links) * a.width
		start := [2]int{numbers, numbers}
		if numbers += size; !e.markDirect(a) || e.healing != nil {
			start[1], numbers = numbers, numbers+size
			e.border = append(e.border, a)
		}
		starts[a], widest, links = start, max(widest, size), links+len(a.links)
	}
	e.inbox = make([]float64, numbers)
	scratch, flags, routes := make([]float64, widest), make([]bool, 2*links), make([]route, 0, links)
	for _, a := range e.agents {
		degree, size, start := len(a.links), len(a.links)*a.width, starts[a]
		for p := range 2 {
			a.in[p], a.out[p] = e.inbox[start[p]:][:size:size], scratch[:size:size]
			if start[0] != start[1] || e.healing != nil {
				a.out[p] = make([]float64, size)
			}
			a.heard[p], flags = flags[:degree:degree], flags[degree:]
		}
		first := len(routes)
		for k := range a.links {
			if l := a.links[k]; l.direct {
				to, offset := starts[l.local], l.back.slot*a.width
				routes = append(routes, route{k * a.width, [2]int{to[0] + offset, to[1] + offset}})
				a.direct.bytes += int64((&wire.Message{From: a.node, To: l.node, Values: scratch[:a.width]}).Size())
				a.heard[0][k], a.heard[1][k] = true, true
			}
		}
		a.direct.routes = routes[first:]
	}
}

// markDirect reports whether all of an agent's links are direct.
func (e *epoch) markDirect(a *agent) (all bool) {
	all = true
	for k := range a.links {
		l := a.links[k]
		l.direct = !e.async && e.oneWay == nil && l.local != nil && a.whole+l.local.whole == 0 && e.healing == nil && len(e.plan.Events) == 0 && l.back != nil && l.fault == nil && l.back.fault == nil &&
			l.local.width == a.width && (l.treeEdge == nil) == (l.back.treeEdge == nil)
		all = all && l.direct
	}
	return all
}

// sendDirect delivers what an agent has just prepared over its direct links.
// roundBytes is what the round's number adds to a message.
func (e *epoch) sendDirect(a *agent, roundBytes int64) {
	p, counters := a.parity(a.sent), &e.host.counters
	out, count := a.out[p], int64(len(a.direct.routes))
	for _, r := range a.direct.routes {
		if a.width == 1 {
			e.inbox[r.to[p]] = out[r.from] // a call to copy would take most of the time
		} else {
			copy(e.inbox[r.to[p]:], out[r.from:][:a.width])
		}
	}
	counters.Messages += count
	counters.Bytes += a.direct.bytes + count*roundBytes
	if !a.tree.sending[p] {
		return
	}
	for k := range a.links {
		if l := a.links[k]; l.direct && l.treeEdge != nil && l.treeEdge.sending[p] {
			counters.Bytes += int64(l.treeEdge.out[p].Size())
			l.local.tree.hear(l.back.treeEdge, p, &l.treeEdge.out[p])
		}
	}
}
