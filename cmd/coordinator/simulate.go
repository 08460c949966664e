package main

import (
	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/tools/experiment"
)

type simulateCommand struct{ runFlags }

func (*simulateCommand) Help() string {
	return `Examples:

    coordinator simulate ring
    coordinator simulate sensor-field --out results
    coordinator simulate lab.yaml --set network.mode=async --set network.loss=0.3 --json`
}

func (cmd *simulateCommand) Run(c *console) error {
	s, options, err := cmd.prepare(c)
	if err != nil {
		return err
	}
	if cmd.Out != "" {
		cmd.tracer = experiment.NewTracer(c.ctx, s, options.Progress)
		options.Observe = cmd.tracer.Observe
	}
	result, err := coordinator.Simulate(c.ctx, s, options)
	if err != nil {
		return err
	}
	return cmd.finish(c, s, result)
}
