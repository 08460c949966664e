package coordinator

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/starling-consensus/starling/agent"
	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/network"
)

const (
	// Up to this many agents have a host each by default.
	fewAgents = 64
	// exitTime is how long a process that was told to end has before it is killed.
	exitTime = 2 * time.Second
)

// fleet is the hosts that a run starts for itself.
type fleet struct {
	job    *job
	ctx    context.Context
	cancel context.CancelFunc
	hosts  sync.WaitGroup
	exits  chan exit
}

type exit struct {
	ids []string
	err error
}

// assignment is what a process is told on its standard input, where neither the
// list of processes nor its environment shows the broker's secret.
type assignment struct {
	Network network.Options
	Run     string
	IDs     []string
}

func newFleet(j *job) *fleet {
	f := &fleet{job: j}
	// The hosts outlast an interruption: they hold what was reached.
	f.ctx, f.cancel = context.WithCancel(context.WithoutCancel(j.ctx))
	return f
}

func (f *fleet) launch() {
	o := &f.job.options
	groups := partition(f.job.Graph, o.Hosts)
	f.exits = make(chan exit, len(groups))
	for _, nodes := range groups {
		b := assignment{o.Network, o.Name, f.job.ids(nodes)}
		f.hosts.Go(func() {
			var err error
			if o.Command != nil {
				err = f.process(b, len(groups))
			} else {
				err = agent.Run(f.ctx, agent.Config{Network: b.Network, Run: b.Run, IDs: b.IDs, Cost: o.Cost, Method: o.Method})
			}
			f.exits <- exit{b.IDs, err}
		})
	}
}

// stop ends every host and waits for it.
func (f *fleet) stop() {
	f.cancel()
	f.hosts.Wait()
}

// process runs one of count hosts as a child. The child ends when its standard
// input does, which the system sees to however this process dies.
func (f *fleet) process(b assignment, count int) error {
	// Linux sends the signal for a parent's death when the thread ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	command := f.job.options.Command
	child := exec.CommandContext(f.ctx, command[0], command[1:]...)
	child.Stderr, child.SysProcAttr, child.WaitDelay = os.Stderr, childAttributes(), exitTime
	// Idle threads spin for a while, which slows the other children.
	child.Env = append(os.Environ(), fmt.Sprint("GOMAXPROCS=", max(1, runtime.GOMAXPROCS(0)/count)))
	stdin, err := child.StdinPipe()
	if err != nil {
		return err
	}
	child.Cancel = stdin.Close
	if err := child.Start(); err != nil {
		return err
	}
	return errors.Join(json.NewEncoder(stdin).Encode(b), child.Wait())
}

// Serve is the body of a process that Run starts through Options.Command. It
// reads its agents from stdin and runs them, until they are released or stdin
// ends. config may add the program's own cost and method.
func Serve(ctx context.Context, stdin io.Reader, config agent.Config) error {
	var b assignment
	if err := json.NewDecoder(stdin).Decode(&b); err != nil {
		return fmt.Errorf("reading this process's agents from the coordinator: %w", err)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		_, _ = io.Copy(io.Discard, stdin) // any end of the input means the same
		cancel()
	}()
	config.Network, config.Run, config.IDs = b.Network, b.Run, b.IDs
	return agent.Run(ctx, config)
}

// partition splits the nodes into equal groups. Taking them by their distance
// from a peripheral node keeps most links inside a group.
func partition(g *graph.Graph, groups int) [][]int {
	n := g.Len()
	if groups == 0 {
		if groups = n; n > fewAgents {
			groups = runtime.GOMAXPROCS(0)
		}
	}
	groups = min(groups, n)
	hops := g.Hops(0)
	hops = g.Hops(slices.Index(hops, slices.Max(hops)))
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return hops[a] - hops[b] })
	parts := make([][]int, groups)
	for k := range parts {
		parts[k] = order[int64(k)*int64(n)/int64(groups) : int64(k+1)*int64(n)/int64(groups)]
	}
	return parts
}
