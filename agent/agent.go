// Package agent runs some of a network's agents in this process, over NATS.
// They find their coordinator by the run's name, in whatever order they start.
package agent

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/costfile"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/host"
	"github.com/starling-consensus/starling/internal/runtime/metrics"
	"github.com/starling-consensus/starling/internal/runtime/realtime"
	"github.com/starling-consensus/starling/internal/runtime/throttle"
	"github.com/starling-consensus/starling/network"
)

// Config says which agents to run, and where.
type Config struct {
	Network network.Options
	Run     string   // the run's name
	IDs     []string // as in the scenario's graph
	// Neighbours, if set, are the ids of those next to whom one agent, which the
	// scenario lacks, joins a live run that has network.open.
	Neighbours []string

	// CostFiles has a file for each of IDs if the scenario's costs are private.
	CostFiles []string
	// Cost gives each agent's cost if the scenario's problem is of kind custom.
	Cost func(id string) cost.Cost
	// Method is a program's own method. The coordinator must be given it too.
	Method algorithms.Method
	// Batch, if set, runs the updates of the host's n agents in a round, by calling
	// update once for each k. It may interleave them as coroutines, to gather their
	// calls of Cost or Method, but never runs two at once.
	Batch func(n int, update func(k int))

	// Readings, if set, makes the run follow changing values of an average until
	// it is stopped. When it is closed, the last readings stand.
	Readings <-chan Reading
	// Observe, if set, is given each agent's estimate up to ten times a second,
	// and the last one before Run returns. The rounds do not wait for it.
	Observe func(Estimate)

	Metrics string       // an address at which to serve Prometheus metrics, if any
	Host    string       // what the metrics call this host; by default, as subjects do
	Log     *slog.Logger // nil for none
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
	began := time.Now()
	driver := realtime.New(began, config.Log)
	h := host.New(config.forHost(driver))
	driver.Attach(h)
	if config.Metrics != "" {
		stop, err := metrics.Serve(config.Metrics, config.Run, func() []metrics.Host { return config.figures(driver, h) }, config.Log)
		if err != nil {
			return err
		}
		defer stop()
	}
	var live sync.WaitGroup
	if config.Readings != nil {
		live.Go(func() { config.feed(driver, h) })
		live.Go(func() { config.logChanges(driver, h) })
	}
	if config.Observe != nil {
		o := &observer{observe: config.Observe, last: map[string]observation{}}
		live.Go(func() { o.watch(driver, h) })
		defer func() { o.publish(estimates(h, time.Since(began)), 0) }()
	}
	defer live.Wait()
	if err := driver.Start(ctx, config.Network, config.Run, h.Name()); err != nil {
		if ctx.Err() != nil {
			return nil
		}
		return err
	}
	select {
	case <-driver.Done():
	case <-ctx.Done():
		driver.Do(h.Leave)
	}
	if err := driver.Close(); err != nil {
		return err
	}
	return h.Err()
}

func (c *Config) figures(driver *realtime.Driver, h *host.Host) []metrics.Host {
	figures := metrics.Host{Name: cmp.Or(c.Host, h.Name()), Agents: len(c.IDs), Down: true} // once it has stopped
	driver.Do(func(now time.Duration) {
		s := h.Stats()
		figures.Down, figures.State, figures.Epoch, figures.Round = false, s.State, s.Epoch, s.Round
		figures.Residual, figures.Silent, figures.Counters, figures.Views = &s.Residual, s.Silent, s.Counters, h.Views(now)
	})
	return []metrics.Host{figures}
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
	case len(c.Neighbours) > 0 && (len(c.IDs) > 1 || c.Readings == nil):
		return input.Place{Key: "--neighbour"}.Errorf("a newcomer is one agent with readings of its own; give one --id, and --sensor or --follow")
	case slices.Contains(c.Neighbours, c.IDs[0]):
		return input.Place{Key: "--neighbour"}.Errorf("agent %q cannot be its own neighbour", c.IDs[0])
	case len(c.CostFiles) > 0 && len(c.CostFiles) != len(c.IDs):
		return input.Place{Key: "--cost"}.Errorf("%d files for %d agents; give one for each --id, in the same order", len(c.CostFiles), len(c.IDs))
	}
	for _, path := range c.CostFiles {
		// It is read once the coordinator has said what it must hold, which may be much later.
		if _, err := os.Stat(path); err != nil {
			return input.Place{Key: "--cost"}.Errorf("%w", err)
		}
	}
	return nil
}

func (c *Config) forHost(transport network.Transport) host.Config {
	var skipped throttle.Warnings
	config := host.Config{
		IDs: c.IDs, Instance: realtime.Instance(), Transport: transport, Build: kinds.New, Cost: c.Cost, Method: c.Method, Batch: c.Batch,
		Skipped: func(id string, err error) {
			skipped.Warn(c.Log.With("agent", id), fmt.Sprintf("a change is skipped: %v", err))
		},
		Follow: c.Readings != nil, Neighbours: slices.Compact(slices.Sorted(slices.Values(c.Neighbours))), Watched: true,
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
		Levels: s.Levels, Missing: s.Missing, Width: s.Width,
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
