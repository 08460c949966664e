package main

import (
	"cmp"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/runtime/status"
	"github.com/starling-consensus/starling/internal/tools/cli"
	"github.com/starling-consensus/starling/internal/tools/web"
)

type runCommand struct {
	runFlags
	Processes *int   `placeholder:"N" help:"Spread the agents over N processes (default: one each up to 64 agents, else one per core)."`
	Wait      bool   `help:"Start no agents; wait for those started by hand, before or after."`
	Name      string `name:"run" placeholder:"NAME" help:"The name that keeps this run's traffic apart (under --wait, the scenario's by default)."`
	watchFlags
	Listen   string `placeholder:"ADDR" help:"With --wait, serve the agents from the built-in server at this address. The credentials below are then what they must show, and --tlscert is the server's."`
	Insecure bool   `help:"Let --listen reach beyond this machine without credentials."`
	cli.NATS `group:"Using a NATS server instead of the built-in one:"`
}

func (*runCommand) Help() string {
	return `Examples:

    coordinator run sensor-field
    coordinator run lab.yaml --processes 4 --set stop.tolerance=1e-10
    coordinator run lab.yaml --nats nats://127.0.0.1:4222 --wait --web 8080
    NATS_TOKEN=$(cat token) coordinator run lab.yaml --listen :4222 --wait`
}

func (cmd *runCommand) Run(c *console) error {
	s, options, err := cmd.prepare(c)
	if err != nil {
		return err
	}
	options.Network, options.Name, options.Wait = cmd.Options(), cmd.Name, cmd.Wait
	options.Listen, options.Insecure, options.Metrics = cmd.Listen, cmd.Insecure, cmd.Metrics
	if cmd.Listen != "" {
		options.Network.URL = cmd.URL // NATS_URL may well name this very server, for the agents
	}
	if cmd.Processes != nil {
		if options.Hosts = *cmd.Processes; options.Hosts < 1 {
			return input.Place{Key: "--processes"}.Errorf("must be at least 1")
		}
	}
	if options.Command, err = cmd.hostCommand(); err != nil {
		return err
	}
	roster, err := cmd.roster(cmp.Or(cmd.Name, s.Name), s)
	if err != nil {
		return err
	}
	options.HostNames = map[string][]string{}
	for _, m := range roster.Machines {
		options.HostNames[m.Name] = m.IDs
	}
	if cmd.Web != "" {
		board := new(status.Board)
		stop, err := web.Serve(cmd.Web, s.Graph, func() *status.Summary { return roster.Summarise(board.Hosts()) }, c.log)
		if err != nil {
			return err
		}
		defer stop()
		options.Overhear = board.Receive
	}
	result, err := coordinator.Run(c.ctx, s, options)
	if err != nil {
		return err
	}
	return cmd.finish(c, s, result)
}
