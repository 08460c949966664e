// Package follow takes live readings from standard input or from a sensor's
// program, and prints estimates, one a line.
package follow

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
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

// version is that of an estimate's line.
const version = 1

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
	if json.Unmarshal([]byte(line), &object) != nil {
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
	if object.Value == nil {
		reading.Change, err = parseChange(line)
	} else {
		reading.Value, err = parseNumbers(string(object.Value))
	}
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
		Agents   int             `json:"agents,omitempty"`
		Part     bool            `json:"part,omitempty"`
	}{version, time.Now().UTC().Format("2006-01-02T15:04:05.000Z"), e.ID, e.Round, output.Numbers(e.X), e.Agents, e.Part})
}
