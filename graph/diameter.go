package graph

import "slices"

// diameterBudget bounds the steps along edges that go into proving a diameter:
// a few seconds' worth.
const diameterBudget = 600_000_000

// Diameter returns the most hops between two nodes of the largest component.
// It is the upper of DiameterBounds, so it is never too small.
func (g *Graph) Diameter() int {
	_, upper := g.DiameterBounds()
	return upper
}

// DiameterBounds brackets the diameter of the largest component. The bounds are
// equal unless the graph has tens of thousands of nodes that all look alike, as
// in a torus or a random graph, where only a search from each would tell.
//
// It joins the eccentricity bounds of Takes and Kosters (2011) with the rule of
// iFUB (Crescenzi et al. 2013) that a longer path must end far from the centre.
func (g *Graph) DiameterBounds() (lower, upper int) { return g.diameterWithin(diameterBudget) }

func (g *Graph) diameterWithin(budget int) (lower, upper int) {
	if len(g.edges) == 0 {
		return 0, 0
	}
	nodes := g.Components()[0]
	hasDegree := func(degree int) bool {
		return !slices.ContainsFunc(nodes, func(i int) bool { return len(g.Neighbours(i)) != degree })
	}
	switch {
	case hasDegree(len(nodes) - 1):
		return 1, 1
	case hasDegree(2): // a ring
		return len(nodes) / 2, len(nodes) / 2
	}
	d := newDiameterSearch(g, nodes)
	cost := len(nodes) + len(g.neighbour)
	for round, stalled := 0, 0; stalled < 4 && (round < 5 || budget > 0); round++ {
		before := len(d.open)
		d.search(d.mostCentral())
		if len(d.open) > 0 {
			d.search(slices.MaxFunc(d.open, func(a, b int) int { return (d.above[a] + d.below[a]) - (d.above[b] + d.below[b]) }))
		}
		if len(d.open) == 0 {
			return d.longest, d.longest
		}
		if budget -= 4 * cost; before-len(d.open) < 32 {
			stalled++
		}
	}
	return d.finish(budget)
}

type diameterSearch struct {
	g            *Graph
	nodes        []int
	below, above []int // bounds on each node's eccentricity
	depth        []int // hops from the most central node so far
	radius       int   // that node's eccentricity
	longest      int   // the greatest eccentricity so far
	open         []int // a longer path has an end among these
	hops, queue  []int
}

func newDiameterSearch(g *Graph, nodes []int) *diameterSearch {
	n := g.Len()
	return &diameterSearch{g: g, nodes: nodes, radius: n, open: slices.Clone(nodes),
		below: make([]int, n), above: slices.Repeat([]int{n}, n), depth: make([]int, n), hops: make([]int, n)}
}

// mostCentral returns the best guess at the centre among the nodes whose
// eccentricity is not known yet.
func (d *diameterSearch) mostCentral() int {
	best := d.open[0]
	for _, i := range d.nodes {
		if d.below[i] < d.above[i] && (d.below[i] < d.below[best] ||
			d.below[i] == d.below[best] && len(d.g.Neighbours(i)) > len(d.g.Neighbours(best))) {
			best = i
		}
	}
	return best
}

func (d *diameterSearch) search(source int) {
	for _, i := range d.nodes {
		d.hops[i] = -1
	}
	d.queue = d.g.breadthFirst(source, d.hops, d.queue)
	eccentricity := d.hops[d.queue[len(d.queue)-1]]
	d.longest = max(d.longest, eccentricity)
	if eccentricity < d.radius {
		d.radius = eccentricity
		copy(d.depth, d.hops)
	}
	d.open = d.open[:0]
	for _, i := range d.nodes {
		d.below[i] = max(d.below[i], d.hops[i], eccentricity-d.hops[i])
		d.above[i] = min(d.above[i], eccentricity+d.hops[i])
		if d.above[i] > d.longest && 2*d.depth[i] > d.longest {
			d.open = append(d.open, i)
		}
	}
}

// finish searches from the open nodes, the deepest first, while the budget lasts.
func (d *diameterSearch) finish(budget int) (lower, upper int) {
	slices.SortStableFunc(d.open, func(a, b int) int { return d.depth[b] - d.depth[a] })
	n := d.g.Len()
	w := multiSearch{seen: make([]uint64, n), front: make([]uint64, n), next: make([]uint64, n)}
	// One multiSearch can cost as much as 64 single ones.
	affordable := budget/min(64, d.longest) > len(d.g.neighbour)
	for open := d.open; len(open) > 0 && 2*d.depth[open[0]] > d.longest; open = open[min(64, len(open)):] {
		if budget <= 0 || !affordable {
			farthest := slices.MaxFunc(open, func(a, b int) int { return d.above[a] - d.above[b] })
			return d.longest, max(d.longest, min(2*d.depth[open[0]], d.above[farthest]))
		}
		eccentricity, steps := w.run(d.g, open[:min(64, len(open))])
		d.longest, budget = max(d.longest, eccentricity), budget-steps
	}
	return d.longest, d.longest
}

// multiSearch is up to 64 breadth-first searches at once, a bit for each.
type multiSearch struct{ seen, front, next []uint64 }

// run returns the greatest eccentricity among sources, and the work that it took.
func (w *multiSearch) run(g *Graph, sources []int) (eccentricity, steps int) {
	clear(w.seen)
	active, reached := slices.Clone(sources), []int(nil)
	for bit, i := range sources {
		w.seen[i], w.front[i] = 1<<bit, 1<<bit
	}
	for ; ; eccentricity++ {
		for _, i := range active {
			front := w.front[i]
			w.front[i] = 0
			steps += 2 + len(g.Neighbours(i))
			for _, j := range g.Neighbours(i) {
				if fresh := front &^ w.seen[j]; fresh != 0 {
					if w.next[j] == 0 {
						reached = append(reached, j)
					}
					w.seen[j], w.next[j] = w.seen[j]|fresh, w.next[j]|fresh
				}
			}
		}
		if len(reached) == 0 {
			return eccentricity, steps
		}
		active, reached, w.front, w.next = reached, active[:0], w.next, w.front
	}
}
