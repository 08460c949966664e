package follow

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"sync"
	"time"

	"github.com/starling-consensus/starling/agent"
	"github.com/starling-consensus/starling/internal/runtime/throttle"
	"github.com/starling-consensus/starling/internal/tools/child"
)

// A sensor's program starts again after shortestRest, so one that prints a single
// reading is polled at that pace. The rest doubles, up to longestRest, for as
// long as the program ends with no reading.
const shortestRest, longestRest = time.Second, 16 * time.Second

// Sensor runs a program, as child.Command does, and sends the readings that it
// prints. It starts the program again whenever that ends. When ctx ends, so does
// the program, and Sensor closes readings and returns.
func Sensor(ctx context.Context, program string, ids []string, readings chan<- agent.Reading, log *slog.Logger) {
	defer close(readings)
	s, stop := newSource("the sensor's output", ids, readings, log)
	defer stop()
	var endings, complaints throttle.Warnings
	polled := false // it has ended well before
	for rest := shortestRest; ; rest = min(2*rest, longestRest) {
		count, err := s.run(ctx, program, &complaints)
		if count > 0 {
			rest = shortestRest
		}
		switch {
		case ctx.Err() != nil:
			return
		case err != nil || count == 0:
			endings.Warn(log, fmt.Sprintf("the sensor has ended (%v); starting it again in %v", cmp.Or(err, errNoReading), rest))
		case !polled:
			polled = true
			log.Info(fmt.Sprintf("the sensor has ended; starting it again %v after each such end", rest))
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(rest):
		}
	}
}

var errNoReading = errors.New("it printed no reading")

// run runs the program once. What it writes on standard error goes to the log.
func (s *source) run(ctx context.Context, program string, complaints *throttle.Warnings) (count int, err error) {
	cmd := child.Command(ctx, program)
	// Python holds back what it prints to a pipe, for hours if the lines are short.
	cmd.Env = append([]string{"PYTHONUNBUFFERED=1"}, os.Environ()...)
	output, stdout := io.Pipe()
	errorOutput, stderr := io.Pipe()
	cmd.Stdout, cmd.Stderr = stdout, stderr
	var readers sync.WaitGroup
	readers.Go(func() {
		count, _ = s.copy(ctx, output) // its error is the program's, or that of ctx
		_ = output.Close()
	})
	readers.Go(func() {
		for lines := bufio.NewReader(errorOutput); ; {
			line, _, err := lines.ReadLine()
			if err != nil {
				return
			}
			if len(line) > 0 && ctx.Err() == nil {
				complaints.Warn(s.log, "the sensor says: "+string(line))
			}
		}
	})
	if err = child.Run(cmd); errors.Is(err, exec.ErrWaitDelay) { // it ended well, and left a child behind
		err = nil
	}
	_, _ = stdout.CloseWithError(err), stderr.Close()
	readers.Wait()
	return count, err
}
