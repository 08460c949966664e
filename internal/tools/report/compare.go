package report

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/tools/experiment"
	"github.com/starling-consensus/starling/internal/tools/figure"
)

const (
	mostCurves = 16 // in one figure
	sweptShown = 6  // curves of errors, out of one variant's sweep
	mostBars   = 40
	longestBar = 20 // times the median one, lest a slow method squeeze the rest
)

// Compare describes an experiment.
func (r *Report) Compare(ctx context.Context, e *experiment.Experiment, o *experiment.Outcome) {
	r.head(o.Name, o.Status)
	r.scenario(e.Scenario, "compare")
	r.addSheet("summary.csv", summarySheet(e, o))
	r.addSheet("runs.csv", runsSheet(e, o))
	r.addSheet("trace.csv", traceSheet(e.Keys(), o.Runs))
	r.verdict(e, o)
	if table := tabled("Results", Summary(e, o), "summary.csv"); len(e.Keys()) == 0 {
		r.page.Lead = append(r.page.Lead, table)
	} else {
		r.page.Sections = append(r.page.Sections, table)
	}
	r.troubles(Troubles(o), o.LeftOut)
	if len(o.Summary) == 0 {
		return
	}
	featured := slices.DeleteFunc(slices.Clone(o.Summary), func(g *experiment.Group) bool { return g.Trial.Point != e.Featured() })
	if len(e.Keys()) > 0 {
		r.sweepFigures(e, o)
	}
	curves, remark := curvesOf(e, o, featured)
	r.errorFigure(slices.Clone(curves), remark)
	r.bytesFigure(curves, remark)
	if len(e.Keys()) == 0 && len(featured) > 1 && featured[0].Status != "completed" {
		r.rankingFigure(featured)
	}
	// The layout and the spectrum of a large graph would keep an interrupted user waiting.
	if len(featured) > 0 && featured[0].Runs[0].Started() && ctx.Err() == nil {
		// The tree has no weights to show.
		k := slices.IndexFunc(featured, func(g *experiment.Group) bool { return g.Algorithm != method.Tree && g.Runs[0].Started() })
		r.featuredNetwork(ctx, e, featured[max(k, 0)].Runs[0])
	}
}

// byError reports whether runs have a fixed length, so that their error tells them apart.
func byError(o *experiment.Outcome) bool {
	return slices.ContainsFunc(o.Runs, func(run *experiment.Run) bool { return run.Status == "completed" })
}

func groupName(g *experiment.Group) string {
	if g.Label == "auto" && g.Algorithm != "" {
		return g.Algorithm
	}
	return g.Label
}

func (r *Report) verdict(e *experiment.Experiment, o *experiment.Outcome) {
	p, succeeded := &r.page, 0
	for _, g := range o.Summary {
		succeeded += g.Succeeded
	}
	p.Detail = fmt.Sprintf("%s of %s succeeded.", whole(int64(succeeded)), counted(len(o.Runs), "run"))
	if o.Status == "interrupted" {
		p.Detail += fmt.Sprintf(" Of %s planned; the same command makes the rest.", whole(int64(o.Planned)))
	} else if succeeded < len(o.Runs) {
		p.Mood = "mixed"
	}
	if succeeded == 0 {
		p.Answer = "No run succeeded"
		return
	}
	best := slices.MinFunc(o.Summary, experiment.Compare)
	claim, figure := "takes the fewest rounds", roundsText(best.Rounds)
	if byError(o) {
		claim, figure = "ends with the least error", formatted("%.2g", best.FinalError.Mean)
	}
	switch {
	case len(o.Summary) == 1 && !byError(o):
		p.Answer = fmt.Sprintf("%s takes %s rounds", groupName(best), figure)
	case len(e.Points) == 1:
		p.Answer = fmt.Sprintf("%s %s: %s", groupName(best), claim, figure)
	case len(e.Variants) == 1 || len(o.Tuned) > 0:
		p.Answer = fmt.Sprintf("%s at %s %s: %s", groupName(best), briefly(best.Settings), claim, figure)
	default:
		name, wins := winner(e, o)
		p.Answer = fmt.Sprintf("%s %s in %d of %s", name, claim, wins, counted(len(e.Points), "setting"))
	}
	if len(e.Points) == 1 && len(best.RootHelp) > 0 {
		p.Detail += " The tree's root helped it with " + strings.Join(best.RootHelp, ", ") + "."
	}
	if len(o.Tuned) > 0 {
		p.Detail += fmt.Sprintf(" Left to itself, Starling sets %s to %.4g.", o.Tuned[0].Key, o.Tuned[0].Value)
	}
	if n := len(e.Seeds); n > 1 {
		p.Detail += fmt.Sprintf(" Figures are means over %d seeds, ± one standard deviation.", n)
	}
	if n := e.Scenario.Experiment.Processes; n > 0 {
		p.Detail += " The agents ran over NATS."
	}
}

// winner returns the variant that is first at the most points.
func winner(e *experiment.Experiment, o *experiment.Outcome) (name string, points int) {
	wins := make([]int, len(e.Variants))
	for _, g := range o.Summary {
		if g.Rank == 1 && g.Succeeded > 0 {
			wins[g.Trial.Variant]++
		}
	}
	points = slices.Max(wins)
	return e.Variants[slices.Index(wins, points)].Name, points
}

func roundsText(s experiment.Spread) string {
	if math.IsNaN(float64(s.Deviation)) {
		return whole(s.Mean)
	}
	return fmt.Sprintf("%.1f ± %.1f", s.Mean, s.Deviation)
}

// Summary returns the table of an experiment's groups.
func Summary(e *experiment.Experiment, o *experiment.Outcome) *Table {
	t := &Table{Columns: slices.Concat(columns(word, e.Keys()...), columns(numeric, "rank"), columns(word, "case", "method", "weights"),
		columns(numeric, "rounds", "messages", "bytes", "predicted", "measured", "error", "bound"), columns(word, "root help", "status"))}
	for _, g := range o.Summary {
		status := g.Status
		if g.Succeeded > 0 && g.Succeeded < g.Count {
			status = fmt.Sprintf("%d of %d succeeded", g.Succeeded, g.Count)
		}
		t.row(append(valuesOf(g.Settings), integer(g.Rank), g.Label, g.Algorithm, g.Weights,
			roundsText(g.Rounds), whole(g.Messages.Mean), whole(g.Bytes.Mean),
			factorText(g.PredictedFactor.Mean), factorText(g.MeasuredFactor.Mean), formatted("%.1e", g.FinalError.Mean),
			formatted("%.1e", g.ErrorBound.Mean), cmp.Or(strings.Join(g.RootHelp, ", "), missing), status)...)
	}
	t.without(func(name string, cells []string) bool {
		return name == "case" && len(e.Scenario.Experiment.Cases) == 0 || name == "rank" && len(e.Variants) == 1 ||
			(name == "error" || name == "bound" || name == "root help") && !slices.ContainsFunc(cells, func(cell string) bool { return cell != missing })
	})
	return t
}

// Troubles returns the first run of each group that did not succeed, with the reason.
func Troubles(o *experiment.Outcome) (list []experiment.LeftOut) {
	for _, g := range o.Summary {
		if k := slices.IndexFunc(g.Runs, func(run *experiment.Run) bool { return !run.Succeeded() }); k >= 0 {
			run, name := g.Runs[k], g.Label
			if len(g.Settings) > 0 {
				name += ", " + g.Settings.String()
			}
			if g.Count > 1 {
				name += ", seed " + integer(run.Seed)
			}
			list = append(list, experiment.LeftOut{Label: name, Reason: run.Status + ": " + run.Error})
		}
	}
	return list
}

func (r *Report) troubles(failed, leftOut []experiment.LeftOut) {
	for k, list := range [][]experiment.LeftOut{failed, leftOut} {
		t := &Table{Columns: columns(prose, "what", "why")}
		for _, item := range list {
			t.row(item.Label, item.Reason)
		}
		if len(list) > 0 {
			r.page.Sections = append(r.page.Sections, tabled([]string{"Runs that did not succeed", "Methods that do not apply"}[k], t, resultFile))
		}
	}
}

func summarySheet(e *experiment.Experiment, o *experiment.Outcome) *sheet {
	header := slices.Concat([]string{"label"}, e.Keys(), []string{"rank", "algorithm", "weights", "status", "runs", "succeeded"})
	for _, name := range []string{"rounds", "messages", "bytes", "predicted_factor", "measured_factor", "final_error", "error_bound"} {
		header = append(header, name+"_mean", name+"_deviation", name+"_min", name+"_max")
	}
	s := newSheet(append(header, "root_help")...)
	for _, g := range o.Summary {
		row := slices.Concat([]string{g.Label}, valuesOf(g.Settings), []string{integer(g.Rank), g.Algorithm, g.Weights, g.Status, integer(g.Count), integer(g.Succeeded)})
		for _, v := range []experiment.Spread{g.Rounds, g.Messages, g.Bytes, g.PredictedFactor, g.MeasuredFactor, g.FinalError, g.ErrorBound} {
			row = append(row, cell(v.Mean), cell(v.Deviation), cell(v.Min), cell(v.Max))
		}
		s.row(append(row, strings.Join(g.RootHelp, " "))...)
	}
	return s
}

// runsSheet has no times, so that the same seed gives the same file.
func runsSheet(e *experiment.Experiment, o *experiment.Outcome) *sheet {
	s := newSheet(slices.Concat([]string{"run", "label"}, e.Keys(), []string{"seed", "algorithm", "weights"}, parameterNames,
		[]string{"status", "rounds", "messages", "bytes", "predicted_factor", "measured_factor", "final_error", "objective", "lost", "error_bound", "root_help"})...)
	for _, run := range o.Runs {
		p := run.Parameters
		s.row(append(runCells(run), run.Algorithm, run.Weights, optional(p.Step), optional(p.Momentum), optional(p.Penalty), optional(p.Relaxation),
			run.Status, integer(run.Rounds), integer(run.Messages), integer(run.Bytes),
			cell(run.PredictedFactor), cell(run.MeasuredFactor), cell(run.FinalError), cell(run.Objective), integer(len(run.Lost)),
			cell(run.ErrorBound), strings.Join(run.RootHelp, " "))...)
	}
	return s
}

// curvesOf picks the runs for the figure of errors: the variants at the featured
// point or, if there is only one, an even choice of its points.
func curvesOf(e *experiment.Experiment, o *experiment.Outcome, featured []*experiment.Group) (curves []curve, remark string) {
	var which []string
	if len(e.Variants) == 1 && len(e.Keys()) > 0 {
		n := min(len(o.Summary), sweptShown)
		for k := range n {
			g := o.Summary[k*(len(o.Summary)-1)/max(n-1, 1)]
			curves = append(curves, curve{briefly(g.Settings), k, g.Runs[0]})
		}
	} else {
		for k, g := range featured[:min(len(featured), mostCurves)] {
			if len(e.Keys()) > 0 {
				k = g.Trial.Variant // as in the figures of the sweep
			}
			curves = append(curves, curve{groupName(g), k, g.Runs[0]})
		}
		if len(e.Keys()) > 0 {
			which = append(which, e.Settings(e.Featured()).String())
		}
	}
	if len(e.Seeds) > 1 {
		which = append(which, "seed "+integer(e.Seeds[0]))
	}
	if len(featured) > mostCurves {
		which = append(which, fmt.Sprintf("the best %d", mostCurves))
	}
	if which != nil {
		remark = " Shown for " + strings.Join(which, ", ") + "."
	}
	return curves, remark
}

// briefly names settings without their sections.
func briefly(settings experiment.Settings) string {
	texts := make([]string, len(settings))
	for k, s := range settings {
		texts[k] = s.Key[strings.IndexByte(s.Key, '.')+1:] + " " + s.Value
	}
	return strings.Join(texts, ", ")
}

func (r *Report) rankingFigure(groups []*experiment.Group) {
	bars := figure.Bars{Label: "rounds"}
	caption := "Rounds until the agents have agreed to stop."
	groups = groups[:min(len(groups), mostBars)]
	longest, cut := math.Inf(1), false
	if middle := groups[len(groups)/2]; middle.Succeeded > 0 {
		longest = longestBar * float64(middle.Rounds.Mean)
	}
	for k, g := range groups {
		bar := figure.Bar{Name: groupName(g), Style: k, Text: g.Status}
		if g.Succeeded > 0 {
			bar.Value, bar.Low, bar.High, bar.Text = float64(g.Rounds.Mean), float64(g.Rounds.Min), float64(g.Rounds.Max), whole(g.Rounds.Mean)
		}
		if bar.Value > longest {
			bar.Value, bar.Low, bar.High, bar.Text, cut = longest, longest, longest, "… "+bar.Text, true
		}
		if len(g.RootHelp) > 0 {
			bar.Text += " with " + strings.Join(g.RootHelp, ", ")
		}
		bars.Bars = append(bars.Bars, bar)
	}
	if cut {
		caption += " Bars marked … are cut short."
	}
	if groups[0].Count > 1 {
		caption += " Bars are means over the seeds, and whiskers reach from the least to the most."
	}
	r.figure("ranking", "Rounds to converge", caption, bars.Draw())
}

// featuredNetwork draws the network of one run. A resumed run has to be planned again.
func (r *Report) featuredNetwork(ctx context.Context, e *experiment.Experiment, run *experiment.Run) {
	s, err := e.Load(run.Trial)
	if err != nil { // a file has gone since the run
		return
	}
	result := run.Result
	if result.Plan == nil {
		result.Plan = experiment.Replan(ctx, s, &result)
	}
	remark := " of " + run.Algorithm
	if len(run.Settings) > 0 {
		remark += ", with " + run.Settings.String()
	}
	r.networkFigures(s, &result, remark)
	r.changes(&result)
}
