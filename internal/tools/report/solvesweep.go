package report

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/starling-consensus/starling/internal/tools/figure"
	"github.com/starling-consensus/starling/internal/tools/solvesweep"
)

// SolveSweep describes a comparison of methods on one machine.
func (r *Report) SolveSweep(s *solvesweep.Sweep, o *solvesweep.Outcome) {
	r.head(filepath.Base(s.File), o.Status)
	if s.MPS == nil {
		r.source("problem.yaml", "compare", s.Resolved)
	} else {
		r.add("problem.mps", s.MPS)
		r.page.Source = section{Title: "The settings for problem.mps", Code: string(s.Resolved)}
	}
	best := slices.MinFunc(o.Runs, func(a, b *solvesweep.Run) int {
		return cmp.Or(cmp.Compare(b.Solved, a.Solved), cmp.Compare(a.Iterations.Mean, b.Iterations.Mean))
	})
	r.page.Answer = fmt.Sprintf("%s with penalty %.4g takes the fewest iterations: %.1f", best.Label, best.Penalty, best.Iterations.Mean)
	if r.page.Detail = "Every solve starts cold."; o.Starts > 1 {
		r.page.Detail += fmt.Sprintf(" Figures are means over the %d of %d starting states that have a solution.", o.Problems, o.Starts)
	}
	sheet := newSheet("label", "method", "relaxation", "penalty", "tuned", "problems", "solved", "iterations_mean", "iterations_deviation", "iterations_min", "iterations_max")
	for _, run := range o.Runs {
		n := run.Iterations
		sheet.row(run.Label, string(run.Method), cell(run.Relaxation), cell(run.Penalty), fmt.Sprint(run.Tuned), integer(o.Problems), integer(run.Solved),
			cell(n.Mean), cell(n.Deviation), cell(n.Min), cell(n.Max))
	}
	r.addSheet("runs.csv", sheet)
	r.iterationFigure(o)
	r.page.Sections = append(r.page.Sections, tabled("Results", SolveSummary(o), "runs.csv"))
	r.troubles(nil, o.LeftOut)
}

// SolveSummary returns the table of a comparison on one machine.
func SolveSummary(o *solvesweep.Outcome) *Table {
	t := &Table{Columns: slices.Concat(columns(word, "method"), columns(numeric, "relaxation", "penalty", "solved", "iterations", "least", "most"))}
	for _, run := range o.Runs {
		penalty, n := formatted("%.4g", run.Penalty), run.Iterations
		if run.Tuned {
			penalty = "tuned: " + penalty
		}
		t.row(string(run.Method), formatted("%.4g", run.Relaxation), penalty, fmt.Sprintf("%d of %d", run.Solved, o.Problems), roundsText(n), whole(n.Min), whole(n.Max))
	}
	t.without(func(name string, _ []string) bool { return o.Problems == 1 && (name == "least" || name == "most") })
	return t
}

func (r *Report) iterationFigure(o *solvesweep.Outcome) {
	chart := &figure.Chart{X: figure.Axis{Label: "penalty", Log: true}, Y: figure.Axis{Label: "iterations", Zero: true, Whole: true}}
	bars := figure.Bars{Label: "iterations"}
	for _, run := range o.Runs {
		x, n := float64(run.Penalty), run.Iterations
		if style := len(chart.Series); run.Tuned {
			chart.Series = append(chart.Series, figure.Series{Name: run.Label, Style: style, Tuned: []float64{x}})
			bars.Bars = append(bars.Bars, figure.Bar{Name: run.Label, Style: style, Value: float64(n.Mean), Low: float64(n.Min), High: float64(n.Max), Text: whole(n.Mean)})
			continue
		}
		s := &chart.Series[len(chart.Series)-1]
		if s.Points = append(s.Points, figure.Point{X: x, Y: float64(n.Mean)}); o.Problems > 1 {
			s.Low, s.High = append(s.Low, float64(n.Min)), append(s.High, float64(n.Max))
		}
		if run.Solved < o.Problems {
			s.Failed = append(s.Failed, x)
		}
	}
	if len(bars.Bars) < len(o.Runs) {
		widen(chart)
		explain(chart, "range over the starts")
		r.figure("iterations", "Iterations against the penalty", "A solve that did not converge counts with the iterations that it was given.", chart.Draw())
	}
	r.figure("ranking", "Iterations at the tuned penalty", "Each method with the penalty that it chooses for itself.", bars.Draw())
}
