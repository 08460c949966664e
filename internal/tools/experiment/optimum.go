package experiment

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/scenarios"
)

// optimum is what errors are measured against: the exact mean of the agents
// that are up, or else the answers of a run with a far tighter tolerance.
type optimum struct {
	average *problem.Problem
	answers [][]float64 // by node
	lost    []string    // in the run that gave the answers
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

// findOptimum returns nil if the optimum cannot be had.
func findOptimum(ctx context.Context, s *scenarios.Scenario, progress func(string, float64)) *optimum {
	switch {
	case s.Problem.Private:
		return nil
	case s.Problem.Kind == problem.Average:
		return &optimum{average: s.Problem}
	}
	tolerance := defaultReference
	if s.Stop.Tolerance > 0 {
		tolerance = max(min(s.Stop.Tolerance*relativeMargin, loosestReference), tightestReference)
	}
	work := float64(s.Graph.Len()+len(s.Graph.Edges())) * float64(max(s.Problem.Dimension, 1))
	rounds := max(min(referenceWork/work, referenceRoundsLimit, 10*float64(s.Stop.MaxRounds)), referenceRounds)
	tight, err := s.With("experiment=null", "algorithm=null", "network.mode=sync", "network.loss=0", "network.burst=null", "network.trace=null",
		fmt.Sprint("stop.tolerance=", tolerance), fmt.Sprint("stop.absolute_tolerance=", min(s.Stop.AbsoluteTolerance*absoluteMargin, tightestReference)),
		fmt.Sprint("stop.max_rounds=", int(rounds)))
	if err != nil {
		return nil
	}
	var options coordinator.Options
	if progress != nil {
		options.Progress = func(_ string, done float64) { progress("finding the optimum", done) }
	}
	r, err := coordinator.Simulate(ctx, tight, options)
	if err != nil || r.Status != "converged" && r.Status != "partial" {
		return nil
	}
	return &optimum{answers: (&Tracer{scenario: s}).answers(r), lost: r.Lost}
}

// fits reports whether o is the optimum of the problem that r ended with.
func (o *optimum) fits(r *coordinator.Result) bool {
	return o != nil && (o.average != nil || slices.Equal(o.lost, r.Lost))
}

// mean returns that of the values, in a round, of the agents that have an estimate.
func (o *optimum) mean(round int64, estimates [][]float64) []float64 {
	mean, up := make([]float64, o.average.Dimension), 0.0
	for node, x := range estimates {
		if x == nil {
			continue
		}
		value := o.average.Values[node]
		if s := o.average.Stream; s != nil {
			sample := min(max(round-1, 0)/int64(s.RoundsPerSample), int64(len(s.Samples)-1))
			value = s.Samples[sample][node : node+1]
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
		return largest([][]float64{o.mean(0, answers)})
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
	return Sample{round, output.Number(worst), output.Number(math.Sqrt(squares / count))}
}

// optima finds each problem's optimum once for all the runs that share it.
type optima struct{ found sync.Map }

// of returns the optimum of s, which is the experiment's scenario with overrides.
func (o *optima) of(ctx context.Context, s *scenarios.Scenario, overrides []string) *optimum {
	if s.Problem.Kind == problem.Average {
		return findOptimum(ctx, s, nil)
	}
	deciding := slices.DeleteFunc(overrides, func(override string) bool {
		return strings.HasPrefix(override, "algorithm") || strings.HasPrefix(override, "network.") && !strings.HasPrefix(override, "network.events")
	})
	find, _ := o.found.LoadOrStore(strings.Join(deciding, "\n"), sync.OnceValue(func() *optimum { return findOptimum(ctx, s, nil) }))
	return find.(func() *optimum)()
}
