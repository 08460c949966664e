package graph

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/graphfile"
	"github.com/starling-consensus/starling/internal/format/input"
)

// ErrPositions is what Read's error wraps when the file is a table of
// positions, which is for ReadPositions.
var ErrPositions = graphfile.ErrPositions

// ReadOptions adjust Read. The zero value gives the defaults.
type ReadOptions struct {
	// MinQuality is the mean delivery ratio that a measured link must reach in
	// both directions to be an edge. Default, when nil, 0.5 for a k7 trace. If it
	// is set, any file whose weights all lie from 0 to 1 holds delivery ratios.
	MinQuality *float64
	// Directed makes each link one-way, from the end that the file names first,
	// but for the entries of a symmetric matrix, which stand for both ways.
	// MinQuality then judges each direction alone.
	Directed bool
}

// Read reads an edge list, GML, GraphML, DOT, Matrix Market, node-link JSON, a
// MATPOWER case or a k7 trace, compressed or not, and tells which by content.
//
// Loops and links of weight 0 are dropped, one-way edges go both ways unless the
// graph is Directed, and repeated edges become one with their mean weight.
// The notes are lines for the user that say so, and what
// else was skipped or guessed.
func Read(path string, options ReadOptions) (g *Graph, notes []string, err error) {
	if q := options.MinQuality; q != nil && !(*q >= 0 && *q <= 1) {
		return nil, nil, badKey("min_quality", "must be a delivery ratio from 0 to 1, not %g", *q)
	}
	network, err := graphfile.Read(path, graphfile.Options(options))
	if err != nil {
		return nil, nil, err
	}
	g, place, err := nodesOf(path, network)
	if err != nil {
		return nil, nil, err
	}
	g.directed, notes = options.Directed, network.Notes
	if line := g.fold(network.Links, place).String(); line != "" {
		notes = append(notes, path+": "+line)
	}
	return g, notes, nil
}

// nodesOf returns a graph that has yet to get its edges, and the place in it of
// each of the file's nodes.
func nodesOf(path string, network *graphfile.Network) (*Graph, []int, error) {
	g, place, err := withNodes(network.IDs)
	if err != nil {
		return nil, nil, &input.Error{Place: input.Place{File: path}, Cause: err}
	}
	g.positions = inNodeOrder(network.Positions, place)
	return g, place, nil
}

func inNodeOrder(positions [][]float64, place []int) [][]float64 {
	ordered := slices.Clone(positions)
	for i, p := range positions {
		ordered[place[i]] = p
	}
	return ordered
}

// folding counts how a file's edges differ from the graph's.
type folding struct {
	loops, repeats, opposite, oneWay int
	averaged, unweighted             int
}

// fold sets g's edges and weights from a file's links, which it reorders.
func (g *Graph) fold(links []graphfile.Link, place []int) folding {
	all := len(links)
	links = slices.DeleteFunc(links, func(l graphfile.Link) bool { return l.From == l.To })
	f := folding{loops: all - len(links)}
	for k, l := range links {
		links[k].From, links[k].To = int32(place[l.From]), int32(place[l.To])
	}
	edge := func(l graphfile.Link) Edge { return between(int(l.From), int(l.To)) }
	slices.SortFunc(links, func(a, b graphfile.Link) int { return compareEdges(edge(a), edge(b)) })
	weighted := slices.ContainsFunc(links, func(l graphfile.Link) bool { return !math.IsNaN(l.Weight) })
	g.edges = make([]Edge, 0, len(links))
	for len(links) > 0 {
		e, n := edge(links[0]), 1
		for n < len(links) && edge(links[n]) == e {
			n++
		}
		g.edges = append(g.edges, e)
		if g.directed {
			g.ways = append(g.ways, f.waysOf(links[:n]))
		} else {
			f.countDirections(links[:n])
		}
		if weighted {
			g.weights = append(g.weights, f.meanWeight(links[:n]))
		}
		links = links[n:]
	}
	g.link()
	return f
}

func (f *folding) waysOf(same []graphfile.Link) (all ways) {
	for _, l := range same {
		way := wayOf(int(l.From), int(l.To))
		if !l.OneWay {
			way = forward | backward
		}
		if all&way == way {
			f.repeats++
		}
		all |= way
	}
	return all
}

func (f *folding) countDirections(same []graphfile.Link) {
	f.repeats += len(same) - 1
	switch {
	case slices.ContainsFunc(same, func(l graphfile.Link) bool { return !l.OneWay }):
	case slices.ContainsFunc(same, func(l graphfile.Link) bool { return l.From != same[0].From }):
		f.opposite++
		f.repeats--
	default:
		f.oneWay++
	}
}

func (f *folding) meanWeight(same []graphfile.Link) float64 {
	same = slices.DeleteFunc(same, func(l graphfile.Link) bool { return math.IsNaN(l.Weight) })
	if len(same) == 0 {
		f.unweighted++
		return 1
	}
	if !slices.ContainsFunc(same, func(l graphfile.Link) bool { return l.Weight != same[0].Weight }) {
		return same[0].Weight
	}
	f.averaged++
	mean := 0.0
	for _, l := range same {
		mean += l.Weight / float64(len(same))
	}
	return mean
}

func (f folding) String() string {
	var parts []string
	say := func(n int, one, many string) {
		if n == 1 {
			parts = append(parts, one)
		} else if n > 1 {
			parts = append(parts, fmt.Sprintf(many, n))
		}
	}
	say(f.repeats, "folded 1 repeated edge", "folded %d repeated edges")
	say(f.opposite, "folded 1 pair of opposite edges", "folded %d pairs of opposite edges")
	say(f.oneWay, "made 1 one-way edge two-way", "made %d one-way edges two-way")
	say(f.loops, "dropped 1 loop", "dropped %d loops")
	say(f.averaged, "took the mean of 1 edge's differing weights", "took the mean of %d edges' differing weights")
	say(f.unweighted, "gave weight 1 to 1 edge that has none", "gave weight 1 to %d edges that have none")
	return strings.Join(parts, ", ")
}

// Trace holds the delivery ratios measured on a radio network.
type Trace struct{ measured *graphfile.Trace }

// ReadTrace reads a k7 connectivity trace, or any table with the columns src,
// dst and pdr. The notes are lines for the user on what was skipped.
func ReadTrace(path string) (trace *Trace, notes []string, err error) {
	measured, err := graphfile.ReadTrace(path)
	if err != nil {
		return nil, nil, err
	}
	return &Trace{measured}, measured.Notes, nil
}

// Delivery returns the share of the packets from one node that reached another,
// as the mean over that direction's rows, and false if it has none.
func (t *Trace) Delivery(from, to string) (ratio float64, measured bool) {
	return t.measured.Delivery(from, to)
}
