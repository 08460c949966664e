package main

import "github.com/starling-consensus/starling/coordinator"

type simulateCommand struct{ runFlags }

func (*simulateCommand) Help() string {
	return `Examples:

    coordinator simulate ring
    coordinator simulate lab.yaml --set network.mode=async --set network.loss=0.3 --json`
}

func (cmd *simulateCommand) Run(c *console) error {
	s, options, err := cmd.prepare(c)
	if err != nil {
		return err
	}
	result, err := coordinator.Simulate(c.ctx, s, options)
	if err != nil {
		return err
	}
	return cmd.finish(c, s, result)
}
