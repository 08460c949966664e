package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/tools/experiment"
	"github.com/starling-consensus/starling/internal/tools/figure"
)

const (
	// Beyond this many curves only the first gets its predicted slope.
	mostSlopes = 6
	// The axis ends at this multiple of the median run, lest one slow method squeeze the rest.
	longestShown = 5
	// roundingFloor is where relative errors stop meaning anything.
	roundingFloor = 1e-17
)

// curve is a run in the figure of errors.
type curve struct {
	name  string
	style int
	run   *experiment.Run
}

// traceSheet has a row for each run and round.
func traceSheet(keys []string, runs []*experiment.Run) *sheet {
	s := newSheet(slices.Concat([]string{"run", "label"}, keys, []string{"seed", "round", "error", "rms_error", "bound", "bytes"})...)
	for _, run := range runs {
		errors, bounds := run.Trace.Errors, run.Trace.Bounds
		for len(errors)+len(bounds) > 0 {
			var round int64
			var worst, rms, bound, bytes string
			measured := len(errors) > 0 && (len(bounds) == 0 || errors[0].Round <= bounds[0].Round)
			if measured {
				round, worst, rms, bytes = errors[0].Round, cell(errors[0].Worst), cell(errors[0].RMS), integer(errors[0].Bytes)
				errors = errors[1:]
			}
			if len(bounds) > 0 && (!measured || bounds[0].Round == round) {
				round, bound, bounds = bounds[0].Round, cell(bounds[0].Worst), bounds[1:]
			}
			s.row(append(runCells(run), integer(round), worst, rms, bound, bytes)...)
		}
	}
	return s
}

// runCells identify a run in a sheet.
func runCells(run *experiment.Run) []string {
	return slices.Concat([]string{integer(run.Number), run.Label}, valuesOf(run.Settings), []string{integer(run.Seed)})
}

func valuesOf(settings experiment.Settings) []string {
	values := make([]string, len(settings))
	for k, setting := range settings {
		values[k] = setting.Value
	}
	return values
}

func pointsOf(samples []experiment.Sample) []figure.Point {
	points := make([]figure.Point, len(samples))
	for k, s := range samples {
		points[k] = figure.Point{X: float64(s.Round), Y: float64(s.Worst)}
	}
	return points
}

// slope returns the line that the predicted factor gives from the start of the last epoch.
func slope(run *experiment.Run, points []figure.Point) []figure.Point {
	factor, since := float64(run.PredictedFactor), 0.0
	if n := len(run.Epochs); n > 1 {
		since = float64(run.Epochs[n-1].Round + 1)
	}
	first := slices.IndexFunc(points, func(p figure.Point) bool { return p.X >= since && p.Y > 0 })
	if first < 0 || !(factor > 0) || run.TrackingError != nil {
		return nil
	}
	from, decades := points[first], math.Log10(factor)/float64(max(run.Trace.RoundsPerIteration, 1))
	rounds := min(points[len(points)-1].X-from.X, 100/math.Abs(decades))
	return []figure.Point{from, {X: from.X + rounds, Y: from.Y * math.Pow(10, decades*rounds)}}
}

// errorFigure draws each curve's true error or, failing that, its agents' bounds.
func (r *Report) errorFigure(curves []curve, remark string) {
	curves = slices.DeleteFunc(curves, func(c curve) bool { return len(c.run.Trace.Errors)+len(c.run.Trace.Bounds) == 0 })
	if len(curves) == 0 {
		return
	}
	trace := &curves[0].run.Trace
	chart := figure.Chart{X: figure.Axis{Label: "rounds", Zero: true, Whole: true}, Y: errorAxis(trace)}
	var bounded []string
	for k, c := range curves {
		s := figure.Series{Name: c.name, Style: c.style, Points: pointsOf(shownErrors(c.run))}
		if len(s.Points) == 0 {
			s.Points, bounded = pointsOf(c.run.Trace.Bounds), append(bounded, c.name)
		}
		if k == 0 || len(curves) <= mostSlopes {
			s.Predicted = slope(c.run, s.Points)
		}
		for i, p := range s.Points { // an exact answer must stretch the axis too
			s.Points[i].Y = max(p.Y, chart.Y.Least/10)
		}
		if s.Predicted != nil {
			chart.Keys = []figure.Key{{Part: figure.Predicted, Name: "predicted slope"}}
		}
		chart.Series = append(chart.Series, s)
	}
	caption := errorCaption(len(curves), len(bounded)) + remark + limitAxes(&chart, curves, func(run *experiment.Run) float64 { return float64(run.Rounds) })
	if len(curves) == 1 && len(bounded) == 0 && len(trace.Bounds) > 0 && curves[0].run.Status != "diverged" {
		chart.Series = append(chart.Series, figure.Series{Name: "as the agents measure it", Style: 2, Points: pointsOf(trace.Bounds)})
	}
	chart.Rules = errorRules(curves)
	r.figure("error", "Error against rounds", caption, chart.Draw())
}

func errorAxis(trace *experiment.Trace) figure.Axis {
	if trace.Absolute {
		return figure.Axis{Label: "error of the worst agent", Log: true}
	}
	return figure.Axis{Label: "relative error of the worst agent", Log: true, Least: roundingFloor}
}

// shownErrors leaves out a last round in which agents go back to the estimate that they checked.
func shownErrors(run *experiment.Run) []experiment.Sample {
	errors := run.Trace.Errors
	n := len(errors)
	if n <= 2 || errors[n-1].Round != run.Rounds {
		return errors
	}
	settled := run.Status == coordinator.Converged || run.Status == coordinator.Partial
	if run.Status == coordinator.Diverged || settled && errors[n-1].Worst > errors[n-2].Worst {
		return errors[:n-1]
	}
	return errors
}

// bytesFigure draws each curve's true error against what its agents had sent by then.
func (r *Report) bytesFigure(curves []curve, remark string) {
	curves = slices.DeleteFunc(curves, func(c curve) bool {
		return !slices.ContainsFunc(c.run.Trace.Errors, func(s experiment.Sample) bool { return s.Bytes > 0 })
	})
	if len(curves) == 0 {
		return
	}
	least := slices.MinFunc(curves, func(a, b curve) int { return cmp.Compare(a.run.Bytes, b.run.Bytes) }).run.Bytes
	units, unit := []string{"bytes", "kilobytes", "megabytes", "gigabytes"}, 1.0
	for ; len(units) > 1 && float64(least) >= 1000*unit; units = units[1:] {
		unit *= 1000
	}
	chart := figure.Chart{X: figure.Axis{Label: units[0], Zero: true}, Y: errorAxis(&curves[0].run.Trace)}
	for _, c := range curves {
		series := figure.Series{Name: c.name, Style: c.style}
		for _, s := range shownErrors(c.run) {
			series.Points = append(series.Points, figure.Point{X: float64(s.Bytes) / unit, Y: max(float64(s.Worst), chart.Y.Least/10)})
		}
		chart.Series = append(chart.Series, series)
	}
	caption := "The true distance from the optimum against all that the agents have sent, stopping included." + remark +
		limitAxes(&chart, curves, func(run *experiment.Run) float64 { return float64(run.Bytes) / unit })
	chart.Rules = slices.DeleteFunc(errorRules(curves), func(rule figure.Rule) bool { return rule.Vertical })
	r.figure("error-bytes", "Error against bytes", caption, chart.Draw())
}

func errorCaption(curves, bounded int) string {
	switch bounded {
	case 0:
		return "The true distance from the optimum. Rounds below the tolerance go to agreeing to stop."
	case curves:
		return "The bound that the agents themselves put on their error, since the last change of the network."
	}
	return "The true distance from the optimum or, where that is not known, the agents' own bound on it."
}

// limitAxes keeps a run that is very slow, or diverges, from hiding the others.
func limitAxes(chart *figure.Chart, curves []curve, length func(*experiment.Run) float64) (remark string) {
	var lengths []float64
	start, lowest := 0.0, math.Inf(1)
	for k, s := range chart.Series {
		lengths, start = append(lengths, length(curves[k].run)), max(start, s.Points[0].Y)
	}
	if start > 0 && len(curves) > 1 {
		chart.Y.Most = 1e4 * start
	}
	for _, c := range curves {
		lowest = min(lowest, c.run.Trace.Allowed)
	}
	if lowest > 0 {
		chart.Y.Least = max(chart.Y.Least, lowest*1e-5)
	}
	slices.Sort(lengths)
	if end, longest := longestShown*lengths[(len(lengths)-1)/2], lengths[len(lengths)-1]; longest > end && end > 0 {
		chart.X.Most = end
		return fmt.Sprintf(" The axis is cut short; the longest run has %s %s.", whole(longest), chart.X.Label)
	}
	return ""
}

// errorRules marks the tolerance and the changes of the network that all curves share.
func errorRules(curves []curve) (rules []figure.Rule) {
	first := curves[0].run
	allowed, changes := first.Trace.Allowed, changesOf(&first.Result)
	for _, c := range curves[1:] {
		if math.Abs(c.run.Trace.Allowed-allowed) > 0.1*allowed {
			allowed = 0
		}
		own := changesOf(&c.run.Result)
		changes = slices.DeleteFunc(changes, func(c change) bool { return !slices.Contains(own, c) })
	}
	if allowed > 0 {
		rules = append(rules, figure.Rule{At: allowed, Label: "tolerance"})
	}
	for _, c := range changes {
		if c.round > 0 {
			rules = append(rules, figure.Rule{At: float64(c.round), Vertical: true, Label: c.text, Alarm: true})
		}
	}
	return rules
}
