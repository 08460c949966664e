// Package graphfile parses the file formats in which people keep networks. It
// reports what a file says; package graph folds that into a topology.
package graphfile

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
)

// Link is an edge as a file lists it.
type Link struct {
	From, To int32   // places in IDs
	Weight   float64 // NaN if the file gives none
	OneWay   bool
}

// Network is what a file holds, in the file's order.
type Network struct {
	IDs       []string // distinct
	Links     []Link
	Positions [][]float64 // nil unless every node has one
	Degrees   [][]float64 // longitude and latitude; nil unless every node has them
	Notes     []string
}

// noWeight is a Link's Weight where the file gives none.
var noWeight = math.NaN()

// maxCoordinate keeps the square of a distance finite.
const maxCoordinate = 1e150

// builder gathers a Network within the limits. Its first error sticks, so a
// parser need only stop at it.
type builder struct {
	Network
	options Options
	file    string
	line    int // where the parser is
	err     error
	index   map[string]int32 // by the id in composed form
	nodes   []nodeState

	measured  bool // the links were chosen by their delivery ratios
	symmetric bool // each link stands for its mirror image too
	lengths   bool // the weights are such as lengths or costs, of which 0 is a fair one
	badWeight bool // one that is no number has been noted
	twoForms  bool // an id in two forms of Unicode has been noted
}

type nodeState struct {
	line     int32 // of the first mention
	declared bool
	group    bool // a box drawn around other nodes
}

func newBuilder(text input.Text) *builder {
	return &builder{file: text.File, index: map[string]int32{}, Network: Network{Notes: slices.Clone(text.Notes)}}
}

func (b *builder) fail(err error) {
	if b.err == nil {
		b.err = err
	}
}

func (b *builder) failf(format string, args ...any) {
	b.fail(input.Place{File: b.file, Line: b.line}.Errorf(format, args...))
}

func (b *builder) notef(format string, args ...any) {
	b.Notes = append(b.Notes, b.file+": "+fmt.Sprintf(format, args...))
}

// within reports whether depth is within the limit on nesting.
func (b *builder) within(depth int) bool {
	if depth > input.MaxNesting {
		b.failf("the file nests deeper than the limit of %d levels", input.MaxNesting)
	}
	return b.err == nil
}

// node returns the place of a node, adding it if it is new.
func (b *builder) node(id string) int32 {
	composed := input.Composed(id)
	i, known := b.index[composed]
	if known {
		if b.IDs[i] != id {
			b.joinForms(i, composed)
		}
		return i
	}
	if id == "" {
		b.failf("a node's id is missing or empty")
	} else if len(b.IDs) >= input.MaxNodes {
		b.failf("the graph has more than the limit of %d nodes", input.MaxNodes)
		return 0
	}
	i, id = int32(len(b.IDs)), strings.Clone(id) // a slice of the text would keep all of it in memory
	b.index[input.Composed(id)] = i
	b.IDs, b.nodes = append(b.IDs, id), append(b.nodes, nodeState{line: int32(b.line)})
	return i
}

// joinForms gives a node that the file spells in two ways the composed one.
func (b *builder) joinForms(i int32, composed string) {
	if b.IDs[i] != composed {
		b.IDs[i] = strings.Clone(composed)
	}
	if !b.twoForms {
		b.twoForms = true
		b.notef("ids that differ only in how Unicode composes their accents, such as %s on line %d, are one node", input.Quote(composed), b.line)
	}
}

// declare adds a node in a format that lists each node once.
func (b *builder) declare(id string) int32 {
	i := b.node(id)
	if b.nodes[i].declared {
		b.failf("node %s is listed twice (see line %d); give each node its own id", input.Quote(id), b.nodes[i].line)
	}
	b.nodes[i].declared = true
	return i
}

// number declares the nodes 1 to n, whose places are then 0 to n-1.
func (b *builder) number(n int) {
	b.IDs, b.nodes = make([]string, n), make([]nodeState, n)
	for i := range n {
		b.IDs[i], b.nodes[i].declared = strconv.Itoa(i+1), true
	}
}

// count parses a size that a file claims, and holds it to a limit.
func (b *builder) count(text, what string, limit int) int {
	n, err := strconv.ParseFloat(text, 64)
	switch {
	case err == nil && n > float64(limit):
		b.failf("the file claims %.20s %s, more than the limit of %d", text, what, limit)
	case err != nil || n < 0 || n != math.Trunc(n):
		b.failf("%s is not a number of %s", input.Quote(text), what)
	default:
		return int(n)
	}
	return 0
}

// numbered returns the place of a node that number declared.
func (b *builder) numbered(text string) int32 {
	i, err := strconv.Atoi(text)
	if err != nil || i < 1 || i > len(b.IDs) {
		b.failf("%s is not a node's number, which runs from 1 to %d", input.Quote(text), len(b.IDs))
		return 0
	}
	return int32(i - 1)
}

func (b *builder) link(from, to int32, weight float64, oneWay bool) {
	if len(b.Links) >= input.MaxEdges {
		b.failf("the graph has more than the limit of %d edges", input.MaxEdges)
		return
	}
	b.Links = append(b.Links, Link{From: from, To: to, Weight: weight, OneWay: oneWay})
}

// edge adds a link between two ids.
func (b *builder) edge(from, to string, weight float64, oneWay bool) {
	if from == "" || to == "" {
		b.failf("the edge needs both a source and a target")
		return
	}
	b.link(b.node(from), b.node(to), weight, oneWay)
}

// weight parses an edge's attribute. The topology does not depend on it, so one
// that is no number is noted and not refused.
func (b *builder) weight(text string) float64 {
	if text == "" {
		return noWeight
	}
	x, ok := finite(text)
	if !ok && !b.badWeight {
		b.badWeight = true
		b.notef("ignored the weights that are not finite numbers, such as %s on line %d", input.Quote(text), b.line)
	}
	return x
}

// finite returns NaN and false for anything but a finite decimal number.
func finite(text string) (float64, bool) {
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) || strings.ContainsAny(text, "xX_") {
		return math.NaN(), false
	}
	return x, true
}

// attributes are those of a node or an edge that Starling has a use for.
type attributes struct {
	weight, value string
	plane         [3]string
	angles
}

func (a *attributes) set(name, value string) {
	switch name = table.Fold(name); name {
	case "weight":
		a.weight = value
	case "value":
		a.value = value
	case "x":
		a.plane[0] = value
	case "y":
		a.plane[1] = value
	case "z":
		a.plane[2] = value
	case "pos", "position": // "1.5,2!" in DOT, [1.5, 2] in JSON, or a key for each coordinate in GML
		for part := range strings.FieldsFuncSeq(value, func(r rune) bool { return strings.ContainsRune(",![]()\" \t\n", r) }) {
			if free := slices.Index(a.plane[:], ""); free >= 0 {
				a.plane[free] = part
			}
		}
	default:
		a.offer(name, value)
	}
}

// weightOf falls back on "value", which Newman's files and D3 use.
func (b *builder) weightOf(a *attributes) float64 {
	if a.weight != "" {
		return b.weight(a.weight)
	}
	x, _ := finite(a.value)
	return x
}

// locate gives node i the position in its attributes, if they hold one. Plainly
// named degrees outrank x and y, which an editor may have added for a drawing.
func (b *builder) locate(i int32, a *attributes) {
	position := coordinates(a.plane[:]...)
	if degrees, plain := a.degrees(); degrees != nil {
		b.Degrees = padded(b.Degrees, int(i)+1)
		if b.Degrees[i] = degrees; position == nil || plain {
			position = degrees
		}
	}
	if position != nil {
		b.Positions = padded(b.Positions, int(i)+1)
		b.Positions[i] = position
	}
}

// coordinates returns the numbers that texts start with, or nil unless there are two.
func coordinates(texts ...string) (position []float64) {
	for _, text := range texts {
		if text == "" {
			break
		}
		x, ok := finite(text)
		if !ok || math.Abs(x) > maxCoordinate {
			break
		}
		position = append(position, x)
	}
	if len(position) < 2 {
		return nil
	}
	return position
}

func padded(positions [][]float64, n int) [][]float64 {
	return append(positions, make([][]float64, max(0, n-len(positions)))...)
}

// firstWithout returns the first node that has no entry in positions, or -1.
func (b *builder) firstWithout(positions [][]float64) int {
	if i := slices.IndexFunc(positions, func(p []float64) bool { return p == nil }); i >= 0 || len(positions) >= len(b.IDs) {
		return i
	}
	return len(positions)
}

// requireDeclared refuses an edge to a node that the file does not list.
func (b *builder) requireDeclared() {
	if i := slices.IndexFunc(b.nodes, func(n nodeState) bool { return !n.declared }); i >= 0 {
		b.line = int(b.nodes[i].line)
		b.failf("an edge ends at %s, but no node has that id", input.Quote(b.IDs[i]))
	}
}

func (b *builder) finish() (*Network, error) {
	if b.err == nil {
		b.dropGroups()
	}
	if b.line = 0; len(b.IDs) == 0 {
		b.failf("the graph has no nodes")
	}
	if b.err != nil {
		return nil, b.err
	}
	if b.firstWithout(b.Positions) >= 0 {
		b.Positions = nil
	}
	if b.firstWithout(b.Degrees) >= 0 {
		b.Degrees = nil
	}
	if slices.ContainsFunc(b.Positions, func(p []float64) bool { return len(p) == 2 }) {
		for i, p := range b.Positions {
			b.Positions[i] = p[:2]
		}
	}
	network := b.Network
	return &network, nil
}

// dropGroups removes the boxes that editors draw around nodes and store as
// nodes, unless an edge ends at them.
func (b *builder) dropGroups() {
	if !slices.ContainsFunc(b.nodes, func(n nodeState) bool { return n.group }) {
		return
	}
	for _, l := range b.Links {
		b.nodes[l.From].group, b.nodes[l.To].group = false, false
	}
	b.Positions, b.Degrees = padded(b.Positions, len(b.IDs)), padded(b.Degrees, len(b.IDs))
	place, kept := make([]int32, len(b.IDs)), int32(0)
	for i, n := range b.nodes {
		if !n.group {
			place[i], b.IDs[kept], b.Positions[kept], b.Degrees[kept] = kept, b.IDs[i], b.Positions[i], b.Degrees[i]
			kept++
		}
	}
	if dropped := len(b.IDs) - int(kept); dropped > 0 {
		b.notef("left out the nodes that only group others (%d)", dropped)
	}
	b.IDs, b.Positions, b.Degrees = b.IDs[:kept], b.Positions[:kept], b.Degrees[:kept]
	for k, l := range b.Links {
		b.Links[k].From, b.Links[k].To = place[l.From], place[l.To]
	}
}
