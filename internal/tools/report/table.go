package report

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/starling-consensus/starling/internal/tools/figure"
)

// Table is for people, on a terminal or a page.
type Table struct {
	Columns []Column
	Rows    [][]string
}

// Column heads a table. Its Kind is a class of the page.
type Column struct{ Name, Kind string }

// The kinds of column.
const (
	word    = "word"
	numeric = "number"
	prose   = "prose"
)

func columns(kind string, names ...string) []Column {
	list := make([]Column, len(names))
	for k, name := range names {
		list[k] = Column{name, kind}
	}
	return list
}

func (t *Table) row(cells ...string) { t.Rows = append(t.Rows, cells) }

// without removes the columns that drop picks by their name and cells.
func (t *Table) without(drop func(name string, cells []string) bool) {
	for k, c := range slices.Backward(slices.Clone(t.Columns)) {
		var cells []string
		for _, row := range t.Rows {
			cells = append(cells, row[k])
		}
		if drop(c.Name, cells) {
			t.Columns = slices.Delete(t.Columns, k, k+1)
			for i, row := range t.Rows {
				t.Rows[i] = slices.Delete(row, k, k+1)
			}
		}
	}
}

// String aligns the table for a terminal.
func (t *Table) String() string {
	header, widths := make([]string, len(t.Columns)), make([]int, len(t.Columns))
	for k, c := range t.Columns {
		header[k] = c.Name
	}
	rows := append([][]string{header}, t.Rows...)
	for _, row := range rows {
		for k, cell := range row {
			widths[k] = max(widths[k], utf8.RuneCountInString(cell))
		}
	}
	var text strings.Builder
	for _, row := range rows {
		line := ""
		for k, cell := range row {
			width := -widths[k]
			if t.Columns[k].Kind == numeric {
				width = widths[k]
			}
			line += fmt.Sprintf("%*s  ", width, figure.Printable(cell))
		}
		text.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return text.String()
}

// missing stands for a number that there is not.
const missing = "-"

// whole rounds a count and groups its digits.
func whole[T ~float64 | ~int64](count T) string {
	if math.IsNaN(float64(count)) {
		return missing
	}
	digits := strconv.FormatFloat(float64(count), 'f', 0, 64)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

func formatted[T ~float64](format string, v T) string {
	if math.IsNaN(float64(v)) {
		return missing
	}
	return fmt.Sprintf(format, float64(v))
}

// factorText has enough digits to tell a factor from 1.
func factorText[T ~float64](factor T) string {
	switch gap := math.Abs(1 - float64(factor)); {
	case gap > 100:
		return formatted("%.3g", factor)
	case gap < 1e-3:
		return formatted("%.6f", factor)
	}
	return formatted("%.4f", factor)
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return whole(int64(n)) + " " + noun
}

// sheet is a CSV file being written.
type sheet struct {
	bytes.Buffer
	writer *csv.Writer
}

func newSheet(header ...string) *sheet {
	s := &sheet{}
	s.writer = csv.NewWriter(&s.Buffer)
	s.row(header...)
	return s
}

// row puts an apostrophe before any text that a spreadsheet would take for a formula.
func (s *sheet) row(cells ...string) {
	for k, cell := range cells {
		if start := strings.TrimLeft(cell, " \n"); start != "" && strings.ContainsRune("=+-@\t\r", rune(start[0])) {
			if _, err := strconv.ParseFloat(cell, 64); err != nil || strings.Trim(cell, "+-.0123456789e") != "" {
				cells[k] = "'" + cell
			}
		}
	}
	_ = s.writer.Write(cells) // a buffer does not fail
}

func (r *Report) addSheet(name string, s *sheet) {
	s.writer.Flush()
	r.add(name, s.Bytes())
}

// cell writes a number in full, or nothing if it is not finite.
func cell[T ~float64](v T) string {
	switch f := float64(v); {
	case math.IsNaN(f) || math.IsInf(f, 0):
		return ""
	case f == math.Trunc(f) && math.Abs(f) < 1e15:
		return strconv.FormatFloat(f, 'f', 0, 64)
	}
	return strconv.FormatFloat(float64(v), 'g', -1, 64)
}

func integer[T ~int | ~int64 | ~uint64](n T) string { return fmt.Sprint(n) }

func optional(v *float64) string {
	if v == nil {
		return ""
	}
	return cell(*v)
}
