package averaging

import (
	"math"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// sensorLog gathers a table with a row for each reading, in any order.
type sensorLog struct {
	*loader
	t      *table.Table
	node   int // columns, as are the next
	values []int
	times  *table.Timeline

	readings []logEntry
	numbers  []float64 // len(values) for each reading

	unknown             map[string]bool // some of the ids that the graph lacks
	strays, incomplete  int             // the rows with such an id; with no id or no time
	outside, duplicates int
}

// logEntry is the handle of a reading's time, and its node.
type logEntry struct{ time, node int32 }

// loggedSamples returns a sample for each time in a log, with NaN in its gaps.
func (l *loader) loggedSamples(at document.Cursor) ([][]float64, error) {
	if !at.At("node").Given() || len(l.keys.Time) == 0 {
		return nil, at.Errorf("a log with a row for each reading needs the keys node and time, which name its columns")
	}
	g := &sensorLog{loader: l, unknown: map[string]bool{}}
	return load.ReadLarge(l.Loader, "problem.stream", l.keys.Stream, func(source *input.Source) (samples [][]float64, notes []string, err error) {
		options := table.Options{Header: table.HeaderRequired, IsID: l.Known, SkipShort: true, Numbered: table.IsDigits(string(l.keys.Node))}
		if g.t, err = table.Open(source, options); err != nil {
			return nil, nil, err
		}
		if err = g.findColumns(at); err == nil {
			err = g.t.Each(g.add)
		}
		if err == nil {
			samples, err = g.samples(at)
		}
		return samples, g.t.Notes, err
	})
}

func (g *sensorLog) findColumns(at document.Cursor) (err error) {
	t := g.t
	if g.node, err = t.Column(string(g.keys.Node)); err != nil {
		return at.At("node").Errorf("%w", err)
	}
	time, err := namedColumns(t, g.keys.Time, at.At("time"))
	if err != nil {
		return err
	}
	g.times = t.Timeline(time)
	taken := append(slices.Clone(time), g.node)
	if g.values, err = namedColumns(t, g.keys.Columns, at.At("columns")); err != nil {
		return err
	}
	if all := slices.Sorted(slices.Values(slices.Concat(taken, g.values))); len(slices.Compact(all)) < len(taken)+len(g.values) {
		return at.Errorf("a column is named twice among node, time and columns")
	}
	if g.keys.Columns == nil && t.Header != nil {
		for column, name := range t.Header {
			if slices.Contains(load.TimeNames, table.Fold(name)) {
				taken = append(taken, column)
			}
		}
	}
	if g.keys.Columns == nil {
		g.values = g.unnamedColumns(t, taken...)
	}
	if len(g.values) == 0 {
		return at.Errorf("the log has no column of readings; name it with the key columns")
	}
	g.nameComponents(t, g.values)
	return nil
}

func (g *sensorLog) add(row table.Row) (err error) {
	id := row.Cells[g.node]
	node, known := g.Graph.Index(id)
	if whole, cut := strings.CutSuffix(id, ".0"); !known && cut { // as pandas writes ids beside a gap
		node, known = g.Graph.Index(whole)
	}
	switch {
	case !known && g.Dropped[id]:
		g.outside++
		return nil
	case !known && table.IsGap(id), g.times.Lacks(row):
		g.incomplete++
		return nil
	case !known:
		const named = 1000
		if g.strays++; !g.unknown[id] && len(g.unknown) < named {
			g.unknown[strings.Clone(id)] = true
		}
		return nil
	}
	g.readings = append(g.readings, logEntry{g.times.Add(row), int32(node)})
	if g.numbers, err = appendReadings(g.numbers, g.t, row, g.values); len(g.numbers) > input.MaxCells {
		return input.Place{File: g.t.File}.Errorf("the log has more than the limit of %d numbers", input.MaxCells)
	}
	return err
}

func (g *sensorLog) samples(at document.Cursor) ([][]float64, error) {
	file := input.Place{File: g.t.File}
	if len(g.readings) == 0 && g.strays > 0 {
		return nil, at.At("node").Errorf("no row of the log names a node of the graph: the log has %s, and the graph %s", load.Brief(load.SortedKeys(g.unknown)), load.Brief(g.Graph.IDs()))
	} else if len(g.readings) == 0 {
		return nil, file.Errorf("the log has no whole row with a node and a time")
	}
	sample, count, err := g.times.Samples()
	if err != nil {
		return nil, err
	}
	d, width := len(g.values), len(g.values)*g.Graph.Len()
	if int64(count)*int64(width) > input.MaxCells {
		return nil, at.At("time").Errorf("the log has %d different times, and so many samples of %d numbers are more than the limit of %d; "+
			"name a column that the readings of one round share, such as an epoch", count, width, input.MaxCells)
	}
	all := slices.Repeat([]float64{math.NaN()}, count*width)
	for k, entry := range g.readings {
		slot := all[sample[entry.time]*width+int(entry.node)*d:][:d]
		if slices.ContainsFunc(slot, func(x float64) bool { return !math.IsNaN(x) }) {
			g.duplicates++
		}
		for j, x := range g.numbers[k*d:][:d] {
			if !math.IsNaN(x) {
				slot[j] = x
			}
		}
	}
	g.noteSkipped(file)
	return slices.Collect(slices.Chunk(all, width)), nil
}

func (g *sensorLog) noteSkipped(file input.Place) {
	if g.strays > 0 {
		g.Notef("%v", file.Errorf("skipped %s of nodes that the graph lacks: %s", load.Counted(g.strays, "row"), load.Brief(load.SortedKeys(g.unknown))))
	}
	if g.incomplete > 0 {
		g.Notef("%v", file.Errorf("skipped %s with no node or no time", load.Counted(g.incomplete, "row")))
	}
	if g.duplicates > 0 {
		g.Notef("%v", file.Errorf("where a node has two readings for one time, took the one further down (%s)", load.Counted(g.duplicates, "row")))
	}
	g.NoteIgnored(g.outside, "row")
}
