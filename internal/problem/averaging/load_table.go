package averaging

import (
	"slices"
	"strings"
	"unicode"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
)

// tabledValues reads a table with a row for each node.
func (l *loader) tabledValues(at document.Cursor) ([][]float64, error) {
	t, err := l.Table("problem.file", l.keys.File, table.Options{IDColumns: 1, IsID: l.Known})
	if err != nil {
		return nil, err
	}
	ids := l.idColumn(t)
	columns, err := l.valueColumns(t, ids, at.At("columns"))
	if err != nil {
		return nil, err
	}
	l.nameComponents(t, columns)
	r, values := l.NewChecklist("value"), make([][]float64, l.Graph.Len())
	for _, row := range t.Rows {
		id, err := t.ID(row, ids)
		if err != nil {
			return nil, err
		}
		i, err := r.Tick(id, func() input.Place { return t.Place(row, ids) })
		if i >= 0 {
			values[i], err = t.Numbers(row, columns)
		}
		if err != nil {
			return nil, err
		}
	}
	return values, r.Complete(input.Place{File: t.File})
}

// nameComponents gives the entries of a vector the headings of their columns.
func (l *loader) nameComponents(t *table.Table, columns []int) {
	if len(columns) < 2 || t.Header == nil {
		return
	}
	for _, column := range columns {
		l.Problem.Components = append(l.Problem.Components, strings.Clone(t.Name(column)))
	}
}

// idColumn is the one that the header names as the ids, and else the first.
func (l *loader) idColumn(t *table.Table) int {
	holdsIDs := func(column int) bool {
		return !slices.ContainsFunc(t.Rows, func(row table.Row) bool { return !l.Known(row.Cell(column)) })
	}
	var named []int
	for _, name := range table.IDNames {
		if column, found := t.Find(name); found {
			named = append(named, column)
		}
	}
	fitting := slices.DeleteFunc(slices.Clone(named), func(column int) bool { return !holdsIDs(column) })
	column := 0
	switch {
	case slices.Contains(fitting, 0):
		if len(fitting) > 1 {
			l.Notef("%s: took the node ids from the column %s, not %s", t.File, input.Quote(t.Header[0]), input.Quote(t.Header[slices.Max(fitting)]))
		}
	case len(fitting) > 0:
		column = fitting[0]
	case len(named) > 0 && countsRows(t, 0): // a faulty id must be refused, not passed over
		column = named[0]
	}
	if column > 0 {
		l.Notef("%s: took the node ids from the column %s", t.File, input.Quote(t.Header[column]))
	}
	return column
}

// countsRows reports whether a column is the first, and holds the table's own row numbers.
func countsRows(t *table.Table, column int) bool {
	return column == 0 && t.Header != nil && (table.NamesRows(t.Header[0]) || slices.Contains([]string{"row", "index", "obs", "no", "nr"}, table.Fold(t.Header[0]))) &&
		!slices.ContainsFunc(t.Rows, func(row table.Row) bool { return !table.IsDigits(row.Cell(0)) })
}

// unnamedColumns returns every column but the taken ones and, if others remain,
// those of row numbers, dates or text.
func (l *loader) unnamedColumns(t *table.Table, taken ...int) []int {
	var numbers, others []int
	var notes []string
	for column := range t.Width {
		some := func(holds func(cell string) bool) bool {
			return slices.ContainsFunc(t.Rows, func(row table.Row) bool { return holds(row.Cell(column)) })
		}
		holds := ""
		switch {
		case slices.Contains(taken, column):
			continue
		case countsRows(t, column):
			holds = "row numbers"
		case !some(func(cell string) bool { return strings.ContainsFunc(cell, unicode.IsDigit) }):
			holds = "no numbers"
		case !some(func(cell string) bool { return !table.IsDate(cell) && !table.IsGap(cell) }):
			holds = "dates or times"
		default:
			numbers = append(numbers, column)
			continue
		}
		others, notes = append(others, column), append(notes, holds)
	}
	if numbers == nil {
		return others // to be refused at their first cell
	}
	for k, column := range others {
		l.Notef("%s: skipped column %d, which holds %s", t.File, column+1, notes[k])
	}
	return numbers
}

// valueColumns takes columns by name or, in a table without a header, by their
// numbers from 1.
func (l *loader) valueColumns(t *table.Table, ids int, at document.Cursor) ([]int, error) {
	if t.Width < 2 {
		return nil, input.Place{File: t.File, Line: t.Rows[0].Line}.Errorf("the table has one column; it needs node ids in the first and values in the rest")
	}
	if l.keys.Columns == nil {
		return l.unnamedColumns(t, ids), nil
	}
	columns, err := namedColumns(t, l.keys.Columns, at)
	if k := slices.Index(columns, ids); k >= 0 {
		return nil, at.Errorf("%s is the column that holds the node ids", input.Quote(l.keys.Columns[k]))
	}
	return columns, err
}

func namedColumns(t *table.Table, names []string, at document.Cursor) (columns []int, err error) {
	for _, name := range names {
		column, err := t.Column(name)
		if err != nil {
			return nil, at.Errorf("%w", err)
		}
		columns = append(columns, column)
	}
	return columns, nil
}
