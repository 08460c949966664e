// Package cli holds what the two programs' command lines share.
package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/starling-consensus/starling/internal/input"
	"github.com/starling-consensus/starling/internal/version"
	"github.com/starling-consensus/starling/internal/wire"
)

// The programs' exit codes.
const (
	Success = 0
	Failure = 1
	Invalid = 2
	Partial = 3
)

// ExitCode returns the exit code for a program's error, which may be nil.
func ExitCode(err error) int {
	switch {
	case err == nil:
		return Success
	case input.IsInvalid(err):
		return Invalid
	}
	return Failure
}

// Parse reads the program's arguments into line. Its errors are invalid input.
func Parse[T any](line *T, name, description string, options ...kong.Option) (*kong.Context, error) {
	parser := kong.Must(line, append(options, kong.Name(name), kong.Description(description),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.Vars{"version": fmt.Sprintf("starling %s %s (protocol %d)", name, version.String(), wire.Version)})...)
	parsed, err := parser.Parse(os.Args[1:])
	if err != nil {
		return nil, input.Place{}.Errorf("%w; see %s --help", err, name)
	}
	return parsed, nil
}

// Interruptible returns a context that ends on Ctrl-C or SIGTERM. A second
// signal ends the program at once.
func Interruptible() (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}
