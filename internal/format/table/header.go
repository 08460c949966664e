package table

import (
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// topRows is how far down a header may stand.
const topRows = 50

// Of the rows that may be the header, one without numbers ranks first, then one
// as wide as the data. Each score exceeds all that the lesser ones can add up to.
const (
	scoreNoNumbers = 2000
	scoreFullWidth = 1000
)

// layout is what the body of a table looks like, against which its first rows
// are judged to be titles, a header or data.
type layout struct {
	Options
	rows    []Row
	spaced  bool
	commas  bool
	width   int
	numeric []int // the columns that hold numbers in most rows
}

func newLayout(t *Table, options Options) layout {
	l := layout{Options: options, rows: t.Rows, spaced: t.separator == spaces, commas: t.separator == ','}
	head := t.Rows[:min(len(t.Rows), sampleRows)]
	body := head[len(head)/2:]
	l.width = usualWidth(body)
	numbers := make([]int, l.width)
	for _, row := range body {
		for column, cell := range row.Cells[:min(len(row.Cells), l.width)] {
			if IsNumber(cell) {
				numbers[column]++
			}
		}
	}
	for column, n := range numbers {
		if 2*n >= len(body) {
			l.numeric = append(l.numeric, column)
		}
	}
	return l
}

// findHeader takes the titles and the header off the top of t.Rows. A header
// may also be the comment just above the data, as NumPy and SNAP write it.
func (t *Table) findHeader(options Options, comment Row) error {
	l := newLayout(t, options)
	header, start := l.locate()
	if header >= 0 && l.lacksNameForRowNames(t.Rows[header]) {
		t.Rows[header].Cells = slices.Concat([]string{""}, t.Rows[header].Cells)
	}
	if header >= 0 {
		t.Header, t.HeaderLine = l.names(t.Rows[header]), t.Rows[header].Line
	} else if start == 0 && l.commentIsHeader(comment) {
		t.Header, t.HeaderLine = comment.Cells, comment.Line
	}
	if t.Header == nil && options.Header != HeaderOptional && !options.Numbered {
		return input.Place{File: t.File, Line: t.Rows[start].Line}.Errorf("the table has no header; add a row of column names above this row, or name the columns by their numbers from 1")
	}
	title := header - 1
	if header < 0 {
		title, t.Titles = start-1, t.Rows[:start]
	}
	if title >= 0 && (header < 0 || len(t.Rows[title].Cells) == l.width) {
		t.notef(t.Rows[title].Line, "skipped %s as a title", input.Quote(strings.Join(t.Rows[title].Cells, " ")))
	}
	if header >= 0 && options.IDColumns > 1 && usualNames(t.Header) == 0 {
		t.notef(t.HeaderLine, "took %s as the header", input.Quote(strings.Join(t.Header, " ")))
	}
	t.Rows = t.Rows[start:]
	return nil
}

// locate returns the header's row, or -1, and the first row of data.
func (l layout) locate() (header, start int) {
	if l.Header == HeaderOfIDs {
		header = l.rowOfIDs()
		return header, header + 1
	}
	top := l.rows[:min(len(l.rows), topRows)]
	data := 0
	for data < len(top) && !l.isData(data) {
		data++
	}
	header, best := -1, 0
	for i, row := range top[:data] {
		if !l.mayBeHeader(row) || header >= 0 && isUnits(row) {
			continue
		}
		score := 1 + usualNames(row.Cells)
		if len(row.Cells) >= l.width {
			score += scoreFullWidth
		}
		if l.numbersIn(row) == 0 { // else it may be a faulty row of data
			score += scoreNoNumbers
		}
		if score >= best {
			header, best = i, score
		}
	}
	if header >= 0 {
		if start = header + 1; start < data && isUnits(top[start]) {
			start++
		}
		return header, start
	}
	if data == len(top) {
		return -1, 0
	}
	// A faulty first row must be refused, not skipped as a title.
	for start < data && !l.mayBeData(top[start]) {
		start++
	}
	return -1, start
}

// rowOfIDs finds a stream's header: the first row that names nodes, or else
// the first as wide as the data.
func (l layout) rowOfIDs() int {
	top := l.rows[:min(len(l.rows), topRows)]
	for i, row := range top {
		if l.IsID != nil && 2*countFunc(row.Cells, l.IsID) > max(len(row.Cells), l.width) {
			return i
		}
		if len(row.Cells) >= l.width && !slices.ContainsFunc(row.Cells, isText) {
			break
		}
	}
	return max(0, slices.IndexFunc(top, func(row Row) bool {
		return len(row.Cells) == l.width || len(row.Cells) > l.width && !l.spaced || len(row.Cells) > 1 && !slices.ContainsFunc(row.Cells, isText)
	}))
}

func countFunc(cells []string, holds func(string) bool) int {
	n := 0
	for _, cell := range cells {
		if holds(cell) {
			n++
		}
	}
	return n
}

// numbersIn counts the numbers that a row has where the body has them.
func (l layout) numbersIn(row Row) int {
	n := 0
	for _, column := range l.numeric {
		if IsNumber(row.Cell(column)) {
			n++
		}
	}
	return n
}

// isData reports whether row i is data beyond doubt.
func (l layout) isData(i int) bool {
	row := l.rows[i]
	fits := len(row.Cells) == l.width || !l.spaced && len(row.Cells) > 1
	switch {
	case l.IsID != nil && l.IDColumns > 0 && fits && l.IsID(row.Cells[0]) && (i > 0 || l.numbersIn(row) > 0 || !l.recurs(i, 1)):
		return true
	case hasNumberedNames(row) && !l.recurs(i, max(1, l.IDColumns)):
		return false
	case l.IDColumns > 1 && len(row.Cells) > 1 && (fits || len(row.Cells) < l.width || !slices.ContainsFunc(row.Cells[2:], isText)) &&
		usualNames(row.Cells) < 2 && row.Cells[0] != "" && l.numbersIn(row) == 0 && (len(row.Cells) == 2 || len(l.numeric) == 0) && l.recurs(i, 2):
		return true
	case l.Header == HeaderRequired && i == 0 && countsColumns(row):
		return false
	case l.Header == HeaderRequired && fits && l.hasOnlyGaps(row) && (i > 0 || l.numbersIn(row) > 0 || l.Numbered):
		return true
	case len(l.numeric) > 0:
		return l.numbersIn(row) == len(l.numeric) && (fits || l.Ragged && IsNumber(row.Cells[0]))
	case l.Header == HeaderRequired:
		return i > 0 && len(l.rows[i-1].Cells) >= l.width || l.Numbered && fits && l.recursInColumns(i)
	}
	// Where all is text, only usual names make a header.
	if !fits || l.isTextHeader(i) {
		return fits && i > 0 && l.isTextHeader(i-1)
	}
	return i+1 == len(l.rows) || i > 0 && l.isTextHeader(i-1) || !l.isTextHeader(i+1)
}

// hasOnlyGaps reports whether a row has a number or a gap wherever the body has
// numbers. A title does too, by stopping short, and a row of units may by its dashes.
func (l layout) hasOnlyGaps(row Row) bool {
	return len(l.numeric) > 0 && (len(row.Cells) >= l.width || l.numbersIn(row) > 0) &&
		!slices.ContainsFunc(l.numeric, func(column int) bool { return isText(row.Cell(column)) && !IsMissing(row.Cell(column)) }) &&
		(l.numbersIn(row) > 0 || !slices.ContainsFunc(l.numeric, func(column int) bool { return column == 0 && row.Cells[0] == "" }))
}

// countsColumns knows the header "0,1,2,3" that pandas gives to a bare array.
func countsColumns(row Row) bool {
	for i, cell := range row.Cells {
		if cell != strconv.Itoa(i) {
			return false
		}
	}
	const telling = 4 // columns; "0,1,2" may well be data
	return len(row.Cells) >= telling
}

// recursInColumns reports whether a cell of row i stands in its column again.
func (l layout) recursInColumns(i int) bool {
	for column, cell := range l.rows[i].Cells {
		if slices.ContainsFunc(l.rows[i+1:], func(row Row) bool { return row.Cell(column) == cell }) {
			return true
		}
	}
	return false
}

func (l layout) isTextHeader(i int) bool {
	cells := l.rows[i].Cells
	return len(cells) >= l.width && (usualNames(cells) > 1 || len(cells) > 1 && areNumberedPair(cells[0], cells[1])) && !l.recurs(i, max(1, l.IDColumns))
}

// areNumberedPair reports whether two names are such as "protein1" and "protein2".
func areNumberedPair(a, b string) bool {
	a, b = Fold(a), Fold(b)
	n := len(a) - 1
	return n >= 3 && len(b) == len(a) && a[:n] == b[:n] && (a[n:]+b[n:] == "12" || a[n:]+b[n:] == "ab")
}

// recurs reports whether one of the first cells of row i is an id further down.
func (l layout) recurs(i, columns int) bool {
	ids := l.rows[i].Cells[:min(columns, len(l.rows[i].Cells))]
	return slices.ContainsFunc(l.rows[i+1:], func(row Row) bool {
		return slices.ContainsFunc(row.Cells[:min(columns, len(row.Cells))], func(cell string) bool { return cell != "" && slices.Contains(ids, cell) })
	})
}

// hasNumberedNames knows the headers ",0,1,2" and "node,1,2,3".
func hasNumberedNames(row Row) bool {
	if len(row.Cells) < 2 || row.Cells[0] != "" && !slices.Contains(IDNames, Fold(row.Cells[0])) {
		return false
	}
	first, _ := strconv.Atoi(row.Cells[1])
	for i, cell := range row.Cells[1:] {
		if cell != strconv.Itoa(first+i) {
			return false
		}
	}
	return first == 0 || len(row.Cells) > 2
}

// mayBeData reports whether a row looks like data with a fault in it.
func (l layout) mayBeData(row Row) bool {
	if !slices.ContainsFunc(row.Cells, isText) {
		return true
	}
	if l.spaced && len(row.Cells) != l.width {
		return IsNumber(row.Cells[0]) && IsNumber(row.Cell(1)) || len(row.Cells) > 1 && !slices.ContainsFunc(row.Cells[1:], isText)
	}
	return len(row.Cells) > 1 && (l.numbersIn(row) > 0 || slices.ContainsFunc(row.Cells[1:], IsNoNumber))
}

func (l layout) mayBeHeader(row Row) bool {
	cells := l.names(row)
	switch {
	case hasNumberedNames(row), l.Header == HeaderRequired && countsColumns(row):
		return true
	case l.spaced && len(cells) != l.width && !l.lacksNameForRowNames(row):
		// Usual names that are too few are a faulty header, not a title.
		return len(cells) < l.width && len(cells) > 1 && usualNames(cells) >= len(cells) || l.Ragged && usualNames(cells) >= len(cells) && len(cells) > 1
	case len(cells) < min(2, l.width):
		return false
	}
	if n := l.numbersIn(row); n > 0 { // some names may be numbers, such as years
		return usualNames(cells) > 0 && isText(cells[0]) && len(cells) > 2 || l.Header == HeaderRequired && !l.Numbered && countFunc(cells, IsNoNumber) == 0 && n < len(l.numeric)
	}
	return len(cells) == 1 || countFunc(cells[1:], IsNoNumber) < len(cells)-1
}

// lacksNameForRowNames knows the header of R's write.table, which is one short.
// R puts the rows' names in quotes unless told not to.
func (l layout) lacksNameForRowNames(header Row) bool {
	if len(header.Cells) != l.width-1 || int(header.written) >= l.width || l.width < 3 {
		return false
	}
	counting, quoted, text, names := true, header.quoted, true, map[string]bool{}
	for _, row := range l.rows {
		if row.Line <= header.Line {
			continue
		}
		if names[row.Cells[0]] {
			return false
		}
		names[row.Cells[0]] = true
		counting, quoted, text = counting && row.Cells[0] == strconv.Itoa(len(names)), quoted && row.quoted, text && isText(row.Cells[0])
	}
	// Ids with a decimal comma after them look the same, and so do ids under a title.
	_, _, edges := Ends(header.Cells)
	named := l.Header == HeaderRequired && !l.Numbered
	return quoted && (named || edges || usualNames(header.Cells) > 0 && !l.commas) || !l.commas && (counting && (edges || named) || text && named)
}

// names returns a row as a header. Between spaces, a unit in brackets belongs
// to the name before it.
func (l layout) names(row Row) []string {
	if !l.spaced || len(row.Cells) <= l.width {
		return row.Cells
	}
	var names []string
	for _, cell := range row.Cells {
		if last := len(names) - 1; last >= 0 && isBracketed(cell) {
			names[last] += " " + cell
		} else {
			names = append(names, cell)
		}
	}
	return names
}

func isBracketed(cell string) bool {
	return strings.HasPrefix(cell, "(") && strings.HasSuffix(cell, ")") || strings.HasPrefix(cell, "[") && strings.HasSuffix(cell, "]")
}

// isUnits reports whether a row below a header gives its columns' units.
func isUnits(row Row) bool {
	unit := func(cell string) bool { return cell == "" || cell == "-" || isBracketed(cell) }
	return !slices.ContainsFunc(row.Cells, IsNumber) && unit(row.Cells[0]) && usualNames(row.Cells) == 0
}

// commentIsHeader guards against prose that happens to have a word per column.
func (l layout) commentIsHeader(comment Row) bool {
	if len(comment.Cells) != l.width || slices.ContainsFunc(comment.Cells, IsNumber) {
		return false
	}
	return l.Header == HeaderRequired && !l.Numbered || usualNames(comment.Cells) > 1 || !l.spaced && usualNames(comment.Cells) > 0
}
