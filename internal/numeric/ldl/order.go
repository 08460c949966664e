package ldl

import "math"

const none = -1

// quotient is the graph of a partly eliminated matrix, as in Amestoy, Davis
// and Duff, "An approximate minimum degree ordering algorithm" (1996). An
// eliminated vertex becomes an element, which stands for the clique of its
// variables; variables with the same neighbours merge into one.
type quotient struct {
	nodes     []node
	lists     []int32 // every node's neighbours
	byDegree  []int32 // heads of the lists of variables of each degree
	byHash    []int32 // heads of the lists of variables that may be twins
	lowest    int32   // no variable has a smaller degree
	remaining int32   // the weight of all variables
	clock     int     // the last value given to a node's seen
	order     []int32
}

type node struct {
	from       int   // lists[from:from+length] are the neighbours,
	length     int32 // of a variable: first its elements, then its variables
	elements   int32
	weight     int32 // vertices that a variable stands for; 0 once it is none
	degree     int32 // of a variable: approximate and external; of an element: its variables' weight
	outside    int32 // an element's weight outside the pivot's clique
	pivot      int32 // the last pivot whose clique touched the node
	next, prev int32 // in byDegree; while in a clique, next in byHash and the hash
	twin, last int32 // the chain of merged vertices
	seen       int
	isElement  bool // and not yet absorbed
}

// minimumDegree returns the vertices in an order of elimination with little fill.
func minimumDegree(n int, pairs []Pair) []int32 {
	g := newQuotient(n, pairs)
	// A nearly full row would be scanned at every step, and ends up last anyway.
	var dense []int32
	limit := int32(max(16, 10*math.Sqrt(float64(n))))
	for i := int32(n) - 1; i >= 0; i-- {
		if v := &g.nodes[i]; v.length > limit {
			v.weight = 0
			g.remaining--
			dense = append(dense, i)
		} else {
			g.link(i, min(v.length, int32(n)-1))
		}
	}
	for g.remaining > 0 {
		for g.byDegree[g.lowest] == none {
			g.lowest++
		}
		g.eliminate(g.byDegree[g.lowest])
	}
	return append(g.order, dense...)
}

func newQuotient(n int, pairs []Pair) *quotient {
	g := &quotient{
		nodes: make([]node, n), lists: make([]int32, 2*len(pairs), 3*len(pairs)+n),
		byDegree: make([]int32, n), byHash: make([]int32, n),
		remaining: int32(n), order: make([]int32, 0, n),
	}
	for _, p := range pairs {
		g.nodes[p.Row].length++
		g.nodes[p.Column].length++
	}
	from := 0
	for i := range g.nodes {
		length := g.nodes[i].length
		g.nodes[i] = node{from: from, weight: 1, pivot: none, twin: none, last: int32(i)}
		g.byDegree[i], g.byHash[i] = none, none
		from += int(length)
	}
	for _, p := range pairs {
		a, b := &g.nodes[p.Row], &g.nodes[p.Column]
		g.lists[a.from+int(a.length)], g.lists[b.from+int(b.length)] = p.Column, p.Row
		a.length++
		b.length++
	}
	return g
}

func (g *quotient) list(v *node) []int32 { return g.lists[v.from : v.from+int(v.length)] }

func (g *quotient) link(i, degree int32) {
	v := &g.nodes[i]
	v.degree, v.prev, v.next = degree, none, g.byDegree[degree]
	if v.next != none {
		g.nodes[v.next].prev = i
	}
	g.byDegree[degree] = i
	g.lowest = min(g.lowest, degree)
}

func (g *quotient) unlink(v *node) {
	if v.prev == none {
		g.byDegree[v.degree] = v.next
	} else {
		g.nodes[v.prev].next = v.next
	}
	if v.next != none {
		g.nodes[v.next].prev = v.prev
	}
}

// emit puts a variable and its twins in the order.
func (g *quotient) emit(i int32) {
	g.remaining -= g.nodes[i].weight
	g.nodes[i].weight = 0
	for ; i != none; i = g.nodes[i].twin {
		g.order = append(g.order, i)
	}
}

func (g *quotient) eliminate(p int32) {
	pivot := &g.nodes[p]
	g.unlink(pivot)
	g.emit(p)
	clique := g.formElement(p)
	for _, i := range clique {
		v := &g.nodes[i]
		for _, e := range g.list(v)[:v.elements] {
			element := &g.nodes[e]
			if element.pivot != p {
				element.pivot, element.outside = p, element.degree
			}
			element.outside -= v.weight
		}
	}
	for _, i := range clique {
		g.prune(i, p)
	}
	pivot.degree, pivot.length = 0, 0
	for _, i := range clique {
		if v := &g.nodes[i]; v.weight > 0 {
			g.mergeTwins(v.prev)
		}
	}
	for _, i := range clique {
		if weight := g.nodes[i].weight; weight > 0 {
			pivot.degree += weight
			clique[pivot.length] = i
			pivot.length++
		}
	}
	for _, i := range g.list(pivot) {
		v := &g.nodes[i]
		g.link(i, min(v.degree+pivot.degree, g.remaining)-v.weight)
	}
}

// formElement gathers the pivot's variables and absorbs its elements.
func (g *quotient) formElement(p int32) []int32 {
	pivot, from := &g.nodes[p], len(g.lists)
	gather := func(variables []int32) {
		for _, i := range variables {
			if v := &g.nodes[i]; v.weight > 0 && v.pivot != p {
				v.pivot = p
				g.unlink(v)
				g.lists = append(g.lists, i)
			}
		}
	}
	neighbours := g.list(pivot)
	for _, e := range neighbours[:pivot.elements] {
		if element := &g.nodes[e]; element.isElement {
			gather(g.list(element))
			element.isElement = false
		}
	}
	gather(neighbours[pivot.elements:])
	pivot.from, pivot.isElement = from, true
	return g.lists[from:]
}

// prune drops from variable i what the new element p covers, and leaves in its
// degree a bound on its neighbours outside p.
func (g *quotient) prune(i, p int32) {
	v := &g.nodes[i]
	list := g.list(v)
	var kept, degree int
	var hash uint32
	for _, e := range list[:v.elements] {
		element := &g.nodes[e]
		element.isElement = element.isElement && element.outside > 0
		if element.isElement {
			list[kept], kept, degree, hash = e, kept+1, degree+int(element.outside), hash+uint32(e)
		}
	}
	elements := kept
	for _, j := range list[v.elements:] {
		if u := &g.nodes[j]; u.weight > 0 && u.pivot != p {
			list[kept], kept, degree, hash = j, kept+1, degree+int(u.weight), hash+uint32(j)
		}
	}
	if kept == 0 { // eliminating it now adds no fill
		g.emit(i)
		return
	}
	// There is room: p or one of the elements that it absorbed was in the list.
	list[kept] = list[elements]
	list[elements] = p
	v.elements, v.length, v.degree = int32(elements+1), int32(kept+1), int32(min(int(v.degree), degree))
	v.prev = int32(hash % uint32(len(g.nodes)))
	v.next, g.byHash[v.prev] = g.byHash[v.prev], i
}

// mergeTwins merges the variables of one hash that have the same neighbours.
func (g *quotient) mergeTwins(hash int32) {
	first := g.byHash[hash]
	g.byHash[hash] = none
	for i := first; i != none; i = g.nodes[i].next {
		v := &g.nodes[i]
		if v.weight == 0 || v.next == none {
			continue
		}
		g.clock++
		for _, j := range g.list(v) {
			g.nodes[j].seen = g.clock
		}
		for j := v.next; j != none; j = g.nodes[j].next {
			if u := &g.nodes[j]; u.weight > 0 && u.length == v.length && g.allSeen(u) {
				v.weight, u.weight = v.weight+u.weight, 0
				g.nodes[v.last].twin, v.last = j, u.last
			}
		}
	}
}

func (g *quotient) allSeen(v *node) bool {
	for _, j := range g.list(v) {
		if g.nodes[j].seen != g.clock {
			return false
		}
	}
	return true
}
