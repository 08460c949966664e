package dataset

import (
	"fmt"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
	"github.com/starling-consensus/starling/internal/problem"
)

// blockNumbers is how many numbers are allocated at a time, to be cut into rows.
const blockNumbers = 1 << 20

// fill turns the rows into numbers and deals them out.
func (r *tableReader) fill() error {
	width, kept := len(r.Features), 0
	block := []float64{}
	var dropped, timeless lineCount
	if r.spec.Timed {
		r.SampleOf = make([][]int, r.owners.Count)
	}
	gaps := map[*column]int{}
	err := r.each(func(row table.Row) error {
		owner, err := r.owner(row)
		if err != nil || owner < 0 {
			r.Ignored++
			return err
		}
		if r.lacksTime(row) {
			if timeless.add(row.Line); r.spec.Missing == problem.MissingRefuse {
				return input.Place{File: r.file, Line: row.Line}.Errorf("the row has no time; fill it in, or leave such rows out with missing: drop")
			}
			return nil
		}
		if len(block) < width {
			block = make([]float64, width*max(1, min(r.rows-kept, blockNumbers/width)))
		}
		x := block[:width:width]
		y, lacking, err := r.convert(row, x)
		if err != nil {
			return err
		}
		if lacking != nil {
			dropped.add(row.Line)
			for _, c := range lacking {
				gaps[c]++
			}
			return nil
		}
		if r.node < 0 {
			owner = kept % r.owners.Count
		}
		rows := &r.Rows[owner]
		rows.Features, rows.Targets = append(rows.Features, x), append(rows.Targets, y)
		if r.times != nil {
			r.SampleOf[owner] = append(r.SampleOf[owner], int(r.times.Add(row)))
		} else if r.spec.Timed {
			r.SampleOf[owner], r.Samples = append(r.SampleOf[owner], kept), kept+1
		}
		block, kept = block[width:], kept+1
		return nil
	})
	if timeless.rows > 0 {
		r.notef("left out the rows with no time (%s)", timeless)
	}
	if err == nil && r.times != nil {
		err = r.orderSamples()
	}
	switch {
	case err != nil:
		return err
	case kept == 0 && dropped.rows > 0 && !r.owners.Private:
		return r.header().Errorf("every row has a missing value (%s); list the complete columns in features", r.describeGaps(gaps))
	case r.rows == 0 && !r.owners.Private:
		return r.header().Errorf("there are no rows of data")
	case dropped.rows > 0:
		r.notef("left out %s of %d for a missing value (%s), the first on line %d", counted(dropped.rows, "row"), dropped.rows+kept, r.describeGaps(gaps), dropped.first)
	}
	return nil
}

// orderSamples turns the handles in r.SampleOf into the samples' numbers.
func (r *tableReader) orderSamples() error {
	of, count, err := r.times.Samples()
	if err != nil {
		return err
	}
	r.Samples = count
	for _, rows := range r.SampleOf {
		for i, handle := range rows {
			rows[i] = of[handle]
		}
	}
	return nil
}

func (r *tableReader) describeGaps(gaps map[*column]int) string {
	const most = 5
	var parts []string
	for _, c := range r.columns() {
		if gaps[c] > 0 {
			parts = append(parts, fmt.Sprintf("%d in %s", gaps[c], input.Quote(c.name)))
		}
	}
	if len(parts) > most {
		parts = append(parts[:most], "...")
	}
	return strings.Join(parts, ", ")
}

// convert writes a row's features to x, and returns its target and the columns
// in which it lacks a value. A fault in such a row is still an error.
func (r *tableReader) convert(row table.Row, x []float64) (y float64, lacking []*column, err error) {
	clear(x)
	var unknown error // of a level that only dropped rows may have
	read := func(c *column) (value float64, err error) {
		if value, err = r.value(row, c); err == nil {
			return value, nil
		}
		switch cell := row.Cells[c.place]; {
		case c.lacks(cell) && r.spec.Missing == problem.MissingRefuse:
			return 0, r.t.Place(row, c.place).Errorf("the value is missing (%s); fill it in, or leave such rows out with missing: drop", describeGap(cell))
		case c.lacks(cell):
			lacking = append(lacking, c)
		case c.levels != nil && !c.fixed && !c.numeric:
			unknown = err
		default:
			return 0, r.withAdvice(err, c)
		}
		return 0, nil
	}
	for _, c := range r.features {
		value, err := read(c)
		switch {
		case err != nil:
			return 0, nil, err
		case c.levels == nil:
			x[0], x = value, x[1:]
		default:
			if value > 0 {
				x[int(value)-1] = 1
			}
			x = x[max(0, len(c.names)-1):]
		}
	}
	if y, err = read(r.target); err != nil || lacking != nil {
		return 0, lacking, err
	}
	if r.target.levels != nil && unknown == nil {
		y = r.labels[int(y)]
	}
	return y, nil, unknown
}

func describeGap(cell string) string {
	if cell == "" {
		return "the cell is empty"
	}
	return input.Quote(cell)
}

// value returns a cell's number, or the place of its level.
func (r *tableReader) value(row table.Row, c *column) (float64, error) {
	if c.levels == nil {
		if truth, ok := truthOf(row.Cells[c.place]); ok && c.numbers == 0 { // a least-squares target
			return truth, nil
		}
		return r.t.Number(row, c.place)
	}
	level, err := c.level(r.t, row)
	if err != nil {
		return 0, err
	}
	place, known := c.index[level]
	if !known {
		return 0, r.t.Place(row, c.place).Errorf("%s is not among the column's levels, %s; correct it, or add it to problem.levels", input.Quote(level), c.levels)
	}
	return float64(place), nil
}

// withAdvice adds the ways out for a column whose text is more than a slip.
func (r *tableReader) withAdvice(err error, c *column) error {
	switch {
	case c.levels != nil || c.texts < 2 && c.numbers > 0:
		return err
	case c == r.target:
		return fmt.Errorf("%w; to predict labels, use kind: logistic", err)
	case c.listed:
		return fmt.Errorf("%w; if the column holds categories, list its values in problem.levels", err)
	}
	return fmt.Errorf("%w; to leave a column out, list the others in features; if it holds categories, list its values in problem.levels", err)
}
