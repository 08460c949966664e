// Coordinator plans, runs and simulates Starling scenarios.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/starling-consensus/starling/internal/input"
)

type commandLine struct {
	JSON bool `help:"Print one JSON object on standard output and nothing else."`
}

var commands []kong.Option

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	var line commandLine
	parsed := kong.Parse(&line, commands...)
	c := &console{ctx: ctx, stdout: os.Stdout, stderr: os.Stderr, json: line.JSON}
	if err := parsed.Run(c); err != nil {
		c.notef("%v", err)
		c.exit = 1
		if input.IsInvalid(err) {
			c.exit = 2
		}
	}
	stop()
	os.Exit(c.exit)
}
