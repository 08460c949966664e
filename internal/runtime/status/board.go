// Package status listens to the reports that hosts send their coordinator, and
// says what they show. It never sends anything, so a run cannot tell that it is
// there.
package status

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/wire"
)

const (
	// These bound the memory that unknown senders can make a Board use.
	maxHosts, maxAgents = 1 << 16, 1 << 20
	// forgetAfter is how long a host that has gone is remembered. Those that a
	// Roster knows are then still shown as missing.
	forgetAfter = time.Hour
)

// Host is what a host last reported, without its hello and results.
type Host struct {
	Name string // as in subjects
	wire.Report
	// Quiet is the time since that report. Report.Views holds the latest view of
	// each agent, by id, with the ages as they are now.
	Quiet time.Duration
}

// described reports whether every agent of the host has been seen, or none ever
// will be: hosts of the first release send no views.
func (h *Host) described() bool { return len(h.Views) == 0 || len(h.Views) >= h.Agents }

// entry is a host on a Board. A large host sends its agents' views in turns.
type entry struct {
	report  wire.Report
	heardAt time.Time
	views   map[string]datedView
}

type datedView struct {
	wire.View
	at time.Time
}

// Board keeps each host's latest report. The zero value is ready for concurrent use.
type Board struct {
	mu      sync.Mutex
	hosts   map[string]*entry
	agents  int // with views
	sweptAt time.Time
	other   error // about a host of another protocol version
}

// Receive takes a report.
func (b *Board) Receive(from string, data []byte) {
	report, err := wire.Unmarshal[wire.Report](data)
	b.mu.Lock()
	defer b.mu.Unlock()
	if _, ok := errors.AsType[*wire.VersionError](err); ok {
		b.other = err
	}
	now := time.Now()
	b.sweep(now)
	e := b.hosts[from]
	same := e != nil && err == nil && e.report.Instance == report.Instance
	switch {
	case err != nil, e == nil && len(b.hosts) >= maxHosts:
		return
	case same && e.report.Sequence > report.Sequence:
		return
	case !same && report.State == wire.Leaving: // a second process that was refused
		return
	case !same:
		b.forget(from)
		e = &entry{views: map[string]datedView{}}
		b.hosts[from] = e
	}
	for _, v := range report.Views {
		if _, known := e.views[v.ID]; !known {
			if len(e.views) >= report.Agents || b.agents >= maxAgents {
				continue
			}
			b.agents++
		}
		v.Estimate, v.Reading = firstNumbers(v.Estimate), firstNumbers(v.Reading)
		e.views[v.ID] = datedView{v, now}
	}
	report.Hello, report.Results, report.Views = nil, nil, nil
	e.report, e.heardAt = *report, now
}

func firstNumbers(x []float64) []float64 {
	if len(x) <= wire.ViewedNumbers {
		return x
	}
	return slices.Clone(x[:wire.ViewedNumbers])
}

func (b *Board) sweep(now time.Time) {
	if b.hosts == nil {
		b.hosts = map[string]*entry{}
	}
	if now.Sub(b.sweptAt) < time.Minute {
		return
	}
	b.sweptAt = now
	for name, e := range b.hosts {
		if now.Sub(e.heardAt) >= forgetAfter {
			b.forget(name)
		}
	}
}

func (b *Board) forget(name string) {
	if e := b.hosts[name]; e != nil {
		b.agents -= len(e.views)
		delete(b.hosts, name)
	}
}

// Hosts returns the hosts that were heard, also those that have left, by name.
func (b *Board) Hosts() []Host {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	hosts := make([]Host, 0, len(b.hosts))
	for _, name := range slices.Sorted(maps.Keys(b.hosts)) {
		e := b.hosts[name]
		h := Host{Name: name, Report: e.report, Quiet: now.Sub(e.heardAt)}
		for _, v := range e.views {
			if v.Age > 0 {
				v.Age += now.Sub(v.at)
			}
			h.Views = append(h.Views, v.View)
		}
		slices.SortFunc(h.Views, func(a, b wire.View) int { return cmp.Or(cmp.Compare(a.Node, b.Node), strings.Compare(a.ID, b.ID)) })
		hosts = append(hosts, h)
	}
	return hosts
}
