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
	b := newBuilder(text)
	if parse := detect(text); parse != nil {
		parse(b, text)
		b.requirePositions()
	} else {
		b.positionTable(text)
	}
	b.Links = nil
	return b.finish()
}

// requirePositions refuses a graph file unless its nodes all have coordinates of one kind.
func (b *builder) requirePositions() {
	if b.err != nil {
		return
	}
	b.dropGroups()
	b.line, b.nodes = 0, nil
	if i := b.firstWithout(b.Positions); i >= 0 {
		b.failf("this is a graph file, and not every node in it has coordinates (%s has none); read it as a graph, without a radius", input.Quote(b.IDs[i]))
		return
	}
	for i, degrees := range b.Degrees {
		if plain := b.firstWithout(b.Degrees); degrees != nil && plain >= 0 && slices.Equal(degrees, b.Positions[i]) {
			b.failf("node %s has a latitude and a longitude, but node %s has only x and y; give all nodes the same", input.Quote(b.IDs[i]), input.Quote(b.IDs[plain]))
		}
		if degrees != nil {
			break
		}
	}
}

func (b *builder) positionTable(text input.Text) {
	t, err := table.Parse(text, table.Options{IDColumns: 1})
	if err != nil {
		b.fail(err)
		return
	}
	b.Notes = t.Notes
	id, axes := b.positionColumns(t)
	degrees, _ := degreeColumns(t.Header)
	nowhere := 0
	for r := 0; r < len(t.Rows) && b.err == nil; r++ {
		row, name := t.Rows[r], strconv.Itoa(r+1)
		if slices.Equal(axes, degrees) && row.Cell(axes[0])+row.Cell(axes[1]) == "" { // GTFS lists such points inside stations
			nowhere++
			continue
		}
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
		if b.Positions = append(b.Positions, position); degrees != nil {
			angles, _ := t.Numbers(row, degrees) // beside x and y they may have gaps
			b.Degrees = append(b.Degrees, angles)
		}
	}
	if nowhere > 0 {
		b.notef("skipped the rows with no latitude and longitude (%d)", nowhere)
	}
}

// hasDegrees reports whether each row gives one place on the globe. A list of
// edges may give two, as lat1, lon1, lat2 and lon2.
func hasDegrees(t *table.Table) bool {
	columns, qualifier := degreeColumns(t.Header)
	if columns == nil || qualifier == "" {
		return columns != nil
	}
	others := slices.Clone(t.Header)
	others[columns[0]] = ""
	second, _ := degreeColumns(others)
	return second == nil
}

// namedAxes returns the columns that the header names as coordinates, or nil. A
// height counts beside x and y, and never beside degrees.
func namedAxes(t *table.Table) []int {
	axis := func(letter string, others ...string) (int, bool) {
		return t.Find(append([]string{letter, letter + "m", "pos" + letter, letter + "pos", letter + "coord", "coord" + letter,
			letter + "coordinate", "position" + letter, letter + "position", "loc" + letter, letter + "loc"}, others...)...)
	}
	x, hasX := axis("x", "easting", "east")
	y, hasY := axis("y", "northing", "north")
	if !hasX || !hasY {
		degrees, _ := degreeColumns(t.Header)
		return degrees
	}
	if z, hasZ := axis("z", "height", "altitude", "elevation"); hasZ {
		return []int{x, y, z}
	}
	return []int{x, y}
}

// positionColumns goes by the header's names, and else by the columns' order.
// The id is -1 where the rows have none.
func (b *builder) positionColumns(t *table.Table) (id int, axes []int) {
	b.line = t.Rows[0].Line
	if _, _, edges := table.Ends(t.Header); edges {
		b.line = t.HeaderLine
		b.failf("this is a list of edges, not of positions; read it as a graph, without a radius")
	}
	if axes = namedAxes(t); axes == nil {
		if t.Width != 3 && t.Width != 4 {
			b.failf("the table has %d columns; positions need id, x, y and perhaps z, in that order or named so in a header", t.Width)
		} else if t.Width == 4 && t.Header != nil {
			b.notef("took the columns %s, %s and %s as x, y and z", input.Quote(t.Header[1]), input.Quote(t.Header[2]), input.Quote(t.Header[3]))
		}
		return 0, []int{1, 2, 3}[:min(3, t.Width-1)]
	}
	degrees, qualifier := degreeColumns(t.Header)
	if id, named := t.Find(qualifier + "id"); named && qualifier != "" { // stop_id, beside stop_lat
		return id, axes
	}
	if id, named := t.Find(table.IDNames...); named && (id == 0 || slices.Contains(axes, 0) || !startsWithDistinctIDs(t) || isIDName(t.Header[id])) {
		return id, axes
	}
	for column := range t.Width {
		// After the coordinates, a column of numbers is as likely a height or a reading.
		measured := column > 0 && (slices.Contains(degrees, column) || isHeight(t.Header[column]) ||
			slices.ContainsFunc(t.Rows, func(row table.Row) bool { return isFraction(row.Cell(column)) }))
		if !slices.Contains(axes, column) && !measured {
			return column, axes
		}
	}
	b.notef("there is no column of ids, so the nodes are numbered from 1")
	return -1, axes
}

func isHeight(header string) bool {
	return slices.ContainsFunc([]string{"alt", "elev", "height", "depth"}, func(start string) bool { return strings.HasPrefix(table.Fold(header), start) })
}

func isFraction(cell string) bool { return strings.ContainsAny(cell, ".,") && table.IsNumber(cell) }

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
	degrees, _ := degreeColumns(t.Header)
	if axes := namedAxes(t); axes != nil && max(axes[0], axes[1]) > 1 && !slices.Equal(axes, degrees) || hasDegrees(t) {
		return true
	}
	some := func(column int, holds func(string) bool) bool {
		return slices.ContainsFunc(t.Rows, func(row table.Row) bool { return holds(row.Cell(column)) })
	}
	unlike := some(1, isFraction) && !some(0, isFraction) || t.Width > 2 && len(t.Rows) > 2 && !some(0, table.IsNumber)
	return unlike && t.Width <= 4 && !some(1, func(cell string) bool { return !table.IsNumber(cell) }) && startsWithDistinctIDs(t)
}
