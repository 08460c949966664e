package solvesweep

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/tools/experiment"
	"github.com/starling-consensus/starling/internal/tools/mpc"
	"github.com/starling-consensus/starling/internal/tools/version"
)

// Outcome is what compare prints with --json for a problem on one machine.
type Outcome struct {
	Version  int                  `json:"version"`
	Status   string               `json:"status"`
	Program  string               `json:"program"`
	Starts   int                  `json:"starts"`
	Problems int                  `json:"problems"` // the starts that have a solution
	LeftOut  []experiment.LeftOut `json:"left_out,omitempty"`
	Runs     []*Run               `json:"runs"` // of each label, the tuned one first
}

// Run is one setting, tried from cold on every problem.
type Run struct {
	Label      string        `json:"label"`
	Method     qp.Method     `json:"method"`
	Relaxation output.Number `json:"relaxation"`
	Penalty    output.Number `json:"penalty"`
	Tuned      bool          `json:"tuned"` // the penalty is the method's own
	Solved     int           `json:"solved"`
	// Iterations count a problem that was not solved at what it was given.
	Iterations experiment.Spread `json:"iterations"`

	options qp.Options
}

// solver returns a function that solves from a start, from cold.
func (s *Sweep) solver(options qp.Options) (func(context.Context, []float64) *qp.Result, error) {
	if s.plant != nil {
		c, err := mpc.NewController(s.plant, options)
		return func(ctx context.Context, start []float64) *qp.Result { c.Reset(); return c.Plan(ctx, start) }, err
	}
	solver, err := qp.NewSolver(s.problem, options)
	return func(ctx context.Context, _ []float64) *qp.Result { return solver.Solve(ctx) }, err
}

// Run tries every setting, on every core.
func (s *Sweep) Run(ctx context.Context, progress func(stage string, done float64)) (*Outcome, error) {
	starts, err := s.solvable(ctx)
	if err != nil {
		return nil, err
	}
	o := &Outcome{Version: experiment.Version, Status: "completed", Program: version.String(), Starts: len(s.starts), Problems: len(starts)}
	if s.list(o); len(o.Runs) == 0 {
		return nil, input.Place{File: s.File}.Errorf("%s: %s", o.LeftOut[0].Label, o.LeftOut[0].Reason)
	}
	var done atomic.Int64
	workers, running := errgroup.WithContext(ctx)
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for _, r := range o.Runs {
		workers.Go(func() error {
			defer func() { progress("solving", float64(done.Add(1))/float64(len(o.Runs))) }()
			return s.try(running, r, starts)
		})
	}
	return o, workers.Wait()
}

// solvable returns the starts from which the problem has a solution.
func (s *Sweep) solvable(ctx context.Context) ([][]float64, error) {
	solve, err := s.solver(qp.Options{})
	if err != nil {
		return nil, input.Place{File: s.File}.Errorf("%w", err)
	}
	var status qp.Status
	starts := slices.DeleteFunc(slices.Clone(s.starts), func(start []float64) bool {
		status = solve(ctx, start).Status
		return status != qp.Solved
	})
	if len(starts) == 0 && ctx.Err() == nil {
		return nil, fmt.Errorf("%s: there is nothing to compare, as solving the problem ends with the status %s", s.File, status)
	}
	return starts, ctx.Err()
}

// list fills in the runs to make, and what does not apply.
func (s *Sweep) list(o *Outcome) {
	for _, method := range s.methods {
		for _, relaxation := range s.relaxations {
			label := string(method)
			if relaxation != 0 {
				label += fmt.Sprintf(", relaxation %g", relaxation)
			}
			options := qp.Options{Method: method, Relaxation: relaxation, Tolerance: s.tolerance, MaxIterations: s.maxIterations}
			if _, err := s.solver(options); err != nil {
				o.LeftOut = append(o.LeftOut, experiment.LeftOut{Label: label, Reason: strings.TrimPrefix(err.Error(), "method: ")})
				continue
			}
			for _, options.Penalty = range slices.Concat([]float64{0}, s.penalties) {
				o.Runs = append(o.Runs, &Run{Label: label, Method: method, Tuned: options.Penalty == 0, options: options})
			}
		}
	}
}

func (s *Sweep) try(ctx context.Context, r *Run, starts [][]float64) error {
	solve, err := s.solver(r.options)
	if err != nil {
		return input.Place{File: s.File, Key: "experiment"}.Errorf("%w", err)
	}
	var iterations []float64
	for _, start := range starts {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		answer := solve(ctx, start)
		if iterations = append(iterations, float64(answer.Iterations)); answer.Status == qp.Solved {
			r.Solved++
		}
		r.Penalty, r.Relaxation = output.Number(answer.Parameters.StartPenalty), output.Number(answer.Parameters.Relaxation)
	}
	if !r.Tuned && math.IsNaN(float64(r.Penalty)) {
		r.Penalty = output.Number(r.options.Penalty)
	}
	r.Iterations = experiment.SpreadOf(iterations)
	return ctx.Err()
}
