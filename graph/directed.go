package graph

import "slices"

// ways says in which directions an edge carries messages.
type ways uint8

const (
	forward  ways = 1 << iota // from Edge.From to Edge.To
	backward                  // from Edge.To to Edge.From
)

func wayOf(from, to int) ways {
	if from < to {
		return forward
	}
	return backward
}

// NewDirected is New for one-way links: each of arcs carries messages from its
// From to its To, in whichever order those are. Edges, Neighbours and the other
// methods that know no direction see an edge wherever there is an arc.
func NewDirected(ids []string, arcs []Edge) (*Graph, error) {
	g, err := New(ids, arcs)
	if err != nil {
		return nil, err
	}
	place := make([]int, len(ids))
	for i, id := range ids {
		place[i], _ = g.Index(id)
	}
	g.directed, g.ways = true, make([]ways, len(g.edges))
	for _, arc := range arcs {
		if k, found := g.edgeBetween(place[arc.From], place[arc.To]); found {
			g.ways[k] |= wayOf(place[arc.From], place[arc.To])
		}
	}
	return g, nil
}

// edgeBetween returns the place in Edges of the edge that joins two nodes.
func (g *Graph) edgeBetween(i, j int) (int, bool) {
	at, found := slices.BinarySearch(g.Neighbours(i), j)
	if !found {
		return 0, false
	}
	return g.Incident(i)[at], true
}

// Directed reports whether the graph was built or read as one of one-way links.
func (g *Graph) Directed() bool { return g.directed }

// Sends reports whether messages go straight from one node to another. Unless
// the graph is Directed, they do between any neighbours.
func (g *Graph) Sends(from, to int) bool {
	k, found := g.edgeBetween(from, to)
	return found && (!g.directed || g.ways[k]&wayOf(from, to) != 0)
}

// Successors returns the nodes that i sends to, in ascending order.
func (g *Graph) Successors(i int) []int {
	return slices.DeleteFunc(slices.Clone(g.Neighbours(i)), func(j int) bool { return !g.Sends(i, j) })
}

// Predecessors returns the nodes that send to i, in ascending order.
func (g *Graph) Predecessors(i int) []int {
	return slices.DeleteFunc(slices.Clone(g.Neighbours(i)), func(j int) bool { return !g.Sends(j, i) })
}

// StrongComponents returns the parts within which every node reaches every other
// along the arcs, largest first, each in node order. Unless the graph is
// Directed, they are its Components.
//
// It is Kosaraju's algorithm: searches against the arcs, started in the reverse
// of the order in which a depth-first search along them finishes the nodes.
func (g *Graph) StrongComponents() [][]int {
	if !g.directed {
		return g.Components()
	}
	var parts [][]int
	taken := make([]bool, g.Len())
	for _, start := range slices.Backward(g.finishingOrder()) {
		if taken[start] {
			continue
		}
		part := []int{start}
		taken[start] = true
		for head := 0; head < len(part); head++ {
			for _, j := range g.Neighbours(part[head]) {
				if !taken[j] && g.Sends(j, part[head]) {
					taken[j], part = true, append(part, j)
				}
			}
		}
		slices.Sort(part)
		parts = append(parts, part)
	}
	slices.SortFunc(parts, func(a, b []int) int {
		if len(a) != len(b) {
			return len(b) - len(a)
		}
		return a[0] - b[0]
	})
	return parts
}

// finishingOrder keeps its own stack, as a path may have millions of nodes.
func (g *Graph) finishingOrder() []int {
	var order, stack []int
	seen, tried := make([]bool, g.Len()), make([]int, g.Len())
	for start := range seen {
		if !seen[start] {
			seen[start], stack = true, append(stack, start)
		}
		for len(stack) > 0 {
			i := stack[len(stack)-1]
			if tried[i] == len(g.Neighbours(i)) {
				order, stack = append(order, i), stack[:len(stack)-1]
				continue
			}
			j := g.Neighbours(i)[tried[i]]
			if tried[i]++; !seen[j] && g.Sends(i, j) {
				seen[j], stack = true, append(stack, j)
			}
		}
	}
	return order
}
