package load

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/graphfile"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
)

// LoadGraph loads the graph as written. If there is none it calls derive, which is
// nil for a problem that implies no graph.
func (l *Loader) LoadGraph(derive func() (*graph.Graph, error)) (err error) {
	at, advice := l.Doc.At("graph"), ""
	if at.At("component").Given() {
		if err := OneOf(at.At("component"), "component", l.GraphKeys.Component, scenariofile.Components); err != nil {
			return err
		}
	}
	switch written := slices.ContainsFunc(at.Keys(), func(key string) bool { return key != "component" && key != "directed" }); {
	case l.GraphKeys.Directed && !at.At("edges").Given() && !at.At("file").Given():
		err = at.At("directed").Errorf("only edges that are listed or read from a file have a direction; give them with edges or file")
	case !written && l.Source.Graph != nil:
		l.Whole = l.Source.Graph
	case !written && derive != nil:
		l.Whole, err = derive()
	case !at.Given():
		err = l.Doc.At().Errorf(`the key "graph" is missing; write, for example, graph: {kind: ring, nodes: 8}`)
	default:
		l.Whole, advice, err = l.writtenGraph(at)
	}
	if err != nil {
		return err
	}
	return l.keepConnected(at, cmp.Or(advice, "add edges that join them"))
}

// writtenGraph also says what would connect the graph, if it knows better than "add edges".
func (l *Loader) writtenGraph(at document.Cursor) (g *graph.Graph, advice string, err error) {
	form, err := Chosen(at, "kind", "edges", "file", "positions")
	if err != nil {
		return nil, "", err
	}
	w := l.GraphKeys
	switch form {
	case "kind":
		g, err = l.generatedGraph(at)
		advice = "make it denser, try another seed"
	case "edges":
		g, err = l.listedGraph(at)
	case "positions":
		g, advice, err = l.positionedGraph(at)
	case "file":
		if err = Only(at, "a graph from a file", "file", "min_quality", "directed", "component"); err == nil {
			g, err = Read(l, "graph.file", w.File, func(path string) (*graph.Graph, []string, error) {
				return graph.Read(path, graph.ReadOptions{MinQuality: w.MinQuality, Directed: w.Directed})
			})
		}
	}
	// Package graph names a parameter at fault by its key alone.
	if invalid, ok := errors.AsType[*input.Error](err); ok && invalid.File == "" && invalid.Line == 0 {
		err = at.At(invalid.Key).Errorf("%w", invalid.Cause)
	} else if errors.Is(err, graph.ErrPositions) {
		err = at.At(form).Errorf("%w; as positions, name it with the keys positions and radius", err)
	}
	return g, advice, err
}

func (l *Loader) generatedGraph(at document.Cursor) (*graph.Graph, error) {
	w := l.GraphKeys
	if err := Only(at, "a generated graph", "kind", "nodes", "rows", "columns", "radius", "probability", "degree", "rewire", "directed", "component"); err != nil {
		return nil, err
	}
	for _, key := range []string{"nodes", "rows", "columns", "radius", "probability", "degree"} {
		var value float64
		if at.At(key).Decode(&value) == nil && value == 0 { // which Generate would take for the default
			return nil, at.At(key).Errorf("must be above 0")
		}
	}
	if w.Radius.Metres {
		return nil, at.At("radius").Errorf("a generated graph lies on the unit square, so its radius takes no unit")
	}
	return graph.Generate(graph.Spec{Kind: w.Kind, Nodes: w.Nodes, Seed: l.Seed, Rows: w.Rows, Columns: w.Columns,
		Radius: w.Radius.Value, Probability: w.Probability, Degree: w.Degree, Rewire: w.Rewire})
}

func (l *Loader) listedGraph(at document.Cursor) (*graph.Graph, error) {
	if err := Only(at, "a graph of listed edges", "edges", "directed", "component"); err != nil {
		return nil, err
	}
	written, at := l.GraphKeys.Edges, at.At("edges")
	if len(written) == 0 {
		return nil, at.Errorf("list at least one edge, such as [[a, b]]")
	}
	b := GraphBuilder{directed: l.GraphKeys.Directed}
	for _, pair := range written {
		b.Join(string(pair[0]), string(pair[1]))
	}
	g, err := b.Build(at)
	if err != nil {
		return nil, err
	}
	kept := len(g.Edges())
	for _, e := range g.Edges() {
		if b.directed && g.Sends(e.From, e.To) && g.Sends(e.To, e.From) {
			kept++
		}
	}
	if kept < len(written) {
		l.Notef("%v", at.Errorf("folded %s that loop or repeat another", Counted(len(written)-kept, "edge")))
	}
	return g, nil
}

func (l *Loader) positionedGraph(at document.Cursor) (g *graph.Graph, advice string, err error) {
	if err := Only(at, "a graph from positions", "positions", "radius", "directed", "component"); err != nil {
		return nil, "", err
	}
	layout, err := Read(l, "graph.positions", l.GraphKeys.Positions, graph.ReadPositions)
	if err != nil {
		return nil, "", err
	}
	radius, given, unit := l.GraphKeys.Radius, at.At("radius").Given(), ""
	switch globe, err := layout.OnGlobe(); {
	case radius.Metres && err != nil:
		return nil, "", at.At("radius").Errorf("%w", err)
	case radius.Metres, !given && err == nil:
		layout, unit = globe, "m"
	case layout.InDegrees():
		l.Notef("%v", at.At("radius").Errorf(graphfile.DegreesNote))
	}
	if !given {
		return nil, "", at.Errorf(`the key "radius" is missing; %s%s or more connects these positions`, roundedUp(layout.ConnectingRadius()), unit)
	}
	if g, err = layout.Connect(radius.Value); err == nil && l.GraphKeys.Component == "" && slices.Contains(g.Hops(0), -1) {
		advice = "raise the radius to " + roundedUp(layout.ConnectingRadius()) + unit
	}
	return g, advice, err
}

// roundedUp writes x with four digits, and never as less than it is.
func roundedUp(x float64) string {
	for y := x; ; y *= 1.00005 {
		text := strconv.FormatFloat(y, 'g', 4, 64)
		if back, _ := strconv.ParseFloat(text, 64); back >= x || x < 1e-300 {
			return strconv.FormatFloat(back, 'g', -1, 64)
		}
	}
}

// GraphBuilder makes a graph from ids.
type GraphBuilder struct {
	ids   []string
	index map[string]int // by the id in composed form
	edges []graph.Edge

	directed bool
}

// Add returns the place of a node, which it adds if it is new.
func (b *GraphBuilder) Add(id string) int {
	composed := input.Composed(id)
	i, seen := b.index[composed]
	if !seen {
		if b.index == nil {
			b.index = map[string]int{}
		}
		i, b.index[composed], b.ids = len(b.ids), len(b.ids), append(b.ids, id)
	} else if b.ids[i] != id {
		b.ids[i] = composed
	}
	return i
}

// Join adds an edge.
func (b *GraphBuilder) Join(from, to string) {
	b.edges = append(b.edges, graph.Edge{From: b.Add(from), To: b.Add(to)})
}

// Build returns the graph, or an error at at.
func (b *GraphBuilder) Build(at Placer) (*graph.Graph, error) {
	switch {
	case len(b.ids) == 0:
		return nil, at.Errorf("names no agent; give a graph")
	case slices.Contains(b.ids, ""):
		return nil, at.Errorf("an id is empty; every node needs a name")
	case len(b.ids) > input.MaxNodes || len(b.edges) > input.MaxEdges:
		return nil, at.Errorf("the graph is beyond the limit of %d nodes and %d edges", input.MaxNodes, input.MaxEdges)
	case b.directed:
		return graph.NewDirected(b.ids, b.edges)
	}
	return graph.New(b.ids, b.edges)
}

// Derived returns the graph that a problem implies. Agents that share nothing
// must still agree when to stop, so each separate part gets an edge to the largest.
func (l *Loader) Derived(at Placer, ids []string, edges []graph.Edge) (*graph.Graph, error) {
	g, err := (&GraphBuilder{ids: ids, edges: edges}).Build(at)
	if err != nil {
		return nil, err
	}
	parts := g.Components()
	if len(parts) == 1 {
		return g, nil
	}
	edges = slices.Clone(g.Edges())
	for _, part := range parts[1:] {
		edges = append(edges, graph.Edge{From: parts[0][0], To: part[0]})
	}
	l.Notef("the problem falls into %d independent parts; added %s so that they can agree when to stop", len(parts), Counted(len(parts)-1, "edge"))
	return graph.New(g.IDs(), edges)
}

func (l *Loader) keepConnected(at document.Cursor, advice string) error {
	l.Graph = l.Whole
	parts := l.Whole.StrongComponents()
	switch {
	case len(parts) == 0:
		return at.Errorf("the graph has no nodes")
	case len(parts) == 1:
		return nil
	case l.GraphKeys.Component == "" && l.Whole.Directed():
		return at.Errorf("the graph is not strongly connected: messages can go round only within each of its %d parts, %s; add edges that lead back, or keep the first with component: largest",
			len(parts), l.describe(parts))
	case l.GraphKeys.Component == "":
		return at.Errorf("the graph is disconnected: its %d parts are %s; %s, or keep the first with component: largest", len(parts), l.describe(parts), advice)
	}
	outside := l.IDs(slices.Concat(parts[1:]...))
	l.Dropped = make(map[string]bool, len(outside))
	for _, id := range outside {
		l.Dropped[id] = true
	}
	l.Graph = l.Whole.Subgraph(parts[0])
	l.Notef("kept the largest component, with %d of %d nodes, and left out %s", l.Graph.Len(), l.Whole.Len(), Brief(outside))
	return nil
}

func (l *Loader) describe(parts [][]int) string {
	const most = 6
	var shown []string
	for _, part := range parts[:min(len(parts), most)] {
		shown = append(shown, "{"+Brief(l.IDs(part))+"}")
	}
	if len(parts) > most {
		shown = append(shown, fmt.Sprintf("and %d more", len(parts)-most))
	}
	return strings.Join(shown, ", ")
}
