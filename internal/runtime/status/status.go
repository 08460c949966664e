// Package status listens to the reports that hosts send their coordinator. It
// never sends anything, so a run cannot tell that it is there.
package status

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/metrics"
	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/network"
)

const (
	// mostHosts bounds the memory that unknown senders can make a Board use.
	mostHosts = 1 << 16
	// silence is how long a host's figures are served without a new report.
	silence  = wire.MissedBeats * wire.SlowestBeat
	dialTime = 5 * time.Second
)

// Host is a host's latest report, without its hello and results.
type Host struct {
	Name string // as in subjects
	wire.Report
	heardAt time.Time
}

// Board keeps each host's latest report. The zero value is ready for concurrent use.
type Board struct {
	mu    sync.Mutex
	hosts map[string]Host
	other error // about a host of another protocol version
}

// Receive takes a report.
func (b *Board) Receive(from string, data []byte) {
	report, err := wire.Unmarshal[wire.Report](data)
	b.mu.Lock()
	defer b.mu.Unlock()
	if _, ok := errors.AsType[*wire.VersionError](err); ok {
		b.other = err
	}
	if b.hosts == nil {
		b.hosts = map[string]Host{}
	}
	last, known := b.hosts[from]
	switch {
	case err != nil, !known && len(b.hosts) >= mostHosts:
	case last.Instance == report.Instance && last.Sequence > report.Sequence:
	case report.State == wire.Leaving:
		if last.Instance == report.Instance { // and not a second process that was refused
			delete(b.hosts, from)
		}
	default:
		report.Hello, report.Results = nil, nil
		b.hosts[from] = Host{from, *report, time.Now()}
	}
}

// Hosts returns the hosts that were heard and have not left, by name.
func (b *Board) Hosts() []Host {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.SortedFunc(maps.Values(b.hosts), func(a, b Host) int { return strings.Compare(a.Name, b.Name) })
}

// Metrics returns the figures of the hosts that still report.
func (b *Board) Metrics() []metrics.Host {
	var figures []metrics.Host
	for _, h := range b.Hosts() {
		if time.Since(h.heardAt) < silence {
			figures = append(figures, metrics.Host{
				Name: h.Name, Agents: h.Agents, State: h.State, Epoch: h.Epoch.Number, Round: h.Round,
				Silent: len(h.Silent), Counters: h.Counters,
			})
		}
	}
	return figures
}

// Listen returns the hosts of a run that report within a span of time.
func Listen(ctx context.Context, options network.Options, run string, span time.Duration) ([]Host, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	dialing, dialed := context.WithTimeout(ctx, dialTime)
	defer dialed()
	l := &listener{fail: cancel}
	conn, err := network.Dial(dialing, options, run, wire.Coordinator, l)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	select {
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case <-time.After(span):
	}
	hosts := l.Hosts()
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(hosts) == 0 && l.other != nil {
		return nil, errors.New("the run's hosts speak " + l.other.Error())
	}
	return hosts, nil
}

type listener struct {
	Board
	fail func(error)
}

// Admit passes over reports that come in parts: a small one follows within a beat.
func (*listener) Admit(string, int) bool { return false }

func (l *listener) Disturbed(err error, fatal bool) {
	if fatal {
		l.fail(err)
	}
}
