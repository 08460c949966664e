package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/tools/cli"
	"github.com/starling-consensus/starling/internal/tools/experiment"
	"github.com/starling-consensus/starling/internal/tools/report"
	"github.com/starling-consensus/starling/internal/tools/solvesweep"
)

type compareCommand struct {
	scenarioFlags
	Algorithms []string `placeholder:"NAME" help:"The methods to compare, or all. If nothing else is varied, all is the default."`
	Weights    []string `placeholder:"NAME" help:"The rules for weights to compare."`
	Sweep      []string `sep:"none" placeholder:"KEY=VALUES" help:"Try a scenario key at each of some values, as in network.loss=0,0.3 or graph.nodes=10..50/5. Repeatable."`
	Repeats    *int     `placeholder:"N" xor:"seeds" help:"Repeat each run with N seeds, and give the mean and the spread."`
	Seeds      []string `placeholder:"SEED" xor:"seeds" help:"Repeat each run with these seeds."`
	Processes  *int     `placeholder:"N" help:"Run over NATS with N processes, one run at a time, instead of simulating."`
	outFlags
	costFlags
	methodFlags
}

func (*compareCommand) Help() string {
	return `The flags replace the same choices in the scenario's experiment section. An
experiment that was interrupted goes on from what its --out folder holds.
SCENARIO may also be a problem for solve.

Examples:

    coordinator compare sensor-field --out results
    coordinator compare lab.yaml --algorithms heavy-ball,admm-edge --weights unit,optimal
    coordinator compare ring --algorithms admm-edge --sweep 'algorithm.penalty=0.1..10/21 log'
    coordinator compare lossy --sweep network.loss=0,0.1,0.3 --repeats 10
    coordinator compare papers/figure-4.4 --out figure-4.4`
}

// flagOverride is a flag as the override that it stands for.
type flagOverride struct{ flag, key, value string }

func (cmd *compareCommand) overrides(methods []string) ([]flagOverride, error) {
	var list []flagOverride
	add := func(flag, key, value string) { list = append(list, flagOverride{flag, "experiment." + key, value}) }
	items := func(values []string) string { return "[" + strings.Join(values, ", ") + "]" }
	if slices.Contains(cmd.Algorithms, "all") {
		add("--algorithms", "algorithms", items(methods))
	} else if cmd.Algorithms != nil {
		add("--algorithms", "algorithms", items(cmd.Algorithms))
	}
	if cmd.Weights != nil {
		add("--weights", "weights", items(cmd.Weights))
	}
	for _, sweep := range cmd.Sweep {
		key, values, _ := strings.Cut(sweep, "=")
		if key = strings.TrimSpace(key); key == "" || values == "" {
			return nil, input.Place{Key: "--sweep"}.Errorf("expected KEY=VALUES, as in network.loss=0,0.1,0.3, not %s", input.Quote(sweep))
		}
		if strings.HasPrefix(values, "[") && strings.IndexByte(values, ']') == len(values)-1 {
			values = values[1 : len(values)-1] // the list as a file would have it
		}
		add("--sweep "+key, "sweep."+document.Quote(key), "["+values+"]")
	}
	if cmd.Repeats != nil {
		add("--repeats", "seeds", "null")
		add("--repeats", "repeats", fmt.Sprint(*cmd.Repeats))
	}
	if cmd.Seeds != nil {
		add("--seeds", "repeats", "null")
		add("--seeds", "seeds", items(cmd.Seeds))
	}
	if cmd.Processes != nil {
		add("--processes", "processes", fmt.Sprint(*cmd.Processes))
	}
	return list, nil
}

// blame makes an error in an override name the flag that was typed.
func blame(err error, flags []flagOverride) error {
	if invalid, ok := errors.AsType[*input.Error](err); ok {
		for _, f := range flags {
			if origin := "--set " + f.key + "="; strings.HasPrefix(invalid.File, origin) || strings.HasPrefix(invalid.Key, origin) {
				invalid.Place = input.Place{Key: f.flag}
			}
		}
	}
	return err
}

func (cmd *compareCommand) Run(c *console) error {
	if err := cmd.readOverrides(); err != nil {
		return err
	}
	var text input.Text
	if info, err := os.Stat(cmd.Scenario); err != nil || info.Mode()&os.ModeNamedPipe == 0 { // a pipe can be read only once
		text, _ = readInput(cmd.Scenario) // loading it as a scenario says what is wrong
	}
	oneMachine, methods := solvesweep.Detect(text), experiment.Methods()
	if oneMachine {
		methods = []string{"all"}
	}
	if oneMachine && cmd.CostProgram+cmd.MethodProgram != "" {
		return input.Place{File: text.File}.Errorf("this is a problem for one machine, which takes no costs or methods from a program")
	}
	own, err := cmd.startOwn(c)
	if err != nil {
		return err
	}
	flags, err := cmd.overrides(methods)
	if err != nil {
		return err
	}
	for _, f := range flags {
		cmd.Set = append(cmd.Set, f.key+"="+f.value)
	}
	if oneMachine {
		return blame(cmd.compareSolvers(c, text), flags)
	}
	return blame(cmd.compareAgents(c, own), flags)
}

// startOwn starts the user's programs, and takes the names of their methods out
// of --algorithms. If it names any, the others are not run.
func (cmd *compareCommand) startOwn(c *console) (own experiment.Own, err error) {
	if own.Names, err = cmd.startPrograms(c, cmd.MethodProgram); err != nil {
		return own, err
	}
	own.Costs, own.Methods = cmd.costs, cmd.methods
	var named, builtIn []string
	for _, name := range cmd.Algorithms {
		if slices.Contains(own.Names, name) && !slices.Contains(named, name) {
			named = append(named, name)
		} else {
			builtIn = append(builtIn, name)
		}
	}
	if named != nil {
		own.Names, own.Alone, cmd.Algorithms = named, builtIn == nil, builtIn
	}
	return own, nil
}

func (cmd *compareCommand) compareAgents(c *console, own experiment.Own) error {
	s, err := cmd.load(c)
	if err != nil {
		return err
	}
	e, err := experiment.NewWith(s, own)
	if err != nil {
		return err
	}
	options, folder := experiment.Options{Progress: c.meter.progress}, cmd.folder(cmd.Scenario)
	if options.Command, err = cmd.hostCommand(); err != nil && s.Experiment.Processes > 0 {
		return err
	}
	if folder != nil {
		if options.Journal, err = e.OpenJournal(filepath.Join(folder.Path, report.JournalFile), folder.Force); err != nil {
			return err
		}
		folder.Journal, folder.Force = true, folder.Force || options.Journal.Resumes()
		if err := folder.Check(); err != nil {
			return err
		}
	}
	o, err := e.Run(c.ctx, options)
	if err := options.Journal.Close(); err != nil {
		c.log.Warn("the runs could not be kept for resuming: " + err.Error())
	}
	if err != nil {
		return err
	}
	return deliver(c, folder, o, func(r *report.Report) { r.Compare(c.ctx, e, o) }, func() error { return cmd.show(c, e, o) })
}

func (cmd *compareCommand) show(c *console, e *experiment.Experiment, o *experiment.Outcome) (err error) {
	if c.json {
		err = printJSON(c, o)
	} else {
		c.printf("%s", report.Summary(e, o))
		for _, t := range o.Tuned[:min(len(o.Tuned), shown)] {
			c.printf("tuned for %s: %s = %.6g\n", strings.TrimSuffix(t.Label+", "+t.Settings.String(), ", "), t.Key, t.Value)
		}
	}
	c.noteReasons("left out ", o.LeftOut)
	c.noteReasons("", report.Troubles(o))
	if o.Resumed > 0 {
		c.notef("resumed: %s already held %d of %s; --force starts afresh", cmd.Out, o.Resumed, count(o.Planned, "run"))
	}
	if o.Status == "interrupted" {
		c.exit = cli.Failure
		c.notef("interrupted after %d of %s; with --out, the same command makes the rest", len(o.Runs), count(o.Planned, "run"))
	}
	return err
}

func (c *console) noteReasons(prefix string, list []experiment.LeftOut) {
	for _, item := range list[:min(len(list), shown)] {
		c.log.Info(prefix + item.Label + ": " + item.Reason)
	}
	if len(list) > shown {
		c.log.Info(fmt.Sprintf("and %d more; --json lists them all", len(list)-shown))
	}
}

func (cmd *compareCommand) compareSolvers(c *console, text input.Text) error {
	sweep, err := solvesweep.Parse(text, cmd.Set...)
	if err != nil {
		return err
	}
	folder := cmd.folder(cmd.Scenario)
	if err := folder.Check(); err != nil {
		return err
	}
	o, err := sweep.Run(c.ctx, c.meter.progress)
	if err != nil {
		return err
	}
	return deliver(c, folder, o, func(r *report.Report) { r.SolveSweep(sweep, o) }, func() error {
		defer c.noteReasons("left out ", o.LeftOut)
		if c.json {
			return printJSON(c, o)
		}
		c.printf("%s", report.SolveSummary(o))
		return nil
	})
}
