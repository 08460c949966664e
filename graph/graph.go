// Package graph holds the communication topology: who talks to whom. A graph
// comes from a list of edges (New), a family (Generate), a file (Read), or
// positions and a radius (ReadPositions).
package graph

import (
	"fmt"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// Edge joins two nodes, given by their places in the node order. From < To.
type Edge struct{ From, To int }

// Graph is a graph without loops or repeated edges, whose edges go both ways
// unless it is Directed. It does not change once built, and the slices that its
// methods return must not be modified.
//
// Nodes are numbered from 0 in node order: numeric if every id is an integer,
// otherwise by bytes. Edges are sorted by From, then To.
type Graph struct {
	ids       []string
	numeric   bool // every id is an integer
	edges     []Edge
	start     []int // node i's stretch of the next two slices is start[i]:start[i+1]
	neighbour []int
	incident  []int
	weights   []float64
	positions [][]float64
	radius    *float64 // that joined the positions, if one did
	onGlobe   bool     // the positions are degrees, and the radius is in metres
	directed  bool
	ways      []ways // of each edge, if directed
}

// New builds a graph from distinct ids, in any order, and edges that index
// into ids. Loops and repeated edges are dropped.
func New(ids []string, edges []Edge) (*Graph, error) {
	g, place, err := withNodes(ids)
	if err != nil {
		return nil, err
	}
	placed := make([]Edge, len(edges))
	for k, e := range edges {
		if min(e.From, e.To) < 0 || max(e.From, e.To) >= len(ids) {
			return nil, fmt.Errorf("edge %d-%d refers to a node beyond the %d given", e.From, e.To, len(ids))
		}
		placed[k] = Edge{place[e.From], place[e.To]}
	}
	g.setEdges(placed)
	return g, nil
}

// setEdges takes over edges, which may be in any order and direction.
func (g *Graph) setEdges(edges []Edge) {
	for k, e := range edges {
		edges[k] = between(e.From, e.To)
	}
	edges = slices.DeleteFunc(edges, func(e Edge) bool { return e.From == e.To })
	if !slices.IsSortedFunc(edges, compareEdges) {
		slices.SortFunc(edges, compareEdges)
	}
	g.edges = slices.Compact(edges)
	g.link()
}

func between(a, b int) Edge { return Edge{min(a, b), max(a, b)} }

func compareEdges(a, b Edge) int {
	if a.From != b.From {
		return a.From - b.From
	}
	return a.To - b.To
}

func (g *Graph) link() {
	g.start = make([]int, len(g.ids)+1)
	for _, e := range g.edges {
		g.start[e.From+1]++
		g.start[e.To+1]++
	}
	for i := range g.ids {
		g.start[i+1] += g.start[i]
	}
	g.neighbour, g.incident = make([]int, 2*len(g.edges)), make([]int, 2*len(g.edges))
	next := slices.Clone(g.start)
	for k, e := range g.edges {
		g.neighbour[next[e.From]], g.incident[next[e.From]] = e.To, k
		g.neighbour[next[e.To]], g.incident[next[e.To]] = e.From, k
		next[e.From]++
		next[e.To]++
	}
}

// Len returns the number of nodes.
func (g *Graph) Len() int { return len(g.ids) }

// IDs returns the node ids in node order.
func (g *Graph) IDs() []string { return g.ids }

// Index returns the place of id in the node order. It finds an id whether its
// accents are composed or not.
func (g *Graph) Index(id string) (int, bool) {
	compare := strings.Compare
	if g.numeric {
		compare = compareIntegers
	}
	if i, ok := slices.BinarySearchFunc(g.ids, id, compare); ok {
		return i, true
	}
	for _, other := range [...]string{input.Composed(id), input.Decomposed(id)} {
		if other == id {
			continue
		}
		if i, ok := slices.BinarySearchFunc(g.ids, other, compare); ok {
			return i, true
		}
	}
	return 0, false
}

// Edges returns every edge once.
func (g *Graph) Edges() []Edge { return g.edges }

// Neighbours returns the neighbours of node i in ascending order.
func (g *Graph) Neighbours(i int) []int { return g.neighbour[g.start[i]:g.start[i+1]] }

// Incident returns, for each of Neighbours(i), the place in Edges of the edge to it.
func (g *Graph) Incident(i int) []int { return g.incident[g.start[i]:g.start[i+1]] }

// Weights returns the weight that the graph's file gives to each of Edges, or
// nil if it gives none. They are finite, but may be negative, and zero where
// the file gives lengths or costs.
func (g *Graph) Weights() []float64 { return g.weights }

// Positions returns each node's x, y and perhaps z, or nil unless every node
// has them. Longitude is x and latitude is y.
func (g *Graph) Positions() [][]float64 { return g.positions }
