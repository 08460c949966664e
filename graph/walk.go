package graph

import "slices"

// Hops returns each node's distance from source, or -1 where there is no path.
func (g *Graph) Hops(source int) []int {
	hops := slices.Repeat([]int{-1}, g.Len())
	g.breadthFirst(source, hops, nil)
	return hops
}

// breadthFirst searches the nodes whose hops are -1, and returns
// them in the order found, reusing queue.
func (g *Graph) breadthFirst(source int, hops, queue []int) []int {
	hops[source] = 0
	queue = append(queue[:0], source)
	for head := 0; head < len(queue); head++ {
		i := queue[head]
		for _, j := range g.Neighbours(i) {
			if hops[j] < 0 {
				hops[j] = hops[i] + 1
				queue = append(queue, j)
			}
		}
	}
	return queue
}

// Components returns the connected parts, largest first, each in node order.
func (g *Graph) Components() [][]int {
	hops := slices.Repeat([]int{-1}, g.Len())
	var parts [][]int
	for i := range hops {
		if hops[i] < 0 {
			part := g.breadthFirst(i, hops, nil)
			slices.Sort(part)
			parts = append(parts, part)
		}
	}
	slices.SortStableFunc(parts, func(a, b []int) int { return len(b) - len(a) })
	return parts
}

// Centre tries as many nodes as centreBudget steps along edges pay for, about a
// second's worth, and at least centreSearches, which settle a grid or a tree.
const centreBudget, centreSearches = 50_000_000, 8

// Centre returns a node of a connected graph whose farthest node is near, and
// that distance. It is the true centre unless the graph is so large and
// regular that proving so would take more than a fixed number of searches.
func (g *Graph) Centre() (node, radius int) {
	lower := make([]int, g.Len()) // bounds on each node's eccentricity
	raise := func(source int) (farthest, eccentricity int) {
		hops := g.Hops(source)
		eccentricity = slices.Max(hops)
		for i, h := range hops {
			lower[i] = max(lower[i], h, eccentricity-h)
		}
		return slices.Index(hops, eccentricity), eccentricity
	}
	radius = g.Len()
	for range max(centreSearches, centreBudget/(g.Len()+len(g.edges))) {
		candidate := slices.Index(lower, slices.Min(lower))
		if lower[candidate] >= radius {
			break
		}
		farthest, eccentricity := raise(candidate)
		if eccentricity < radius {
			node, radius = candidate, eccentricity
		}
		raise(farthest)
	}
	return node, radius
}

// Bipartite reports whether the nodes fall into two sets with no edge inside either.
func (g *Graph) Bipartite() bool {
	hops := slices.Repeat([]int{-1}, g.Len())
	var queue []int
	for i := range hops {
		if hops[i] < 0 {
			queue = g.breadthFirst(i, hops, queue)
		}
	}
	return !slices.ContainsFunc(g.edges, func(e Edge) bool { return hops[e.From] == hops[e.To] })
}
