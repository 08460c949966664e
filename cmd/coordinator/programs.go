package main

import (
	"context"
	"os"

	"github.com/starling-consensus/starling/agent"
	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/tools/cli"
	"github.com/starling-consensus/starling/internal/tools/program"
)

// costFlags are those of every command that takes costs from a program.
type costFlags struct {
	program.Flags

	costs, methods *program.Program // once started; they may be the same
	session        *program.Session
}

// methodFlags are those of the commands that take methods from a program.
type methodFlags struct {
	MethodProgram string `placeholder:"PROGRAM" help:"Take methods of your own from this file or shell command."`
}

// startPrograms starts those that the flags name, and returns the names of the
// methods. A program that is named for both is started once.
func (f *costFlags) startPrograms(c *console, methodProgram string) (methods []string, err error) {
	if f.costs, err = f.StartCosts(c.ctx); err != nil || methodProgram == "" {
		return nil, err
	}
	if f.methods = f.costs; methodProgram != f.CostProgram {
		timeout, _ := f.Timeout() // StartCosts has checked it
		if f.methods, err = program.Start(c.ctx, "method", methodProgram, timeout); err != nil {
			return nil, err
		}
	}
	return f.methods.Methods()
}

// usePrograms starts the programs for a single run, and adds them to its options.
// It returns the name of the method, if a program brings one.
func (f *costFlags) usePrograms(c *console, methodProgram string, options *coordinator.Options) (method string, err error) {
	methods, err := f.startPrograms(c, methodProgram)
	switch {
	case err != nil || f.costs == nil && f.methods == nil:
		return "", err
	case len(methods) > 1:
		return "", input.Place{Key: "--method-program"}.Errorf("the program has %d methods, and one run takes one; use coordinator compare", len(methods))
	case len(methods) == 1:
		method = methods[0]
	}
	f.session = program.NewSession(f.costs, f.methods)
	if options.Batch = f.session.Batch; f.costs != nil {
		options.Cost = f.session.Cost
	}
	if method != "" {
		options.Method = f.session.Method(method)
	}
	return method, nil
}

// closePrograms is called by main, however the command has ended.
func (f *costFlags) closePrograms() {
	if f.session != nil {
		f.session.Close()
	}
	if f.costs.Close(); f.methods != f.costs {
		f.methods.Close()
	}
}

// hostCommand returns the command that makes this program a host of agents, with
// a cost program of its own. It returns none if the costs are this process's
// parent's, which no other process can reach: the hosts are then goroutines.
func (f *costFlags) hostCommand() ([]string, error) {
	if f.CostProgram == program.Parent {
		return nil, nil
	}
	self, err := os.Executable()
	return []string{self, "serve", "--cost-program=" + f.CostProgram, "--cost-timeout=" + f.CostTimeout}, err
}

type hostCommand struct{ program.Flags }

// Run is silent about how the run went: the coordinator, which shares its
// standard error, says that once for all.
func (cmd *hostCommand) Run(c *console) error {
	err := cmd.RunHost(c.ctx, agent.Config{}, func(ctx context.Context, config agent.Config) error {
		return coordinator.Serve(ctx, os.Stdin, config)
	})
	if input.IsInvalid(err) {
		return err
	}
	c.exit = cli.ExitCode(err)
	return nil
}
