package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/tools/cli"
)

// console is what every command's Run method is given.
type console struct {
	ctx            context.Context // ends on Ctrl-C or SIGTERM
	stdout, stderr io.Writer
	log            *slog.Logger
	meter          *meter
	json           bool // --json: stdout holds one JSON object and nothing else
	printed        bool // that object
	exit           int  // the exit code, when Run returns no error
}

func newConsole(ctx context.Context, json bool, logging *cli.Logging) *console {
	m := newMeter(os.Stderr)
	return &console{ctx: ctx, stdout: os.Stdout, stderr: m, log: logging.Logger(m), meter: m, json: json}
}

// explainSlowEnding speaks up if an interrupted command needs long for its result, as a large
// network does. The function that it returns ends the watch.
func (c *console) explainSlowEnding() (stop func()) {
	const unnoticed = 500 * time.Millisecond
	ended := make(chan struct{})
	release := context.AfterFunc(c.ctx, func() {
		select {
		case <-ended:
		case <-time.After(unnoticed):
			c.log.Info("collecting what was reached; interrupt again to quit without it")
		}
	})
	return func() { release(); close(ended) }
}

// printf writes for a person, on standard output.
func (c *console) printf(format string, args ...any) {
	c.meter.clear()
	_, _ = fmt.Fprintf(c.stdout, format, args...)
}

// notef writes one line on standard error.
func (c *console) notef(format string, args ...any) {
	_, _ = fmt.Fprintf(c.stderr, format+"\n", args...)
}

// printJSON writes the command's one JSON object.
func printJSON[T any](c *console, object T) error {
	c.meter.clear()
	encoder := json.NewEncoder(c.stdout)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(object)
	c.printed = err == nil
	return err
}

// fail reports a command's error and returns its exit code.
func (c *console) fail(err error) int {
	code, status := cli.ExitCode(err), coordinator.Failed
	if code == cli.Invalid {
		status = "invalid"
	} else if c.ctx.Err() != nil {
		status = coordinator.Interrupted
	}
	c.log.Error(err.Error())
	if c.json && !c.printed {
		_ = printJSON(c, struct { // standard error has the message if this fails too
			Version int    `json:"version"`
			Status  string `json:"status"`
			Error   string `json:"error"`
		}{1, status, err.Error()})
	}
	return code
}
