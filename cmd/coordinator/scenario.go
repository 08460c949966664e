package main

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/tools/experiment"
	"github.com/starling-consensus/starling/internal/tools/report"
	"github.com/starling-consensus/starling/scenarios"
)

// scenarioFlags are those of every command that takes a scenario.
type scenarioFlags struct {
	Scenario string   `arg:"" help:"A scenario file, or the name of a built-in example."`
	Set      []string `sep:"none" placeholder:"KEY=VALUE" help:"Override a key of the scenario, as in algorithm.name=heavy-ball. Repeatable."`
	SetFile  string   `placeholder:"FILE" help:"A JSON list of such overrides, for values too long for a command line. They come before --set."`
}

// readOverrides moves the overrides of --set-file to the front of Set.
func (f *scenarioFlags) readOverrides() error {
	if f.SetFile == "" {
		return nil
	}
	text, err := input.ReadText(f.SetFile)
	if err != nil {
		return err
	}
	var overrides []string
	if json.Unmarshal(text, &overrides) != nil {
		return input.Place{File: f.SetFile}.Errorf(`expected a JSON list of overrides, as in ["network.loss=0.3", "seed=2"]`)
	}
	f.Set, f.SetFile = append(overrides, f.Set...), ""
	return nil
}

// isExample reports whether a name stands for a built-in example. A file comes
// before an example of the same name.
func isExample(name string) bool {
	info, err := os.Stat(name)
	return (errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir()) &&
		slices.ContainsFunc(scenarios.Examples(), func(e scenarios.Example) bool { return e.Name == name })
}

// readInput returns the text of a file or an example.
func readInput(name string) (input.Text, error) {
	if !isExample(name) {
		return input.Load(name)
	}
	text, _, err := scenarios.ReadExample(name)
	return input.Text{File: "example:" + name + ".yaml", Data: text}, err
}

// load reads the scenario and passes on its notes.
func (f *scenarioFlags) load(c *console) (*scenarios.Scenario, error) {
	if err := f.readOverrides(); err != nil {
		return nil, err
	}
	// The reader of a large graph cannot be interrupted.
	s, err := awaitOrAbandon(c.ctx, func() (*scenarios.Scenario, error) {
		if isExample(f.Scenario) {
			return scenarios.LoadExample(f.Scenario, f.Set...)
		}
		return scenarios.LoadContext(input.WithProgress(c.ctx, c.meter.progress), f.Scenario, f.Set...)
	})
	if err != nil {
		return nil, err
	}
	for _, note := range s.Notes {
		c.log.Info(note)
	}
	return s, nil
}

// options returns what every call of package coordinator is given.
func (c *console) options() coordinator.Options {
	return coordinator.Options{Log: c.log, Progress: c.meter.progress}
}

// planFile is the name of a plan in a folder.
const planFile = "plan.json"

// runFlags are those that run and simulate share.
type runFlags struct {
	scenarioFlags
	Plan string `placeholder:"FILE" help:"Use a plan that plan --out saved, or the folder that holds it."`
	outFlags
	costFlags

	methodProgram, method string             // of a simulation, if a program brings its method
	tracer                *experiment.Tracer // of a simulation whose result is saved
}

func (f *runFlags) prepare(c *console) (s *scenarios.Scenario, options coordinator.Options, err error) {
	options = c.options()
	if s, err = f.load(c); err == nil {
		err = f.folder(f.Scenario).Check()
	}
	if err == nil {
		f.method, err = f.usePrograms(c, f.methodProgram, &options)
	}
	if err != nil || f.Plan == "" {
		return s, options, err
	}
	path := f.Plan
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, planFile)
	}
	options.Plan, err = coordinator.LoadPlan(path)
	return s, options, err
}

// finish delivers a run's result.
func (f *runFlags) finish(c *console, s *scenarios.Scenario, r *coordinator.Result) error {
	if f.method != "" {
		r.Algorithm = f.method
	}
	if f.session != nil && r.Error == "" && f.session.Err() != nil {
		r.Status, r.Error = coordinator.Failed, f.session.Err().Error()
	}
	describe := func(page *report.Report) {
		if f.tracer != nil {
			page.Run("simulate", s, r, f.tracer.Trace(r))
		} else {
			page.Run("run", s, r, experiment.Bounds(s, r))
		}
	}
	return deliver(c, f.folder(f.Scenario), r, describe, func() error { return c.conclude(s, r) })
}
