package costfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
	"github.com/starling-consensus/starling/internal/problem"
)

// Observations reads the rows of a regression table one at a time.
type Observations struct {
	Features []string // their names, in the order of the coefficients
	Node     int      // the column that names each row's node, or -1
	Notes    []string

	table       *table.Table
	features    []int
	target      int
	logistic    bool
	everyColumn bool     // the features were not listed
	negative    *float64 // how the table writes the negative label, once seen
}

// NewObservations finds the columns that s names in t.
func NewObservations(t *table.Table, s Settings) (*Observations, error) {
	o := &Observations{table: t, Node: -1, logistic: s.Kind == problem.Logistic, everyColumn: s.Features == nil}
	var err error
	if o.target, err = t.Column(s.Target); err != nil {
		return nil, err
	}
	header := input.Place{File: t.File, Line: t.HeaderLine}
	if s.Node != "" {
		if o.Node, err = t.Column(s.Node); err != nil {
			return nil, err
		}
		if o.Node == o.target {
			return nil, header.Errorf("the column %s cannot be both the target and the node", input.Quote(s.Node))
		}
	}
	if err := o.findFeatures(s.Features, header); err != nil {
		return nil, err
	}
	switch n := len(o.features); {
	case n == 0 && !s.Intercept:
		return nil, header.Errorf("there is nothing to fit: no column of features and no intercept")
	case n > input.MaxDimension:
		return nil, header.Errorf("%d features are more than the limit of %d", n, input.MaxDimension)
	}
	for _, column := range o.features {
		o.Features = append(o.Features, t.Header[column])
	}
	if !slices.IsSorted(o.features) {
		o.Notes = append(o.Notes, fmt.Sprintf("%s: the coefficients follow the order of features (%s), not that of the file", t.File, strings.Join(o.Features, ", ")))
	}
	return o, nil
}

func (o *Observations) findFeatures(names []string, header input.Place) error {
	taken := map[int]bool{o.target: true, o.Node: true}
	if names == nil {
		for column := range o.table.Width {
			if !taken[column] {
				o.features = append(o.features, column)
			}
		}
	}
	for _, name := range names {
		column, err := o.table.Column(name)
		if err != nil {
			return err
		}
		if taken[column] {
			return header.Errorf("the column %s is named twice among target, node and features", input.Quote(name))
		}
		taken[column], o.features = true, append(o.features, column)
	}
	return nil
}

// Append adds a row of the table to rows.
func (o *Observations) Append(rows *problem.Rows, row table.Row) error {
	features, err := o.table.Numbers(row, o.features)
	if err != nil && o.everyColumn && row.Line == o.table.Rows[0].Line {
		return fmt.Errorf("%w; to leave a column out, list the others in features", err)
	} else if err != nil {
		return err
	}
	y, err := o.table.Number(row, o.target)
	if err == nil && o.logistic {
		y, err = o.label(row, y)
	}
	if err != nil {
		return err
	}
	rows.Features, rows.Targets = append(rows.Features, features), append(rows.Targets, y)
	return nil
}

func (o *Observations) label(row table.Row, y float64) (float64, error) {
	switch {
	case y == 1:
		return 1, nil
	case y != 0 && y != -1:
		return 0, o.table.Place(row, o.target).Errorf("the label is %v; labels must be 0 and 1, or -1 and 1", y)
	case o.negative == nil:
		o.negative = new(y)
	case *o.negative != y:
		return 0, o.table.Place(row, o.target).Errorf("the label is %v, but an earlier one is %v; use 0 and 1, or -1 and 1", y, *o.negative)
	}
	return -1, nil
}
