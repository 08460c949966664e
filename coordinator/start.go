package coordinator

import (
	"context"
	"sync"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/scenarios"
)

// start plans the first epoch. If it returns no job, the run ends with the
// result or the error.
func start(ctx context.Context, s *scenarios.Scenario, options Options, hosting bool) (*job, *Result, error) {
	j, err := newJob(ctx, s, options, hosting)
	if err != nil {
		return nil, nil, err
	}
	limited, began := ctx, j.start
	if j.MaxTime > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithDeadline(ctx, began.Add(j.MaxTime))
		defer cancel()
	}
	j.ctx = limited
	if err = j.planFirst(hosting); err == nil {
		j.ctx = ctx
		return j, nil, nil
	} else if limited.Err() == nil {
		return nil, nil, err
	}
	if j, err = newJob(ctx, s, options, hosting); err != nil { // the first may still be at work
		return nil, nil, err
	}
	outcome := &supervisor.Outcome{Status: supervisor.Interrupted}
	if j.start = began; ctx.Err() == nil {
		outcome.Status, outcome.Reason = task.Failed, "stop.max_time of "+j.MaxTime.String()+" ran out while planning"
	}
	result, err := j.result(outcome, 0)
	return nil, result, err
}

// planFirst describes the costs and plans the first epoch. Some steps of that take seconds and
// cannot be cut short. So it returns as soon as the job's context ends, and leaves the step to
// finish by itself. The job must not be used after that.
func (j *job) planFirst(needCosts bool) error {
	work := func() error {
		if err := j.describeCosts(); err != nil {
			return err
		}
		if err := j.needCosts(); err != nil && needCosts {
			return err
		}
		j.Fingerprint = j.runFingerprint()
		return j.prepare()
	}
	if j.options.Cost != nil { // the caller's own code must not run once we have returned
		return work()
	}
	var mu sync.Mutex
	ctx, progress, abandoned := j.ctx, j.options.Progress, false
	j.options.Progress = func(stage string, done float64) {
		mu.Lock()
		defer mu.Unlock()
		if !abandoned {
			progress(stage, done)
		}
	}
	done := make(chan error, 1)
	go func() { done <- work() }()
	select {
	case err := <-done:
		j.options.Progress = progress
		return err
	case <-ctx.Done():
		mu.Lock()
		defer mu.Unlock()
		abandoned = true
		return context.Cause(ctx)
	}
}
