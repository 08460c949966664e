package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
)

// console is what every command's Run method is given.
type console struct {
	ctx            context.Context // ends on Ctrl-C or SIGTERM
	stdout, stderr io.Writer
	json           bool // --json: stdout holds one JSON object and nothing else
	exit           int  // the exit code, when Run returns no error
}

// printf writes for a person, on standard output.
func (c *console) printf(format string, args ...any) {
	_, _ = fmt.Fprintf(c.stdout, format, args...)
}

// notef writes one line on standard error.
func (c *console) notef(format string, args ...any) {
	_, _ = fmt.Fprintf(c.stderr, format+"\n", args...)
}

// printJSON writes the command's one JSON object.
func printJSON[T any](c *console, object T) error {
	encoder := json.NewEncoder(c.stdout)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(object)
}
