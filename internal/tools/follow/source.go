package follow

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/starling-consensus/starling/agent"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/internal/runtime/throttle"
)

const (
	longestLine = 1 << 18
	// firstReadingTime is how long a source may take before it is said to be
	// quiet. An interpreter on a small board takes a few seconds to start.
	firstReadingTime = 5 * time.Second
)

// source turns lines into readings. A sensor's bad line is no reason to leave a
// network, so it only earns a warning.
type source struct {
	name     string
	ids      []string
	readings chan<- agent.Reading
	log      *slog.Logger
	skipped  throttle.Warnings

	mu      sync.Mutex
	printed bool            // any line
	read    map[string]bool // by id
}

// newSource returns a source that warns if it is still quiet after
// firstReadingTime, unless stop was called.
func newSource(name string, ids []string, readings chan<- agent.Reading, log *slog.Logger) (s *source, stop func() bool) {
	s = &source{name: name, ids: ids, readings: readings, log: log, read: map[string]bool{}}
	return s, time.AfterFunc(firstReadingTime, s.warnIfQuiet).Stop
}

// Read sends the reading on each line of r, and closes readings at its end.
func Read(ctx context.Context, r io.Reader, ids []string, readings chan<- agent.Reading, log *slog.Logger) {
	defer close(readings)
	s, stop := newSource("standard input", ids, readings, log)
	defer stop()
	switch count, err := s.copy(ctx, r); {
	case ctx.Err() != nil:
	case err != nil:
		log.Warn(fmt.Sprintf("standard input: %v; the last readings stand", err))
	case count == 0:
		log.Warn("standard input has ended with no reading")
	default:
		log.Info("standard input has ended; the last readings stand")
	}
}

func (s *source) warnIfQuiet() {
	s.mu.Lock()
	defer s.mu.Unlock()
	lacking := slices.DeleteFunc(slices.Clone(s.ids), func(id string) bool { return s.read[id] })
	switch {
	case !s.printed:
		s.log.Warn(fmt.Sprintf("the sensor has printed nothing yet, after %v; the usual cause is buffered output, "+
			"so in Python use print(value, flush=True) or python3 -u, and end each reading with a newline", firstReadingTime))
	case len(lacking) > 0:
		s.log.Warn(fmt.Sprintf("%s has given no reading yet for agent %s", s.name, supervisor.Names(lacking)))
	}
}

// copy sends the readings in r until it or ctx ends, and counts them.
func (s *source) copy(ctx context.Context, r io.Reader) (count int, _ error) {
	lines := bufio.NewReaderSize(r, longestLine)
	for number := 1; ; number++ {
		line, err := nextLine(lines)
		var reading agent.Reading
		switch {
		case errors.Is(err, io.EOF):
			return count, nil
		case errors.Is(err, errTooLong):
		case err != nil:
			return count, err
		case line == "" || line[0] == '#':
			continue
		default:
			reading, err = parse(line, s.ids)
		}
		s.mu.Lock()
		if s.printed = true; err == nil {
			s.read[reading.ID] = true
		}
		s.mu.Unlock()
		if err != nil {
			s.skipped.Warn(s.log, fmt.Sprintf("line %d of %s is skipped: %v", number, s.name, err))
			continue
		}
		select {
		case s.readings <- reading:
			count++
		case <-ctx.Done():
			return count, ctx.Err()
		}
	}
}

var errTooLong = fmt.Errorf("it is longer than %d bytes", longestLine)

// nextLine returns a line without its padding. The last needs no newline, unless
// the input ends in an error: it may then be the first digits of a number.
func nextLine(lines *bufio.Reader) (string, error) {
	line, err := lines.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		for errors.Is(err, bufio.ErrBufferFull) {
			_, err = lines.ReadSlice('\n')
		}
		return "", errTooLong // the next call meets any other error again
	}
	if errors.Is(err, io.EOF) && len(line) > 0 {
		err = nil
	}
	return strings.TrimSpace(strings.TrimPrefix(string(line), "\uFEFF")), err
}
