// Agent runs one or more agents of a Starling network.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"reflect"
	"runtime/debug"
	"sync"
	"syscall"

	"github.com/starling-consensus/starling/agent"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/tools/child"
	"github.com/starling-consensus/starling/internal/tools/cli"
	"github.com/starling-consensus/starling/internal/tools/follow"
	"github.com/starling-consensus/starling/internal/tools/program"
)

const description = `Run agents of a Starling network until their answers are collected.

Examples:

    agent --nats nats://127.0.0.1:4222 --run lab --id 7
    agent --nats nats://127.0.0.1:4222 --run lab --id 7 --id 8 --metrics 127.0.0.1:9464
    agent --nats nats://127.0.0.1:4222 --run clinics --id north --cost north.csv
    agent --nats nats://127.0.0.1:4222 --run clinics --id north --cost-program 'python3 north.py'
    agent --nats nats://127.0.0.1:4222 --run lab --id 7 --sensor 'python3 thermometer.py'
    read-sensor | agent --nats nats://127.0.0.1:4222 --run lab --id 7 --follow`

// gcPercent halves the heap of 4 MB that the collector allows a small program.
const gcPercent = 50

type commandLine struct {
	Run        string   `group:"Flags:" placeholder:"NAME" help:"The run's name: the scenario's, unless the coordinator was given another."`
	IDs        []string `name:"id" placeholder:"ID" help:"An agent's id in the graph. Repeat it to host several."`
	Cost       []string `placeholder:"FILE" help:"The agent's private cost: a value, a QP or its rows of a table. One for each --id."`
	Follow     bool     `help:"Take readings as lines on standard input and print estimates as JSON lines, until stopped."`
	Sensor     string   `placeholder:"PROGRAM" help:"As --follow, with the readings that this file or shell command prints. It is started again when it ends."`
	Neighbours []string `name:"neighbour" placeholder:"ID" help:"Join a live run whose scenario lacks this agent, next to the one named. Repeatable."`
	program.Flags
	Version bool `help:"Print the version."`

	cli.NATS    `group:"Reaching NATS:"`
	cli.Logging `group:"Watching:"`
	Metrics     string `placeholder:"ADDR" help:"Serve Prometheus metrics at http://ADDR/metrics."`
	Host        string `env:"STARLING_HOST" placeholder:"NAME" help:"What the metrics call this host."`
}

func main() {
	var line commandLine
	options := optionsOf(reflect.ValueOf(&line).Elem())
	err := parse(options, os.Args[1:])
	switch {
	case errors.Is(err, flag.ErrHelp):
		printHelp(os.Stdout, options)
		return
	case err != nil:
	case line.Version:
		fmt.Println(cli.Version("agent"))
	default:
		err = line.run()
	}
	if err != nil {
		line.Logger(os.Stderr).Error(err.Error())
	}
	os.Exit(cli.ExitCode(err))
}

func (line *commandLine) run() error {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	ctx, stop := cli.Interruptible()
	defer stop()
	config := agent.Config{
		Network: line.Options(), Run: line.Run, IDs: line.IDs, CostFiles: line.Cost,
		Neighbours: line.Neighbours, Metrics: line.Metrics, Host: line.Host, Log: line.Logger(os.Stderr),
	}
	if config.Network.URL == "" {
		return input.Place{Key: "--nats"}.Errorf("a server is needed, as in --nats nats://127.0.0.1:4222, or in NATS_URL")
	}
	if err := child.Check(line.Sensor); err != nil {
		return input.Place{Key: "--sensor"}.Errorf("%w", err)
	}
	if line.Follow || line.Sensor != "" {
		if line.CostProgram != "" {
			return input.Place{Key: "--cost-program"}.Errorf("an agent that follows readings has no cost; leave this out")
		}
		return runFollowing(ctx, config, line.Sensor)
	}
	if line.CostProgram != "" {
		return line.RunHost(ctx, config, runAndPrint)
	}
	return agent.Run(ctx, config)
}

// runAndPrint prints each agent's last estimate, which its cost program is not told.
func runAndPrint(ctx context.Context, config agent.Config) error {
	last := map[string]agent.Estimate{}
	config.Observe = func(e agent.Estimate) { last[e.ID] = e }
	err := agent.Run(ctx, config)
	for _, id := range config.IDs {
		if e, ok := last[id]; ok && err == nil {
			err = follow.Write(os.Stdout, e)
		}
	}
	return err
}

// runFollowing runs agents between a sensor, or else standard input, and standard
// output. If the output is closed they leave, as on SIGTERM.
func runFollowing(ctx context.Context, config agent.Config, sensor string) error {
	// Not signal.Ignore, which the sensor would inherit.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	readings := make(chan agent.Reading)
	if sensor == "" {
		go follow.Read(ctx, os.Stdin, config.IDs, readings, config.Log) // which nothing can interrupt
	} else {
		running.Go(func() { follow.Sensor(ctx, sensor, config.IDs, readings, config.Log) })
	}
	var unwritten error
	config.Readings = readings
	config.Observe = func(e agent.Estimate) {
		if err := follow.Write(os.Stdout, e); err != nil {
			unwritten = fmt.Errorf("printing an estimate: %w", err)
			cancel()
		}
	}
	err := agent.Run(ctx, config)
	return errors.Join(err, unwritten)
}
