package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/mps"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/tools/figure"
	"github.com/starling-consensus/starling/internal/tools/solve"
	"github.com/starling-consensus/starling/internal/tools/version"
)

// mostSamples bounds the points of one curve.
const mostSamples = 2000

// Solve describes the solve of a problem on one machine. text is its file, and
// flags are those that it was solved with.
func (r *Report) Solve(name string, text []byte, flags string, result *solve.Result) {
	r.head(name, string(result.Status))
	copied := "problem.yaml"
	if mps.Detect(text) {
		copied = "problem.mps"
	}
	command := fmt.Sprintf("# Written by Starling %s.\ncoordinator solve %s %s\n", version.String(), copied, flags)
	r.add(copied, text)
	r.add("command.txt", []byte(command))
	r.page.Source = section{Title: "command.txt", Code: command}
	r.solveAnswer(result)
	sheet := newSheet("step", "iteration", "primal", "dual", "gap", "penalty")
	for _, i := range result.Trace {
		sheet.row(integer(i.Step), integer(i.Number), cell(i.Residuals.Primal), cell(i.Residuals.Dual), cell(i.Residuals.Gap), cell(i.Penalty))
	}
	r.addSheet("trace.csv", sheet)
	if result.MPC != nil {
		r.closedLoop(result.MPC)
	} else {
		r.variables(result)
	}
	r.residualFigure(result)
}

func (r *Report) solveAnswer(result *solve.Result) {
	p, miss := &r.page, result.Residuals
	p.Answer = fmt.Sprintf("Objective %.10g", result.Objective)
	p.Detail = fmt.Sprintf("Residuals: primal %.1e, dual %.1e, gap %.1e.", miss.Primal, miss.Dual, miss.Gap)
	switch {
	case result.Status == qp.Infeasible:
		if p.Answer, p.Detail = "No point meets the constraints", ""; len(result.Nearest) == 2 && result.MPC == nil {
			p.Detail = fmt.Sprintf("The distance between %s and %s is %.6g.", result.Nearest[0].Set, result.Nearest[1].Set, *result.Distance)
		}
	case result.Status == qp.Unbounded:
		p.Answer, p.Detail = "The objective improves without end", "The direction is "+vectorText(result.Direction, 6, 8)+"."
	case result.Status != qp.Solved:
		p.Answer = "No answer after " + counted(result.Iterations, "iteration")
	case result.MPC != nil:
		p.Answer = fmt.Sprintf("Closed-loop cost %.8g over %s", result.Objective, counted(len(result.MPC.Inputs), "step"))
		p.Detail = "The state ends at " + vectorText(result.MPC.States[len(result.MPC.Inputs)], 6, 8) + "."
	}
	if result.Accuracy != "" {
		p.Detail = "Accuracy: " + result.Accuracy + ". " + p.Detail
	}
	if result.Error != "" {
		p.Detail = "Cause: " + result.Error + ". " + p.Detail
	}
	parameters := ""
	if tuned := result.Parameters; !math.IsNaN(float64(tuned.Penalty)) {
		parameters = fmt.Sprintf("penalty %.4g, relaxation %.4g", tuned.Penalty, tuned.Relaxation)
	}
	r.fact("Method", string(result.Method), parameters)
	r.fact("Iterations", whole(int64(result.Iterations)), fmt.Sprintf("%d interior-point; %s", result.InteriorIterations, counted(result.PolishSteps, "polish step")))
	r.fact("Time", fmt.Sprintf("%.3g s", result.Seconds.Solve), fmt.Sprintf("and %.3g s to set up, %.3g s to refine", result.Seconds.Setup, result.Seconds.Refine))
}

func (r *Report) variables(result *solve.Result) {
	var names []string
	if result.Names != nil {
		names = result.Names.Variables
	}
	sheet, t := newSheet("variable", "value"), &Table{Columns: []Column{{"variable", word}, {"value", numeric}}}
	for i, v := range result.X {
		name := variableName(names, i, len(result.X))
		sheet.row(name, cell(v))
		t.row(name, formatted("%.10g", v))
	}
	if r.addSheet("solution.csv", sheet); result.Status == qp.Solved {
		r.page.Lead = append(r.page.Lead, tabled("The solution", t, "solution.csv"))
	}
}

// residualFigure shows, of a closed loop, the step that took the most iterations.
func (r *Report) residualFigure(result *solve.Result) {
	trace, caption := result.Trace, "How far each iterate is from the conditions of optimality."
	if loop := result.MPC; loop != nil && len(trace) > 0 {
		hardest := slices.Index(loop.Iterations, slices.Max(loop.Iterations))
		trace = slices.DeleteFunc(slices.Clone(trace), func(i solve.Iteration) bool { return i.Step != hardest })
		caption += fmt.Sprintf(" Shown for step %d, which took the most iterations.", hardest)
		if result.PolishSteps > 0 {
			caption += " Polishing finishes a step from where the curves end."
		}
	}
	if result.Polished && result.MPC == nil {
		caption += " The last point is the polished answer."
		miss := result.Residuals
		trace = append(slices.Clip(trace), solve.Iteration{Iteration: qp.Iteration{
			Number: result.Iterations + 1, Residuals: qp.Residuals{Primal: float64(miss.Primal), Dual: float64(miss.Dual), Gap: float64(miss.Gap)},
		}})
	}
	chart := figure.Chart{X: figure.Axis{Label: "iterations", Zero: true, Whole: true}, Y: figure.Axis{Label: "residual", Log: true}}
	for k, name := range []string{"primal", "dual", "gap"} {
		s := figure.Series{Name: name, Style: k}
		for n, i := range trace {
			if v := []float64{i.Residuals.Primal, i.Residuals.Dual, i.Residuals.Gap}[k]; !math.IsNaN(v) && (n%(len(trace)/mostSamples+1) == 0 || n == len(trace)-1) {
				s.Points = append(s.Points, figure.Point{X: float64(i.Number), Y: max(v, roundingFloor)})
			}
		}
		if s.Points != nil {
			chart.Series = append(chart.Series, s)
		}
	}
	if chart.Series != nil {
		r.figure("residuals", "Residuals against iterations", caption, chart.Draw())
	}
}

func (r *Report) closedLoop(loop *solve.Loop) {
	sheet := newSheet("step", "quantity", "index", "value")
	x, period := figure.Axis{Label: "step", Whole: true}, cmp.Or(loop.SampleTime, 1)
	if loop.SampleTime > 0 {
		x = figure.Axis{Label: "time"}
	}
	draw := func(quantity, title, caption string, rows [][]output.Number) {
		chart := figure.Chart{X: x, Y: figure.Axis{Label: quantity}}
		for step, row := range rows {
			for i, v := range row {
				if sheet.row(integer(step), quantity, integer(i+1), cell(v)); i >= mostCurves || step%(len(rows)/mostSamples+1) != 0 {
					continue
				}
				if step == 0 {
					chart.Series = append(chart.Series, figure.Series{Name: quantity + " " + integer(i+1), Style: i})
				}
				chart.Series[i].Points = append(chart.Series[i].Points, figure.Point{X: float64(step) * period, Y: float64(v)})
			}
		}
		if chart.Series != nil {
			r.figure(quantity+"s", title, caption, chart.Draw())
		}
	}
	draw("state", "States", "The model in closed loop.", loop.States)
	draw("input", "Inputs", "The first input of each step's plan, which is held until the next.", loop.Inputs)
	r.addSheet("trajectory.csv", sheet)
}
