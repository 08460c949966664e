package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/starling-consensus/starling/internal/tools/experiment"
	"github.com/starling-consensus/starling/internal/tools/figure"
)

const mostPanels = 6

// sweep is the swept key that runs along the x axis.
type sweep struct {
	*experiment.Experiment
	outcome *experiment.Outcome
	axis    figure.Axis
	places  map[string]float64 // by value
}

// panel is one figure's curves. Each curve is its groups in the order of x.
type panel struct {
	name   string
	curves []sweepCurve
}

type sweepCurve struct {
	name   string
	style  int
	groups []*experiment.Group
}

func newSweep(e *experiment.Experiment, o *experiment.Outcome) *sweep {
	swept := e.Scenario.Experiment.Sweep[e.Axis()]
	s := &sweep{e, o, figure.Axis{Label: swept.Key, Whole: true}, map[string]float64{}}
	var xs []float64
	for _, value := range swept.Values {
		x, err := strconv.ParseFloat(value, 64)
		if err != nil {
			s.axis.Names = swept.Values
		}
		xs, s.axis.Whole = append(xs, x), s.axis.Whole && x == math.Trunc(x)
	}
	for k, value := range swept.Values {
		if s.places[value] = xs[k]; s.axis.Names != nil {
			s.places[value] = float64(k)
		}
	}
	// Values that crowd at the low end were meant for a log axis.
	slices.Sort(xs)
	low, median, high := xs[0], (xs[len(xs)/2]+xs[(len(xs)-1)/2])/2, xs[len(xs)-1]
	s.axis.Log = s.axis.Names == nil && low > 0 && high >= 8*low && median-low < 0.35*(high-low)
	return s
}

func (s *sweep) place(g *experiment.Group) float64 { return s.places[g.Settings[s.Axis()].Value] }

// panels gives each setting of the other keys a figure with a curve for each
// variant. With a single variant, those settings are the curves.
func (s *sweep) panels() (panels []panel) {
	groups := slices.Clone(s.outcome.Summary)
	slices.SortStableFunc(groups, func(a, b *experiment.Group) int {
		return cmp.Or(cmp.Compare(a.Trial.Variant, b.Trial.Variant), cmp.Compare(s.place(a), s.place(b)))
	})
	for _, g := range groups {
		others := s.Others(g)
		title, name := others.String(), g.Label
		if len(s.Variants) == 1 && len(others) > 0 {
			title, name = "", briefly(others)
		}
		k := slices.IndexFunc(panels, func(p panel) bool { return p.name == title })
		if k < 0 {
			k, panels = len(panels), append(panels, panel{name: title})
		}
		p := &panels[k]
		c := slices.IndexFunc(p.curves, func(c sweepCurve) bool { return c.name == name })
		if c < 0 {
			c, p.curves = len(p.curves), append(p.curves, sweepCurve{name: name, style: g.Trial.Variant})
		}
		if p.curves[c].groups = append(p.curves[c].groups, g); len(s.Variants) == 1 {
			p.curves[c].style = c
		}
	}
	return panels
}

func (r *Report) sweepFigures(e *experiment.Experiment, o *experiment.Outcome) {
	s := newSweep(e, o)
	panels := s.panels()
	for k, p := range panels[:min(len(panels), mostPanels)] {
		suffix, where, cut := "", "", ""
		if len(panels) > 1 {
			suffix = fmt.Sprint("-", k+1)
		}
		if p.name != "" {
			where = ", " + p.name
		}
		if len(panels) > mostPanels || len(p.curves) > mostCurves {
			cut, p.curves = " There is more in summary.csv than the figures hold.", p.curves[:min(len(p.curves), mostCurves)]
		}
		if byError(o) {
			chart := s.chart(p, figure.Axis{Label: "error at the end", Log: true}, func(g *experiment.Group) experiment.Spread { return g.FinalError })
			r.figure("final-error"+suffix, "Error against "+s.axis.Label+where, "The error that is left when the rounds are done."+cut, chart.Draw())
		} else {
			chart := s.chart(p, figure.Axis{Label: "rounds", Zero: true, Whole: true}, func(g *experiment.Group) experiment.Spread { return g.Rounds })
			widen(chart)
			r.figure("rounds"+suffix, "Rounds against "+s.axis.Label+where, "Rounds until the agents have agreed to stop."+cut, chart.Draw())
		}
		if chart := s.factorChart(p); chart != nil && e.Scenario.Problem.Stream == nil && e.Scenario.Problem.Replay == nil {
			r.figure("factor"+suffix, "Factor against "+s.axis.Label+where,
				"The factor by which the error falls in an iteration; lower is faster. Markers are measured.", chart.Draw())
		}
	}
}

// widen makes the y axis logarithmic if the values lie far apart.
func widen(chart *figure.Chart) {
	low, high := math.Inf(1), 0.0
	for _, series := range chart.Series {
		for _, p := range series.Points {
			if p.Y > 0 {
				low, high = min(low, p.Y), max(high, p.Y)
			}
		}
	}
	chart.Y.Log = high > 8*low
}

func (s *sweep) chart(p panel, y figure.Axis, of func(*experiment.Group) experiment.Spread) *figure.Chart {
	chart := &figure.Chart{X: s.axis, Y: y}
	for _, c := range p.curves {
		series := figure.Series{Name: c.name, Style: c.style, Tuned: s.tuned(c.groups[0])}
		if c.name == "auto" && !slices.ContainsFunc(c.groups, func(g *experiment.Group) bool { return g.Algorithm != c.groups[0].Algorithm }) {
			series.Name = groupName(c.groups[0])
		}
		for _, g := range c.groups {
			v := of(g)
			if g.Succeeded < g.Count {
				series.Failed = append(series.Failed, s.place(g))
			}
			if g.Succeeded == 0 {
				v = experiment.SpreadOf(nil)
			}
			if series.Points = append(series.Points, figure.Point{X: s.place(g), Y: float64(v.Mean)}); len(s.Seeds) > 1 && len(p.curves) <= mostSlopes {
				series.Low, series.High = append(series.Low, float64(v.Min)), append(series.High, float64(v.Max))
			}
		}
		chart.Series = append(chart.Series, series)
	}
	explain(chart, "range over the seeds")
	return chart
}

// explain gives a key to each part that some series has.
func explain(chart *figure.Chart, band string) {
	key := func(part figure.Part, name string, has func(figure.Series) bool) {
		if slices.ContainsFunc(chart.Series, has) {
			chart.Keys = append(chart.Keys, figure.Key{Part: part, Name: name})
		}
	}
	tuned := "tuned value"
	if len(chart.Series) == 1 && len(chart.Series[0].Tuned) == 1 {
		tuned = fmt.Sprintf("tuned value, %.4g", chart.Series[0].Tuned[0])
	}
	chart.Keys = nil
	key(figure.Predicted, "predicted", func(s figure.Series) bool { return s.Predicted != nil })
	key(figure.Band, band, func(s figure.Series) bool { return s.Low != nil })
	key(figure.Tuned, tuned, func(s figure.Series) bool { return s.Tuned != nil })
	key(figure.Failed, "did not converge", func(s figure.Series) bool { return s.Failed != nil })
}

func (s *sweep) tuned(g *experiment.Group) []float64 {
	for _, t := range s.outcome.Tuned {
		if t.Variant == g.Trial.Variant && slices.Equal(t.Settings, s.Others(g)) {
			return []float64{t.Value}
		}
	}
	return nil
}

// factorChart returns nil if no factor is known.
func (s *sweep) factorChart(p panel) *figure.Chart {
	chart := s.chart(p, figure.Axis{Label: "convergence factor", Most: 1.05}, func(g *experiment.Group) experiment.Spread { return g.MeasuredFactor })
	known := false
	for k, c := range p.curves {
		series := &chart.Series[k]
		for _, g := range c.groups {
			if known = known || g.MeasuredFactor.Mean >= 0; g.PredictedFactor.Mean >= 0 {
				series.Predicted = append(series.Predicted, figure.Point{X: s.place(g), Y: float64(g.PredictedFactor.Mean)})
			}
		}
		series.Loose, known = series.Predicted != nil, known || series.Predicted != nil
	}
	if explain(chart, "range over the seeds"); !known {
		return nil
	}
	return chart
}
