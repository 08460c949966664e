package experiment

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/tools/version"
)

// Version is that of an outcome's JSON and of the journal.
const Version = 1

// Outcome is what compare prints with --json; docs/experiments.md explains its fields.
type Outcome struct {
	Version int    `json:"version"`
	Status  string `json:"status"` // completed or interrupted
	Name    string `json:"name"`
	Program string `json:"program"` // Starling's version
	Planned int    `json:"planned"`
	Resumed int    `json:"resumed"` // runs that an earlier call made

	Summary []*Group  `json:"summary"` // by point, then by rank
	Tuned   []Tuned   `json:"tuned,omitempty"`
	LeftOut []LeftOut `json:"left_out,omitempty"`
	Runs    []*Run    `json:"runs"` // as they were asked for; best first if every method was
}

// LeftOut is a method that does not apply.
type LeftOut struct {
	Label  string `json:"label"`
	Reason string `json:"reason"`
}

// Group is the runs that differ only in their seed. Its figures are over those
// that succeeded or, if none did, over those that started.
type Group struct {
	Rank      int      `json:"rank"` // among the groups at its point, from 1
	Label     string   `json:"label"`
	Settings  Settings `json:"settings,omitempty"`
	Algorithm string   `json:"algorithm"` // several are joined by "/"
	Weights   string   `json:"weights"`
	Status    string   `json:"status"`
	Count     int      `json:"runs"`
	Succeeded int      `json:"succeeded"`
	RootHelp  []string `json:"root_help"` // in any of its runs

	Rounds          Spread `json:"rounds"`
	Messages        Spread `json:"messages"`
	Bytes           Spread `json:"bytes"`
	PredictedFactor Spread `json:"predicted_factor"`
	MeasuredFactor  Spread `json:"measured_factor"`
	FinalError      Spread `json:"final_error"`
	ErrorBound      Spread `json:"error_bound"`

	Trial Trial  `json:"-"` // of its first run
	Runs  []*Run `json:"-"`
}

// Spread describes some numbers. Deviation is the sample standard deviation, and NaN for a single one.
type Spread struct {
	Mean      output.Number `json:"mean"`
	Deviation output.Number `json:"deviation"`
	Min       output.Number `json:"min"`
	Max       output.Number `json:"max"`
}

// SpreadOf describes the values that are not NaN.
func SpreadOf(values []float64) Spread {
	values = slices.DeleteFunc(values, math.IsNaN)
	if len(values) == 0 {
		values = []float64{math.NaN()}
	}
	mean, deviation := stat.MeanStdDev(values, nil)
	return Spread{output.Number(mean), output.Number(deviation), output.Number(slices.Min(values)), output.Number(slices.Max(values))}
}

func (e *Experiment) summarise(runs []*Run) *Outcome {
	o := &Outcome{Version: Version, Status: "completed", Name: e.Scenario.Name, Program: version.String(), Planned: e.size(), Summary: []*Group{}}
	if len(runs) < e.size() {
		o.Status = "interrupted"
	}
	if e.allMethods {
		runs, o.LeftOut = e.leaveOut(runs)
	}
	for o.Runs = runs; len(runs) > 0; {
		first, n := runs[0].Trial, 1
		for n < len(runs) && runs[n].Trial.Point == first.Point && runs[n].Trial.Variant == first.Variant {
			n++
		}
		o.Summary, runs = append(o.Summary, newGroup(runs[:n])), runs[n:]
	}
	slices.SortStableFunc(o.Summary, func(a, b *Group) int { return cmp.Or(cmp.Compare(a.Trial.Point, b.Trial.Point), Compare(a, b)) })
	for k, g := range o.Summary {
		if g.Rank = 1; k > 0 && o.Summary[k-1].Trial.Point == g.Trial.Point {
			g.Rank = o.Summary[k-1].Rank + 1
		}
	}
	if e.allMethods {
		o.Runs = make([]*Run, 0, len(o.Runs))
		for _, g := range o.Summary {
			o.Runs = append(o.Runs, g.Runs...)
		}
	}
	return o
}

// leaveOut removes the variants whose every run was refused.
func (e *Experiment) leaveOut(runs []*Run) (kept []*Run, out []LeftOut) {
	applies, named := make([]bool, len(e.Variants)), make([]bool, len(e.Variants))
	for _, r := range runs {
		applies[r.Trial.Variant] = applies[r.Trial.Variant] || r.Status != "invalid"
	}
	for _, r := range runs {
		if v := r.Trial.Variant; applies[v] {
			kept = append(kept, r)
		} else if !named[v] {
			named[v], out = true, append(out, LeftOut{r.Label, r.Error})
		}
	}
	return kept, out
}

// refusalText leaves out a place that is only an override made for the run.
func refusalText(err error) string {
	if refusal, ok := errors.AsType[*input.Error](err); ok && strings.HasPrefix(refusal.File, "--set ") {
		if refusal.Key == "algorithm.name" {
			return refusal.Cause.Error()
		}
		return refusal.Key + ": " + refusal.Cause.Error()
	}
	return err.Error()
}

func newGroup(runs []*Run) *Group {
	first := runs[0]
	g := &Group{Label: first.Label, Settings: first.Settings, Count: len(runs), Trial: first.Trial, Runs: runs, RootHelp: []string{}}
	counted := slices.DeleteFunc(slices.Clone(runs), func(r *Run) bool { return !r.Succeeded() })
	if g.Succeeded = len(counted); g.Succeeded == 0 {
		counted = slices.DeleteFunc(slices.Clone(runs), func(r *Run) bool { return !r.Started() })
	}
	names := func(of func(*Run) string) string {
		var distinct []string
		for _, r := range runs {
			if name := of(r); name != "" && !slices.Contains(distinct, name) {
				distinct = append(distinct, name)
			}
		}
		return strings.Join(distinct, "/")
	}
	spread := func(of func(*Run) float64) Spread {
		values := make([]float64, len(counted))
		for k, r := range counted {
			values[k] = of(r)
		}
		return SpreadOf(values)
	}
	g.Algorithm = names(func(r *Run) string { return r.Algorithm })
	g.Weights = names(func(r *Run) string { return r.Weights })
	g.Status = names(func(r *Run) string { return r.Status })
	g.Rounds = spread(func(r *Run) float64 { return float64(r.Rounds) })
	g.Messages = spread(func(r *Run) float64 { return float64(r.Messages) })
	g.Bytes = spread(func(r *Run) float64 { return float64(r.Bytes) })
	g.PredictedFactor = spread(func(r *Run) float64 { return float64(r.PredictedFactor) })
	g.MeasuredFactor = spread(func(r *Run) float64 { return float64(r.MeasuredFactor) })
	g.FinalError = spread(func(r *Run) float64 { return float64(r.FinalError) })
	g.ErrorBound = spread(func(r *Run) float64 { return float64(r.ErrorBound) })
	for _, r := range runs {
		g.RootHelp = append(g.RootHelp, r.RootHelp...)
	}
	slices.Sort(g.RootHelp)
	g.RootHelp = slices.Compact(g.RootHelp)
	return g
}

// Compare orders groups from best to worst: by the share of runs that
// succeeded, then by rounds, then by the error left or else its bound. Groups in which none
// succeeded go by the error alone.
func Compare(a, b *Group) int {
	nanLast := func(x, y output.Number) int { return cmp.Compare(-y, -x) }
	byError := cmp.Or(nanLast(a.FinalError.Mean, b.FinalError.Mean), nanLast(a.ErrorBound.Mean, b.ErrorBound.Mean))
	if a.Succeeded+b.Succeeded == 0 {
		return byError
	}
	return cmp.Or(
		cmp.Compare(float64(b.Succeeded)/float64(b.Count), float64(a.Succeeded)/float64(a.Count)),
		nanLast(a.Rounds.Mean, b.Rounds.Mean), byError,
	)
}
