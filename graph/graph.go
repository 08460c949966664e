// Package graph holds the communication topology: who talks to whom.
package graph

import (
	"cmp"
	"fmt"
	"math/big"
	"slices"
	"strings"
)

// Edge joins two nodes, given by their places in the node order. From < To.
type Edge struct{ From, To int }

// Graph is an undirected graph without loops or repeated edges. It does not
// change once built, and the slices that its methods return must not be
// modified.
//
// Nodes are numbered from 0 in node order: numeric if every id is an integer,
// otherwise by bytes. Edges are sorted by From, then To.
type Graph struct {
	ids       []string
	index     map[string]int
	edges     []Edge
	start     []int // node i's stretch of the next two slices is start[i]:start[i+1]
	neighbour []int
	incident  []int
}

// New builds a graph from distinct ids, in any order, and edges that index
// into ids. Loops and repeated edges are dropped.
func New(ids []string, edges []Edge) (*Graph, error) {
	g := &Graph{ids: slices.Clone(ids), index: make(map[string]int, len(ids))}
	sortIDs(g.ids)
	for i, id := range g.ids {
		if _, seen := g.index[id]; seen {
			return nil, fmt.Errorf("node %q is listed twice", id)
		}
		g.index[id] = i
	}
	for _, e := range edges {
		if min(e.From, e.To) < 0 || max(e.From, e.To) >= len(ids) {
			return nil, fmt.Errorf("edge %d-%d refers to a node beyond the %d given", e.From, e.To, len(ids))
		}
		if a, b := g.index[ids[e.From]], g.index[ids[e.To]]; a != b {
			g.edges = append(g.edges, Edge{min(a, b), max(a, b)})
		}
	}
	slices.SortFunc(g.edges, func(a, b Edge) int { return cmp.Or(a.From-b.From, a.To-b.To) })
	g.edges = slices.Compact(g.edges)
	g.link()
	return g, nil
}

func sortIDs(ids []string) {
	values := make(map[string]*big.Int, len(ids))
	for _, id := range ids {
		v, ok := new(big.Int).SetString(id, 10)
		if !ok {
			slices.Sort(ids)
			return
		}
		values[id] = v
	}
	slices.SortFunc(ids, func(a, b string) int { return cmp.Or(values[a].Cmp(values[b]), strings.Compare(a, b)) })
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

// Index returns the place of id in the node order.
func (g *Graph) Index(id string) (int, bool) {
	i, ok := g.index[id]
	return i, ok
}

// Edges returns every edge once.
func (g *Graph) Edges() []Edge { return g.edges }

// Neighbours returns the neighbours of node i in ascending order.
func (g *Graph) Neighbours(i int) []int { return g.neighbour[g.start[i]:g.start[i+1]] }

// Incident returns, for each of Neighbours(i), the place in Edges of the edge to it.
func (g *Graph) Incident(i int) []int { return g.incident[g.start[i]:g.start[i+1]] }
