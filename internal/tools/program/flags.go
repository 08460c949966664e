package program

import (
	"context"
	"time"

	"github.com/starling-consensus/starling/agent"
	"github.com/starling-consensus/starling/internal/format/input"
)

// Flags are those of every command that can take its costs from a program.
type Flags struct {
	CostProgram string `name:"cost-program" placeholder:"PROGRAM" help:"Take the agents' costs from this file or shell command, in any language."`
	CostTimeout string `name:"cost-timeout" placeholder:"TIME" help:"How long that program may take over one reply (default 8s; 0 for no limit)."`
}

// Timeout returns the value of --cost-timeout.
func (f *Flags) Timeout() (time.Duration, error) {
	if f.CostTimeout == "" {
		return defaultTimeout, nil
	}
	timeout, err := time.ParseDuration(f.CostTimeout)
	if err != nil || timeout < 0 {
		return 0, input.Place{Key: "--cost-timeout"}.Errorf("expected a time such as 30s or 5m, or 0 for no limit, not %s", input.Quote(f.CostTimeout))
	}
	return timeout, nil
}

// StartCosts starts the cost program. It returns nil if none was named.
func (f *Flags) StartCosts(ctx context.Context) (*Program, error) {
	timeout, err := f.Timeout()
	if err != nil || f.CostProgram == "" {
		return nil, err
	}
	return Start(ctx, "cost", f.CostProgram, timeout)
}

// RunHost calls run with the cost program, if one was named, added to a host's
// configuration. The program has ended when RunHost returns.
func (f *Flags) RunHost(ctx context.Context, config agent.Config, run func(context.Context, agent.Config) error) error {
	if f.CostProgram != "" && len(config.CostFiles) > 0 {
		return input.Place{Key: "--cost-program"}.Errorf("this gives the agents' costs, and so does --cost; use one of them")
	}
	p, err := f.StartCosts(ctx)
	if err != nil {
		return err
	} else if p == nil {
		return run(ctx, config)
	}
	defer p.Close()
	// What is wrong with the program should show now, and not when a coordinator comes.
	trial := NewSession(p, nil)
	for _, id := range config.IDs {
		trial.Cost(id)
	}
	if err := trial.Err(); err != nil {
		return err
	}
	trial.Close()
	s := NewSession(p, nil)
	defer s.Close()
	config.Cost, config.Batch = s.Cost, s.Batch
	if err := run(ctx, config); err != nil || ctx.Err() != nil {
		return err
	}
	return s.Err()
}
