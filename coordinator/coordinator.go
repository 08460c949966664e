// Package coordinator takes a scenario to its result. MakePlan chooses the
// method, its weights and its parameters; Simulate runs the agents in this
// process on virtual time; Run runs them over NATS. In sync mode the last two
// give the same iterates, bit for bit.
package coordinator

import (
	"log/slog"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/network"
)

// Options adjust planning and running. The zero value is a good default.
type Options struct {
	// Plan, if set, is used instead of a new one for as long as no agent or link
	// is lost. It must have been made for the same graph and curvature.
	Plan *Plan

	// Cost gives each agent's cost, for a scenario whose problem is of kind custom.
	Cost func(id string) cost.Cost
	// Method, if set, runs in place of a built-in method.
	Method algorithms.Method
	// Batch, if set, runs the updates of one host's n agents in a round, by calling
	// update once for each k. It may interleave them as coroutines, to gather their
	// calls of Cost or Method, but never runs two at once. Only Simulate uses it.
	Batch func(n int, update func(k int))

	// Log hears what a person watching would want to know, such as who is missing.
	Log *slog.Logger
	// Progress is told of long work. done runs from 0 to 1 in each stage.
	Progress func(stage string, done float64)
	// Observe is called by Simulate before the first round and after each one,
	// with every agent's estimate in node order, or nil for one that is down.
	Observe func(round int64, estimates [][]float64)
	// ObserveBytes is called by Simulate just before each call of Observe, with the
	// bytes that the agents have sent so far.
	ObserveBytes func(bytes int64)

	// The rest is for Run alone.

	// Network names an outside server. Without a URL, Run embeds one.
	Network network.Options
	// Listen, under Wait, is an address such as ":4222" at which the embedded
	// server takes agents. Network then holds the credentials that they must
	// show and the server's certificate, and no URL.
	Listen string
	// Insecure lets Listen reach beyond this machine without credentials.
	Insecure bool
	// Metrics is an address at which to serve every host's Prometheus metrics.
	Metrics string
	// HostNames gives the ids of each host's agents, under the name by which the
	// metrics should call the host.
	HostNames map[string][]string
	// Overhear is given each report of a host's, as docs/protocol.md specifies it,
	// with the host's name in subjects. It must return quickly and not keep report.
	Overhear func(host string, report []byte)
	// Name keeps this run's traffic apart from others'. By default it is the
	// scenario's name under Wait, and otherwise a new one.
	Name string
	// Wait starts no agents, and waits for those that others start.
	Wait bool
	// Hosts is how many hosts to spread the agents over. By default each of up to
	// 64 agents has its own, and more share one for each core.
	Hosts int
	// Command, if set, starts each host as a process. It is a program, with its
	// arguments, that calls Serve. Otherwise hosts are goroutines, each with its
	// own connection.
	Command []string
}

func (o Options) withDefaults() Options {
	if o.Log == nil {
		o.Log = slog.New(slog.DiscardHandler)
	}
	if o.Progress == nil {
		o.Progress = func(string, float64) {}
	}
	return o
}
