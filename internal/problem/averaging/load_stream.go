package averaging

import (
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// stream reads a table with a column for each node, or a log with a row for each
// reading. It returns the first sample.
func (l *loader) stream(at document.Cursor) ([][]float64, error) {
	rounds := l.keys.RoundsPerSample
	if err := load.InRange(at.At("rounds_per_sample"), rounds, rounds >= 1 && rounds <= 1e6, "from 1 to 1000000"); err != nil {
		return nil, err
	}
	l.Record("problem.rounds_per_sample", rounds)
	read := l.wideSamples
	if at.At("node").Given() || at.At("time").Given() || at.At("columns").Given() {
		read = l.loggedSamples
	}
	samples, err := read(at)
	if err != nil {
		return nil, err
	}
	d := len(samples[0]) / l.Graph.Len()
	if samples = l.fillGaps(samples, d, at.At("stream")); len(samples) == 0 {
		return nil, at.At("stream").Errorf("no node has a reading")
	}
	l.Problem.Stream = &problem.Stream{Samples: samples, RoundsPerSample: rounds}
	return slices.Collect(slices.Chunk(samples[0], d)), nil
}

// wideSamples returns a sample for each row, with NaN in its gaps.
func (l *loader) wideSamples(document.Cursor) ([][]float64, error) {
	t, err := l.Table("problem.stream", l.keys.Stream, table.Options{Header: table.HeaderOfIDs, IsID: l.Known})
	if err != nil {
		return nil, err
	}
	header := input.Place{File: t.File, Line: t.HeaderLine}
	r, columns := l.NewChecklist("column"), make([]int, l.Graph.Len())
	for column, id := range t.Header {
		if !l.Known(id) && (slices.Contains(load.TimeNames, table.Fold(id)) || table.NamesRows(id)) {
			l.Notef("%s: skipped the column %s, which names no node", t.File, input.Quote(id))
			continue
		}
		i, err := r.Tick(id, func() input.Place { return header })
		if err != nil && !l.Known(id) {
			return nil, fmt.Errorf("%w; if the table has a row for each reading, name its columns with the keys node, time and columns", err)
		} else if err != nil {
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
		if samples[k], err = appendReadings(make([]float64, 0, len(columns)), t, row, columns); err != nil {
			return nil, err
		}
	}
	return samples, nil
}

// appendReadings appends the numbers in some columns of a row, and NaN for a gap.
func appendReadings(to []float64, t *table.Table, row table.Row, columns []int) ([]float64, error) {
	for _, column := range columns {
		x := math.NaN()
		if !table.IsGap(row.Cell(column)) {
			var err error
			if x, err = t.Number(row, column); err != nil {
				return nil, err
			}
		}
		to = append(to, x)
	}
	return to, nil
}

// fillGaps puts a node's last reading in each gap. Until a node has all d
// numbers of a reading it has none, and samples in which no node has one are cut off.
func (l *loader) fillGaps(samples [][]float64, d int, at document.Cursor) [][]float64 {
	last := slices.Repeat([]float64{math.NaN()}, len(samples[0]))
	started := make([]bool, l.Graph.Len())
	gaps, late, empty := 0, 0, 0
	for k, sample := range samples {
		for node := range started {
			reading, known := sample[node*d:(node+1)*d], last[node*d:(node+1)*d]
			if started[node] && slices.ContainsFunc(reading, math.IsNaN) {
				gaps++
			}
			for j, x := range reading {
				if !math.IsNaN(x) {
					known[j] = x
				}
			}
			if !started[node] && !slices.ContainsFunc(known, math.IsNaN) {
				if started[node] = true; k > empty {
					late++
				}
			}
			for j := range reading {
				if reading[j] = known[j]; !started[node] {
					reading[j] = math.NaN()
				}
			}
		}
		if k == empty && !slices.Contains(started, true) {
			empty++
		}
	}
	var silent []int
	for node := range started {
		if !started[node] {
			silent = append(silent, node)
		}
	}
	if gaps > 0 {
		l.Notef("%v", at.Errorf("kept a node's last reading over %s in %s", load.Counted(gaps, "gap"), load.Counted(len(samples)-empty, "sample")))
	}
	if late > 0 {
		l.Notef("%v", at.Errorf("the first sample lacks %s, which will only relay until a first reading", load.Counted(late, "node")))
	}
	if len(silent) > 0 {
		l.Notef("%v", at.Errorf("there is no reading at all from %s, which will only relay", load.Brief(l.IDs(silent))))
	}
	return samples[empty:]
}
