package scenarios

import (
	"errors"
	"strings"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/span"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/problem/load"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
)

// Experiment lists the runs to compare: one for each combination. An empty list
// leaves that choice as the scenario has it.
type Experiment struct {
	Algorithms []string
	Weights    []string
	Sweep      []Sweep // as written
	Seeds      []uint64
	Cases      []Case // as written
	Processes  int    // 0 for the simulator
}

// Case is a variant of the scenario.
type Case struct {
	Name      string
	Overrides []string // each KEY=VALUE
}

// Sweep is a scenario key and the values that it takes in turn.
type Sweep struct {
	Key    string
	Values []string // in YAML, so that Key + "=" + value is an override
}

const maxRepeats = 1_000_000

func (l *loader) experiment() error {
	written, at := l.file.Experiment, l.doc.At("experiment")
	for i, name := range written.Algorithms {
		if err := load.OneOf(at.At("algorithms").Index(i), "method", name, scenariofile.Algorithms); err != nil {
			return err
		}
	}
	for i, name := range written.Weights {
		if err := load.OneOf(at.At("weights").Index(i), "weights", name, scenariofile.Weights); err != nil {
			return err
		}
	}
	e := Experiment{Algorithms: written.Algorithms, Weights: written.Weights, Seeds: written.Seeds, Processes: written.Processes}
	if processes := at.At("processes"); processes.Given() && e.Processes < 1 {
		return processes.Errorf("must be at least 1, not %d", e.Processes)
	}
	if repeats := at.At("repeats"); repeats.Given() {
		if written.Seeds != nil {
			return repeats.Errorf("give either seeds or repeats, not both")
		}
		if written.Repeats < 1 || written.Repeats > maxRepeats {
			return repeats.Errorf("must be from 1 to %d, not %d", maxRepeats, written.Repeats)
		}
		for i := range uint64(written.Repeats) {
			e.Seeds = append(e.Seeds, l.Seed+i)
		}
	}
	for _, key := range at.At("sweep").Keys() {
		sweep, err := l.sweep(key, written.Sweep[key], at.At("sweep", key))
		if err != nil {
			return err
		}
		e.Sweep = append(e.Sweep, sweep)
	}
	for _, name := range at.At("cases").Keys() {
		variant, err := l.variant(name, written.Cases[name], at.At("cases", name))
		if err != nil {
			return err
		}
		e.Cases = append(e.Cases, variant)
	}
	l.Experiment = e
	return nil
}

func (l *loader) sweep(key string, values []document.Raw, at document.Cursor) (Sweep, error) {
	sweep := Sweep{Key: key}
	if len(values) == 0 {
		return sweep, at.Errorf("list at least one value")
	}
	for i, written := range values {
		expanded, err := span.Expand(string(written))
		if err != nil {
			return sweep, at.Index(i).Errorf("%w", err)
		}
		for _, text := range expanded {
			value, err := l.varied(key, document.Raw(text), at.Index(i))
			if err != nil {
				return sweep, err
			}
			sweep.Values = append(sweep.Values, value)
		}
	}
	l.parts.Record("experiment.sweep."+document.Quote(key), "["+strings.Join(sweep.Values, ", ")+"]")
	return sweep, nil
}

func (l *loader) variant(name string, settings map[string]document.Raw, at document.Cursor) (Case, error) {
	variant := Case{Name: name}
	for _, key := range at.Keys() {
		value, err := l.varied(key, settings[key], at.At(key))
		if err != nil {
			return variant, err
		}
		variant.Overrides = append(variant.Overrides, key+"="+value)
		l.parts.Record("experiment.cases."+document.Quote(name)+"."+document.Quote(key), value)
	}
	return variant, nil
}

// varied checks a value, which stands at at, that some runs give to key.
func (l *loader) varied(key string, written document.Raw, at document.Cursor) (string, error) {
	section, _, _ := strings.Cut(key, ".")
	if section == "experiment" || section == "version" {
		return "", at.Errorf("an experiment cannot sweep this key")
	}
	value, err := l.sweepValue(l.doc.Only(section), key, written, at.Overridden())
	if invalid, ok := errors.AsType[*input.Error](err); ok {
		return "", at.Errorf("%w", invalid.Cause)
	}
	return string(value), err
}

// sweepValue catches a misspelt key or a wrong type before any run; whether a
// value is in range shows when its own scenario is loaded. It makes the paths in
// the value absolute, as they will come back in an override.
func (l *loader) sweepValue(section *document.Document, key string, value document.Raw, overridden bool) (document.Raw, error) {
	changed, err := section.With(key + "=" + string(value))
	if err != nil {
		return "", err
	}
	var file struct {
		scenariofile.File
		Problem kinds.AnyKeys `json:"problem,omitzero"` // another key may vary the kind
	}
	if err := changed.Decode(&file); err != nil {
		return "", err
	}
	for _, pathKey := range pathKeys {
		var name string
		if at := changed.At().Find(pathKey); at.Given() && at.Overridden() && at.Decode(&name) == nil && !kinds.IsWord(pathKey, name) {
			if changed, err = changed.With(pathKey + "=" + load.Anchor(l.source.files.Locate(name, overridden))); err != nil {
				return "", err
			}
		}
	}
	err = changed.At().Find(key).Decode(&value)
	return value, err
}
