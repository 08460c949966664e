package graph

// WithoutNodes returns g less the given nodes and their edges. Unlike Subgraph
// it keeps g's order among the rest, even if only integer ids remain.
func (g *Graph) WithoutNodes(nodes []int) *Graph {
	place := make([]int, g.Len())
	for _, i := range nodes {
		place[i] = -1
	}
	rest := &Graph{numeric: g.numeric}
	for i, id := range g.ids {
		if place[i] < 0 {
			continue
		}
		place[i], rest.ids = len(rest.ids), append(rest.ids, id)
		if g.positions != nil {
			rest.positions = append(rest.positions, g.positions[i])
		}
	}
	for k, e := range g.edges {
		if place[e.From] < 0 || place[e.To] < 0 {
			continue
		}
		rest.edges = append(rest.edges, Edge{place[e.From], place[e.To]})
		if g.weights != nil {
			rest.weights = append(rest.weights, g.weights[k])
		}
	}
	rest.link()
	return rest
}
