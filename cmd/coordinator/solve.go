package main

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/tools/report"
	"github.com/starling-consensus/starling/internal/tools/solve"
)

type solveCommand struct {
	File          string   `arg:"" help:"A QP or MPC file in YAML or JSON, an MPS or QPS file, or the name of a built-in example."`
	Tolerance     *float64 `placeholder:"T" help:"Bound on the relative residuals of the problem as given (default 1e-8)."`
	Method        string   `default:"auto" help:"auto, or a published method: ridge, ghadimi, ghadimi-scaled, fast-admm, raghunathan, nguyen, nguyen-adaptive."`
	Penalty       *float64 `placeholder:"RHO" help:"Fix the penalty instead of tuning it."`
	Relaxation    *float64 `placeholder:"ALPHA" help:"Fix the relaxation, above 0 and at most 2."`
	Ridge         *float64 `placeholder:"DELTA" help:"For the method ridge: the multiple of the identity to split off the Hessian."`
	MaxIterations *int     `placeholder:"N" help:"Give up after this many iterations; for MPC, in any one step (default 20000 for auto, else 200000)."`
	outFlags
}

func (cmd *solveCommand) Run(c *console) error {
	options, err := cmd.options()
	if err != nil {
		return err
	}
	text, err := readInput(cmd.File)
	if err != nil {
		return err
	}
	file, err := solve.Parse(text)
	if err != nil {
		return err
	}
	folder := cmd.folder(cmd.File)
	if err := folder.Check(); err != nil {
		return err
	}
	options.KeepTrace = folder != nil
	result, err := file.Solve(c.ctx, options)
	if err != nil {
		return err
	}
	for _, note := range result.Notes {
		c.notef("note: %s", note)
	}
	if result.Status != qp.Solved {
		c.exit = 1
	}
	describe := func(r *report.Report) { r.Solve(filepath.Base(cmd.File), text.Data, flagsOf(options), result) }
	return deliver(c, folder, result, describe, func() error {
		if c.json {
			return printJSON(c, result)
		}
		printSolveResult(c, result)
		return nil
	})
}

// flagsOf returns the flags that give the options.
func flagsOf(o solve.Options) string {
	flags := "--method " + string(cmp.Or(o.Method, qp.Auto))
	for k, value := range []float64{o.Tolerance, o.Penalty, o.Relaxation, o.Ridge} {
		if value != 0 {
			flags += fmt.Sprintf(" --%s %v", []string{"tolerance", "penalty", "relaxation", "ridge"}[k], value)
		}
	}
	if o.MaxIterations != 0 {
		flags += fmt.Sprint(" --max-iterations ", o.MaxIterations)
	}
	return flags
}

func (*solveCommand) Help() string {
	return `Examples:

    coordinator solve problem.qps --tolerance 1e-10 --json
    coordinator solve solve/quadruple-tank --out tank`
}

func (cmd *solveCommand) options() (o solve.Options, err error) {
	o.Method = qp.Method(cmd.Method)
	err = cmp.Or(
		positiveFlag("--tolerance", cmd.Tolerance, &o.Tolerance),
		positiveFlag("--penalty", cmd.Penalty, &o.Penalty),
		positiveFlag("--relaxation", cmd.Relaxation, &o.Relaxation),
		positiveFlag("--ridge", cmd.Ridge, &o.Ridge),
		positiveFlag("--max-iterations", cmd.MaxIterations, &o.MaxIterations),
	)
	return o, err
}

// positiveFlag refuses a 0, which the solver would take for its default.
func positiveFlag[T int | float64](name string, given, option *T) error {
	if given == nil {
		return nil
	}
	if *option = *given; *given > 0 {
		return nil
	}
	return input.Place{Key: name}.Errorf("is %v; it must be positive", *given)
}

func printSolveResult(c *console, r *solve.Result) {
	line := func(label, format string, args ...any) { c.printf("%-11s%s\n", label, fmt.Sprintf(format, args...)) }
	line("status", "%s", r.Status)
	if r.Error != "" {
		line("cause", "%s", r.Error)
	}
	if r.Status == qp.Solved {
		line("objective", "%.10g", r.Objective)
	}
	switch {
	case r.MPC != nil:
		line("steps", "%d", len(r.MPC.Inputs))
		if len(r.MPC.Inputs) > 0 {
			line("input", "%s at the first step", shortVector(r.MPC.Inputs[0]))
		}
		line("state", "%s at the end", shortVector(r.MPC.States[len(r.MPC.Inputs)]))
	case r.Status != qp.Infeasible:
		line("x", "%s", shortVector(r.X))
	}
	if r.Accuracy != "" {
		line("accuracy", "%s", r.Accuracy)
	}
	// An MPC problem's points hold the whole horizon, and the cause says more.
	if len(r.Nearest) == 2 && r.MPC == nil {
		line("distance", "%.6g between %s and %s", *r.Distance, r.Nearest[0].Set, r.Nearest[1].Set)
		if len(r.Nearest[0].Point) > 0 {
			line("nearest", "%s and %s", shortVector(r.Nearest[0].Point), shortVector(r.Nearest[1].Point))
		}
	}
	if len(r.Direction) > 0 {
		line("direction", "%s", shortVector(r.Direction))
	}
	if r.Status != qp.Infeasible && r.Status != qp.Unbounded {
		line("residuals", "primal %.1e, dual %.1e, gap %.1e", r.Residuals.Primal, r.Residuals.Dual, r.Residuals.Gap)
	}
	if p := r.Parameters; !math.IsNaN(float64(p.Penalty)) {
		line("method", "%s, penalty %.8g, relaxation %.4g", r.Method, p.Penalty, p.Relaxation)
	}
	line("iterations", "%d (%d interior-point), polish steps %d", r.Iterations, r.InteriorIterations, r.PolishSteps)
	line("seconds", "%.3g to set up, %.3g to solve, %.3g to refine and bound the error", r.Seconds.Setup, r.Seconds.Solve, r.Seconds.Refine)
}

func shortVector(v []output.Number) string {
	const shown = 8
	var parts []string
	for _, x := range v[:min(len(v), shown)] {
		parts = append(parts, fmt.Sprintf("%.6g", x))
	}
	if len(v) > shown {
		parts = append(parts, fmt.Sprintf("... %d more with --json", len(v)-shown))
	}
	return "(" + strings.Join(parts, ", ") + ")"
}
