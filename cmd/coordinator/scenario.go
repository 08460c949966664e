package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/scenarios"
)

// scenarioFlags are those of every command that takes a scenario.
type scenarioFlags struct {
	Scenario string   `arg:"" help:"A scenario file, or the name of a built-in example."`
	Set      []string `sep:"none" placeholder:"KEY=VALUE" help:"Override a key of the scenario, as in algorithm.name=heavy-ball. Repeatable."`
}

// load reads the scenario and passes on its notes. A file comes before an
// example of the same name.
func (f *scenarioFlags) load(c *console) (*scenarios.Scenario, error) {
	load := scenarios.Load
	if info, err := os.Stat(f.Scenario); (errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir()) &&
		slices.ContainsFunc(scenarios.Examples(), func(e scenarios.Example) bool { return e.Name == f.Scenario }) {
		load = scenarios.LoadExample
	}
	s, err := load(f.Scenario, f.Set...)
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
}

func (f *runFlags) prepare(c *console) (s *scenarios.Scenario, options coordinator.Options, err error) {
	options = c.options()
	if s, err = f.load(c); err != nil || f.Plan == "" {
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
	return c.conclude(s, r)
}
