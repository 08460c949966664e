package averaging

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// Load implements load.Keys.
func (k Keys) Load(l *load.Loader, at document.Cursor) error { return (&loader{l, k}).average(at) }

type loader struct {
	*load.Loader
	keys Keys
}

func (l *loader) average(at document.Cursor) error {
	if l.Problem.Private {
		return l.LoadGraph(nil)
	}
	form, err := load.Chosen(at, "values", "file", "random", "stream")
	if err != nil {
		return err
	}
	keys, values := []string{"kind", form}, l.listedValues
	switch form {
	case "file":
		keys, values = append(keys, "columns"), l.tabledValues
	case "random":
		values = l.randomValues
	case "stream":
		keys, values = append(keys, "rounds_per_sample"), l.stream
	}
	if err := load.Only(at, "an average with "+form, append(keys, "private")...); err != nil {
		return err
	}
	if err := l.LoadGraph(nil); err != nil {
		return err
	}
	if l.Problem.Values, err = values(at); err != nil {
		return err
	}
	l.Problem.Dimension = len(l.Problem.Values[0])
	return dimensionFits(at.At(form), l.Problem.Dimension)
}

func dimensionFits(at load.Placer, dimension int) error {
	if dimension < 1 || dimension > input.MaxDimension {
		return at.Errorf("a value must have from 1 to %d numbers, not %d", input.MaxDimension, dimension)
	}
	return nil
}

func (l *loader) listedValues(at document.Cursor) (values [][]float64, err error) {
	at = at.At("values")
	ids, written := l.Graph.IDs(), l.keys.Values.InOrder
	place := at.Index
	if byID := l.keys.Values.ByID; byID != nil {
		place = func(i int) document.Cursor { return at.At(ids[i]) }
		if written, err = load.InNodeOrder(l.Loader, byID, at, "value"); err != nil {
			return nil, err
		}
	} else if len(l.Dropped) > 0 && len(written) == l.Whole.Len() {
		kept := make([]document.Vector, len(ids))
		among := func(i int) int { j, _ := l.Whole.Index(ids[i]); return j }
		for i := range kept {
			kept[i] = written[among(i)]
		}
		written, place = kept, func(i int) document.Cursor { return at.Index(among(i)) }
		l.NoteIgnored(len(l.Dropped), "value")
	} else if len(written) != len(ids) {
		return nil, at.Errorf("the list has %s but the graph has %s; give one for each, in node order", load.Counted(len(written), "value"), load.Counted(len(ids), "node"))
	}
	for i, value := range written {
		if len(value) != len(written[0]) {
			return nil, place(i).Errorf("the value has %s, but that of node %s has %d; the sizes must match", load.Counted(len(value), "number"), load.Brief(ids[:1]), len(written[0]))
		}
		values = append(values, value)
	}
	return values, nil
}

func (l *loader) randomValues(at document.Cursor) ([][]float64, error) {
	r, at := l.keys.Random, at.At("random")
	err := cmp.Or(
		dimensionFits(at.At("dimension"), r.Dimension),
		load.CellsFit(at.At("dimension"), l.Graph.Len(), r.Dimension),
		load.InRange(at.At("high"), r.High, r.High >= r.Low, fmt.Sprintf("at least low (%v)", r.Low)),
	)
	if err != nil {
		return nil, err
	}
	l.Record("problem.random", fmt.Sprintf("{low: %v, high: %v, dimension: %d}", r.Low, r.High, r.Dimension))
	const valuesStream = 0x76616c756573 // keeps the values independent of a graph drawn from the same seed
	source := rand.New(rand.NewPCG(l.Seed, valuesStream))
	all := make([]float64, l.Graph.Len()*r.Dimension)
	for i := range all {
		// The conversions forbid a fused multiply-add, so every processor draws the same values.
		u := source.Float64()
		all[i] = min(max(float64(r.Low*(1-u))+float64(r.High*u), r.Low), r.High)
	}
	return slices.Collect(slices.Chunk(all, r.Dimension)), nil
}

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

// idColumn is the first, unless that does not hold the ids and the header names one that does.
func (l *loader) idColumn(t *table.Table) int {
	holdsIDs := func(column int) bool {
		return !slices.ContainsFunc(t.Rows, func(row table.Row) bool { return !l.Known(row.Cell(column)) })
	}
	column, named := t.Find(table.IDNames...)
	if !named || holdsIDs(0) || !holdsIDs(column) {
		return 0
	}
	l.Notef("%s: took the node ids from the column %s", t.File, input.Quote(t.Header[column]))
	return column
}

// unnamedColumns returns every column but the ids and, if others remain, those without a digit.
func (l *loader) unnamedColumns(t *table.Table, ids int) []int {
	var numbers, remarks []int
	for column := range t.Width {
		switch {
		case column == ids:
		case slices.ContainsFunc(t.Rows, func(row table.Row) bool { return strings.ContainsFunc(row.Cell(column), unicode.IsDigit) }):
			numbers = append(numbers, column)
		default:
			remarks = append(remarks, column)
		}
	}
	if numbers == nil {
		return remarks // to be refused at their first cell
	}
	for _, column := range remarks {
		l.Notef("%s: skipped column %d, which holds no numbers", t.File, column+1)
	}
	return numbers
}

// valueColumns takes columns by name or, in a table without a header, by their
// numbers from 1.
func (l *loader) valueColumns(t *table.Table, ids int, at document.Cursor) (columns []int, err error) {
	if t.Width < 2 {
		return nil, input.Place{File: t.File, Line: t.Rows[0].Line}.Errorf("the table has one column; it needs node ids in the first and values in the rest")
	}
	if l.keys.Columns == nil {
		return l.unnamedColumns(t, ids), nil
	}
	for _, name := range l.keys.Columns {
		column, err := t.Column(name)
		if number, _ := strconv.Atoi(name); t.Header == nil && number >= 1 && number <= t.Width {
			column, err = number-1, nil
		}
		if err != nil {
			return nil, at.Errorf("%w", err)
		}
		if column == ids {
			return nil, at.Errorf("%s is the column that holds the node ids", input.Quote(name))
		}
		columns = append(columns, column)
	}
	return columns, nil
}

// timeNames are those of a stream's column that says when, and not what.
var timeNames = []string{"", "t", "time", "timestamp", "date", "datetime", "epoch", "sample", "step", "index"}

func (l *loader) stream(at document.Cursor) ([][]float64, error) {
	rounds := l.keys.RoundsPerSample
	if err := load.InRange(at.At("rounds_per_sample"), rounds, rounds >= 1 && rounds <= 1e6, "from 1 to 1000000"); err != nil {
		return nil, err
	}
	l.Record("problem.rounds_per_sample", rounds)
	t, err := l.Table("problem.stream", l.keys.Stream, table.Options{Header: table.HeaderOfIDs, IsID: l.Known})
	if err != nil {
		return nil, err
	}
	header := input.Place{File: t.File, Line: t.HeaderLine}
	r, columns := l.NewChecklist("column"), make([]int, l.Graph.Len())
	for column, id := range t.Header {
		if !l.Known(id) && slices.Contains(timeNames, table.Fold(id)) {
			l.Notef("%s: skipped the column %s, which names no node", t.File, input.Quote(id))
			continue
		}
		i, err := r.Tick(id, func() input.Place { return header })
		if err != nil {
			return nil, err
		}
		if i >= 0 {
			columns[i] = column
		}
	}
	if err := r.Complete(header); err != nil {
		return nil, err
	}
	samples := make([][]float64, len(t.Rows))
	for k, row := range t.Rows {
		if samples[k], err = t.Numbers(row, columns); err != nil {
			return nil, err
		}
	}
	l.Problem.Stream = &problem.Stream{Samples: samples, RoundsPerSample: rounds}
	return slices.Collect(slices.Chunk(samples[0], 1)), nil
}
