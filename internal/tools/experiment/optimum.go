package experiment

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/scenarios"
)

// optimum is what errors are measured against: the exact mean of the agents
// that are up, or else the answers of a run with a far tighter tolerance.
type optimum struct {
	average *problem.Problem
	answers [][]float64 // by node
	lost    []string    // in the run that gave the answers
	bound   float64     // on their error, if that is large enough to matter
}

// The run that finds an optimum may take about referenceWork steps of one
// variable over one edge, and is given up after that.
const (
	referenceWork                         = 1e8
	referenceRounds, referenceRoundsLimit = 2000, 50_000
)

// Its tolerances are a thousandth and a hundredth of the scenario's, so that its
// own error does not show, but no tighter than float64 can be expected to meet.
const (
	relativeMargin, absoluteMargin      = 1e-3, 1e-2
	loosestReference, tightestReference = 1e-9, 1e-14
	defaultReference                    = 1e-12 // where the scenario's tolerance is 0
)

// trusted is how many times the reference's own error bound a distance must be
// to be shown, if the reference fell short of its tolerance.
const trusted = 4

// findOptimum returns nil if the optimum cannot be had.
func findOptimum(ctx context.Context, s *scenarios.Scenario, own Own, progress func(string, float64)) *optimum {
	switch {
	case s.Problem.Private && own.Costs == nil, s.Problem.Replay != nil:
		return nil
	case s.Problem.Kind == problem.Average:
		return &optimum{average: s.Problem}
	}
	tight, err := referenceScenario(s)
	if err != nil {
		return nil
	}
	var options coordinator.Options
	if progress != nil {
		options.Progress = func(_ string, done float64) { progress("finding the optimum", done) }
	}
	defer own.attach(&options, "")()
	r, err := coordinator.Simulate(ctx, tight, options)
	if err != nil {
		return nil
	}
	if !slices.Contains([]string{coordinator.Converged, coordinator.Partial, coordinator.Stalled, coordinator.MaxRounds}, r.Status) {
		return nil
	}
	o := &optimum{answers: (&Tracer{scenario: s}).answers(r), lost: r.Lost, bound: float64(r.ErrorBound)}
	// An ill-conditioned problem may have the digits that its runs were asked for, and few more.
	size := largest(o.answers)
	if trusted*o.bound <= cmp.Or(s.Stop.Tolerance, loosestReference)*size+s.Stop.AbsoluteTolerance {
		o.bound = 0
	} else if !(trusted*o.bound < size) {
		return nil
	}
	return o
}

// referenceScenario returns s with the default method and a tight tolerance, on a
// perfect network. Only the events stay, since they decide whose costs count.
func referenceScenario(s *scenarios.Scenario) (*scenarios.Scenario, error) {
	tolerance := defaultReference
	if s.Stop.Tolerance > 0 {
		tolerance = max(min(s.Stop.Tolerance*relativeMargin, loosestReference), tightestReference)
	}
	work := float64(s.Graph.Len()+len(s.Graph.Edges())) * float64(max(s.Problem.Dimension, 1))
	rounds := max(min(referenceWork/work, referenceRoundsLimit), referenceRounds)
	overrides := []string{
		"experiment=null", "algorithm=null", fmt.Sprint("stop.tolerance=", tolerance), fmt.Sprint("stop.max_rounds=", int(rounds)),
		fmt.Sprint("stop.absolute_tolerance=", min(s.Stop.AbsoluteTolerance*absoluteMargin, tightestReference)),
	}
	_, doc, err := resolved(s)
	if err != nil {
		return nil, err
	}
	for _, key := range doc.At("network").Keys() {
		if key != "events" {
			overrides = append(overrides, "network."+key+"=null")
		}
	}
	return s.With(overrides...)
}

func resolved(s *scenarios.Scenario) (text []byte, doc *document.Document, err error) {
	if text, err = s.Resolved(); err == nil {
		doc, err = document.Parse(input.Text{Data: text})
	}
	return text, doc, err
}

// resolves reports whether the optimum is known well enough to believe a distance from it.
func (o *optimum) resolves(s Sample) bool { return !(float64(s.Worst) < trusted*o.bound) }

// fits reports whether o is the optimum of the problem that r ended with.
func (o *optimum) fits(r *coordinator.Result) bool {
	return o != nil && (o.average != nil || slices.Equal(o.lost, r.Lost))
}

// mean returns that of the values, in a round, of the agents that have an estimate
// and a reading that counts.
func (o *optimum) mean(round int64, estimates [][]float64) []float64 {
	mean, up := make([]float64, o.average.Dimension), 0.0
	for node, x := range estimates {
		if x == nil {
			continue
		}
		value := o.average.Values[node]
		if s := o.average.Stream; s != nil {
			sample := min(max(round-1, 0)/int64(s.RoundsPerSample), int64(len(s.Samples)-1))
			value = s.Samples[sample][node*len(mean):][:len(mean)]
		}
		if valid := o.average.Valid; !small.Finite(value) || valid != nil && (slices.Min(value) < valid[0] || slices.Max(value) > valid[1]) {
			continue
		}
		up++
		for i, v := range value {
			mean[i] += (v - mean[i]) / up
		}
	}
	return mean
}

// size returns ‖x*‖∞ for the agents that answered.
func (o *optimum) size(answers [][]float64) float64 {
	if o.average != nil {
		return small.MaxAbs(o.mean(0, answers))
	}
	return largest(o.answers)
}

func (o *optimum) distance(round int64, estimates [][]float64) Sample {
	var target []float64
	if o.average != nil {
		target = o.mean(round, estimates)
	}
	var worst, squares, count float64
	for node, x := range estimates {
		if o.average == nil {
			target = o.answers[node]
		}
		for i := range min(len(x), len(target)) {
			miss := x[i] - target[i]
			worst, squares, count = max(worst, math.Abs(miss)), squares+miss*miss, count+1
		}
	}
	if count == 0 {
		worst = math.NaN()
	}
	return Sample{Round: round, Worst: output.Number(worst), RMS: output.Number(math.Sqrt(squares / count))}
}

// optima finds each problem's optimum once for all the runs that share it.
type optima struct{ found sync.Map }

// of returns the optimum of s, which is the experiment's scenario with overrides.
func (o *optima) of(ctx context.Context, s *scenarios.Scenario, own Own, overrides []string) *optimum {
	if s.Problem.Kind == problem.Average {
		return findOptimum(ctx, s, own, nil)
	}
	deciding := slices.DeleteFunc(overrides, func(override string) bool {
		return strings.HasPrefix(override, "algorithm") || strings.HasPrefix(override, "network.") && !strings.HasPrefix(override, "network.events")
	})
	find, _ := o.found.LoadOrStore(strings.Join(deciding, "\n"), sync.OnceValue(func() *optimum { return findOptimum(ctx, s, own, nil) }))
	return find.(func() *optimum)()
}
