// Package dataset turns a table or a LIBSVM file into the rows of a regression.
// It decides which columns are features, makes indicators of text, codes the
// labels, and says each such choice in a note. The coordinator and the agents of
// a private problem share it, so they read the same file the same way.
package dataset

import (
	"fmt"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/libsvm"
	"github.com/starling-consensus/starling/internal/problem"
)

// Spec is what the scenario says of the data. The fields are those of problem.Regression.
type Spec struct {
	Logistic  bool
	Target    string
	Features  []string // nil for every column that can serve
	Node      string
	Intercept bool
	Levels    []problem.Factor
	Missing   string
	Width     int

	// Timed says that the rows come in samples: those of equal Time, or else one row each.
	Timed bool
	Time  []string
}

// Owners says who gets which row.
type Owners struct {
	// Count is the number of owners. Without a node column they get the rows in turn.
	Count int
	// Of returns the owner that a cell of the node column names, or -1 to leave
	// the row out. at is for errors.
	Of func(id string, at func() input.Place) (int, error)
	// IsID, if set, reports whether text is a node's id.
	IsID func(text string) bool
	// Private says that one agent reads its own file. That may have no rows and
	// no node column. Others' rows in it count towards the levels of a text
	// column, so that agents who share a file end with the same columns.
	Private bool
}

// Data is what a file holds.
type Data struct {
	problem.Columns
	Rows    []problem.Rows // for each owner
	Ignored int            // the rows that had no owner
	Notes   []string

	// If the rows are Timed, these are the number of samples and that of each owner's each row.
	Samples  int
	SampleOf [][]int

	file string
}

func (d *Data) notef(format string, args ...any) {
	d.Notes = append(d.Notes, d.file+": "+fmt.Sprintf(format, args...))
}

// Read reads a table or a LIBSVM file, and tells which by content.
func Read(source *input.Source, spec Spec, owners Owners) (*Data, error) {
	d := &Data{file: source.File, Rows: make([]problem.Rows, owners.Count)}
	sparse, err := libsvm.Is(source)
	switch {
	case err != nil:
	case sparse && spec.Timed:
		err = input.Place{File: d.file}.Errorf("a LIBSVM file cannot be a stream; name it with the key file, or save it as a table")
	case sparse || spec.Width > 0 && spec.Target == "":
		err = d.readLIBSVM(source, spec)
	default:
		err = (&tableReader{Data: d, spec: spec, owners: owners}).read(source)
	}
	if err != nil {
		return nil, err
	}
	return d, nil
}

func counted(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}
