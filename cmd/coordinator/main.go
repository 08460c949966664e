// Coordinator plans, runs and simulates Starling scenarios.
package main

import (
	"os"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/starling-consensus/starling/internal/cli"
)

const description = `Plan, run and simulate distributed consensus and optimisation.

A SCENARIO is a YAML or JSON file, or the name of a built-in example.

Examples:

    coordinator run sensor-field
    coordinator simulate lab.yaml --set network.loss=0.3 --json
    coordinator plan lab.yaml --set algorithm.name=admm-edge
    coordinator run lab.yaml --nats nats://127.0.0.1:4222 --wait`

type commandLine struct {
	Run      runCommand      `cmd:"" help:"Plan, start a broker and agent processes, and collect the answer."`
	Simulate simulateCommand `cmd:"" help:"Run the same agents in one process, on virtual time."`
	Plan     planCommand     `cmd:"" help:"Show the weights, step sizes and predicted rounds; nothing runs."`
	Serve    serveCommand    `cmd:"" hidden:"" help:"Be one of the processes that run starts."`

	JSON bool `help:"Print one JSON object on standard output and nothing else."`
	cli.Logging
	Version kong.VersionFlag `help:"Print the version."`
}

var commands []kong.Option

func main() { os.Exit(execute()) }

func execute() int {
	ctx, stop := cli.Interruptible()
	defer stop()
	var line commandLine
	parsed, err := cli.Parse(&line, "coordinator", description, commands...)
	c := newConsole(ctx, line.JSON || err != nil && slices.Contains(os.Args, "--json"), &line.Logging)
	if err == nil {
		err = parsed.Run(c)
	}
	if err != nil {
		return c.fail(err)
	}
	return c.exit
}
