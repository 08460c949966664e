package graph

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/format/graphfile"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/numeric/kdtree"
)

// Layout is a set of nodes with positions, which a radius makes into a graph.
type Layout struct {
	file  string
	nodes *Graph // only its ids and positions count
	tree  *kdtree.Tree
	// globe has the nodes at their longitudes and latitudes, if the file gives them.
	globe *Graph
}

func newLayout(file string, nodes *Graph) *Layout {
	return &Layout{file: file, nodes: nodes, tree: kdtree.New(nodes.positions)}
}

// ReadPositions reads a table of id, x, y and perhaps z, or the coordinates in a
// graph file. Longitude and latitude are plain x and y, unless OnGlobe is called.
// The notes are lines for the user on what was skipped or guessed.
func ReadPositions(path string) (layout *Layout, notes []string, err error) {
	network, err := graphfile.ReadPositions(path)
	if err != nil {
		return nil, nil, err
	}
	nodes, place, err := nodesOf(path, network)
	if err != nil {
		return nil, nil, err
	}
	layout = newLayout(path, nodes)
	if degrees := inNodeOrder(network.Degrees, place); degrees != nil {
		layout.globe = &Graph{ids: nodes.ids, numeric: nodes.numeric, positions: degrees, onGlobe: true}
	}
	return layout, network.Notes, nil
}

// InDegrees reports whether the layout's distances are degrees of longitude and
// latitude, which are of unequal length away from the equator.
func (l *Layout) InDegrees() bool {
	return l.globe != nil && !l.nodes.onGlobe && slices.EqualFunc(l.globe.positions, l.nodes.positions, slices.Equal)
}

func checkRadius(radius float64) error {
	if !(radius >= 0) || math.IsInf(radius, 0) {
		return badKey("radius", "must be a finite distance from 0 up, not %g", radius)
	}
	return nil
}

// Connect returns the graph in which nodes at most radius apart are neighbours.
// A distance that equals the radius counts, whatever rounding does to it.
func (l *Layout) Connect(radius float64) (*Graph, error) {
	if err := checkRadius(radius); err != nil {
		return nil, err
	}
	count, reach := 0, radius
	if l.nodes.onGlobe {
		reach = chordOf(radius)
	}
	l.tree.Pairs(reach, func(int, int) bool { count++; return count <= input.MaxEdges })
	if count > input.MaxEdges {
		return nil, input.Place{File: l.file, Key: "radius"}.Errorf("%g gives more than the limit of %d edges; take a smaller radius", radius, input.MaxEdges)
	}
	edges := make([]Edge, 0, count)
	l.tree.Pairs(reach, func(i, j int) bool { edges = append(edges, Edge{i, j}); return true })
	g := &Graph{ids: l.nodes.ids, numeric: l.nodes.numeric, positions: l.nodes.positions, radius: &radius, onGlobe: l.nodes.onGlobe}
	g.setEdges(edges)
	return g, nil
}

// ConnectingRadius returns the smallest radius for which Connect gives a
// connected graph.
func (l *Layout) ConnectingRadius() float64 {
	if l.nodes.onGlobe {
		return arcOf(l.tree.ConnectingRadius())
	}
	return l.tree.ConnectingRadius()
}
