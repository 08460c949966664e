// Package agent runs some of a network's agents in this process, over NATS.
// They find their coordinator by the run's name, in whatever order they start.
package agent

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/costfile"
	"github.com/starling-consensus/starling/internal/family"
	"github.com/starling-consensus/starling/internal/host"
	"github.com/starling-consensus/starling/internal/input"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/pump"
	"github.com/starling-consensus/starling/internal/task"
	"github.com/starling-consensus/starling/network"
)

// Config says which agents to run, and where.
type Config struct {
	Network network.Options
	Run     string   // the run's name
	IDs     []string // as in the scenario's graph

	// CostFiles has a file for each of IDs if the scenario's costs are private.
	CostFiles []string
	// Cost gives each agent's cost if the scenario's problem is of kind custom.
	Cost func(id string) cost.Cost
	// Method is a program's own method. The coordinator must be given it too.
	Method algorithms.Method

	Log *slog.Logger // nil for none
}

// Run takes part in a run until the coordinator has collected the agents'
// answers. If ctx ends first they leave, so that the others go on without
// waiting for them, and Run returns nil as well.
func Run(ctx context.Context, config Config) error {
	if err := config.check(); err != nil {
		return err
	}
	if config.Log == nil {
		config.Log = slog.New(slog.DiscardHandler)
	}
	p := pump.New(time.Now(), config.Log)
	h := host.New(config.forHost(p))
	if err := p.Start(ctx, config.Network, config.Run, h.Name(), h); err != nil {
		if ctx.Err() != nil {
			return nil
		}
		return err
	}
	select {
	case <-p.Done():
	case <-ctx.Done():
		p.Do(h.Leave)
	}
	if err := p.Close(); err != nil {
		return err
	}
	return h.Err()
}

func (c *Config) check() error {
	sorted := slices.Sorted(slices.Values(c.IDs))
	for k := 1; k < len(sorted); k++ {
		if sorted[k] == sorted[k-1] {
			return input.Place{Key: "--id"}.Errorf("%q is given twice", sorted[k])
		}
	}
	switch {
	case c.Run == "":
		return input.Place{Key: "--run"}.Errorf("the run needs a name: the scenario's, unless the coordinator was given another")
	case len(c.IDs) == 0:
		return input.Place{Key: "--id"}.Errorf("at least one agent's id is needed")
	case len(c.CostFiles) > 0 && len(c.CostFiles) != len(c.IDs):
		return input.Place{Key: "--cost"}.Errorf("%d files for %d agents; give one for each --id, in the same order", len(c.CostFiles), len(c.IDs))
	}
	for _, path := range c.CostFiles {
		if _, err := input.ReadText(path); err != nil {
			return err
		}
	}
	return nil
}

func (c *Config) forHost(transport network.Transport) host.Config {
	config := host.Config{
		IDs: c.IDs, Instance: pump.Instance(), Transport: transport, Build: family.New, Cost: c.Cost, Method: c.Method,
		Started: func(epoch int, setup *task.Setup) {
			c.Log.Info("epoch started", "epoch", epoch, "method", setup.Method, "agents", setup.Agents)
		},
	}
	if len(c.CostFiles) > 0 {
		config.Read = c.readCost
	}
	return config
}

func (c *Config) readCost(id string, s *task.Settings) (*problem.Own, error) {
	path := c.CostFiles[slices.Index(c.IDs, id)]
	own, notes, err := costfile.Read(path, id, costfile.Settings{
		Kind: s.Kind, Target: s.Target, Features: s.Features, Node: s.NodeName, Intercept: s.Intercept,
	})
	if err != nil {
		return nil, err
	}
	if own.Rows != nil {
		if rows := len(own.Rows.Targets); rows > 0 && rows <= len(own.Features) {
			notes = append(notes, fmt.Sprintf("%s has %d rows for %d features, so the curvature that this agent shares can give its rows away",
				path, rows, len(own.Features)))
		}
	}
	for _, note := range notes {
		c.Log.Warn(note, "agent", id)
	}
	return own, nil
}
