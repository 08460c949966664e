package table

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// Timeline gathers the times of a table's rows, which may come in any order, and
// then numbers the samples that rows of equal time make. A time is a number, or a
// date and a time of day in one column or two.
type Timeline struct {
	t       *Table
	columns []int

	texts    []string  // each time once, as written
	lines    []int     // where each of them first stands
	instants []instant // what they mean, if they are numbers
	index    map[string]int32
}

// instant orders times. The second part keeps what a float64 would round away:
// the nanoseconds of a date, or all the digits of a large whole number.
type instant struct {
	coarse float64
	fine   int64
}

func (a instant) compare(b instant) int {
	return cmp.Or(cmp.Compare(a.coarse, b.coarse), cmp.Compare(a.fine, b.fine))
}

// Timeline starts one for the given columns.
func (t *Table) Timeline(columns []int) *Timeline {
	return &Timeline{t: t, columns: columns, index: map[string]int32{}}
}

// Lacks reports whether a row has no time.
func (l *Timeline) Lacks(row Row) bool {
	return slices.ContainsFunc(l.columns, func(column int) bool { return IsGap(row.Cells[column]) })
}

// Add returns a handle for a row's time, which Samples turns into its sample.
func (l *Timeline) Add(row Row) int32 {
	text := row.Cells[l.columns[0]]
	for _, column := range l.columns[1:] {
		text += " " + row.Cells[column]
	}
	k, seen := l.index[text]
	if seen {
		return k
	}
	k, text = int32(len(l.texts)), strings.Clone(text)
	if len(l.columns) == 1 && len(l.instants) == len(l.texts) && IsNumber(text) {
		if x, err := l.t.Number(row, l.columns[0]); err == nil {
			at := instant{coarse: x}
			if whole, err := strconv.ParseInt(text, 10, 64); err == nil && math.Abs(x) < 1<<62 {
				at.fine = whole - int64(x)
			}
			l.instants = append(l.instants, at)
		}
	}
	l.index[text], l.texts, l.lines = k, append(l.texts, text), append(l.lines, row.Line)
	return k
}

// Samples returns for each handle the number of its sample, from 0 in order of
// time, and how many samples there are.
func (l *Timeline) Samples() (of []int, count int, err error) {
	at := func(k int) input.Place { return l.t.Place(Row{Line: l.lines[k]}, l.columns[0]) }
	instants := l.instants
	if k := len(instants); k > 0 && k < len(l.texts) {
		return nil, 0, at(k).Errorf("%s is not a number, as the times above it are", input.Quote(l.texts[k]))
	} else if k < len(l.texts) {
		moments, failed, err := readMoments(l.texts)
		if err != nil {
			return nil, 0, at(failed).Errorf("%w", err)
		}
		for _, m := range moments {
			instants = append(instants, instant{float64(m.Unix()), int64(m.Nanosecond())})
		}
	}
	ordered := slices.Compact(slices.SortedFunc(slices.Values(instants), instant.compare))
	of = make([]int, len(instants))
	for k, moment := range instants {
		of[k], _ = slices.BinarySearchFunc(ordered, moment, instant.compare)
	}
	return of, len(ordered), nil
}
