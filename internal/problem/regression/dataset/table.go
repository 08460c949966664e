package dataset

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
	"github.com/starling-consensus/starling/internal/problem"
)

// ErrNoTarget is the cause when a table is read and the scenario names no target.
var ErrNoTarget = errors.New(`the key "target" is missing; name the column to predict`)

// tableReader goes through a table up to three times, so that it never holds the
// text: to see what each column holds, to gather the levels of the text columns
// among the rows that count, and to fill in the numbers.
type tableReader struct {
	*Data
	spec   Spec
	owners Owners
	t      *table.Table

	node     int             // the column that names each row's owner, or -1
	times    *table.Timeline // nil without a column of times
	target   *column
	features []*column
	hashIDs  bool         // a row that starts with # is data
	summary  map[int]bool // the lines of the rows that sum others up
	rows     int          // of data
	labels   labels
}

// column is a feature or the target.
type column struct {
	place  int
	name   string
	listed bool // the scenario names it
	profile
	*levels // nil for a column of numbers
}

func (r *tableReader) read(source *input.Source) (err error) {
	if r.spec.Target == "" {
		return ErrNoTarget
	}
	options := table.Options{Header: table.HeaderRequired, MayBeEmpty: r.owners.Private, HashIDs: true}
	r.t, err = table.Open(source, options)
	// A number is a column's place, unless the header has it as a name, such as a year.
	if table.IsDigits(r.spec.Target) && (err != nil || !slices.Contains(r.t.Header, r.spec.Target)) {
		options.Numbered = true
		r.t, err = table.Open(source, options)
	}
	if err != nil {
		return err
	}
	for _, step := range []func() error{r.findColumns, r.survey, r.chooseFeatures, r.gatherLevels, r.nameColumns, r.fill} {
		if err := step(); err != nil {
			return err
		}
	}
	r.Notes = slices.Concat(r.t.Notes, r.Notes)
	return nil
}

func (r *tableReader) header() input.Place { return input.Place{File: r.t.File, Line: r.t.HeaderLine} }

// findColumns finds the columns that the scenario names, and else takes all as candidates.
func (r *tableReader) findColumns() error {
	t := r.t
	target, err := t.Column(r.spec.Target)
	if err != nil {
		return err
	}
	r.target, r.node = &column{place: target, name: t.Name(target), listed: true}, -1
	if r.spec.Node != "" {
		switch node, err := t.Column(r.spec.Node); {
		case err != nil && r.owners.Private && !slices.ContainsFunc(t.Header, func(name string) bool { return table.Fold(name) == table.Fold(r.spec.Node) }):
		case err != nil:
			return err
		case node == target:
			return r.header().Errorf("the column %s cannot be both the target and the node", input.Quote(r.spec.Node))
		default:
			r.node = node
		}
	}
	taken := map[int]bool{target: true, r.node: true}
	var times []int
	for _, name := range r.spec.Time {
		place, err := t.Column(name)
		if err != nil {
			return err
		} else if taken[place] {
			return r.header().Errorf("the column %s is named twice among target, node and time", input.Quote(name))
		}
		times = append(times, place)
		r.times = t.Timeline(times)
	}
	for place := 0; place < t.Width && r.spec.Features == nil; place++ {
		if !taken[place] && !slices.Contains(times, place) {
			r.features = append(r.features, &column{place: place, name: t.Name(place)})
		}
	}
	for _, name := range r.spec.Features {
		place, err := t.Column(name)
		if err != nil {
			return err
		}
		if taken[place] {
			return r.header().Errorf("the column %s is named twice among target, node and features", input.Quote(name))
		}
		taken[place], r.features = true, append(r.features, &column{place: place, name: t.Name(place), listed: true})
	}
	return r.applyLevels()
}

func (r *tableReader) columns() []*column { return append(slices.Clone(r.features), r.target) }

func (r *tableReader) applyLevels() error {
	columns := r.columns()
	for _, factor := range r.spec.Levels {
		place, err := r.t.Column(factor.Column)
		if err != nil {
			return fmt.Errorf("%w (it is named in problem.levels)", err)
		}
		i := slices.IndexFunc(columns, func(c *column) bool { return c.place == place })
		if i < 0 || columns[i] == r.target && !r.spec.Logistic {
			return r.header().Errorf("problem.levels names the column %s, which is neither a feature nor a logistic target", input.Quote(factor.Column))
		}
		if columns[i].levels, err = listedLevels(factor.Levels); err != nil {
			return r.header().Errorf("problem.levels of the column %s: %w", input.Quote(factor.Column), err)
		}
		columns[i].listed = true
	}
	return nil
}

// each visits the rows of data.
func (r *tableReader) each(visit func(table.Row) error) error {
	return r.t.Each(func(row table.Row) error {
		if r.summary[row.Line] || !r.hashIDs && row.Hashed() {
			return nil
		}
		return visit(row)
	})
}

// survey finds what each column holds, and which rows are no data.
func (r *tableReader) survey() error {
	columns := r.columns()
	for _, c := range r.features {
		c.keepWhole = !c.listed && r.t.Header != nil && mayNumberRows(c.name, c.place)
	}
	r.hashIDs = r.firstColumnHoldsIDs()
	summaries := summaryFinder{t: r.t, target: r.target.place, logistic: r.spec.Logistic, isID: r.owners.IsID, node: r.node, data: func(row table.Row) {
		r.rows++
		for _, c := range columns {
			c.add(row.Cells[c.place])
		}
	}}
	var hashed lineCount
	err := r.t.Each(func(row table.Row) error {
		if row.Hashed() {
			hashed.add(row.Line)
		}
		if r.hashIDs || !row.Hashed() {
			summaries.add(row)
		}
		return nil
	})
	if hashed.rows > 0 && r.hashIDs {
		r.notef("read the rows that start with # as data (%s); write \"# \" with a space to comment one out", hashed)
	} else if hashed.rows > 0 {
		r.notef("skipped the rows that start with # as comments (%s); if the first column holds ids, list the others in features", hashed)
	}
	var skipped lineCount
	r.summary = map[int]bool{}
	for _, line := range summaries.finish() {
		r.summary[line] = true
		skipped.add(line)
	}
	if skipped.rows > 0 {
		r.notef("skipped the totals and other rows that sum up the rest (%s)", skipped)
	}
	return err
}

// lineCount counts rows for a note.
type lineCount struct{ rows, first int }

func (c *lineCount) add(line int) {
	if c.rows++; c.first == 0 || line < c.first {
		c.first = line
	}
}

func (c lineCount) String() string {
	if c.rows == 1 {
		return fmt.Sprintf("line %d", c.first)
	}
	return fmt.Sprintf("%d, from line %d on", c.rows, c.first)
}

// gatherLevels leaves out the levels of rows that will be dropped, whose
// indicators would be 0 throughout.
func (r *tableReader) gatherLevels() error {
	columns := r.columns()
	open := slices.DeleteFunc(slices.Clone(columns), func(c *column) bool { return c.levels == nil || c.fixed })
	if len(open) == 0 {
		return nil
	}
	err := r.each(func(row table.Row) error {
		owner, err := r.owner(row)
		if err != nil || owner < 0 && !r.owners.Private || r.lacksTime(row) || slices.ContainsFunc(columns, func(c *column) bool { return c.lacks(row.Cells[c.place]) }) {
			return err
		}
		for _, c := range open {
			level, err := c.level(r.t, row)
			if err != nil {
				return err
			}
			if err := c.count(level, func() input.Place { return r.t.Place(row, c.place) }); err != nil {
				return err
			}
		}
		return nil
	})
	for _, c := range open {
		c.sort()
	}
	return err
}

func (r *tableReader) lacksTime(row table.Row) bool { return r.times != nil && r.times.Lacks(row) }

// lacks reports whether a cell of the column is a missing value.
func (c *column) lacks(cell string) bool {
	switch {
	case c.levels == nil || c.numeric:
		return table.IsGap(cell)
	case c.fixed:
		_, listed := c.index[cell]
		return !listed && table.IsMissing(cell)
	}
	return table.IsMissing(cell)
}

// level returns the cell in the form in which levels are compared.
func (c *column) level(t *table.Table, row table.Row) (string, error) {
	if !c.numeric {
		return c.textLevel(row.Cells[c.place]), nil
	}
	x, err := t.Number(row, c.place)
	return numberLevel(x), err
}

func (r *tableReader) owner(row table.Row) (int, error) {
	if r.node < 0 {
		return 0, nil
	}
	id, err := r.t.ID(row, r.node)
	if err != nil {
		return 0, err
	}
	return r.owners.Of(id, func() input.Place { return r.t.Place(row, r.node) })
}

// nameColumns fills in r.Columns, and notes how text became numbers.
func (r *tableReader) nameColumns() (err error) {
	for _, c := range r.features {
		if c.levels == nil {
			r.Features = append(r.Features, c.name)
			continue
		}
		r.Factors = append(r.Factors, problem.Factor{Column: c.name, Levels: c.names})
		for _, level := range c.names[min(1, len(c.names)):] {
			r.Features = append(r.Features, c.name+"="+level)
		}
		r.noteLookalikes(c.name, c.levels)
		if n := len(c.names); n > 1 {
			r.notef("made %s of the column %s, for each value but %s", counted(n-1, "indicator"), input.Quote(c.name), input.Quote(c.names[0]))
		} else if n == 1 {
			r.notef("skipped the column %s, which is %s in every row", input.Quote(c.name), input.Quote(c.names[0]))
		}
	}
	switch n := len(r.Features); {
	case n == 0 && !r.spec.Intercept:
		return r.header().Errorf("there is nothing to fit: no column of features and no intercept%s", r.whatWasSkipped())
	case n > input.MaxDimension:
		return r.header().Errorf("%d features are more than the limit of %d", n, input.MaxDimension)
	case int64(n)*int64(r.rows) > input.MaxCells:
		return r.header().Errorf("%d rows of %d features are more than the limit of %d numbers", r.rows, n, input.MaxCells)
	}
	if !slices.IsSortedFunc(r.features, func(a, b *column) int { return a.place - b.place }) {
		r.notef("the coefficients follow the order of features (%s), not that of the file", strings.Join(r.Features, ", "))
	}
	if r.target.levels != nil {
		r.labels, err = r.codeLabels(r.target.name, r.target.levels)
	}
	return err
}

func (r *tableReader) whatWasSkipped() string {
	if len(r.Notes) == 0 {
		return ""
	}
	return " (" + strings.TrimPrefix(r.Notes[len(r.Notes)-1], r.file+": ") + ")"
}
