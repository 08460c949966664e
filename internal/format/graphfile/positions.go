package graphfile

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
)

// ErrPositions is the cause when a table of positions is read as a graph.
var ErrPositions = errors.New("this looks like a table of positions, which needs a radius to be a graph; if it lists edges, add the header source,target")

// ReadPositions reads a table of id, x, y and perhaps z, or a graph file in which
// every node has coordinates. The result has no links.
func ReadPositions(path string) (*Network, error) {
	text, err := input.Load(path)
	if err != nil {
		return nil, err
	}
	return parsePositions(text)
}

func parsePositions(text input.Text) (*Network, error) {
	if parser := detect(text); parser != nil {
		network, err := run(parser, text)
		if err != nil {
			return nil, err
		}
		if network.Positions == nil {
			return nil, input.Place{File: text.File}.Errorf("this is a graph file, and not every node in it has coordinates; read it as a graph, without a radius")
		}
		network.Links = nil
		return network, nil
	}
	t, err := table.Parse(text, table.Options{IDColumns: 1})
	if err != nil {
		return nil, err
	}
	b := newBuilder(input.Text{File: t.File, Notes: t.Notes})
	id, axes := b.positionColumns(t)
	for r := 0; r < len(t.Rows) && b.err == nil; r++ {
		row, name := t.Rows[r], strconv.Itoa(r+1)
		if b.line = row.Line; id >= 0 {
			name, err = t.ID(row, id)
			b.fail(err)
		}
		b.declare(name)
		position, err := t.Numbers(row, axes)
		b.fail(err)
		if far := slices.IndexFunc(position, func(x float64) bool { return math.Abs(x) > maxCoordinate }); far >= 0 {
			b.fail(t.Place(row, axes[far]).Errorf("a coordinate may be at most %g in size", maxCoordinate))
		}
		b.Positions = append(b.Positions, position)
	}
	return b.finish()
}

// namedAxes returns the columns that the header names as coordinates, or nil.
func namedAxes(t *table.Table) (axes []int, degrees bool) {
	axis := func(letter string, others ...string) (int, bool) {
		return t.Find(append([]string{letter, letter + "m", "pos" + letter, letter + "pos", letter + "coord", "coord" + letter,
			letter + "coordinate", "position" + letter, letter + "position", "loc" + letter, letter + "loc"}, others...)...)
	}
	x, hasX := axis("x", "easting", "east")
	y, hasY := axis("y", "northing", "north")
	if hasX && hasY {
		if z, hasZ := axis("z", "height", "altitude", "elevation"); hasZ {
			return []int{x, y, z}, false
		}
		return []int{x, y}, false
	}
	x, hasX = t.Find("longitude", "lon", "lng", "long")
	y, hasY = t.Find("latitude", "lat")
	if hasX && hasY {
		return []int{x, y}, true
	}
	return nil, false
}

// positionColumns goes by the header's names, and else by the columns' order.
// The id is -1 where the rows have none.
func (b *builder) positionColumns(t *table.Table) (id int, axes []int) {
	b.line = t.Rows[0].Line
	if _, _, edges := table.Ends(t.Header); edges {
		b.line = t.HeaderLine
		b.failf("this is a list of edges, not of positions; read it as a graph, without a radius")
	}
	axes, degrees := namedAxes(t)
	if axes == nil {
		if t.Width != 3 && t.Width != 4 {
			b.failf("the table has %d columns; positions need id, x, y and perhaps z, in that order or named so in a header", t.Width)
		} else if t.Width == 4 && t.Header != nil {
			b.notef("took the columns %s, %s and %s as x, y and z", input.Quote(t.Header[1]), input.Quote(t.Header[2]), input.Quote(t.Header[3]))
		}
		return 0, []int{1, 2, 3}[:min(3, t.Width-1)]
	}
	if degrees {
		b.notef("longitude and latitude are taken as x and y, so the radius is in degrees")
	}
	if id, named := t.Find(table.IDNames...); named && (id == 0 || slices.Contains(axes, 0) || !startsWithDistinctIDs(t) || isIDName(t.Header[id])) {
		return id, axes
	}
	for column := range t.Width {
		if !slices.Contains(axes, column) {
			return column, axes
		}
	}
	b.notef("there is no column of ids, so the nodes are numbered from 1")
	return -1, axes
}

// isIDName tells "id" and "node" from "name" and "label", which a first column
// of distinct cells outranks.
func isIDName(header string) bool {
	name := table.Fold(header)
	return name != "name" && name != "label"
}

func startsWithDistinctIDs(t *table.Table) bool {
	seen := map[string]bool{}
	for _, row := range t.Rows {
		if seen[row.Cell(0)] {
			return false
		}
		seen[row.Cell(0)] = true
	}
	return true
}

// listsNodes reports whether a table has a row for each node and numbers about
// it, and so is no list of edges. Without a telling header, that shows in a
// second column of numbers that are unlike the ids in the first.
func listsNodes(t *table.Table) bool {
	// x and y in the first two columns may as well be an edge's ends.
	if axes, _ := namedAxes(t); axes != nil && max(axes[0], axes[1]) > 1 {
		return true
	}
	some := func(column int, holds func(string) bool) bool {
		return slices.ContainsFunc(t.Rows, func(row table.Row) bool { return holds(row.Cell(column)) })
	}
	fraction := func(cell string) bool { return strings.ContainsAny(cell, ".,") && table.IsNumber(cell) }
	unlike := some(1, fraction) && !some(0, fraction) || t.Width > 2 && len(t.Rows) > 2 && !some(0, table.IsNumber)
	return unlike && t.Width <= 4 && !some(1, func(cell string) bool { return !table.IsNumber(cell) }) && startsWithDistinctIDs(t)
}
