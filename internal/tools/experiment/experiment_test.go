package experiment

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/scenarios"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func example(name string, overrides ...string) *Experiment {
	return must(New(must(scenarios.LoadExample(name, overrides...))))
}

func TestEveryMethodThatAppliesIsRanked(t *testing.T) {
	o := must(example("allocation").Run(t.Context(), Options{}))
	if len(o.Runs) < 3 || len(o.Runs)+len(o.LeftOut) != len(Methods()) || len(o.LeftOut) == 0 || o.LeftOut[0].Reason == "" {
		t.Fatalf("%d runs; left out %v", len(o.Runs), o.LeftOut)
	}
	for k, r := range o.Runs {
		if r.Status != "converged" || !(r.FinalError <= 1e-8) || k > 0 && r.Rounds < o.Runs[k-1].Rounds {
			t.Errorf("%s: %s after %d rounds, with the error %g", r.Label, r.Status, r.Rounds, r.FinalError)
		}
	}
}

// On a ring of 16, Theorem 6.4 gives the penalty 1/sin(π/8).
func TestSweepIsFastestAtTheTunedPenalty(t *testing.T) {
	o := must(example("ring", "experiment={algorithms: [admm-edge], weights: [unit], sweep: {algorithm.penalty: [0.3, 2.6, 20]}}").Run(t.Context(), Options{}))
	if len(o.Tuned) != 1 || math.Abs(o.Tuned[0].Value-1/math.Sin(math.Pi/8)) > 1e-6 {
		t.Errorf("tuned %v", o.Tuned)
	}
	if r := o.Runs; *r[2].Parameters.Penalty != 20 || 2*r[1].Rounds > min(r[0].Rounds, r[2].Rounds) {
		t.Errorf("%d, %d and %d rounds", r[0].Rounds, r[1].Rounds, r[2].Rounds)
	}
}

func TestAFailedRunDoesNotEndTheRest(t *testing.T) {
	e := example("ring", "algorithm={name: gradient, weights: unit}", "experiment.sweep={algorithm.step: [-1, 5, 0.4]}")
	o := must(e.Run(t.Context(), Options{}))
	if got := o.Runs[0].Status + " " + o.Runs[1].Status + " " + o.Runs[2].Status; got != "invalid diverged converged" {
		t.Error(got)
	}
	if _, err := example("allocation", "experiment.algorithms=[push-sum, nids]").Run(t.Context(), Options{}); !input.IsInvalid(err) {
		t.Errorf("with every run refused: %v", err)
	}
}

func TestRepeatsGiveMeanAndSpread(t *testing.T) {
	o := must(example("lossy", "experiment={cases: {one: {algorithm.weights: unit}}, seeds: [4, 9]}").Run(t.Context(), Options{}))
	a, b, got := float64(o.Runs[0].Messages), float64(o.Runs[1].Messages), o.Summary[0].Messages
	if a == b || o.Runs[1].Seed != 9 || float64(got.Mean) != (a+b)/2 || math.Abs(float64(got.Deviation)-math.Abs(a-b)/math.Sqrt2) > 1e-9 {
		t.Errorf("%v and %v give %+v", a, b, got)
	}
}

// The values 1 and 3 approach 2 by the factor 1 − 2·step in each round.
func TestTraceIsTheTrueError(t *testing.T) {
	e := example("ring", "graph={kind: path, nodes: 2}", "problem.values=[1, 3]", "stop={tolerance: 0, max_rounds: 9}",
		"algorithm={weights: unit, step: 0.25}", "experiment.algorithms=[gradient]")
	trace := must(e.Run(t.Context(), Options{})).Runs[0].Trace
	for k, s := range trace.Errors {
		if want := math.Pow(0.5, float64(k+1)); s.Round != int64(k) || math.Abs(float64(s.Worst)-want) > 1e-14 || math.Abs(float64(s.RMS)-want) > 1e-14 {
			t.Errorf("%+v, want %g", s, want)
		}
	}
	if len(trace.Errors) != 10 {
		t.Errorf("%d samples", len(trace.Errors))
	}
}

func TestThinningKeepsBothEndsAndEvenGaps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		thin, n := thinned{most: rapid.IntRange(4, 40).Draw(t, "most")}, rapid.IntRange(2, 999).Draw(t, "n")
		for round := range int64(n) {
			thin.add(Sample{Round: round})
		}
		kept := thin.samples()
		if len(kept) > thin.most+1 || len(kept) < min(n, thin.most/2) || kept[len(kept)-1].Round != int64(n-1) {
			t.Fatalf("%v", kept)
		}
		for k, s := range kept[:len(kept)-1] {
			if s.Round != int64(k)*kept[1].Round {
				t.Fatalf("%v", kept)
			}
		}
	})
}

func TestResumeMakesOnlyWhatIsMissing(t *testing.T) {
	e, path := example("lossy", "experiment={weights: [unit], repeats: 40}"), filepath.Join(t.TempDir(), "journal")
	attempt := func(ctx context.Context, progress func(string, float64)) *Outcome {
		j := must(e.OpenJournal(path, false))
		o := must(e.Run(ctx, Options{Journal: j, Progress: progress}))
		if err := j.Close(); err != nil {
			t.Fatal(err)
		}
		return o
	}
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	first := attempt(ctx, func(stage string, _ float64) {
		if strings.HasPrefix(stage, "run 4 ") {
			interrupt()
		}
	})
	data := must(os.ReadFile(path))
	if err := os.WriteFile(path, data[:len(data)-20], 0o600); err != nil { // as if killed while writing
		t.Fatal(err)
	}
	second := attempt(t.Context(), nil)
	if first.Status != "interrupted" || second.Status != "completed" || second.Resumed != len(first.Runs)-1 || attempt(t.Context(), nil).Resumed != 40 {
		t.Errorf("%s after %d runs; then %s with %d resumed", first.Status, len(first.Runs), second.Status, second.Resumed)
	}
	if whole := must(e.Run(t.Context(), Options{})); !bytes.Equal(must(json.Marshal(whole.Summary)), must(json.Marshal(second.Summary))) {
		t.Error("the resumed experiment differs from one made at once")
	}
}

func TestChangedDataAreAnotherExperiment(t *testing.T) {
	path := filepath.Join(t.TempDir(), "values.csv")
	fingerprint := func(values string) string {
		if err := os.WriteFile(path, []byte(values), 0o600); err != nil {
			t.Fatal(err)
		}
		return must(example("sensor-field", "experiment.sweep={problem.file: ['"+path+"']}").fingerprint())
	}
	if before := fingerprint("1,5"); before == fingerprint("1,6") || before != fingerprint("1,5") {
		t.Error("the fingerprint does not follow a swept file")
	}
}

func TestTraceCountsTheBytes(t *testing.T) {
	r := must(example("ring", "experiment.algorithms=[heavy-ball]").Run(t.Context(), Options{})).Runs[0]
	samples := r.Trace.Errors
	rising := slices.IsSortedFunc(samples, func(a, b Sample) int { return cmp.Compare(a.Bytes, b.Bytes) })
	if last := samples[len(samples)-1]; !rising || samples[0].Bytes != 0 || last.Bytes != r.Bytes {
		t.Errorf("the trace goes from %d to %d bytes, and the run sent %d", samples[0].Bytes, last.Bytes, r.Bytes)
	}
}

// Whatever ails the runs' network, the optimum is that of the costs: (1 + 2 + 6)/(1 + 2 + 3).
func TestTheReferenceIgnoresTheNetworksFaults(t *testing.T) {
	s := must(scenarios.Parse("faulty.yaml", []byte(`
graph: {kind: ring, nodes: 3}
problem: {kind: quadratic, agents: {1: {hessian: 1, linear: -1}, 2: {hessian: 2, linear: -2}, 3: {hessian: 3, linear: -6}}}
network: {mode: async, loss: 0.4, churn: {links: {up: 5, down: 5}}}
stop: {max_rounds: 3}`)))
	if o := findOptimum(t.Context(), s, Own{}, nil); o == nil || math.Abs(o.answers[0][0]-1.5) > 1e-10 {
		t.Errorf("the optimum is %+v", o)
	}
}

func TestErrorsBelowTheReferencesOwnAreNotShown(t *testing.T) {
	s := must(scenarios.LoadExample("three-agents"))
	rough := findOptimum(t.Context(), s, Own{}, nil)
	rough.bound = 1e-4
	tracer, options := newTracer(s, rough, traceLength), coordinator.Options{}
	tracer.Attach(&options)
	r := must(coordinator.Simulate(t.Context(), s, options))
	samples := tracer.Trace(r).Errors
	if len(samples) < 2 || samples[len(samples)-1].Worst < 1e-5 || !math.IsNaN(float64(tracer.finalError(r))) {
		t.Errorf("the trace is %v, and the final error %v", samples, tracer.finalError(r))
	}
}

func TestTheMeanIsOverTheReadingsThatCount(t *testing.T) {
	nan := math.NaN()
	o := optimum{average: &problem.Problem{
		Dimension: 2, Values: make([][]float64, 4), Valid: &[2]float64{0, 50},
		Stream: &problem.Stream{RoundsPerSample: 1, Samples: [][]float64{{1, 10, nan, nan, 3, 122, 5, 20}}},
	}}
	if got := o.mean(1, slices.Repeat([][]float64{{0, 0}}, 4)); !slices.Equal(got, []float64{3, 15}) {
		t.Error(got)
	}
}
