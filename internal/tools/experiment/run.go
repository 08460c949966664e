package experiment

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/scenarios"
)

// Options adjust Run. The zero value is a good default.
type Options struct {
	// Journal holds the runs that are done already, and takes the new ones.
	Journal *Journal
	// Command starts a host of agents, where the experiment asks for processes.
	Command []string
	// Progress is told how far the whole has come, from 0 to 1.
	Progress func(stage string, done float64)
}

// Run is a result and its place in the experiment. A run that could not start
// has the status invalid or failed, and its reason in Error.
type Run struct {
	coordinator.Result
	Number   int      `json:"run"` // from 1
	Label    string   `json:"label"`
	Settings Settings `json:"settings,omitempty"`
	Seed     uint64   `json:"seed"`
	// FinalError is Trace's last true error, or a stream's tracking error.
	FinalError output.Number `json:"final_error"`

	Trial Trial `json:"-"`
	Trace Trace `json:"-"`
}

// Succeeded reports whether the run did what it was asked to.
func (r *Run) Succeeded() bool {
	return r.Status == coordinator.Converged || r.Status == coordinator.Partial || r.Status == coordinator.Completed
}

// Started reports whether the run got as far as a plan.
func (r *Run) Started() bool { return r.Guarantee != "" }

// runner is one call of Run.
type runner struct {
	*Experiment
	Options
	optima optima

	mu      sync.Mutex
	done    int
	partway map[int]float64 // by run
}

// Run makes the runs, on every core if they are simulated. One that fails does
// not end the others. If ctx ends, the outcome holds those that were done. An
// error means that every run was refused.
func (e *Experiment) Run(ctx context.Context, options Options) (*Outcome, error) {
	r := &runner{Experiment: e, Options: options, partway: map[int]float64{}}
	runs := r.Journal.recall(e)
	for _, run := range runs {
		if run != nil {
			r.done++
		}
	}
	resumed := r.done
	runs = r.makeMissing(ctx, runs)
	if !slices.ContainsFunc(runs, func(run *Run) bool { return run == nil || run.Status != "invalid" }) {
		return nil, input.Place{}.Errorf("%s", runs[0].Error)
	}
	r.Journal.begin()
	outcome := e.summarise(slices.DeleteFunc(runs, func(run *Run) bool { return run == nil }))
	outcome.Resumed = resumed
	outcome.Tuned = e.tuned(ctx, outcome)
	return outcome, nil
}

// makeMissing fills in the runs that are nil, until ctx ends. It does not wait for
// simulations that are under way then, since their results would be dropped.
func (r *runner) makeMissing(ctx context.Context, runs []*Run) []*Run {
	var workers errgroup.Group
	abandon := ctx.Done()
	if workers.SetLimit(runtime.GOMAXPROCS(0)); r.Scenario.Experiment.Processes > 0 {
		workers.SetLimit(1)
		abandon = nil // a run must end its processes
	}
	over := make(chan struct{})
	go func() {
		defer close(over)
		for k := 0; k < len(runs) && ctx.Err() == nil; k++ {
			if runs[k] == nil {
				workers.Go(func() error { r.keep(ctx, runs, r.complete(ctx, k)); return nil })
			}
		}
		_ = workers.Wait() // a run keeps its own error
	}()
	select {
	case <-over:
	case <-abandon:
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(runs)
}

// keep records a run, unless ctx has ended.
func (r *runner) keep(ctx context.Context, runs []*Run, run *Run) {
	r.mu.Lock()
	if ctx.Err() == nil {
		if runs[run.Number-1] = run; run.Started() {
			r.Journal.add(run)
		}
	}
	r.mu.Unlock()
	r.advance(ctx, run.Number-1, 1)
}

// complete makes a run.
func (r *runner) complete(ctx context.Context, k int) *Run {
	t := r.trial(k)
	run := &Run{Number: k + 1, Trial: t, Label: r.Variants[t.Variant].Name, Settings: r.Settings(t.Point), Seed: r.Scenario.Seed}
	if len(r.Seeds) > 0 {
		run.Seed = r.Seeds[t.Repeat]
	}
	s, err := r.Load(t)
	if err == nil {
		run.Seed = s.Seed
		err = r.execute(ctx, s, run)
	}
	if err != nil {
		run.refuse(r.Scenario, s, err)
	}
	if t.Repeat > 0 || t.Point != r.Featured() {
		run.Plan = nil // it is as large as the graph, and will not be drawn
	}
	return run
}

func (r *runner) execute(ctx context.Context, s *scenarios.Scenario, run *Run) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("a fault in Starling ended this run: %v", cause)
		}
	}()
	options := coordinator.Options{Progress: func(stage string, done float64) {
		if stage == "running" {
			r.advance(ctx, run.Number-1, 0.5+0.49*done)
		} else {
			r.advance(ctx, run.Number-1, 0.5*done)
		}
	}}
	tracer := newTracer(s, r.optima.of(ctx, s, r.own, r.overrides(run.Trial)), min(max(traceBudget/r.size(), shortestTrace), traceLength))
	method := r.Variants[run.Trial.Variant].method
	defer r.own.attach(&options, method)()
	var result *coordinator.Result
	if options.Hosts = r.Scenario.Experiment.Processes; options.Hosts > 0 {
		options.Command = r.Command
		result, err = coordinator.Run(ctx, s, options)
	} else {
		tracer.Attach(&options)
		result, err = coordinator.Simulate(ctx, s, options)
	}
	if err != nil {
		return err
	}
	run.Result, run.Trace, run.FinalError = *result, tracer.Trace(result), tracer.finalError(result)
	if method != "" {
		run.Algorithm = ownName(method)
	}
	run.Checks = nil // the trace has them, thinned
	return nil
}

// refuse records why a run did not start. own is nil if its scenario did not load.
func (r *Run) refuse(base, own *scenarios.Scenario, err error) {
	nan := output.Number(math.NaN())
	r.Result = coordinator.Result{Error: err.Error(), Lost: []string{}, RootHelp: []string{}, ErrorBound: nan, MeasuredFactor: nan, Objective: nan}
	r.Summary = coordinator.Summary{Version: Version, Status: "failed", Name: base.Name, PredictedFactor: nan}
	r.FinalError = nan
	if own != nil {
		r.Algorithm, r.Weights = own.Algorithm.Name, own.Algorithm.Weights
	}
	if input.IsInvalid(err) {
		r.Status, r.Error = "invalid", refusalText(err)
	}
}

// advance notes how far run k has come; 1 says that it is over.
func (r *runner) advance(ctx context.Context, k int, done float64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.Progress == nil || ctx.Err() != nil {
		return
	}
	if r.partway[k] = max(r.partway[k], done); done == 1 {
		r.done++
		delete(r.partway, k)
	}
	total := float64(r.done)
	for _, part := range r.partway {
		total += part
	}
	r.Progress(fmt.Sprintf("run %d of %d", min(r.done+1, r.size()), r.size()), total/float64(r.size()))
}

// Replan returns the plan that a run of s ended with, which the journal does not
// keep, or nil if ctx ends first. If the network changed, that takes a simulation.
func Replan(ctx context.Context, s *scenarios.Scenario, r *coordinator.Result) *coordinator.Plan {
	if len(r.Epochs) == 0 {
		p, _ := coordinator.MakePlan(ctx, s, coordinator.Options{})
		return p
	}
	again, err := coordinator.Simulate(ctx, s, coordinator.Options{})
	if err != nil || !slices.Equal(again.Lost, r.Lost) {
		return nil
	}
	return again.Plan
}
