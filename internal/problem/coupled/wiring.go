package coupled

import (
	"slices"
	"strconv"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/problem/pricing"
)

// wiring is the agents and links that carry one block of rows.
type wiring struct {
	members []int // in node order: the terms' agents, and any that relay
	links   [][]link
	edges   []int
	among   *graph.Graph // the members and all edges between them
	rounds  int          // that a sum takes
}

type link struct {
	neighbour int // its place among the member's neighbours in the whole graph
	role      pricing.Role
}

// wire returns the wiring of a block. It uses every edge between members, or
// with tree only those of a shallow tree, unless all members are neighbours.
func wire(g *graph.Graph, b block, tree bool) (wiring, error) {
	w := wiring{rounds: 1}
	for _, t := range b.terms {
		w.members = append(w.members, t.agent)
	}
	var err error
	if w.among, err = induced(g, w.members); err == nil && len(w.among.Components()) > 1 {
		w.members = withRelays(g, w.members)
		w.among, err = induced(g, w.members)
	}
	if err != nil {
		return w, err
	}
	n := len(w.members)
	w.links = make([][]link, n)
	if !tree || len(w.among.Edges()) == n*(n-1)/2 {
		for _, e := range w.among.Edges() {
			w.join(g, e.From, e.To, pricing.Peer, pricing.Peer)
		}
		return w, nil
	}
	centre, radius := w.among.Centre()
	hops := w.among.Hops(centre)
	for k := range n {
		if near := w.among.Neighbours(k); k != centre {
			w.join(g, k, near[slices.IndexFunc(near, func(j int) bool { return hops[j] < hops[k] })], pricing.Parent, pricing.Child)
		}
	}
	w.rounds = 2 * radius
	return w, nil
}

// join links two members, which see each other in the given roles.
func (w *wiring) join(g *graph.Graph, a, b int, roleOfB, roleOfA pricing.Role) {
	forth, _ := slices.BinarySearch(g.Neighbours(w.members[a]), w.members[b])
	back, _ := slices.BinarySearch(g.Neighbours(w.members[b]), w.members[a])
	w.links[a], w.links[b] = append(w.links[a], link{forth, roleOfB}), append(w.links[b], link{back, roleOfA})
	w.edges = append(w.edges, g.Incident(w.members[a])[forth])
}

// induced returns the graph among some nodes, numbered by their places in members.
func induced(g *graph.Graph, members []int) (*graph.Graph, error) {
	ids := make([]string, len(members))
	var edges []graph.Edge
	for a, i := range members {
		ids[a] = strconv.Itoa(a)
		near := g.Neighbours(i)
		candidates := near
		if len(near) > len(members) { // a hub may stand in many short rows
			candidates = members
		}
		for _, j := range candidates {
			b, member := slices.BinarySearch(members, j)
			if _, joined := slices.BinarySearch(near, j); member && joined && a < b {
				edges = append(edges, graph.Edge{From: a, To: b})
			}
		}
	}
	return graph.New(ids, edges)
}

// withRelays adds to members, which a loss has parted, the agents on shortest
// paths from each towards the first.
func withRelays(g *graph.Graph, members []int) []int {
	hops, taken := g.Hops(members[0]), make([]bool, g.Len())
	taken[members[0]] = true
	for _, i := range members {
		for !taken[i] {
			taken[i] = true
			near := g.Neighbours(i)
			i = near[slices.IndexFunc(near, func(j int) bool { return hops[j] < hops[i] })]
		}
	}
	var all []int
	for i, in := range taken {
		if in {
			all = append(all, i)
		}
	}
	return all
}
