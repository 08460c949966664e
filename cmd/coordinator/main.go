// Coordinator plans, runs and simulates Starling scenarios.
package main

import (
	"os"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/tools/cli"
)

const description = `Plan, run and simulate distributed consensus and optimisation.

A SCENARIO is a YAML or JSON file, or the name of a built-in example.

Examples:

    coordinator run sensor-field
    coordinator simulate lab.yaml --set network.loss=0.3 --json
    coordinator plan lab.yaml --set algorithm.name=admm-edge
    coordinator compare lab.yaml --out results
    coordinator run lab.yaml --nats nats://127.0.0.1:4222 --wait`

type commandLine struct {
	Run      runCommand      `cmd:"" help:"Plan, start a broker and agent processes, and collect the answer."`
	Simulate simulateCommand `cmd:"" help:"Run the same agents in one process, on virtual time."`
	Plan     planCommand     `cmd:"" help:"Show the weights, step sizes and predicted rounds; nothing runs."`
	Compare  compareCommand  `cmd:"" help:"Run several methods, parameter values or seeds side by side."`
	Graph    graphCommand    `cmd:"" help:"Say what a graph file or a table of positions holds."`
	Solve    solveCommand    `cmd:"" help:"Solve one QP, QCQP or MPC problem on this machine."`
	Deploy   deployCommand   `cmd:"" help:"Write broker configuration, credentials and service files for a testbed."`
	Status   statusCommand   `cmd:"" help:"Show what the hosts of a running network are doing."`
	Examples examplesCommand `cmd:"" help:"List the built-in examples, or write one out to start from."`
	Serve    hostCommand     `cmd:"" hidden:"" help:"Be one of the processes that run starts."`

	JSON bool `help:"Print one JSON object on standard output and nothing else."`
	cli.Logging
	Version kong.VersionFlag `help:"Print the version."`
}

func main() { os.Exit(execute()) }

func execute() int {
	ctx, stop := cli.Interruptible()
	defer stop()
	var line commandLine
	parsed, err := kong.Must(&line, kong.Name("coordinator"), kong.Description(description),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}), kong.Vars{"version": cli.Version("coordinator")}).Parse(os.Args[1:])
	c := newConsole(ctx, line.JSON || err != nil && slices.Contains(os.Args, "--json"), &line.Logging)
	if err != nil {
		return c.fail(input.Place{}.Errorf("%w; see coordinator --help", err))
	}
	defer c.explainSlowEnding()()
	if cmd, ok := parsed.Selected().Target.Addr().Interface().(interface{ closePrograms() }); ok {
		defer cmd.closePrograms()
	}
	if err := parsed.Run(c); err != nil {
		return c.fail(err)
	}
	return c.exit
}
