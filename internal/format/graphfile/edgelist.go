package graphfile

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
)

var edgeOptions = table.Options{IDColumns: 2, Ragged: true}

// parseTable reads what no other format claims: an edge list, an adjacency
// matrix or a k7 trace.
func parseTable(b *builder, text input.Text) {
	text, claimedNodes := cutTraceHeader(text)
	t, err := table.Parse(text, edgeOptions)
	if err != nil {
		b.fail(err)
		return
	}
	b.Notes = t.Notes
	_, _, named := table.Ends(t.Header)
	switch _, measured := t.Find("pdr"); {
	case named && measured:
		ratios := b.readTrace(t, claimedNodes)
		b.keepReliable(&ratios, *cmp.Or(b.options.MinQuality, new(defaultQuality)))
	case isAdjacencyMatrix(t):
		b.adjacencyMatrix(t)
	case !named && listsNodes(t) && (t.Width > 2 || hasDegrees(t)):
		b.failf("%w", ErrPositions)
	case !named && listsNodes(t):
		b.failf("this looks like a table of values, not of edges; if it lists edges, add the header source,target")
	default:
		e := edgeList{builder: b, t: t, preamble: readPreamble(text.Data), rows: t.Rows}
		e.read()
	}
}

// preamble is what the comments at the top of SNAP's and KONECT's files say.
type preamble struct {
	directed, bipartite, unweighted bool
	edges                           int
}

func readPreamble(data []byte) preamble {
	var p preamble
	konect := false
	for line := range strings.Lines(strings.ToLower(string(data[:min(len(data), 4096)]))) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' && line[0] != '%' {
			break
		}
		words := append(strings.Fields(strings.TrimLeft(line, "#%")), "", "", "", "")
		switch {
		case strings.HasPrefix(line, "%") && slices.Contains([]string{"sym", "asym", "bip"}, words[0]):
			konect = true
			p.directed, p.bipartite, p.unweighted = words[0] == "asym", words[0] == "bip", words[1] == "unweighted"
		case konect && isWhole(words[0]) && isWhole(words[1]):
			p.edges, _ = strconv.Atoi(words[0])
		case words[0] == "directed":
			p.directed = true
		case words[0] == "nodes:" && words[2] == "edges:":
			p.edges, _ = strconv.Atoi(words[3])
		}
	}
	return p
}

type edgeList struct {
	*builder
	preamble
	t                *table.Table
	rows             []table.Row
	from, to, weight int // columns; the weight's may be -1
}

func (e *edgeList) read() {
	if e.t.Header == nil {
		e.skipCounts()
		e.columnsByContent()
	} else {
		e.columnsByName()
	}
	left, right := "", ""
	if e.bipartite {
		left, right = "L", "R"
		e.notef("the two sides are numbered apart, so their nodes are named L1, L2, ... and R1, R2, ...")
	}
	e.Links = make([]Link, 0, len(e.rows))
	for r := 0; r < len(e.rows) && e.err == nil; r++ {
		row := e.rows[r]
		e.line = row.Line
		e.edge(left+e.id(row, e.from), right+e.id(row, e.to), e.weightIn(row), e.directed)
	}
	if len(e.rows) < e.edges {
		e.notef("the comment at the top announces %d edges, but only %d follow; the file may be cut short", e.edges, len(e.rows))
	}
	e.noteIDsAsFloats()
	if e.err == nil && e.t.Header == nil {
		e.noteDoubtfulFirstRow()
		e.noteLikenessToPositions()
	}
}

func (e *edgeList) id(row table.Row, column int) string {
	id, err := e.t.ID(row, column)
	switch {
	case err != nil:
		e.fail(err)
	case len(id) <= 2 && strings.Trim(id, "[]{}=") == "", column == 0 && strings.HasSuffix(id, ":") && !strings.Contains(id, "::"):
		e.fail(e.t.Place(row, column).Errorf("%s does not look like a node id, nor the file like a graph in a known format", input.Quote(id)))
	case len(id) == len(savedByNumPy) && id[1] == '.' && id[20:22] == "e+":
		if x, ok := finite(id); ok {
			return strconv.FormatFloat(x, 'f', -1, 64)
		}
	}
	return id
}

// savedByNumPy is how numpy.savetxt writes the id 1.
const savedByNumPy = "1.000000000000000000e+00"

func (e *edgeList) weightIn(row table.Row) float64 {
	if e.weight < 0 || e.weight >= len(row.Cells) && e.t.Header == nil {
		return noWeight
	}
	if cell := row.Cell(e.weight); strings.HasPrefix(cell, "{") { // NetworkX: {'weight': 4}
		_, after, _ := strings.Cut(strings.ReplaceAll(cell, `"`, "'"), "'weight':")
		value := strings.TrimSpace(after[:max(0, strings.IndexAny(after, ",})"))])
		return e.builder.weight(value[strings.IndexByte(value, '(')+1:]) // np.float64(4.0)
	}
	x, err := e.t.Number(row, e.weight)
	e.fail(err)
	return x
}

var (
	// qualityNames are those of a column of delivery ratios.
	qualityNames = []string{"prr", "deliveryratio", "delivery", "linkquality", "quality", "probability", "prob"}
	// lengthNames are those of a third column in which 0 does not mean "no link".
	lengthNames = []string{"length", "distance", "dist", "km", "miles", "cost", "delay", "latency", "loss",
		"time", "timestamp", "key", "id", "type", "label", "class", "layer", "channel"}
)

func (e *edgeList) columnsByName() {
	t, named := e.t, false
	if e.from, e.to, named = table.Ends(t.Header); !named {
		e.from, e.to = 0, 1
		first := table.Fold(t.Header[0])
		weight, _ := t.Find(table.WeightNames...)
		if t.Width > 2 && first == "" {
			e.from, e.to = 1, 2 // after the row numbers
		} else if t.Width > 2 && weight != 2 && slices.Contains([]string{"id", "edge", "edgeid", "link", "linkid", "index", "time", "timestamp", "date"}, first) {
			e.line = t.HeaderLine
			e.failf("cannot tell which columns are an edge's ends; call them source and target")
		}
		if t.Width > 2 {
			e.notef("took the columns %s and %s as the ends of the edges", input.Quote(t.Header[e.from]), input.Quote(t.Header[e.to]))
		}
	}
	weight, found := t.Find(table.WeightNames...)
	if quality, given := t.Find(qualityNames...); given && e.options.MinQuality != nil {
		weight, found = quality, true
	}
	unused := found && e.allRows(func(row table.Row) bool {
		return row.Cell(weight) == "" || table.Fold(t.Header[weight]) == "value" && !table.IsNumber(row.Cell(weight))
	})
	switch {
	case found && !unused && weight != e.from && weight != e.to:
		e.weight = weight
	case t.Width == 3 && e.from+e.to == 1 && e.allRows(func(row table.Row) bool { return table.IsNumber(row.Cell(2)) }):
		e.weight, e.lengths = 2, slices.Contains(lengthNames, table.Fold(t.Header[2]))
	default:
		e.weight = -1
	}
}

func (e *edgeList) allRows(holds func(table.Row) bool) bool {
	return !slices.ContainsFunc(e.rows, func(row table.Row) bool { return !holds(row) })
}

func (e *edgeList) columnsByContent() {
	e.from, e.to, e.weight = 0, 1, 2
	if e.allRows(func(row table.Row) bool {
		return len(row.Cells) > 2 && slices.Contains([]string{"-", "--", "->", "<->", "=>", "→"}, row.Cells[1])
	}) || extension(e.file) == ".sif" && e.t.Width == 3 {
		e.to, e.weight = 2, 3
	}
	width, numbers, filled := 0, 0, 0
	for _, row := range e.rows {
		width = max(width, len(row.Cells))
		if cell := row.Cell(e.weight); cell != "" {
			if filled++; table.IsNumber(cell) || cell[0] == '{' {
				numbers++
			}
		}
	}
	if e.to == 1 && e.t.Spaced() {
		if row, found := rowWithSpacedIDs(e.t.Titles, e.rows); found {
			e.line = row.Line
			e.failf("cannot tell whether this row has ids with spaces in them, a label or a list of neighbours; " +
				"put such ids in quotes or separate the columns with commas, add a header such as source target label, or end the file's name in .adjlist")
		}
	}
	e.refuseOtherTables(width)
	used := e.weight + 1
	if 2*numbers < filled {
		used--
	}
	if width > used && !e.unweighted {
		e.notef("ignored the columns after the first %d", used)
	}
	if 2*numbers < filled || e.unweighted {
		e.weight = -1
	}
}

// refuseOtherTables stops at a table without a header whose further columns
// suggest that the first two are not all there is to an edge's ends.
func (e *edgeList) refuseOtherTables(width int) {
	const widest = 6
	short := slices.IndexFunc(e.rows, func(row table.Row) bool { return len(row.Cells) < width })
	e.line = e.rows[max(0, short)].Line
	if width > e.to+1 && (short >= 0 || width > 3) && startsWithDistinctIDs(e.t) && e.rowsEndInIDs(short >= 0 && width > 3) {
		e.failf("cannot tell whether the rows are edges with more columns or lists of neighbours; " +
			"add a header such as source,target,weight, put ids with spaces in quotes, or end the file's name in .adjlist")
	} else if width > widest {
		e.failf("the table has %d columns and no header; if it lists edges, add one that names source and target", width)
	}
}

// rowsEndInIDs reports whether the last cells are nodes, or if loosely is set, of their kind.
func (e *edgeList) rowsEndInIDs(loosely bool) bool {
	ids, ends := idsIn(e.rows), map[string]bool{}
	return e.allRows(func(row table.Row) bool {
		last := row.Cells[len(row.Cells)-1]
		ends[last] = true
		repeated := slices.Index(row.Cells, last) < len(row.Cells)-1 // no list names a neighbour twice
		return loosely && isWhole(last) == isWhole(row.Cells[0]) || ids[last] && !repeated
	}) && len(ends) > 1
}

func idsIn(rows []table.Row) map[string]bool {
	ids := map[string]bool{}
	for _, row := range rows {
		ids[row.Cell(0)], ids[row.Cell(1)] = true, true
	}
	return ids
}

// skipCounts drops a first row that gives the numbers of nodes and edges.
func (e *edgeList) skipCounts() {
	first, rest := e.rows[0], e.rows[1:]
	if len(rest) == 0 || len(first.Cells) > 3 || slices.ContainsFunc(first.Cells, func(cell string) bool { return !isWhole(cell) }) {
		return
	}
	count, last := strconv.Itoa(len(rest)), first.Cells[len(first.Cells)-1]
	if ext := extension(e.file); (ext == ".graph" || ext == ".metis") && first.Cells[0] == count && len(first.Cells) > 1 {
		e.line = first.Line
		e.failf("this looks like a METIS file; save the graph as an edge list")
	}
	if len(first.Cells) > 1 && last != count || len(first.Cells) == 3 && first.Cells[0] != first.Cells[1] {
		return
	}
	ids := idsIn(rest)
	nodes, _ := strconv.Atoi(first.Cells[0])
	switch {
	case len(first.Cells) == 1 && nodes != len(ids) && nodes != len(rest), len(first.Cells) > 1 && (nodes != len(ids) || !countsUp(ids)):
	case len(first.Cells) == 2 && len(rest[0].Cells) == 2 && (ids[first.Cells[0]] || ids["0"]) && ids[last]:
		e.notef("line %d was read as an edge; if it counts the nodes and edges, start it with #", first.Line)
	default:
		e.notef("skipped line %d, which counts the nodes or edges", first.Line)
		e.rows = rest
	}
}

// countsUp reports whether the ids run from 0 or from 1 without a gap.
func countsUp(ids map[string]bool) bool {
	for i := 1; i < len(ids); i++ {
		if !ids[strconv.Itoa(i)] {
			return false
		}
	}
	return ids["0"] || ids[strconv.Itoa(len(ids))]
}

// noteIDsAsFloats warns of a column of ids that a program has turned into floats.
func (e *edgeList) noteIDsAsFloats() {
	for _, id := range e.IDs {
		if whole, cut := strings.CutSuffix(id, ".0"); cut {
			if _, both := e.index[whole]; both {
				e.notef("ids are text, so %s and %s are two nodes", input.Quote(whole), input.Quote(id))
				return
			}
		}
	}
}

// noteDoubtfulFirstRow warns of a header whose names are not the usual ones.
func (e *edgeList) noteDoubtfulFirstRow() {
	if len(e.Links) > 1 && !table.IsNumber(e.IDs[0]) && !slices.ContainsFunc(e.Links[1:], func(l Link) bool { return l.From < 2 || l.To < 2 }) {
		e.notef("line %d was read as an edge, though its nodes have no other; if it is a header, call the columns source and target", e.rows[0].Line)
	}
}

// noteLikenessToPositions warns of "id x y" in whole numbers, which reads as a
// weighted edge out of each node.
func (e *edgeList) noteLikenessToPositions() {
	n := len(e.rows)
	if e.weight == 2 && n > 3 && len(e.IDs) > n+1 && e.allRows(func(row table.Row) bool { return table.IsNumber(row.Cell(1)) && table.IsNumber(row.Cell(2)) }) &&
		startsWithDistinctIDs(e.t) {
		e.notef("read as edges with weights; if the rows are id, x and y, give a radius")
	}
}
