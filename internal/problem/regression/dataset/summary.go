package dataset

import (
	"math"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/table"
)

// The labels, in folded form, of the rows that a sheet has below its data.
var (
	totalNames = []string{"total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt", "insgesamt", "totale", "totaal", "somme", "suma",
		"итого", "всего", "合计", "总计", "合計", "합계"}
	statisticNames = []string{"mean", "average", "avg", "mittelwert", "moyenne", "median", "min", "minimum", "max", "maximum", "count", "std", "stdev", "stddev", "sd"}
)

const (
	// labelColumns is how far from the left a summary's label may stand.
	labelColumns = 3
	// summaryRounding is how far, relatively, a sheet's rounded total may be from the sum.
	summaryRounding = 5e-3
)

// summaryFinder sorts a table's rows into data and the totals and means below
// them. The label alone does not tell, since "average" and "Total" are also
// categories. So a labelled row is a summary if it adds up, or if it is the only
// one with its label and stands at the table's end.
type summaryFinder struct {
	t        *table.Table
	target   int
	logistic bool
	node     int
	isID     func(string) bool
	data     func(table.Row) // is given the rows of data, though not quite in order

	all, section tally           // the rows of data so far; those since the last total
	seen         map[string]bool // the labels so far
	held         []heldRow       // labelled rows with no row of data below them yet
	lines        []int           // of the summaries
}

type tally struct {
	sum  float64
	rows int
}

type heldRow struct {
	table.Row
	telling bool // it says total, or holds the mean
}

func near(x, y float64) bool { return y != 0 && math.Abs(x-y) <= summaryRounding*math.Abs(y) }

func (f *summaryFinder) add(row table.Row) {
	y, err := f.t.Number(row, f.target)
	sumsUp := func(t tally) bool { return err == nil && !f.logistic && t.rows > 1 && near(y, t.sum) }
	label := f.label(row)
	total, first := slices.Contains(totalNames, label), !f.seen[label]
	switch {
	case total && (sumsUp(f.section) || sumsUp(f.all) || label == "subtotal" || label == "grandtotal"):
		f.lines, f.section = append(f.lines, row.Line), tally{}
		f.hold(row, label, true)
	case label != "" && first:
		f.hold(row, label, total || err == nil && near(y, f.all.sum/float64(f.all.rows)))
	case label == "" && row.Cells[0] == "" && f.all.rows > 2 && sumsUp(f.all):
		f.hold(row, label, true)
	default:
		f.release()
		f.count(row, y)
	}
}

// label returns the word that marks a row as a summary, if it has one.
func (f *summaryFinder) label(row table.Row) string {
	const longest = 40
	for column, cell := range row.Cells[:min(len(row.Cells), labelColumns)] {
		if cell == "" || len(cell) > longest || table.IsNumber(cell) || f.logistic && column == f.target || column == f.node && f.isID != nil && f.isID(cell) {
			continue
		}
		if name := table.Fold(cell); slices.Contains(totalNames, name) || slices.Contains(statisticNames, name) {
			return strings.Clone(name)
		}
	}
	return ""
}

func (f *summaryFinder) hold(row table.Row, label string, telling bool) {
	if f.seen == nil {
		f.seen = map[string]bool{}
	}
	row.Cells = slices.Clone(row.Cells)
	f.seen[label], f.held = true, append(f.held, heldRow{row, telling})
}

// release makes data of the held rows, as data follows them.
func (f *summaryFinder) release() {
	for _, row := range f.held {
		if !slices.Contains(f.lines[max(0, len(f.lines)-len(f.held)):], row.Line) {
			y, _ := f.t.Number(row.Row, f.target)
			f.count(row.Row, y)
		}
	}
	f.held = nil
}

func (f *summaryFinder) count(row table.Row, y float64) {
	f.all, f.section = tally{f.all.sum + y, f.all.rows + 1}, tally{f.section.sum + y, f.section.rows + 1}
	f.data(row)
}

// finish returns the lines of the summaries.
func (f *summaryFinder) finish() []int {
	if f.all.rows == 0 || !slices.ContainsFunc(f.held, func(row heldRow) bool { return row.telling }) {
		f.release()
	}
	for _, row := range f.held {
		f.lines = append(f.lines, row.Line)
	}
	slices.Sort(f.lines)
	return slices.Compact(f.lines)
}
