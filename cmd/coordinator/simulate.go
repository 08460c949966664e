package main

import (
	"runtime"
	"runtime/debug"
	"sync"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/tools/experiment"
)

// The heap of a very large network is a few flat arrays, which the garbage
// collector scans quickly. Collecting often is then cheap, and keeps the peak
// near the live size instead of twice that.
const (
	largeNetwork          = 200_000
	largeNetworkGCPercent = 15
)

func spareMemory(options *coordinator.Options) {
	debug.SetGCPercent(largeNetworkGCPercent)
	// Rounds allocate nothing, so without this the garbage of setting up would
	// still be there when the answers need room.
	collect, report := sync.OnceFunc(runtime.GC), options.Progress
	options.Progress = func(stage string, done float64) {
		if stage == "running" {
			collect()
		}
		if report != nil {
			report(stage, done)
		}
	}
}

type simulateCommand struct {
	runFlags
	methodFlags
}

func (*simulateCommand) Help() string {
	return `Examples:

    coordinator simulate ring
    coordinator simulate sensor-field --out results
    coordinator simulate lab.yaml --set network.mode=async --set network.loss=0.3 --json
    coordinator simulate clinics.yaml --cost-program 'python3 costs.py'`
}

func (cmd *simulateCommand) Run(c *console) error {
	cmd.methodProgram = cmd.MethodProgram
	s, options, err := cmd.prepare(c)
	if err != nil {
		return err
	}
	if s.Graph.Len() >= largeNetwork {
		spareMemory(&options)
	}
	if cmd.Out != "" {
		cmd.tracer = experiment.NewTracer(c.ctx, s, options.Progress)
		cmd.tracer.Attach(&options)
	}
	result, err := coordinator.Simulate(c.ctx, s, options)
	if err != nil {
		return err
	}
	return cmd.finish(c, s, result)
}
