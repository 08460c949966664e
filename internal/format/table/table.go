// Package table reads delimited text as people and spreadsheets save it: values,
// positions, edges, regression data and streams. It finds the separator, the
// decimal mark and the header by itself, and refuses what could mean two things.
package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// HeaderRule says whether a table has a header.
type HeaderRule int

const (
	// HeaderOptional is for values, positions and edges: the content tells.
	HeaderOptional HeaderRule = iota
	// HeaderRequired is for regression data: a row of names must come first.
	HeaderRequired
	// HeaderOfIDs is for streams: the first row holds ids, which may be numbers.
	HeaderOfIDs
)

// Options say what the caller knows of a table. The zero value reads any table.
type Options struct {
	Header HeaderRule
	// IDColumns is the number of leading columns that hold node ids: 1 for values
	// and positions, 2 for edges.
	IDColumns int
	// IsID, if set, reports whether text is a node's id. It helps to tell titles,
	// headers and data apart, and makes a row such as "#1,20.5" no comment.
	IsID func(text string) bool
	// Ragged lets the rows of a table without a header differ in length, and
	// those of a table with one stop short.
	Ragged bool
	// MayBeEmpty accepts a header with no rows below it.
	MayBeEmpty bool
}

// Row is one row of data. Unless the table is Ragged it has Width cells.
type Row struct {
	Line  int      // in the file, from 1
	Cells []string // the text as typed, without padding and quotes
}

// Cell returns the text in a column, which is empty past the row's end.
func (r Row) Cell(column int) string {
	if column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}

// Table is a file's rows without its title, comments and empty rows.
type Table struct {
	File       string
	Header     []string // nil if the file has none
	HeaderLine int
	Width      int      // the number of columns
	Rows       []Row    // at least one, unless MayBeEmpty
	Notes      []string // for the user: what was skipped or guessed

	separator byte
	marks     marks
}

// Read reads a table from a file. Every error is an *input.Error.
func Read(path string, options Options) (*Table, error) {
	text, err := input.Load(path)
	if err != nil {
		return nil, err
	}
	return Parse(text, options)
}

// Parse is Read for text that is already in memory.
func Parse(text input.Text, options Options) (*Table, error) {
	source := string(text.Data)
	s := scanner{file: text.File, rest: source, isID: options.IsID}
	s.separator, s.width = findSeparator(source)
	rows, err := s.all()
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, input.Place{File: text.File}.Errorf("the file holds no rows of data")
	}
	t := &Table{File: text.File, Rows: rows, Notes: slices.Clone(text.Notes), separator: s.separator}
	t.dropEmptyColumns()
	if err := t.findHeader(options, s.topComment); err != nil {
		return nil, err
	}
	t.dropRepeatedHeaders()
	t.dropTotal(options)
	if err := t.square(options); err != nil {
		return nil, err
	}
	t.dropRowNumbers(options)
	if row := s.doubtful; row.Line > t.HeaderLine && len(row.Cells) == t.Width {
		t.notef(row.Line, "skipped as a comment; if %s is an id, put it in quotes", input.Quote(row.Cells[0]))
	}
	t.marks = findMarks(t.Rows, options.IDColumns)
	return t, nil
}

func (t *Table) notef(line int, format string, args ...any) {
	t.Notes = append(t.Notes, fmt.Sprintf("%s:%d: ", t.File, line)+fmt.Sprintf(format, args...))
}

// Place returns where a cell stands, for errors about it.
func (t *Table) Place(row Row, column int) input.Place {
	key := fmt.Sprintf("row %d, column %d", row.Line, column+1)
	if column < len(t.Header) && t.Header[column] != "" {
		key += " (" + input.Quote(t.Header[column]) + ")"
	}
	return input.Place{File: t.File, Line: row.Line, Key: key}
}

// ID returns a cell that names a node, and refuses an empty one.
func (t *Table) ID(row Row, column int) (string, error) {
	switch id := row.Cell(column); {
	case id == "":
		return "", t.Place(row, column).Errorf("the cell is empty; it must hold a node id")
	case IsSpreadsheetError(id):
		return "", t.Place(row, column).Errorf("%s is a spreadsheet's error; the cell must hold a node id", input.Quote(id))
	default:
		return id, nil
	}
}

// Column returns the place of the column that the user named. The name as
// typed comes first, then any letter case, then any spacing and punctuation.
func (t *Table) Column(name string) (int, error) {
	place := input.Place{File: t.File, Line: t.HeaderLine}
	if t.Header == nil {
		return 0, place.Errorf("there is no column %s, as the table has no header; add a row of column names", input.Quote(name))
	}
	for _, form := range []func(string) string{strings.TrimSpace, strings.ToLower, Fold} {
		wanted := form(name)
		matches := func(header string) bool { return wanted != "" && form(header) == wanted }
		first := slices.IndexFunc(t.Header, matches)
		if first < 0 {
			continue
		}
		if next := slices.IndexFunc(t.Header[first+1:], matches); next >= 0 {
			return 0, place.Errorf("columns %d and %d are both called %s; rename one", first+1, first+next+2, input.Quote(name))
		}
		return first, nil
	}
	if near, ok := input.Nearest(name, t.Header); ok {
		return 0, place.Errorf("there is no column %s; did you mean %s?", input.Quote(name), input.Quote(near))
	}
	names := strings.Join(t.Header[:min(len(t.Header), 12)], ", ")
	if len(t.Header) > 12 {
		names += ", ..."
	}
	return 0, place.Errorf("there is no column %s; the columns are %s", input.Quote(name), names)
}

// Find returns the column called by the first of names that the header has.
// The names are in the form that Fold returns.
func (t *Table) Find(names ...string) (int, bool) {
	for _, name := range names {
		if column := slices.IndexFunc(t.Header, func(header string) bool { return Fold(header) == name }); column >= 0 {
			return column, true
		}
	}
	return 0, false
}

// dropEmptyColumns removes the columns that are empty from top to bottom: a
// sheet's margin, or the gaps between doubled separators.
func (t *Table) dropEmptyColumns() {
	var used []bool
	for _, row := range t.Rows {
		if missing := len(row.Cells) - len(used); missing > 0 {
			used = append(used, make([]bool, missing)...)
		}
		for column, cell := range row.Cells {
			used[column] = used[column] || cell != ""
		}
	}
	if !slices.Contains(used, false) {
		return
	}
	for r, row := range t.Rows {
		kept := row.Cells[:0]
		for column, cell := range row.Cells {
			if used[column] {
				kept = append(kept, cell)
			}
		}
		t.Rows[r].Cells = kept
	}
}

// square checks every row's length, and fills short rows with empty cells.
func (t *Table) square(options Options) error {
	if len(t.Rows) == 0 && !options.MayBeEmpty {
		return input.Place{File: t.File, Line: t.HeaderLine}.Errorf("there is a header but no rows of data below it")
	}
	model := fmt.Sprintf("the header on line %d has", t.HeaderLine)
	if t.Width = len(t.Header); t.Header == nil {
		t.Width, model = usualWidth(t.Rows), "most rows have"
	}
	if int64(t.Width)*int64(len(t.Rows)) > input.MaxCells {
		return input.Place{File: t.File}.Errorf("%d rows of %d columns are more than the limit of %d cells", len(t.Rows), t.Width, input.MaxCells)
	}
	for r, row := range t.Rows {
		n := len(row.Cells)
		switch {
		case n == t.Width, options.Ragged && n < t.Width:
		case options.Ragged && t.Header == nil:
			t.Width = n
		case n > t.Width:
			return t.Place(row, t.Width).Errorf("the row has %d cells but %s %d; %s", n, model, t.Width, t.adviceForLongRow())
		case t.separator == spaces: // nothing shows which cell is missing
			return t.Place(row, n).Errorf("the row has only %d of the %d cells that %s; fill in the empty one", n, t.Width, model)
		default:
			t.Rows[r].Cells = slices.Concat(row.Cells, make([]string, t.Width-n))
		}
	}
	return nil
}

func (t *Table) adviceForLongRow() string {
	if t.separator == ',' {
		return "put quotes around a cell with a comma in it, such as a decimal comma, or separate the cells with semicolons"
	}
	return "put quotes around a cell with " + separatorName(t.separator) + " in it, or start a title with #"
}

// dropRowNumbers removes the nameless first column of row numbers that pandas
// and R write, unless the numbers may be the ids.
func (t *Table) dropRowNumbers(options Options) {
	if t.Width < 3 || t.Header == nil || t.Header[0] != "" && t.Header[0] != "Unnamed: 0" {
		return
	}
	if _, _, edges := Ends(t.Header); options.Header == HeaderOptional && !edges && !slices.Contains(IDNames, Fold(t.Header[1])) {
		return
	}
	if slices.ContainsFunc(t.Rows, func(row Row) bool { return !allDigits(row.Cells[0]) }) {
		return
	}
	t.notef(t.HeaderLine, "the first column has no name, and was skipped as row numbers")
	t.Header, t.Width = t.Header[1:], t.Width-1
	for r, row := range t.Rows {
		t.Rows[r].Cells = row.Cells[1:]
	}
}

// dropRepeatedHeaders mends files that were joined end to end.
func (t *Table) dropRepeatedHeaders() {
	repeats := func(row Row) bool { return slices.Equal(row.Cells, t.Header) }
	if first := slices.IndexFunc(t.Rows, repeats); first >= 0 && slices.ContainsFunc(t.Header, isText) {
		t.notef(t.Rows[first].Line, "skipped the rows that repeat the header")
		t.Rows = slices.DeleteFunc(t.Rows, repeats)
	}
}

// dropTotal removes a sheet's last row of sums from a table with a row for each node.
func (t *Table) dropTotal(options Options) {
	if options.IDColumns != 1 || len(t.Rows) < 3 {
		return
	}
	last := t.Rows[len(t.Rows)-1]
	if slices.Contains([]string{"total", "grandtotal", "sum", "mean", "average"}, Fold(last.Cell(0))) && (options.IsID == nil || !options.IsID(last.Cell(0))) {
		t.notef(last.Line, "skipped the row %s as a summary of the others", input.Quote(last.Cell(0)))
		t.Rows = t.Rows[:len(t.Rows)-1]
	}
}

// usualWidth returns the most common length of a row, the greater on a tie.
func usualWidth(rows []Row) int {
	count, best := map[int]int{}, 0
	for _, row := range rows[:min(len(rows), sampleRows)] {
		n := len(row.Cells)
		if count[n]++; count[n] > count[best] || count[n] == count[best] && n > best {
			best = n
		}
	}
	return best
}
