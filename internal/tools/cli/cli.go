// Package cli holds what the two programs' command lines share.
package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/internal/tools/version"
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

// Version returns what a program prints for --version.
func Version(program string) string {
	return fmt.Sprintf("starling %s %s (protocol %d)", program, version.String(), wire.Version)
}

// Interruptible returns a context that ends on Ctrl-C or SIGTERM. A second
// signal ends the program at once.
func Interruptible() (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}
