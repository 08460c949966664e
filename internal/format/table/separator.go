package table

import (
	"slices"
	"strings"
)

// sampleRows is how many rows decide the separator and the header.
const sampleRows = 500

func separatorName(separator byte) string {
	switch separator {
	case spaces:
		return "a space"
	case '\t':
		return "a tab"
	}
	return `"` + string(separator) + `"`
}

// declaredSeparator reads Excel's "sep=;" line.
func declaredSeparator(line string) (byte, bool) {
	if line = strings.Trim(line, `"`); len(line) < 4 || len(line) > 5 || !strings.EqualFold(line[:4], "sep=") {
		return 0, false
	}
	return (line + "\t")[4], true
}

// reading is the start of a file as one separator cuts it.
type reading struct {
	separator byte
	rows      []Row
	width     int // of most rows
	agreeing  int // rows of that width
}

func readWith(text string, separator byte) reading {
	r := reading{separator: separator, rows: sample(text, separator)}
	r.width = usualWidth(r.rows)
	r.agreeing = r.count(func(row Row) bool { return len(row.Cells) == r.width })
	return r
}

func (r reading) count(holds func(Row) bool) int {
	n := 0
	for _, row := range r.rows {
		if holds(row) {
			n++
		}
	}
	return n
}

// cuts reports whether the separator parts most rows, titles aside.
func (r reading) cuts() bool {
	parted := func(row Row) bool { return len(row.Cells) > 1 }
	first, n := slices.IndexFunc(r.rows, parted), r.count(parted)
	return n > 0 && (2*n > len(r.rows) || n > 1 && n == len(r.rows)-first)
}

// hasOnlyAHeader reports whether the separator parts just a first row of names,
// as it does when the cells after the ids are all empty.
func (r reading) hasOnlyAHeader() bool {
	return len(r.rows) > 0 && len(r.rows[0].Cells) > 1 && usualNames(r.rows[0].Cells) > 0
}

// hasDecimalCommas reports whether the commas are, in most rows that have any,
// inside numbers.
func (r reading) hasDecimalCommas() bool {
	rowsWith := func(holds func(string) bool) int {
		return r.count(func(row Row) bool { return len(row.Cells) == r.width && slices.ContainsFunc(row.Cells, holds) })
	}
	with := rowsWith(func(cell string) bool { return strings.Contains(cell, ",") })
	other := rowsWith(func(cell string) bool { return strings.Contains(cell, ",") && !IsNumber(cell) })
	return 2*other < with
}

// isPadding reports whether the tabs only line up cells that commas or
// semicolons part.
func (r reading) isPadding() bool {
	return 2*r.count(func(row Row) bool {
		first, second := row.Cell(0), row.Cell(1)
		return strings.TrimRight(first, ",;") != first || strings.TrimLeft(second, ",;") != second || first == "" && len(row.Cells) == 2
	}) > len(r.rows)
}

// findSeparator prefers the separator under which most rows are equally long,
// and among those the one least likely to stand inside a cell.
//
// It also returns the rows' width if spaces would give the same as tabs do.
func findSeparator(text string) (separator byte, width int) {
	first, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
	if separator, ok := declaredSeparator(strings.TrimSpace(first)); ok {
		return separator, 0
	}
	blank := readWith(text, spaces)
	var best reading
	for _, separator := range []byte{'\t', ';', '|', ','} {
		r := readWith(text, separator)
		switch {
		case !r.cuts() && !blank.cuts() && best.rows == nil && r.hasOnlyAHeader():
			best = r
		case !r.cuts(), separator == '\t' && r.isPadding():
		case separator == ',' && best.hasDecimalCommas():
		case separator == ',' && best.rows == nil && blank.cuts() && blank.hasDecimalCommas() && !r.hasHeaderOfWidth():
		case r.agreeing > best.agreeing:
			best = r
		}
	}
	if best.rows == nil || best.separator == '\t' && tabsAreSpaces(best, blank) {
		return spaces, 0
	}
	if best.separator == '\t' && best.width == blank.width {
		return '\t', best.width
	}
	return best.separator, 0
}

// hasHeaderOfWidth reports whether a row of names, as long as the others, tops the rows.
func (r reading) hasHeaderOfWidth() bool {
	for i, row := range r.rows {
		if slices.ContainsFunc(row.Cells, IsNumber) {
			name := func(cell string) bool { return cell != "" && !slices.ContainsFunc(strings.Fields(cell), IsNumber) }
			return i > 0 && len(r.rows[i-1].Cells) == r.width && slices.ContainsFunc(r.rows[i-1].Cells, name)
		}
	}
	return false
}

// tabsAreSpaces reports whether tabs and spaces were used alike, or tabs were
// repeated to line the columns up.
func tabsAreSpaces(tabs, blank reading) bool {
	top := slices.IndexFunc(tabs.rows, func(row Row) bool { return len(row.Cells) > 1 })
	untabbed := func(row Row) bool { return len(row.Cells) == 1 && len(strings.Fields(row.Cells[0])) == blank.width }
	hasSpace := func(cell string) bool { return strings.Contains(cell, " ") }
	spaced := tabs.count(func(row Row) bool { return len(row.Cells) > 1 && slices.ContainsFunc(row.Cells, hasSpace) })
	if spaced == 0 && slices.ContainsFunc(tabs.rows, untabbed) && (slices.ContainsFunc(tabs.rows[top:], untabbed) || tabs.width == blank.width) {
		return true
	}
	if spaced == 0 && tabs.agreeing < len(tabs.rows)-top && blank.agreeing >= len(blank.rows)-top && tabs.rows[top].Cells[0] != "" {
		return true
	}
	severalNumbers := func(cell string) bool {
		return hasSpace(cell) && !IsNumber(cell) && !slices.ContainsFunc(strings.Fields(cell), isText)
	}
	return !tabs.hasHeaderOfWidth() && tabs.count(func(row Row) bool { return slices.ContainsFunc(row.Cells, severalNumbers) }) > 0
}
