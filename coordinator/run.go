package coordinator

import (
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/broker"
	"github.com/starling-consensus/starling/internal/runtime/metrics"
	"github.com/starling-consensus/starling/internal/runtime/realtime"
	"github.com/starling-consensus/starling/internal/runtime/status"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/scenarios"
)

const progressEvery = 200 * time.Millisecond

// Run runs a scenario's agents over NATS and collects their answers. An error
// means that nothing ran; if ctx ends later, the result holds what was reached.
// Whatever Run starts has ended when it returns.
func Run(ctx context.Context, s *scenarios.Scenario, options Options) (*Result, error) {
	if err := options.checkRun(); err != nil {
		return nil, err
	}
	j, result, err := start(ctx, s, options, !options.Wait)
	if j == nil {
		return result, err
	}
	o := &j.options
	if o.Name == "" {
		if o.Name = s.Name; !o.Wait {
			o.Name += "-" + rand.Text()[:8]
		}
	}
	if o.Network.URL == "" {
		embedded, err := o.embed()
		if err != nil {
			return nil, err
		}
		defer embedded.Close()
		o.Network = embedded.Client
	}
	outcome, err := j.supervise()
	if err != nil {
		return nil, err
	}
	var iterating time.Duration
	if len(outcome.Epochs) > 0 {
		iterating = outcome.EndedAt - outcome.Epochs[0].At
	}
	return j.result(outcome, iterating)
}

func (o *Options) embed() (*broker.Broker, error) {
	if o.Listen == "" {
		return broker.Start()
	}
	return broker.Listen(broker.Offer{Address: o.Listen, Run: o.Name, Access: o.Network, Insecure: o.Insecure}, o.Log)
}

func (o *Options) checkRun() error {
	switch {
	case o.Listen != "" && o.Network.URL != "":
		return input.Place{Key: "--listen"}.Errorf("this serves agents from the built-in server, and --nats names another; give one of them")
	case o.Listen != "" && !o.Wait:
		return input.Place{Key: "--listen"}.Errorf("this is for agents that are started by hand; add --wait")
	case o.Insecure && o.Listen == "":
		return input.Place{Key: "--insecure"}.Errorf("this only lets --listen go without credentials; a server's certificate is always checked")
	case o.Wait && o.Network.URL == "" && o.Listen == "":
		return input.Place{Key: "--wait"}.Errorf("agents that are started by hand need a server that they can find; add --nats URL, or --listen ADDR")
	case o.Wait && o.Hosts != 0:
		return input.Place{Key: "--processes"}.Errorf("no processes are started under --wait")
	case o.Hosts < 0:
		return input.Place{Key: "--processes"}.Errorf("must be at least 1")
	}
	return nil
}

// supervise sees a run through, from connecting to the release of its hosts.
func (j *job) supervise() (*supervisor.Outcome, error) {
	o := &j.options
	driver := realtime.New(j.start, o.Log)
	super := supervisor.New(supervisor.Config{Job: &j.Job, Instance: realtime.Instance(), Transport: driver, Note: j.note})
	var machine realtime.Machine = super
	if o.Metrics != "" {
		board := new(status.Board)
		roster := &status.Roster{}
		for _, name := range slices.Sorted(maps.Keys(o.HostNames)) {
			roster.Machines = append(roster.Machines, status.Machine{Name: name, IDs: o.HostNames[name]})
		}
		stop, err := metrics.Serve(o.Metrics, o.Name, func() []metrics.Host { return roster.Metrics(board.Hosts()) }, o.Log)
		if err != nil {
			return nil, err
		}
		defer stop()
		machine = monitored{machine, board.Receive}
	}
	if o.Overhear != nil {
		machine = monitored{machine, o.Overhear}
	}
	driver.Attach(machine)
	if outcome, err := j.dial(driver); outcome != nil || err != nil {
		return outcome, err
	}
	hosts := newFleet(j)
	defer hosts.stop()
	if !o.Wait {
		hosts.launch()
	}
	progress := time.NewTicker(progressEvery)
	defer progress.Stop()
	for interrupt := j.ctx.Done(); ; {
		select {
		case <-driver.Done():
			return super.Outcome(), driver.Close()
		case <-interrupt:
			interrupt = nil
			driver.Do(func(now time.Duration) { super.End(now, supervisor.Interrupted, "") })
		case exit := <-hosts.exits:
			driver.Do(func(now time.Duration) {
				if super.Expects(exit.ids) {
					super.End(now, task.Failed, fmt.Sprintf("the host of %s did not start: %v", supervisor.Names(exit.ids), exit.err))
				}
			})
		case <-progress.C:
			driver.Do(func(time.Duration) {
				if round := super.Round(); round > 0 {
					j.reportProgress(round)
				}
			})
		}
	}
}

// monitored is a supervisor whose reports also go to a listener.
type monitored struct {
	realtime.Machine
	listen func(host string, report []byte)
}

func (m monitored) Receive(now time.Duration, from string, data []byte) {
	m.listen(from, data)
	m.Machine.Receive(now, from, data)
}

// dial connects the supervisor. If it returns an outcome, the run ended first.
func (j *job) dial(driver *realtime.Driver) (*supervisor.Outcome, error) {
	ctx, o := j.ctx, &j.options
	if j.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, j.start.Add(j.MaxTime))
		defer cancel()
	}
	start := driver.StartOrGiveUp
	if o.Wait {
		start = driver.Start
	}
	err := start(ctx, o.Network, o.Name, wire.Coordinator)
	switch {
	case err == nil || input.IsInvalid(err):
		return nil, err
	case j.ctx.Err() != nil:
		return &supervisor.Outcome{Status: supervisor.Interrupted}, nil
	}
	return &supervisor.Outcome{Status: task.Failed, Reason: err.Error()}, nil
}
