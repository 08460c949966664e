// Package follow is the text form of live readings and estimates, one a line.
package follow

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/starling-consensus/starling/agent"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
)

const (
	version     = 1
	longestLine = 1 << 18
)

// Read sends the reading on each line of r, and closes readings at its end. A
// sensor's bad line is no reason to leave a network, so it only earns a warning.
func Read(ctx context.Context, r io.Reader, ids []string, readings chan<- agent.Reading, log *slog.Logger) {
	defer close(readings)
	lines := bufio.NewReaderSize(r, longestLine)
	for number := 1; ; number++ {
		line, whole, err := nextLine(lines)
		if errors.Is(err, io.EOF) {
			log.Info("standard input has ended; the last readings stand")
			return
		} else if err != nil {
			log.Warn(fmt.Sprintf("standard input: %v; the last readings stand", err))
			return
		}
		reading, err := parse(line, ids)
		if !whole {
			err = fmt.Errorf("it is longer than %d bytes", longestLine)
		}
		switch {
		case err == nil:
			select {
			case readings <- reading:
			case <-ctx.Done():
				return
			}
		case !whole || line != "" && line[0] != '#':
			log.Warn(fmt.Sprintf("line %d of standard input is skipped: %v", number, err))
		}
	}
}

// nextLine returns a line without its padding, or skips one that is too long.
func nextLine(lines *bufio.Reader) (_ string, whole bool, _ error) {
	line, more, err := lines.ReadLine()
	if !more {
		return strings.TrimSpace(strings.TrimPrefix(string(line), "\uFEFF")), true, err
	}
	for more && err == nil {
		_, more, err = lines.ReadLine()
	}
	return "", false, nil // the next call meets the error again
}

// parse reads a JSON object, or numbers that follow an id. A host of one agent
// needs no id, and never takes a number for one.
func parse(line string, ids []string) (agent.Reading, error) {
	if strings.HasPrefix(line, "{") {
		return parseObject(line, ids)
	}
	reading := agent.Reading{}
	for _, id := range ids {
		rest, ok := strings.CutPrefix(line, id)
		if ok && len(id) > len(reading.ID) && strings.IndexFunc(rest, separates) == 0 {
			reading.ID = id
		}
	}
	var err error
	switch {
	case len(ids) == 1:
		if reading.Value, err = parseNumbers(line); err == nil || reading.ID == "" {
			return agent.Reading{ID: ids[0], Value: reading.Value}, err
		}
	case reading.ID == "":
		return reading, fmt.Errorf("%s does not start with the id of an agent on this host, as in %q", input.Quote(line), example(ids))
	}
	rest := strings.TrimSpace(line[len(reading.ID):])
	if strings.IndexFunc(rest, separates) == 0 {
		rest = rest[1:]
	}
	reading.Value, err = parseNumbers(rest)
	return reading, err
}

func example(ids []string) string { return strings.Join(ids[:min(len(ids), 1)], "") + " 21.5" }

func separates(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }

// parseNumbers reads numbers between commas, semicolons or spaces. It takes one
// kind of separator only, so "1,5; 2,5" is not four numbers.
func parseNumbers(text string) ([]float64, error) {
	text = strings.TrimSpace(text)
	if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		text = text[1 : len(text)-1]
	}
	fields := strings.Fields(text)
	if strings.Contains(text, ";") {
		fields = strings.Split(text, ";")
	} else if strings.Contains(text, ",") || len(fields) == 0 {
		fields = strings.Split(text, ",")
	}
	numbers := make([]float64, len(fields))
	for k, field := range fields {
		x, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return nil, fmt.Errorf("%s is not a finite number such as 21.5", input.Quote(field))
		}
		numbers[k] = x
	}
	return numbers, nil
}

func parseObject(line string, ids []string) (reading agent.Reading, err error) {
	var object struct{ ID, Value json.RawMessage }
	if json.Unmarshal([]byte(line), &object) != nil || object.Value == nil {
		return reading, fmt.Errorf(`%s is not JSON such as {"id": "7", "value": 21.5}`, input.Quote(line))
	}
	switch {
	case object.ID == nil && len(ids) == 1:
		reading.ID = ids[0]
	case object.ID == nil:
		return reading, errors.New(`it needs an "id", because this host has several agents`)
	case json.Unmarshal(object.ID, &reading.ID) != nil:
		reading.ID = string(object.ID) // a number, as it is written
	}
	if !slices.Contains(ids, reading.ID) {
		return reading, fmt.Errorf("agent %s is not on this host", input.Quote(reading.ID))
	}
	reading.Value, err = parseNumbers(string(object.Value))
	return reading, err
}

// Write writes an estimate as one line of JSON.
func Write(w io.Writer, e agent.Estimate) error {
	return json.NewEncoder(w).Encode(struct {
		Version  int             `json:"version"`
		Time     string          `json:"time"`
		ID       string          `json:"id"`
		Round    int64           `json:"round"`
		Estimate []output.Number `json:"estimate"`
	}{version, time.Now().UTC().Format("2006-01-02T15:04:05.000Z"), e.ID, e.Round, output.Numbers(e.X)})
}
