// Package solvesweep compares the methods for one QP or MPC problem on one
// machine, over penalties, relaxations and starting states.
package solvesweep

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/mps"
	"github.com/starling-consensus/starling/internal/format/qpfile"
	"github.com/starling-consensus/starling/internal/format/span"
	"github.com/starling-consensus/starling/internal/tools/experiment"
	"github.com/starling-consensus/starling/internal/tools/mpc"
)

// maxStarts bounds the grid of starting states.
const maxStarts = 100_000

// Sweep is a problem and the settings to solve it with.
type Sweep struct {
	File string
	// Resolved is the file with its overrides applied; for an MPS file, only they.
	Resolved []byte
	MPS      []byte // the text of an MPS file

	problem *qp.Problem // or else
	plant   *mpc.Plant
	starts  [][]float64

	methods                []qp.Method
	relaxations, penalties []float64 // 0 leaves one to the method
	tolerance              float64
	maxIterations          int
}

// section is the experiment section of a problem's file.
type section struct {
	Algorithms []string `json:"algorithms,omitempty"`
	Sweep      struct {
		Penalty    []document.Raw `json:"penalty,omitempty"`
		Relaxation []document.Raw `json:"relaxation,omitempty"`
	} `json:"sweep,omitzero"`
	Starts        [][]document.Raw `json:"starts,omitempty"` // for each state, its values
	Tolerance     float64          `json:"tolerance,omitempty"`
	MaxIterations int              `json:"max_iterations,omitempty"`
}

// Detect reports whether text is a problem for one machine, and not a scenario.
func Detect(text input.Text) bool {
	if mps.Detect(text.Data) {
		return true
	}
	doc, err := document.Parse(text)
	if err != nil || doc.At("problem").Given() || doc.At("graph").Given() {
		return false
	}
	return mpc.Detect(doc) || doc.At("hessian").Given() || doc.At("linear").Given()
}

// Parse reads a QP, MPC or MPS file and applies overrides, as for a scenario.
func Parse(text input.Text, overrides ...string) (*Sweep, error) {
	s := &Sweep{File: text.File}
	if mps.Detect(text.Data) {
		model, err := mps.Parse(text)
		if err != nil {
			return nil, err
		}
		s.problem, s.MPS, text.Data = model.Problem, text.Data, []byte("{}")
	}
	doc, err := document.Parse(text)
	if err == nil {
		doc, err = doc.With(overrides...)
	}
	if err != nil {
		return nil, err
	}
	s.Resolved = doc.YAML()
	if err := s.readProblem(doc.Without("experiment")); err != nil {
		return nil, err
	}
	return s, s.readSection(doc.At("experiment"))
}

func (s *Sweep) readProblem(doc *document.Document) (err error) {
	switch keys := doc.At().Keys(); {
	case s.MPS != nil && len(keys) > 0:
		err = doc.At(keys[0]).Errorf("only the keys of experiment can be set for an MPS file")
	case s.MPS != nil:
	case mpc.Detect(doc):
		s.plant, err = mpc.Decode(doc)
	default:
		s.problem, _, err = qpfile.Decode(doc)
	}
	return err
}

func (s *Sweep) readSection(at document.Cursor) error {
	var written section
	if at.Given() {
		if err := at.Decode(&written); err != nil {
			return err
		}
	}
	s.tolerance, s.maxIterations = written.Tolerance, written.MaxIterations
	for i, name := range written.Algorithms {
		if s.methods = append(s.methods, qp.Method(name)); name == "all" {
			s.methods = nil
			break
		} else if err := check(at.At("algorithms").Index(i), qp.Options{Method: qp.Method(name)}); err != nil {
			return err
		}
	}
	if s.methods == nil {
		s.methods = qp.Methods()
	}
	var penaltyErr, relaxationErr error
	s.penalties, penaltyErr = positive(at.At("sweep", "penalty"), written.Sweep.Penalty)
	if s.relaxations, relaxationErr = positive(at.At("sweep", "relaxation"), written.Sweep.Relaxation); s.relaxations == nil {
		s.relaxations = []float64{0}
	}
	return cmp.Or(penaltyErr, relaxationErr,
		check(at.At("tolerance"), qp.Options{Tolerance: s.tolerance}),
		check(at.At("max_iterations"), qp.Options{MaxIterations: s.maxIterations}),
		s.readStarts(at.At("starts"), written.Starts))
}

func check(at document.Cursor, options qp.Options) error {
	if field, ok := errors.AsType[*qp.FieldError](options.Validate()); ok {
		return at.Errorf("%s", field.Reason)
	}
	return nil
}

func (s *Sweep) readStarts(at document.Cursor, written [][]document.Raw) error {
	switch {
	case s.plant == nil && written != nil:
		return at.Errorf("only an MPC problem has starting states")
	case s.plant == nil:
		s.starts = [][]float64{nil}
		return nil
	case written == nil:
		s.starts = [][]float64{s.plant.Start}
		return nil
	case len(written) != len(s.plant.Start):
		return at.Errorf("needs a list of values for each of the %d states, not %d lists", len(s.plant.Start), len(written))
	}
	s.starts = [][]float64{nil}
	for i, list := range written {
		values, err := numbers(at.Index(i), list)
		if err != nil {
			return err
		}
		if len(values) == 0 || len(values) > maxStarts/len(s.starts) {
			return at.Index(i).Errorf("the lists must make from 1 to %d starting states", maxStarts)
		}
		s.starts = experiment.Product(s.starts, values)
	}
	return nil
}

func numbers(at document.Cursor, written []document.Raw) ([]float64, error) {
	var values []float64
	for i, raw := range written {
		texts, err := span.Expand(string(raw))
		if err != nil {
			return nil, at.Index(i).Errorf("%w", err)
		}
		for _, text := range texts {
			v, err := strconv.ParseFloat(text, 64)
			if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
				return nil, at.Index(i).Errorf("expected a number or a range, not %s", input.Quote(text))
			}
			values = append(values, v)
		}
	}
	return values, nil
}

func positive(at document.Cursor, written []document.Raw) ([]float64, error) {
	values, err := numbers(at, written)
	for _, v := range values {
		if v <= 0 {
			return nil, at.Errorf("must be above 0, not %g", v)
		}
	}
	slices.Sort(values)
	return values, err
}
