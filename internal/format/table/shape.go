package table

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/starling-consensus/starling/internal/format/input"
)

// dropEmptyColumns removes the columns that are empty from top to bottom: a
// sheet's margin, or the gaps between doubled separators. It returns the places
// of the rest, or nil if all remain.
func (t *Table) dropEmptyColumns() (places []int) {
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
		return nil
	}
	for column := range used {
		if used[column] {
			places = append(places, column)
		}
	}
	for r, row := range t.Rows {
		kept := row.Cells[:0]
		for column, cell := range row.Cells {
			if used[column] {
				kept = append(kept, cell)
			}
		}
		t.Rows[r].Cells, t.Rows[r].written = kept, row.written-int32(len(row.Cells)-len(kept))
	}
	return places
}

// square checks every row's length, and fills short rows with empty cells.
func (t *Table) square(options Options) error {
	if len(t.Rows) == 0 && !options.MayBeEmpty {
		return input.Place{File: t.File, Line: t.HeaderLine}.Errorf("there is a header but no rows of data below it")
	}
	switch t.Width = len(t.Header); {
	case t.Header != nil:
	case options.Header == HeaderRequired && !t.Spaced():
		t.Width = longestUsualWidth(t.Rows, func(row Row) int { return len(row.Cells) })
		if t.rest != nil { // a last column may be empty throughout the head
			t.Width = longestUsualWidth(t.Rows, func(row Row) int { return int(row.written) })
		}
	case options.SkipShort:
		t.Width = longestUsualWidth(t.Rows, func(row Row) int { return len(row.Cells) })
	default:
		t.Width = usualWidth(t.Rows)
	}
	if int64(t.Width)*int64(len(t.Rows)) > input.MaxCells {
		return input.Place{File: t.File}.Errorf("%d rows of %d columns are more than the limit of %d cells", len(t.Rows), t.Width, input.MaxCells)
	}
	kept := t.Rows[:0]
	for _, row := range t.Rows {
		row, err := t.fit(row, options)
		if err != nil {
			return err
		}
		if row.Cells != nil {
			kept = append(kept, row)
		}
	}
	t.Rows = kept
	return nil
}

// fit returns a row at the table's width, or without cells if it is to be skipped.
func (t *Table) fit(row Row, options Options) (Row, error) {
	model := func() string {
		if t.Header == nil {
			return "most rows have"
		}
		return fmt.Sprintf("the header on line %d has", t.HeaderLine)
	}
	switch n := len(row.Cells); {
	case n == t.Width, options.Ragged && n < t.Width:
	case options.Ragged && t.Header == nil:
		t.Width = n
	case n > t.Width:
		return row, t.Place(row, t.Width).Errorf("the row has %d cells but %s %d; %s", n, model(), t.Width, t.adviceForLongRow())
	case options.SkipShort && int(row.written) < t.Width:
		if !t.readOnce {
			t.short.rows, t.short.first = t.short.rows+1, cmp.Or(t.short.first, row.Line)
		}
		return Row{}, nil
	case t.Spaced(): // nothing shows which cell is missing
		return row, t.Place(row, n).Errorf("the row has only %d of the %d cells that %s; fill in the empty one", n, t.Width, model())
	default:
		row.Cells = slices.Concat(row.Cells, make([]string, t.Width-n))
	}
	return row, nil
}

func (t *Table) adviceForLongRow() string {
	if t.separator == ',' {
		return "put quotes around a cell with a comma in it, such as a decimal comma, or separate the cells with semicolons"
	}
	return "put quotes around a cell with " + separatorName(t.separator) + " in it, or start a title with #"
}

// dropRowNumbers removes the first column of row numbers that pandas
// and R write, unless the numbers may be the ids.
func (t *Table) dropRowNumbers(options Options) {
	if t.Width < 3 || t.Header == nil || !NamesRows(t.Header[0]) {
		return
	}
	if _, _, edges := Ends(t.Header); options.Header == HeaderOptional && !edges && !slices.Contains(IDNames, Fold(t.Header[1])) {
		return
	}
	if slices.ContainsFunc(t.Rows, func(row Row) bool { return !IsDigits(row.Cells[0]) }) {
		return
	}
	t.notef(t.HeaderLine, "skipped the first column as row numbers")
	t.Header, t.Width = t.Header[1:], t.Width-1
	for r, row := range t.Rows {
		t.Rows[r].Cells = row.Cells[1:]
	}
}

// dropRepeatedHeaders mends files that were joined end to end.
func (t *Table) dropRepeatedHeaders() {
	if first := slices.IndexFunc(t.Rows, t.isRepeatedHeader); first >= 0 {
		t.notef(t.Rows[first].Line, "skipped the rows that repeat the header")
		t.Rows = slices.DeleteFunc(t.Rows, t.isRepeatedHeader)
	}
}

func (t *Table) isRepeatedHeader(row Row) bool {
	return slices.Equal(row.Cells, t.Header) && slices.ContainsFunc(t.Header, isText)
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

// longestUsualWidth returns the greatest width that more than a stray row has,
// for tables in which most rows may lack their last cells.
func longestUsualWidth(rows []Row, width func(Row) int) int {
	const stray = 50 // one row in this many
	widths := make([]int, len(rows))
	for r, row := range rows {
		widths[r] = width(row)
	}
	slices.Sort(widths)
	return widths[len(widths)-1-len(widths)/stray]
}
