package table

import (
	"cmp"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// Open keeps this much of a table's top, from which it tells the layout. The
// least is enough for the titles and a header, however wide the rows are.
const (
	headRows      = 4 * sampleRows
	headCells     = 1 << 20
	leastHeadRows = topRows + 10
)

// rest is what a table needs to read the rows below its head.
type rest struct {
	source  *input.Source
	options Options
	scanner scanner // as it starts
	after   int     // the line of the last row in the head
	numeric []int   // the columns that hold numbers in most rows
}

// Open is Parse for a table that may be too large to hold as text. Its Rows are
// only those at the top, and Each visits them all. It leaves row numbers and
// totals to the caller.
func Open(source *input.Source, options Options) (*Table, error) {
	reading := source.Read()
	defer reading.Close()
	s := scanner{file: source.File, isID: options.IsID, hashIDs: options.HashIDs}
	var top string
	for lines := 0; lines < leastHeadRows; {
		piece, err := reading.Next()
		if err != nil {
			return nil, err
		} else if piece == "" {
			break
		}
		top, lines = top+piece, lines+strings.Count(piece, "\n")
	}
	s.chooseSeparator(top, source.Separator)
	below := &rest{source: source, options: options, scanner: s}
	s.rest, s.reading = top, reading
	rows, err := s.take(func(rows, cells int) bool { return rows >= headRows || cells >= headCells && rows >= leastHeadRows })
	if err != nil {
		return nil, err
	}
	t := &Table{File: source.File, Rows: rows, Notes: slices.Clone(source.Notes), separator: s.separator}
	if !s.atEnd() {
		t.rest, below.after = below, rows[len(rows)-1].Line
	}
	if s.err != nil {
		return nil, s.err
	}
	if options.HashIDs && len(rows) > 0 {
		below.numeric = t.dropHashComments(options)
	}
	if len(t.Rows) == 0 {
		return nil, t.noRows()
	}
	if t.rest == nil { // else a column may yet fill up
		t.places = t.dropEmptyColumns()
	}
	if err := t.findHeader(options, s.topComment); err != nil {
		return nil, err
	}
	t.dropRepeatedHeaders()
	if err := t.square(options); err != nil {
		return nil, err
	}
	t.marks.observe(t.Rows, 0)
	return t, nil
}

// Each calls visit for every row, until it fails. A row's cells last only until
// visit returns, and may be parts of a large piece of text.
func (t *Table) Each(visit func(Row) error) error {
	for _, row := range t.Rows {
		if err := visit(row); err != nil {
			return err
		}
	}
	if t.rest != nil {
		if err := t.eachBelowHead(visit); err != nil {
			return err
		}
	}
	if !t.readOnce && t.short.rows > 0 {
		t.notef(t.short.first, "skipped the rows with fewer than %d cells (%d), as nothing tells which cell is missing", t.Width, t.short.rows)
	}
	t.readOnce = true
	return nil
}

func (t *Table) eachBelowHead(visit func(Row) error) error {
	s := t.rest.scanner
	s.reading = t.rest.source.Read()
	defer s.reading.Close()
	for rows := len(t.Rows); ; {
		row, err := s.next()
		switch {
		case err != nil || row.Cells == nil:
			return cmp.Or(s.err, err)
		case row.Line <= t.rest.after, t.isRepeatedHeader(row), s.hashIDs && row.Hashed() && !row.matches(t.Width, t.rest.numeric):
			continue
		}
		if rows++; rows > input.MaxRows {
			return input.Place{File: t.File}.Errorf("the table has more than the limit of %d rows", input.MaxRows)
		}
		if row, err = t.fit(row, t.rest.options); err == nil && row.Cells != nil {
			if !t.readOnce {
				t.marks.observe([]Row{row}, 0)
			}
			err = visit(row)
		}
		if err != nil {
			return err
		}
	}
}

// Hashed reports whether the row starts with a # that is not in quotes, and so
// may also be one that somebody commented out.
func (r Row) Hashed() bool { return !r.quoted && commentMark(r.Cell(0)) == "#" }

// matches reports whether a row has the table's width, and after its first cell
// numbers where the table has them.
func (r Row) matches(width int, numeric []int) bool {
	return len(r.Cells) <= width && int(r.written) >= width && !slices.ContainsFunc(numeric, func(column int) bool {
		return column > 0 && isText(r.Cell(column)) && !IsNoNumber(r.Cell(column))
	})
}

// dropHashComments removes the rows that start with # and are unlike the
// others. It returns the columns that hold numbers.
func (t *Table) dropHashComments(options Options) (numeric []int) {
	plain := slices.DeleteFunc(slices.Clone(t.Rows), Row.Hashed)
	if len(plain) == 0 {
		plain = t.Rows
	}
	width := longestUsualWidth(plain, func(row Row) int { return len(row.Cells) })
	dropUnlike := func() {
		t.Rows = slices.DeleteFunc(t.Rows, func(row Row) bool { return row.Hashed() && !row.matches(width, numeric) })
	}
	dropUnlike()
	numeric = newLayout(t, options).numeric
	if dropUnlike(); len(t.Rows) == 0 {
		return nil
	}
	// Above a header, they are comments whatever they look like.
	if first := slices.IndexFunc(t.Rows, func(row Row) bool { return !row.Hashed() }); first > 0 && !newLayout(t, options).isData(first) {
		t.Rows = t.Rows[first:]
	}
	return numeric
}
