package supervisor

import (
	"slices"

	"github.com/starling-consensus/starling/graph"
)

// buildTree grows the spanning tree from the centre, which makes it as low as can
// be. On a directed graph its links lead towards the root, and its height also
// covers the way back.
func (e *epoch) buildTree() {
	g := e.network.Graph
	centre, _ := g.Centre()
	if g.Directed() {
		e.depth, e.height = hops(g, centre, g.Predecessors), slices.Max(hops(g, centre, g.Successors))
	} else {
		e.depth = g.Hops(centre)
	}
	e.height, e.parent = max(e.height, slices.Max(e.depth)), make([]int, g.Len())
	for i, depth := range e.depth {
		e.parent[i] = -1
		if k := slices.IndexFunc(g.Neighbours(i), func(j int) bool { return e.depth[j] < depth && g.Sends(i, j) }); k >= 0 {
			e.parent[i] = g.Neighbours(i)[k]
		}
	}
}

// hops returns the fewest steps by next from one node to each.
func hops(g *graph.Graph, from int, next func(int) []int) []int {
	steps := slices.Repeat([]int{-1}, g.Len())
	steps[from] = 0
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		for _, j := range next(queue[0]) {
			if steps[j] < 0 {
				steps[j], queue = steps[queue[0]]+1, append(queue, j)
			}
		}
	}
	return steps
}
