package graph

import "slices"

// Subgraph returns the given nodes and the edges among them, with their weights
// and positions. Its node order may differ from g's when only integer ids
// remain, so look nodes up by id.
func (g *Graph) Subgraph(nodes []int) *Graph {
	nodes = slices.Compact(slices.Sorted(slices.Values(nodes)))
	ids := make([]string, len(nodes))
	for k, i := range nodes {
		ids[k] = g.ids[i]
	}
	sub, place, _ := withNodes(ids) // g's ids are distinct
	old := make([]int, len(nodes))
	for k, i := range nodes {
		old[place[k]] = i
	}
	return g.restrict(sub, old, nil)
}

// WithoutNodes returns g less the given nodes and their edges. Unlike Subgraph
// it keeps g's order among the rest, even if only integer ids remain.
func (g *Graph) WithoutNodes(nodes []int) *Graph {
	rest, gone := &Graph{numeric: g.numeric}, marked(g.Len(), nodes)
	var old []int
	for i, id := range g.ids {
		if !gone[i] {
			rest.ids, old = append(rest.ids, id), append(old, i)
		}
	}
	return g.restrict(rest, old, nil)
}

// WithoutEdges returns g less the edges at the given places in Edges. Every
// node stays, in its place.
func (g *Graph) WithoutEdges(places []int) *Graph {
	old := make([]int, g.Len())
	for i := range old {
		old[i] = i
	}
	return g.restrict(&Graph{ids: g.ids, numeric: g.numeric}, old, marked(len(g.edges), places))
}

func marked(n int, places []int) []bool {
	marks := make([]bool, n)
	for _, k := range places {
		marks[k] = true
	}
	return marks
}

// restrict completes sub, which has only its ids and whose node i is g's old[i],
// with all that g knows of those nodes and of the edges that are not cut.
func (g *Graph) restrict(sub *Graph, old []int, cut []bool) *Graph {
	sub.directed, sub.radius, sub.onGlobe = g.directed, g.radius, g.onGlobe
	now := slices.Repeat([]int{-1}, g.Len())
	for place, i := range old {
		if now[i] = place; g.positions != nil {
			sub.positions = append(sub.positions, g.positions[i])
		}
	}
	var edges []Edge
	for k, e := range g.edges {
		if now[e.From] >= 0 && now[e.To] >= 0 && (cut == nil || !cut[k]) {
			edges = append(edges, Edge{now[e.From], now[e.To]})
		}
	}
	sub.setEdges(edges)
	for _, e := range sub.edges {
		from, to := old[e.From], old[e.To]
		if g.weights != nil {
			k, _ := g.edgeBetween(from, to)
			sub.weights = append(sub.weights, g.weights[k])
		}
		if g.directed {
			var w ways
			if g.Sends(from, to) {
				w |= forward
			}
			if g.Sends(to, from) {
				w |= backward
			}
			sub.ways = append(sub.ways, w)
		}
	}
	return sub
}
