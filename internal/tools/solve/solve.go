// Package solve reads one QP, QCQP or MPC problem from a file of any supported
// kind, solves it, and gives the result as it is printed and stored.
package solve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/mps"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/format/qpfile"
	"github.com/starling-consensus/starling/internal/tools/mpc"
)

// File is a loaded problem. Exactly one of Problem and Plant is set.
type File struct {
	Path    string
	Problem *qp.Problem
	Plant   *mpc.Plant
	Notes   []string   // for the user: what was assumed in reading
	model   *mps.Model // of an MPS file, for its names and its sense
}

// Parse tells the file's kind by its content. Every error is an *input.Error.
func Parse(text input.Text) (f *File, err error) {
	f = &File{Path: text.File}
	if mps.Detect(text.Data) {
		return f, f.readMPS(text)
	}
	if err = f.readDocument(text); err != nil && namedAsMPS(f.Path) {
		return f, f.readMPS(text) // whose complaint is the one that helps
	}
	return f, err
}

func namedAsMPS(path string) bool {
	return slices.Contains([]string{".mps", ".qps", ".sif"}, filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz")))
}

func (f *File) readMPS(text input.Text) (err error) {
	if f.model, err = mps.Parse(text); err == nil {
		f.Problem, f.Notes = f.model.Problem, f.model.Notes
	}
	return err
}

func (f *File) readDocument(text input.Text) error {
	doc, err := document.Parse(text)
	if err == nil && doc.At().IsMap() {
		doc = doc.Without("experiment") // it is for compare
	}
	switch {
	case err != nil:
	case !doc.At().IsMap():
		err = input.Place{File: f.Path}.Errorf("is not a QP or MPC file in YAML or JSON, nor an MPS or QPS file, which begins with NAME or ROWS")
	case doc.At("graph").Given() || doc.At("problem").Given():
		err = input.Place{File: f.Path}.Errorf("is a scenario, for run or simulate; solve takes one QP, MPS, QPS or MPC file")
	case mpc.Detect(doc):
		f.Plant, err = mpc.Decode(doc)
		f.Notes = doc.Notes()
	default:
		f.Problem, f.Notes, err = qpfile.Decode(doc)
	}
	return err
}

// Options are the solver's, and whether to keep a trace.
type Options struct {
	qp.Options
	// KeepTrace fills Result.Trace. That slows the default method down.
	KeepTrace bool
}

// Solve sets a solver up and runs it. Options that are wrong, or wrong for this
// problem, and a problem that is not convex give an *input.Error.
func (f *File) Solve(ctx context.Context, options Options) (*Result, error) {
	r := &Result{Version: Version, Notes: slices.Clone(f.Notes)}
	options.Tolerance = cmp.Or(options.Tolerance, qp.DefaultTolerance)
	if options.KeepTrace {
		options.Trace = r.record
	}
	run := f.solveProblem
	if f.Plant != nil {
		run = f.closeLoop
	}
	if err := run(ctx, options.Options, r); err != nil {
		return nil, f.locate(err)
	}
	return r, nil
}

func (f *File) solveProblem(ctx context.Context, options qp.Options, r *Result) error {
	start := time.Now()
	solver, err := qp.NewSolver(f.Problem, options)
	if err != nil {
		return err
	}
	ready := time.Now()
	answer := solver.Solve(ctx)
	r.Seconds = Seconds{Setup: ready.Sub(start).Seconds(), Solve: time.Since(ready).Seconds()}
	reached := accuracy{tolerance: options.Tolerance}
	reached.refine(ctx, solver)
	r.describe(answer)
	r.setPoint(answer)
	f.explain(ctx, answer, r)
	reached.describe(r)
	if f.model == nil {
		return nil
	}
	if warning := solver.Warning(); warning != "" { // the other readers have said so already
		r.Notes = append(r.Notes, f.Path+": "+warning)
	}
	r.Names = &Names{f.model.Variables, f.model.Equalities, f.model.Inequalities, f.model.Ellipsoids}
	if f.model.Maximize {
		r.Objective = 0 - r.Objective
	}
	return nil
}

func (f *File) closeLoop(ctx context.Context, options qp.Options, r *Result) error {
	start := time.Now()
	controller, err := mpc.NewController(f.Plant, options)
	if err != nil {
		return err
	}
	ready := time.Now()
	reached := accuracy{tolerance: options.Tolerance}
	controller.Finish = func(solver *qp.Solver) { reached.refine(ctx, solver) }
	t := controller.Run(ctx)
	r.Seconds = Seconds{Setup: ready.Sub(start).Seconds(), Solve: (time.Since(ready) - reached.took).Seconds()}
	r.describe(t.Last)
	r.Objective, r.X = output.Number(t.Cost), output.Numbers(slices.Concat(t.Inputs...))
	r.Iterations, r.InteriorIterations, r.PolishSteps = 0, t.InteriorIterations, t.PolishSteps
	traced := r.Trace
	for step, iterations := range t.Iterations {
		r.Iterations += iterations
		own := min(iterations, len(traced))
		for k := range own {
			traced[k].Step = step
		}
		traced = traced[own:]
	}
	r.MPC = &Loop{
		Terminal: rows(f.Plant.Terminal()), SampleTime: f.Plant.SampleTime,
		States: rows(t.States), Inputs: rows(t.Inputs), Iterations: t.Iterations,
	}
	switch steps := len(t.Inputs); r.Status {
	case qp.Solved:
	case qp.Infeasible:
		r.Error, r.MPC.Obstacle = f.Plant.Explain(ctx, t.States[steps], steps)
	default:
		r.Error = fmt.Sprintf("at step %d %s", steps, cmp.Or(unfinished(t.Last), "the cost has no minimum"))
	}
	if r.Status != qp.Solved { // the cost of part of the loop would pass for that of the whole
		r.Objective, reached.bound = output.Number(math.NaN()), math.Inf(1)
	}
	reached.describe(r)
	return nil
}

// locate names the flag or the file that a solver's complaint is about.
func (f *File) locate(err error) error {
	field, ok := errors.AsType[*qp.FieldError](err)
	if !ok {
		return err
	}
	if slices.Contains([]string{"method", "tolerance", "penalty", "relaxation", "ridge", "max-iterations"}, field.Field) {
		return input.Place{Key: "--" + field.Field}.Errorf("%s", field.Reason)
	}
	if f.model != nil && f.model.Maximize && field.Field == "hessian" {
		return input.Place{File: f.Path, Key: "the hessian, negated for OBJSENSE MAX"}.Errorf("%s", field.Reason)
	}
	return input.Place{File: f.Path, Key: field.Field}.Errorf("%s", field.Reason)
}
