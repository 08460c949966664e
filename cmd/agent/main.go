// Agent runs one or more agents of a Starling network.
package main

import (
	"os"

	"github.com/alecthomas/kong"

	"github.com/starling-consensus/starling/agent"
	"github.com/starling-consensus/starling/internal/cli"
	"github.com/starling-consensus/starling/internal/input"
)

const description = `Run agents of a Starling network until their answers are collected.

Examples:

    agent --nats nats://127.0.0.1:4222 --run lab --id 7
    agent --nats nats://127.0.0.1:4222 --run lab --id 7 --id 8
    agent --nats nats://127.0.0.1:4222 --run clinics --id north --cost north.csv`

type commandLine struct {
	Run  string   `required:"" placeholder:"NAME" help:"The run's name: the scenario's, unless the coordinator was given another."`
	IDs  []string `name:"id" required:"" sep:"none" placeholder:"ID" help:"An agent's id in the graph. Repeat it to host several."`
	Cost []string `sep:"none" placeholder:"FILE" help:"The agent's private cost: a value, a QP or its rows of a table. One for each --id."`

	cli.NATS    `group:"Reaching NATS:"`
	cli.Logging `group:"Watching:"`
	Version     kong.VersionFlag `help:"Print the version."`
}

func main() {
	line := commandLine{}
	_, err := cli.Parse(&line, "agent", description)
	if err == nil {
		err = line.run()
	}
	if err != nil {
		line.Logger(os.Stderr).Error(err.Error())
	}
	os.Exit(cli.ExitCode(err))
}

func (line *commandLine) run() error {
	ctx, stop := cli.Interruptible()
	defer stop()
	config := agent.Config{Network: line.Options(), Run: line.Run, IDs: line.IDs, CostFiles: line.Cost, Log: line.Logger(os.Stderr)}
	if config.Network.URL == "" {
		return input.Place{Key: "--nats"}.Errorf("a server is needed, as in --nats nats://127.0.0.1:4222, or in NATS_URL")
	}
	return agent.Run(ctx, config)
}
