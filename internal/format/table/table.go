// Package table reads delimited text as people and spreadsheets save it: values,
// positions, edges, regression data and streams. It finds the separator, the
// decimal mark and the header by itself, and refuses what could mean two things.
package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// HeaderRule says whether a table has a header.
type HeaderRule int

const (
	// HeaderOptional is for values, positions and edges: the content tells.
	HeaderOptional HeaderRule = iota
	// HeaderRequired is for regression data and logs: a row of names must come
	// first, unless the columns are Numbered.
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
	// Numbered says that the user names the columns by numbers, which suggests
	// that there is no header.
	Numbered bool
	// SkipShort leaves out the rows that have too few cells, with a note.
	SkipShort bool
	// HashIDs takes a line that starts as "#1001" does for a row, if it is like the others.
	HashIDs bool
}

// Row is one row of data. Unless the table is Ragged it has Width cells.
type Row struct {
	Line  int      // in the file, from 1
	Cells []string // the text as typed, without padding and quotes

	written int32 // the cells in the file, with empty ones at the row's end
	quoted  bool  // the first cell is in double quotes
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
	Titles     []Row    // the rows that were skipped above data with no header
	Notes      []string // for the user: what was skipped or guessed

	separator byte
	marks     marks
	// The rest is for a table from Open.
	places   []int // of the columns among the file's, if empty ones were removed
	rest     *rest // nil if Rows are all
	readOnce bool  // Each has come to the end before
	short    struct{ rows, first int }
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
	s.chooseSeparator(source, text.Separator)
	rows, err := s.all()
	if err != nil {
		return nil, err
	}
	t := &Table{File: text.File, Rows: rows, Notes: slices.Clone(text.Notes), separator: s.separator}
	if len(rows) == 0 {
		return nil, t.noRows()
	}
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
	t.marks.observe(t.Rows, options.IDColumns)
	return t, nil
}

func (t *Table) noRows() error {
	return input.Place{File: t.File}.Errorf("the file holds no rows of data")
}

func (t *Table) notef(line int, format string, args ...any) {
	t.Notes = append(t.Notes, fmt.Sprintf("%s:%d: ", t.File, line)+fmt.Sprintf(format, args...))
}

// Spaced reports whether runs of spaces separate the cells.
func (t *Table) Spaced() bool { return t.separator == spaces }

// number counts a column from 1, as the user does.
func (t *Table) number(column int) int {
	if column < len(t.places) {
		return t.places[column] + 1
	}
	return column + 1
}

// Name returns a column's heading, or its number if it has none.
func (t *Table) Name(column int) string {
	if column < len(t.Header) && t.Header[column] != "" {
		return t.Header[column]
	}
	return strconv.Itoa(t.number(column))
}

// Place returns where a cell stands, for errors about it.
func (t *Table) Place(row Row, column int) input.Place {
	key := fmt.Sprintf("row %d, column %d", row.Line, t.number(column))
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
// Without a header, the name is the column's number from 1.
func (t *Table) Column(name string) (int, error) {
	place := input.Place{File: t.File, Line: t.HeaderLine}
	if t.Header == nil {
		for column := range t.Width {
			if t.Name(column) == name {
				return column, nil
			}
		}
		return 0, place.Errorf("there is no column %s, as the table has no header; add a row of column names, or give the column's number, from 1 to %d",
			input.Quote(name), t.number(t.Width-1))
	}
	for _, form := range []func(string) string{strings.TrimSpace, input.Composed, strings.ToLower, Fold} {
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
