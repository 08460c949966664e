package graph

import (
	"math"
	"math/rand/v2"
	"slices"
)

// chain appends the path through the nodes first to end-1.
func chain(edges []Edge, first, end int) []Edge {
	for i := first + 1; i < end; i++ {
		edges = append(edges, Edge{i - 1, i})
	}
	return edges
}

// clique appends every edge among the nodes first to end-1.
func clique(edges []Edge, first, end int) []Edge {
	edges = slices.Grow(edges, int(pairs(end-first)))
	for i := first; i < end; i++ {
		for j := i + 1; j < end; j++ {
			edges = append(edges, Edge{i, j})
		}
	}
	return edges
}

func path(s Spec, _ *rand.Rand) []Edge { return chain(nil, 0, s.Nodes) }

func ring(s Spec, _ *rand.Rand) []Edge { return chain([]Edge{{0, s.Nodes - 1}}, 0, s.Nodes) }

func star(s Spec, _ *rand.Rand) []Edge {
	edges := make([]Edge, s.Nodes-1)
	for i := range edges {
		edges[i] = Edge{0, i + 1}
	}
	return edges
}

func wheel(s Spec, _ *rand.Rand) []Edge {
	last := s.Nodes - 1
	return chain(append(star(s, nil), Edge{min(1, last), last}), 1, s.Nodes)
}

func complete(s Spec, _ *rand.Rand) []Edge { return clique(nil, 0, s.Nodes) }

func bipartite(s Spec, _ *rand.Rand) []Edge {
	half := s.Nodes / 2
	edges := make([]Edge, 0, half*(s.Nodes-half))
	for i := range half {
		for j := half; j < s.Nodes; j++ {
			edges = append(edges, Edge{i, j})
		}
	}
	return edges
}

func dumbbell(s Spec, _ *rand.Rand) []Edge {
	half := s.Nodes / 2
	return clique(append(clique(nil, 0, half), Edge{half - 1, half}), half, s.Nodes)
}

func grid(s Spec, _ *rand.Rand) []Edge {
	edges := make([]Edge, 0, 2*s.Nodes)
	for i := range s.Nodes {
		if (i+1)%s.Columns != 0 {
			edges = append(edges, Edge{i, i + 1})
		}
		if i+s.Columns < s.Nodes {
			edges = append(edges, Edge{i, i + s.Columns})
		}
	}
	return edges
}

func gridPositions(s Spec) [][]float64 {
	return planePositions(s.Nodes, func(i int) (x, y float64) { return float64(i % s.Columns), float64(i / s.Columns) })
}

// scatter drops g's nodes on the unit square.
func scatter(g *Graph, random *rand.Rand) *Layout {
	g.positions = planePositions(g.Len(), func(int) (x, y float64) { return random.Float64(), random.Float64() })
	return newLayout("", g)
}

func planePositions(n int, at func(i int) (x, y float64)) [][]float64 {
	positions, store := make([][]float64, n), make([]float64, 2*n)
	for i := range positions {
		store[2*i], store[2*i+1] = at(i)
		positions[i] = store[2*i : 2*i+2 : 2*i+2]
	}
	return positions
}

// erdosRenyi jumps from one edge to the next by a geometric variate, so its time
// is linear in the edges (Batagelj and Brandes 2005).
func erdosRenyi(s Spec, random *rand.Rand) []Edge {
	var edges []Edge
	n, logMiss := int64(s.Nodes), math.Log1p(-s.Probability)
	for i, j := int64(0), int64(0); ; {
		j += 1 + int64(min(math.Log1p(-random.Float64())/logMiss, float64(n*n)))
		for j >= n && i < n-1 {
			i++
			j += i + 1 - n
		}
		if i >= n-1 {
			return edges
		}
		edges = append(edges, Edge{int(i), int(j)})
	}
}

// smallWorld follows Watts and Strogatz (1998).
func smallWorld(s Spec, random *rand.Rand) []Edge {
	n, reach := s.Nodes, s.Degree/2
	edges := make([]Edge, 0, n*reach)
	degree := slices.Repeat([]int{s.Degree}, n)
	changed := map[Edge]bool{} // whether an edge is there, where that differs from the ring
	linked := func(e Edge) bool {
		if there, ok := changed[e]; ok {
			return there
		}
		return min(e.To-e.From, n-e.To+e.From) <= reach
	}
	for step := 1; step <= reach; step++ {
		for i := range n {
			j := (i + step) % n
			if random.Float64() < *s.Rewire && degree[i] < n-1 {
				old := j
				for linked(between(i, j)) {
					j = random.IntN(n)
				}
				changed[between(i, old)], changed[between(i, j)] = false, true
				degree[old]--
				degree[j]++
			}
			edges = append(edges, Edge{i, j})
		}
	}
	return edges
}

// scaleFree grows a star by preferential attachment (Barabási and Albert 1999):
// an end of a random edge is a node drawn in proportion to its degree.
func scaleFree(s Spec, random *rand.Rand) []Edge {
	edges := star(Spec{Nodes: s.Degree + 1}, nil)
	chosenBy := make([]int, s.Nodes)
	for i := s.Degree + 1; i < s.Nodes; i++ {
		for before := len(edges); len(edges) < before+s.Degree; {
			end := random.IntN(2 * before)
			j := edges[end/2].From
			if end%2 == 1 {
				j = edges[end/2].To
			}
			if chosenBy[j] != i {
				chosenBy[j] = i
				edges = append(edges, Edge{j, i})
			}
		}
	}
	return edges
}
