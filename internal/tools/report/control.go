package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/problem/control"
	"github.com/starling-consensus/starling/internal/problem/control/plant"
	"github.com/starling-consensus/starling/internal/tools/figure"
	"github.com/starling-consensus/starling/scenarios"
)

const (
	// mostQuantities bounds the figures of the states, and those of the inputs: one for each place in an agent's vector.
	mostQuantities = 4
	// mostBounds bounds the lines for bounds in one figure, whose labels would otherwise cover each other.
	mostBounds = 6
)

// LoopRounds says how many rounds the steps of a closed loop took.
func LoopRounds(loop *coordinator.Loop) string {
	steps := counted(len(loop.Rounds), "step")
	if len(loop.Rounds) == 0 {
		return steps
	}
	if slices.Min(loop.Rounds) == slices.Max(loop.Rounds) {
		return steps + " of " + counted(loop.Rounds[0], "round")
	}
	later := 0
	for _, rounds := range loop.Rounds[1:] {
		later += rounds
	}
	return fmt.Sprintf("%s; the first took %s, and the others %.1f on average", steps, counted(loop.Rounds[0], "round"), float64(later)/float64(len(loop.Rounds)-1))
}

// loop plots a closed loop's states and inputs with their bounds, and the rounds of each step.
func (r *Report) loop(s *scenarios.Scenario, result *coordinator.Result) {
	system, ok := s.Problem.Detail.(*control.System)
	loop := result.MPC
	if !ok || loop == nil {
		return
	}
	if result.Status == coordinator.Converged || result.Status == coordinator.Completed && len(loop.Rounds) == system.Steps {
		r.page.Answer = fmt.Sprintf("Closed-loop cost %.8g", result.Objective)
		r.page.Detail = sentence(system.Describe()) + " " + sentence(LoopRounds(loop)) + " " + sentence(Accuracy(result))
	}
	plot := loopPlot{r, system, s.Graph.IDs(), loop.SampleTime, newSheet("step", "agent", "quantity", "index", "value")}
	plot.quantity("state", "The models in closed loop.", loop.States, func(p plant.Pair) []float64 { return p.State })
	plot.quantity("input", "The first input of each step's plan, which is held until the next.", loop.Inputs, func(p plant.Pair) []float64 { return p.Input })
	r.addSheet("trajectory.csv", plot.sheet)

	sheet, rounds := newSheet("step", "rounds"), figure.Series{}
	for step, count := range loop.Rounds {
		if sheet.row(integer(step), integer(count)); step%(len(loop.Rounds)/mostSamples+1) == 0 {
			rounds.Points = append(rounds.Points, figure.Point{X: float64(step), Y: float64(count)})
		}
	}
	if r.addSheet("steps.csv", sheet); rounds.Points != nil {
		chart := figure.Chart{X: figure.Axis{Label: "step", Whole: true}, Y: figure.Axis{Label: "rounds", Zero: true, Whole: true}, Series: []figure.Series{rounds}}
		r.figure("steps", "Rounds of each step", "Step 0 starts cold, and each later one from the last one's plan.", chart.Draw())
	}
}

type loopPlot struct {
	*Report
	system     *control.System
	ids        []string
	sampleTime float64
	sheet      *sheet
}

// quantity draws the states or the inputs. of picks them from a subsystem's bounds.
func (p loopPlot) quantity(name, caption string, byID map[string][][]coordinator.Number, of func(plant.Pair) []float64) {
	x := figure.Axis{Label: "step", Whole: true}
	if p.sampleTime > 0 {
		x = figure.Axis{Label: "time"}
	}
	charts := make([]figure.Chart, mostQuantities)
	for node, id := range p.ids {
		steps, sub := byID[id], p.system.Subsystems[node]
		for i := range of(sub.Operating) {
			series := figure.Series{Name: id, Style: node}
			for step, v := range steps {
				if p.sheet.row(integer(step), id, name, integer(i+1), cell(v[i])); step%(len(steps)/mostSamples+1) == 0 {
					series.Points = append(series.Points, figure.Point{X: float64(step) * cmp.Or(p.sampleTime, 1), Y: float64(v[i])})
				}
			}
			if i < mostQuantities && len(charts[i].Series) < mostCurves && series.Points != nil {
				charts[i].Series = append(charts[i].Series, series)
				addBound(&charts[i], "lower", of(sub.Lower)[i])
				addBound(&charts[i], "upper", of(sub.Upper)[i])
			}
		}
	}
	if len(p.ids) > mostCurves {
		caption += fmt.Sprintf(" The first %d agents are shown; trajectory.csv has all.", mostCurves)
	}
	for i, chart := range charts {
		if label := name + " " + integer(i+1); chart.Series != nil {
			chart.X, chart.Y = x, figure.Axis{Label: label}
			p.figure(name+"-"+integer(i+1), "Each agent's "+label, caption, chart.Draw())
		}
	}
}

func addBound(chart *figure.Chart, side string, at float64) {
	if !math.IsInf(at, 0) && len(chart.Rules) < mostBounds && !slices.ContainsFunc(chart.Rules, func(r figure.Rule) bool { return r.At == at }) {
		chart.Rules = append(chart.Rules, figure.Rule{At: at, Label: side + " bound", AtEnd: true})
	}
}
