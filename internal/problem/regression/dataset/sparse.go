package dataset

import (
	"strconv"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/libsvm"
	"github.com/starling-consensus/starling/internal/problem"
)

// labelColumn stands for the label of a LIBSVM file, which has no names.
const labelColumn = "label"

// sparseReader goes through a LIBSVM file twice: to count, and to fill arrays of the right size.
type sparseReader struct {
	*Data
	spec Spec

	target      *levels // nil for least squares
	rows, total int     // total counts the entries
	entries     []int   // of each owner
	first, last int     // the indices of the features
}

func (d *Data) readLIBSVM(source *input.Source, spec Spec) (err error) {
	r, at := sparseReader{Data: d, spec: spec, entries: make([]int, len(d.Rows)), first: 1}, input.Place{File: d.file}
	d.Notes = append(d.Notes, source.Notes...)
	switch {
	case spec.Features != nil || spec.Node != "" || len(spec.Levels) > 1:
		return at.Errorf("a LIBSVM file has no named columns; remove problem.features and problem.node, and list levels only for %s", labelColumn)
	case spec.Logistic && len(spec.Levels) == 1:
		if r.target, err = listedLevels(spec.Levels[0].Levels); err != nil {
			return at.Errorf("problem.levels: %w", err)
		}
	case spec.Logistic:
		r.target = &levels{numeric: true, labels: true}
	}
	if err := libsvm.Each(source, r.count); err != nil {
		return err
	}
	coded, err := r.nameColumns()
	if err != nil {
		return err
	}
	return r.fill(source, coded)
}

func (r *sparseReader) count(row libsvm.Row) error {
	at := func() input.Place { return input.Place{File: r.file, Line: row.Line} }
	if n := len(row.Entries); n > 0 {
		r.first, r.last = min(r.first, int(row.Entries[0].Index)), max(r.last, int(row.Entries[n-1].Index))
		r.entries[r.rows%len(r.entries)] += n
		r.total += n
	}
	switch r.rows++; {
	case r.spec.Width > 0 && r.last-r.first >= r.spec.Width:
		return at().Errorf("the indices run from %d to %d, which is more than problem.feature_count, %d", r.first, r.last, r.spec.Width)
	case r.rows > input.MaxRows || r.total > input.MaxCells:
		return at().Errorf("the file has more than the limit of %d rows or %d entries", input.MaxRows, input.MaxCells)
	case r.target == nil || r.target.fixed:
		return nil
	}
	return r.target.count(numberLevel(row.Label), at)
}

func (r *sparseReader) nameColumns() (labels, error) {
	if r.spec.Width > 0 {
		r.last = r.first + r.spec.Width - 1
	}
	for index := r.first; index <= r.last; index++ {
		r.Features = append(r.Features, strconv.Itoa(index))
	}
	r.notef("read as a LIBSVM file of %s, with the features %d to %d", counted(r.rows, "row"), r.first, r.last)
	if r.target == nil {
		return nil, nil
	}
	if !r.target.fixed {
		r.target.sort()
	}
	return r.codeLabels(labelColumn, r.target)
}

func (r *sparseReader) fill(source *input.Source, coded labels) error {
	for i, n := range r.entries {
		r.Rows[i].Sparse = &problem.Sparse{Start: []int{0}, Column: make([]int32, 0, n), Value: make([]float64, 0, n)}
	}
	dealt := 0
	return libsvm.Each(source, func(row libsvm.Row) error {
		at, y := input.Place{File: r.file, Line: row.Line}, row.Label
		if r.target != nil {
			place, known := r.target.index[numberLevel(y)]
			if !known {
				return at.Errorf("the label %v is not among the levels, %s; correct it, or add it to problem.levels", y, r.target)
			}
			y = coded[place]
		}
		rows := &r.Rows[dealt%len(r.Rows)]
		dealt++
		s := rows.Sparse
		for _, e := range row.Entries {
			if index := int(e.Index); index < r.first || index > r.last {
				return at.Errorf("the file changed while it was read")
			} else if e.Value != 0 {
				s.Column, s.Value = append(s.Column, int32(index-r.first)), append(s.Value, e.Value)
			}
		}
		s.Start, rows.Targets = append(s.Start, len(s.Value)), append(rows.Targets, y)
		return nil
	})
}
