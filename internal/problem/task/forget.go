package task

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem"
)

const (
	// A logistic row is dropped once its weight is below this, where it no longer
	// moves the fit by a relative 1e-10.
	negligibleWeight = 1e-12
	// Least squares keeps up to this many rows for each column, and then condenses
	// them to two.
	rowsPerColumn = 4
)

// addRows discounts a regression's rows and adds new ones. It keeps their number
// bounded, unless the regression is logistic and forgets nothing.
func (l *Local) addRows(c *problem.Change, s *Settings) error {
	if !c.Forget && c.Rows == nil && c.Cells == nil {
		return nil
	}
	logistic := s.Kind == problem.Logistic
	if !logistic && s.Kind != problem.LeastSquares || l.Sparse != nil {
		return errors.New("only a regression on a table takes a row")
	}
	added := c.Rows
	if c.Cells != nil {
		row, err := l.rowOf(c.Cells, s)
		if err != nil {
			return err
		}
		added = append(slices.Clone(added), row)
	}
	discount := 1.0
	if c.Forget {
		discount = cmp.Or(s.Forgetting, 1)
	}
	old := *l
	l.Rows, l.Targets, l.Weights = nil, nil, nil
	for r, row := range old.Rows {
		weight := discount
		if old.Weights != nil {
			weight *= old.Weights[r]
		}
		if weight >= negligibleWeight {
			l.Rows, l.Targets, l.Weights = append(l.Rows, row), append(l.Targets, old.Targets[r]), append(l.Weights, weight)
		}
	}
	d := len(l.Columns)
	for _, row := range added {
		if len(row) != d+1 || !small.Finite(row) {
			return fmt.Errorf("a row needs %d finite numbers: %s", d+1, strings.Join(append(slices.Clone(l.Columns), "the target"), ", "))
		}
		target := row[d]
		if logistic && l.Classes == nil && target == 0 {
			target = -1
		}
		if logistic && (l.Classes == nil && math.Abs(target) != 1 || l.Classes != nil && (target != math.Trunc(target) || target < 0 || int(target) >= len(l.Classes))) {
			return fmt.Errorf("%v is not one of the labels", row[d])
		}
		l.Rows, l.Targets, l.Weights = append(l.Rows, row[:d:d]), append(l.Targets, target), append(l.Weights, 1)
	}
	if !logistic && len(l.Rows) > rowsPerColumn*(d+1) {
		l.condense()
	}
	return nil
}

// rowOf returns the numbers of a row that is given by column.
func (l *Local) rowOf(cells map[string]string, s *Settings) ([]float64, error) {
	cell := func(column string) (string, bool) {
		for name, text := range cells {
			if strings.EqualFold(name, column) {
				return text, true
			}
		}
		return "", false
	}
	levels := map[string][]string{}
	for _, f := range l.Factors {
		if text, _ := cell(f.Column); !slices.Contains(f.Levels, text) {
			return nil, fmt.Errorf("the column %s needs one of the values %s", input.Quote(f.Column), strings.Join(f.Levels, ", "))
		}
		levels[f.Column] = f.Levels
	}
	var row []float64
	for k, name := range append(slices.Clone(l.Columns), s.Target) {
		text, given := cell(name)
		column, level, _ := strings.Cut(name, "=")
		x, err := strconv.ParseFloat(text, 64)
		switch target := k == len(l.Columns); {
		case target && l.Classes != nil:
			x, err = float64(slices.Index(l.Classes, text)), nil
		case target && levels[name] != nil:
			x, err = float64(slices.Index(levels[name], text)), nil
		case !given && levels[column] != nil:
			text, _ = cell(column)
			x, err = indicator(text == level), nil
		case slices.Contains([]string{"true", "yes", "false", "no"}, strings.ToLower(text)):
			x, err = indicator(strings.ContainsAny(text[:1], "tTyY")), nil
		}
		if err != nil {
			return nil, fmt.Errorf("the row needs a number in the column %s", input.Quote(name))
		}
		row = append(row, x)
	}
	return row, nil
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// condense replaces least-squares rows by two for each column that give the same
// cost. With R the triangular factor of the centred rows and targets, they lie on
// either side of the mean along each row of R, which keeps all first and second moments.
func (l *Local) condense() {
	k, total := len(l.Columns)+1, 0.0
	mean, factor, row := make([]float64, k), make([]float64, k*k), make([]float64, k)
	for r, weight := range l.Weights {
		total += weight
		for j, v := range append(append(row[:0], l.Rows[r]...), l.Targets[r]) {
			mean[j] += float64(weight / total * (v - mean[j]))
		}
	}
	for r, weight := range l.Weights {
		for j, v := range append(append(row[:0], l.Rows[r]...), l.Targets[r]) {
			row[j] = math.Sqrt(weight) * (v - mean[j])
		}
		for i := range k { // Givens rotations take the row into the factor
			upper := factor[i*k:][:k]
			length := small.Hypot(upper[i], row[i])
			if length == 0 {
				continue
			}
			cos, sin := upper[i]/length, row[i]/length
			for j := i; j < k; j++ {
				upper[j], row[j] = float64(cos*upper[j])+float64(sin*row[j]), float64(cos*row[j])-float64(sin*upper[j])
			}
		}
	}
	l.Rows, l.Targets, l.Weights = nil, nil, slices.Repeat([]float64{total / float64(2*k)}, 2*k)
	for i := range 2 * k {
		point := slices.Clone(mean)
		small.AddScaled(point, float64(1-i%2*2)*math.Sqrt(float64(k)/total), factor[i/2*k:][:k])
		l.Rows, l.Targets = append(l.Rows, point[:k-1:k-1]), append(l.Targets, point[k-1])
	}
}
