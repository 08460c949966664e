package experiment

import (
	"context"
	"math"
	"slices"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/scenarios"
)

const (
	traceLength   = 2000    // samples of one run
	traceBudget   = 400_000 // of one experiment, unless that leaves a run fewer than shortestTrace
	shortestTrace = 32
)

// Trace is a run's error round by round. A long run is thinned evenly.
type Trace struct {
	// Errors are the true ones. Only the simulator sees them.
	Errors []Sample `json:"errors,omitempty"`
	// Bounds are the agents' own, in the last epoch. They have no RMS.
	Bounds []Sample `json:"bounds,omitempty"`
	// Absolute says that errors are not divided by ‖x*‖∞, which is near 0 or moves.
	Absolute bool `json:"absolute,omitempty"`
	// Allowed is the error that the scenario allows, or 0.
	Allowed float64 `json:"allowed,omitempty"`
	// RoundsPerIteration turns the predicted factor into a slope.
	RoundsPerIteration int `json:"rounds_per_iteration,omitempty"`
}

// Sample is the error after a round: the largest, and the root mean square,
// over all variables of the agents that are up.
type Sample struct {
	Round int64         `json:"round"`
	Worst output.Number `json:"worst"`
	RMS   output.Number `json:"rms"`
	Bytes int64         `json:"bytes,omitempty"` // sent so far; only true errors have them
}

// thinned keeps every 2ᵏth sample and the last, with k as small as most allows.
type thinned struct {
	kept         []Sample
	last         Sample
	seen, stride int
	most         int
}

func (t *thinned) add(s Sample) {
	if len(t.kept) == t.most {
		for i := 0; i < t.most; i += 2 {
			t.kept[i/2] = t.kept[i]
		}
		t.kept, t.stride = t.kept[:(t.most+1)/2], 2*t.stride
	}
	if t.stride = max(t.stride, 1); t.seen%t.stride == 0 {
		t.kept = append(t.kept, s)
	}
	t.last = s
	t.seen++
}

func (t *thinned) samples() []Sample {
	if t.seen == 0 || (t.seen-1)%t.stride == 0 {
		return t.kept
	}
	return append(t.kept, t.last)
}

// Tracer follows the true error of one run, in bounded memory.
type Tracer struct {
	scenario *scenarios.Scenario
	optimum  *optimum // nil if it is not known
	errors   thinned
	bytes    int64
}

// NewTracer returns a tracer for a simulation. Unless the problem is an average,
// it first finds the optimum by a run of its own.
func NewTracer(ctx context.Context, s *scenarios.Scenario, progress func(stage string, done float64)) *Tracer {
	return newTracer(s, findOptimum(ctx, s, Own{}, progress), traceLength)
}

// Bounds returns the trace of a run that nobody observed.
func Bounds(s *scenarios.Scenario, r *coordinator.Result) Trace {
	return newTracer(s, nil, traceLength).Trace(r)
}

func newTracer(s *scenarios.Scenario, o *optimum, most int) *Tracer {
	return &Tracer{scenario: s, optimum: o, errors: thinned{most: most}}
}

// Attach has a simulation report to the tracer, if that knows the optimum.
func (t *Tracer) Attach(options *coordinator.Options) {
	if t.optimum == nil {
		return
	}
	options.ObserveBytes = func(bytes int64) { t.bytes = bytes }
	options.Observe = func(round int64, estimates [][]float64) {
		s := t.optimum.distance(round, estimates)
		s.Bytes = t.bytes
		t.errors.add(s)
	}
}

// Trace returns what was seen of the run that gave r.
func (t *Tracer) Trace(r *coordinator.Result) Trace {
	stop := t.scenario.Stop
	size, scale := t.size(r)
	trace := Trace{Absolute: scale != size, RoundsPerIteration: 1}
	if r.Plan != nil {
		trace.RoundsPerIteration = max(r.Plan.Design.Plan.RoundsPerIteration, 1)
	}
	if stop.Tolerance > 0 && r.TrackingError == nil && !math.IsNaN(size) {
		trace.Allowed = (stop.Tolerance*size + stop.AbsoluteTolerance) / scale
	}
	if t.optimum.fits(r) {
		for _, s := range t.errors.samples() {
			if t.optimum.resolves(s) {
				trace.Errors = append(trace.Errors, Sample{s.Round, s.Worst / output.Number(scale), s.RMS / output.Number(scale), s.Bytes})
			}
		}
	}
	bounds := thinned{most: t.errors.most}
	for _, c := range r.Checks {
		if c.Error < math.MaxFloat64 {
			bounds.add(Sample{Round: c.Round, Worst: output.Number(c.Error / scale), RMS: output.Number(math.NaN())})
		}
	}
	trace.Bounds = bounds.samples()
	return trace
}

// size returns ‖x*‖∞, or NaN if it is not known, and what errors are divided by.
func (t *Tracer) size(r *coordinator.Result) (size, scale float64) {
	size = math.NaN()
	switch {
	case r.TrackingError != nil:
	case t.optimum.fits(r):
		size = t.optimum.size(t.answers(r))
	case r.Status != "diverged" && len(r.Solution) > 0:
		size = largest(t.answers(r))
	}
	if stop := t.scenario.Stop; size > 1e-12 && size < math.MaxFloat64 && (stop.Tolerance == 0 || stop.Tolerance*size >= stop.AbsoluteTolerance) {
		return size, size
	}
	return size, 1
}

func (t *Tracer) finalError(r *coordinator.Result) output.Number {
	switch {
	case r.TrackingError != nil:
		return *r.TrackingError
	case !t.optimum.fits(r) || len(r.Solution) == 0:
		return output.Number(math.NaN())
	}
	_, scale := t.size(r)
	if s := t.optimum.distance(r.Rounds, t.answers(r)); t.optimum.resolves(s) {
		return s.Worst / output.Number(scale)
	}
	return output.Number(math.NaN())
}

// answers returns a result's solution in node order.
func (t *Tracer) answers(r *coordinator.Result) [][]float64 {
	answers := make([][]float64, t.scenario.Graph.Len())
	for node, id := range t.scenario.Graph.IDs() {
		for _, v := range r.Solution[id] {
			answers[node] = append(answers[node], float64(v))
		}
	}
	return answers
}

func largest(vectors [][]float64) float64 {
	most := 0.0
	for _, v := range slices.Concat(vectors...) {
		most = max(most, math.Abs(v))
	}
	return most
}
