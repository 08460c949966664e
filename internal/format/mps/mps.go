// Package mps reads linear and quadratic programs in the MPS format and its
// extension QPS, with fixed columns or free.
package mps

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/input"
)

// Model is what a file holds.
type Model struct {
	Name string
	// Problem always minimises. For a file that maximises, its cost is negated.
	Problem  *qp.Problem
	Maximize bool
	// Names of the variables, and of the rows behind each of Problem's constraints.
	Variables, Equalities, Inequalities, Ellipsoids []string
	Notes                                           []string // for the user: what was left out or assumed
}

// Detect reports whether text begins as an MPS file does.
func Detect(text []byte) bool {
	for line := range strings.Lines(string(text)) {
		fields := strings.Fields(line)
		if len(fields) == 0 || fields[0][0] == '*' {
			continue
		}
		isKey := len(fields) > 1 && fields[1][0] == ':'
		return !isKey && slices.Contains([]string{"NAME", "OBJSENSE", "OBJNAME", "ROWS"}, strings.ToUpper(fields[0]))
	}
	return false
}

// Parse reads a model. Every error is an *input.Error. Convexity is left to the solver.
//
// Free format is tried first. A name with a space in it gives some line the
// wrong number of fields, and then the file is read by columns.
func Parse(text input.Text) (*Model, error) {
	content := string(text.Data)
	r := newReader(text.File, false)
	err := r.read(content)
	if err != nil {
		fixed := newReader(text.File, true)
		if fixedErr := fixed.read(content); fixedErr == nil || fixed.line > r.line {
			r, err = fixed, fixedErr
		}
	}
	if err != nil {
		return nil, err
	}
	model, err := r.model()
	if err != nil {
		return nil, err
	}
	model.Notes = slices.Concat(text.Notes, r.notes)
	return model, nil
}

// reader is one pass over a file.
type reader struct {
	file  string
	fixed bool
	line  int
	notes []string

	section       func(fields []string) error // takes the current section's lines
	ended         bool
	name          string
	maximize      bool
	objectiveName string
	objective     int // its index in rows, or -1
	rows          []row
	columns       []column
	rowIndex      map[string]int
	columnIndex   map[string]int
	entries       []entry
	// The first set named in each section is the one that counts.
	rightSides, ranges, bounds set
}

type row struct {
	name      string
	kind      byte // N, E, L or G
	line      int
	side      optional
	span      optional // from RANGES
	quadratic []entry  // both triangles; ½xᵀQx in the objective and xᵀQx elsewhere
}

type column struct {
	name         string
	lower, upper optional
}

type optional struct {
	value float64
	given bool
}

type entry struct {
	qp.Entry
	line int
}

type set struct {
	name  string
	noted bool
}

func newReader(file string, fixed bool) *reader {
	return &reader{file: file, fixed: fixed, objective: -1, rowIndex: map[string]int{}, columnIndex: map[string]int{}}
}

func (r *reader) errorAt(line int, format string, args ...any) error {
	return input.Place{File: r.file, Line: line}.Errorf(format, args...)
}

func (r *reader) notef(format string, args ...any) {
	r.notes = append(r.notes, r.errorAt(r.line, format, args...).Error())
}

func (r *reader) read(content string) error {
	for line := range strings.Lines(content) {
		r.line++
		fields := strings.Fields(line)
		if len(fields) == 0 || line[0] == '*' || fields[0] == "*" {
			continue
		}
		if r.ended && !isHeader(line, fields) {
			r.notef("the text after ENDATA was left out")
			return nil
		}
		if err := r.take(line, fields); err != nil {
			return r.errorAt(r.line, "%w", err)
		}
	}
	if !r.ended {
		return r.errorAt(r.line, "the file ends without ENDATA; it may have been cut short")
	}
	return nil
}

func (r *reader) take(line string, fields []string) error {
	unindented := line[0] != ' ' && line[0] != '\t'
	switch {
	case isHeader(line, fields):
		return r.open(strings.ToUpper(fields[0]), strings.TrimSpace(strings.TrimSpace(line)[len(fields[0]):]))
	case r.section == nil:
		return fmt.Errorf("found %s where a section such as ROWS should begin", input.Quote(fields[0]))
	case r.fixed:
		fields = fixedFields(line)
	}
	if len(fields) == 0 {
		return errors.New("nothing stands in the columns that hold data")
	}
	err := r.section(fields)
	if err != nil && unindented && len(fields) == 1 {
		return fmt.Errorf("unknown section %s; the sections are %s", input.Quote(fields[0]), strings.Join(sections, ", "))
	}
	return err
}

// fixedFields cuts a line at the columns where fields begin. A field runs on to
// the next one, so a long number is not cut short.
func fixedFields(line string) []string {
	starts := [...]int{1, 4, 14, 24, 39, 49, 72}
	var fields []string
	for k, from := range starts[:len(starts)-1] {
		field := strings.TrimSpace(line[min(from, len(line)):min(starts[k+1], len(line))])
		if field != "" {
			fields = append(fields, field)
		}
	}
	return fields
}

var (
	sections    = []string{"NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "ENDATA"}
	unsupported = []string{"SOS", "SETS", "CSECTION", "INDICATORS", "LAZYCONS", "USERCUTS", "GENCONS", "PWLOBJ"}
)

// isHeader tells a section's first line from data. Free format need not indent
// data, and "RHS" is also a common name for a set.
func isHeader(line string, fields []string) bool {
	if len(fields) > 1 && (line[0] == ' ' || line[0] == '\t') {
		return false
	}
	switch word := strings.ToUpper(fields[0]); word {
	case "NAME", "QSECTION", "QCMATRIX", "CSECTION":
		return true
	case "OBJSENSE", "OBJNAME":
		return len(fields) <= 2
	default:
		return len(fields) == 1 && (slices.Contains(sections, word) || slices.Contains(unsupported, word))
	}
}

// open begins a section. Some files add their quadratic part after a first ENDATA.
func (r *reader) open(word, rest string) (err error) {
	r.section, r.ended = nil, word == "ENDATA"
	switch word {
	case "ENDATA":
	case "NAME":
		if r.name == "" {
			r.name = rest
		}
	case "OBJSENSE":
		if r.section = r.sense; rest != "" {
			return r.sense([]string{rest})
		}
	case "OBJNAME":
		r.objectiveName = rest
		r.section = func(fields []string) error { r.objectiveName = fields[0]; return nil }
	case "ROWS":
		r.section = r.row
	case "COLUMNS":
		r.section = r.column
	case "RHS":
		r.section = r.rowValues(&r.rightSides, "RHS", func(w *row) *optional { return &w.side })
	case "RANGES":
		r.section = r.rowValues(&r.ranges, "RANGES", func(w *row) *optional { return &w.span })
	case "BOUNDS":
		r.section = r.bound
	case "QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX":
		r.section, err = r.quadratic(word, rest)
	default:
		return fmt.Errorf("the section %s is not supported: only continuous problems with linear and ellipsoidal constraints are", word)
	}
	return err
}
