package coordinator

import (
	"context"
	"time"

	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/host"
	"github.com/starling-consensus/starling/internal/runtime/simulator"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/scenarios"
)

// Simulate runs a scenario's agents in this goroutine, on virtual time. The
// same scenario always gives the same result. An error means that nothing ran;
// if ctx ends later, the result holds what was reached.
func Simulate(ctx context.Context, s *scenarios.Scenario, options Options) (*Result, error) {
	j, result, err := start(ctx, s, options, true)
	if j == nil {
		return result, err
	}
	return j.simulate()
}

func (j *job) simulate() (*Result, error) {
	var world simulator.World
	began, planned := time.Now(), j.planning
	chief, process := world.StartSupervisor(supervisor.Config{Job: &j.Job, Note: j.note})
	j.simulateAgents(&world)
	for !chief.Over() && world.Step() {
		// stop.max_time bounds both clocks.
		switch {
		case chief.Ending():
		case j.ctx.Err() != nil:
			chief.End(process.Now(), supervisor.Interrupted, "")
			process.Wake()
		case j.MaxTime > 0 && time.Since(j.start) >= j.MaxTime:
			chief.Overrun(process.Now())
			process.Wake()
		}
	}
	outcome := chief.Outcome()
	result, err := j.result(outcome, time.Since(began)-(j.planning-planned))
	if err == nil {
		result.Seconds.Virtual = outcome.EndedAt.Seconds()
	}
	return result, err
}

func (j *job) note(text string) { j.options.Log.Info(text) }

func (j *job) simulateAgents(world *simulator.World) {
	var h *host.Host
	observe := func(round int64) {
		if j.options.Observe == nil {
			return
		}
		estimates := make([][]float64, j.Graph.Len())
		for e := range h.Estimates() {
			estimates[e.Node] = e.X
		}
		if j.options.ObserveBytes != nil {
			j.options.ObserveBytes(h.Counters().Bytes)
		}
		j.options.Observe(round, estimates)
	}
	h, _ = world.StartHost(host.Config{
		Skipped: func(id string, err error) { j.options.Log.Warn("a sample is skipped: "+err.Error(), "agent", id) },
		IDs:     j.Graph.IDs(), Build: kinds.New, Cost: j.options.Cost, Method: j.options.Method, Batch: j.options.Batch,
		Started: func(epoch int, _ *task.Setup) {
			if epoch == 1 {
				observe(0)
			}
		},
		Rounded: func(round int64) {
			observe(round)
			j.reportProgress(round)
		},
	})
}
