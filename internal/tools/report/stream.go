package report

import (
	"math"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/internal/tools/figure"
)

const (
	// A longer stream is drawn in this many stretches, each with its extremes.
	mostStretches = 600
	// Beyond this many changes their labels would collide, and beyond mostMarks the marks too.
	mostLabels, mostMarks = 6, 200
)

// stream adds the estimates of a replayed stream against the true mean, with the
// changes of the network.
func (r *Report) stream(result *coordinator.Result) {
	track := result.Track
	if track == nil || len(track.Samples) == 0 {
		return
	}
	sheet := newSheet("round", "mean", "lowest", "highest", "rms_error", "agents", "links")
	for _, s := range track.Samples {
		sheet.row(integer(s.Round), cell(coordinator.Number(s.Mean)), cell(coordinator.Number(s.Lowest)),
			cell(coordinator.Number(s.Highest)), cell(coordinator.Number(s.Error)), integer(s.Agents), integer(s.Links))
	}
	r.addSheet("tracking.csv", sheet)

	rounds := figure.Axis{Label: "rounds", Zero: true, Whole: true}
	mean, misses := figure.Series{Name: "true mean"}, figure.Series{}
	lowest, highest := figure.Series{Name: "lowest and highest estimate", Style: 1}, figure.Series{Style: 1}
	agents, links := figure.Series{Name: "agents"}, figure.Series{Name: "links", Style: 1}
	changing := false
	for stretch := range slices.Chunk(track.Samples, (len(track.Samples)+mostStretches-1)/mostStretches) {
		s := extremes(stretch)
		at := func(series *figure.Series, y float64) {
			series.Points = append(series.Points, figure.Point{X: float64(s.Round), Y: y})
		}
		if !math.IsNaN(s.Error) {
			at(&misses, s.Error)
		}
		if !math.IsNaN(s.Error + s.Mean) {
			at(&mean, s.Mean)
			at(&lowest, s.Lowest)
			at(&highest, s.Highest)
		}
		at(&agents, float64(s.Agents))
		at(&links, float64(s.Links))
		changing = changing || s.Agents != track.Samples[0].Agents || s.Links != track.Samples[0].Links
	}
	changes := trackChanges(track.Changes)
	if len(mean.Points) > 0 {
		chart := figure.Chart{X: rounds, Y: figure.Axis{Label: "value"}, Series: []figure.Series{mean, lowest, highest}}
		markChanges(&chart, changes)
		r.figure("tracking", "Estimates against the true mean", "Every estimate lies between the two outer lines, at the end of each sample. "+
			"The mean is that of all the readings that count, so the estimates of a network in parts lie on either side of it.", chart.Draw())
	}
	if len(misses.Points) > 0 {
		chart := figure.Chart{X: rounds, Y: figure.Axis{Label: "RMS error of the estimates", Log: true}, Series: []figure.Series{misses}}
		markChanges(&chart, changes)
		r.figure("tracking-error", "Tracking error against rounds", "The distance from each moment's optimum, over the agents that are up.", chart.Draw())
	}
	if changing {
		chart := figure.Chart{X: rounds, Y: figure.Axis{Label: "how many work", Zero: true, Whole: true}, Series: []figure.Series{agents, links}}
		r.figure("membership", "The network against rounds", "The agents that are up, and the links that work between them.", chart.Draw())
	}
}

// extremes sums up a stretch of samples by the worst of it.
func extremes(stretch []coordinator.TrackSample) coordinator.TrackSample {
	worst := stretch[len(stretch)-1]
	for _, s := range stretch {
		worst.Agents, worst.Links = min(worst.Agents, s.Agents), min(worst.Links, s.Links)
		if !math.IsNaN(s.Error) {
			worst.Lowest, worst.Highest, worst.Error = min(worst.Lowest, s.Lowest), max(worst.Highest, s.Highest), max(worst.Error, s.Error)
		}
	}
	return worst
}

// markChanges draws a labelled line for each of a few changes. Many get a marker
// each instead, on the chart's first curve.
func markChanges(chart *figure.Chart, changes []change) {
	curve, marks := chart.Series[0].Points, figure.Series{Name: "the network changes", Style: 2, Loose: true}
	for _, c := range changes {
		round := float64(c.round)
		if len(changes) <= mostLabels {
			chart.Rules = append(chart.Rules, figure.Rule{At: round, Vertical: true, Label: c.text, Alarm: true})
		} else if k := slices.IndexFunc(curve, func(p figure.Point) bool { return p.X >= round }); k >= 0 && len(changes) <= mostMarks {
			marks.Points = append(marks.Points, figure.Point{X: round, Y: curve[k].Y})
		}
	}
	if marks.Points != nil {
		chart.Series = slices.Insert(chart.Series, 0, marks)
	}
}

var changeVerbs = [][2]string{{"crash", "lost"}, {"join", "joined by"}, {"cut", "cut"}, {"restore", "restored"}}

// trackChanges describes the changes of a stream's network, one for each round that has any.
func trackChanges(changes []coordinator.Change) (list []change) {
	for len(changes) > 0 {
		round, names := changes[0].Round, map[string][]string{}
		for ; len(changes) > 0 && changes[0].Round == round; changes = changes[1:] {
			names[changes[0].Kind] = append(names[changes[0].Kind], strings.Join(changes[0].IDs, "–"))
		}
		var texts []string
		for _, verb := range changeVerbs {
			if these := names[verb[0]]; these != nil {
				texts = append(texts, verb[1]+" "+supervisor.Names(these))
			}
		}
		list = append(list, change{max(round-1, 0), strings.Join(texts, "; ")})
	}
	return list
}
