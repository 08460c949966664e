// Package simulator runs a supervisor and its hosts in one goroutine, on
// virtual time. Given the same actions it does the same thing every time.
package simulator

import (
	"container/heap"
	"math"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/host"
	"github.com/starling-consensus/starling/internal/supervisor"
	"github.com/starling-consensus/starling/internal/wire"
)

const never = time.Duration(math.MaxInt64)

// World is a network of processes. Its zero value is empty and delivers every
// payload at once.
type World struct {
	// Route, if set, returns the delay of each copy of a payload that arrives.
	Route func(from, to string) []time.Duration

	now       time.Duration
	agenda    agenda
	planned   int64
	processes []*Process
	started   uint32
}

// machine is a host or a supervisor.
type machine interface {
	Receive(now time.Duration, from string, data []byte)
	Advance(now time.Duration) time.Duration
}

// Process is a machine with its address and its clock.
type Process struct {
	world   *World
	name    string
	machine machine
	born    time.Duration
	wake    time.Duration
	frozen  time.Duration // until when
	dead    bool
}

// Now returns the virtual time.
func (w *World) Now() time.Duration { return w.now }

// At schedules an action.
func (w *World) At(when time.Duration, action func()) {
	w.planned++
	heap.Push(&w.agenda, appointment{max(when, w.now), w.planned, action})
}

// Step does the next thing that is due, and reports whether there was one.
func (w *World) Step() bool {
	if len(w.agenda) == 0 {
		return false
	}
	next := heap.Pop(&w.agenda).(appointment)
	w.now = next.when
	next.action()
	return true
}

// StartHost starts a host, filling in its instance and transport.
func (w *World) StartHost(config host.Config) (*host.Host, *Process) {
	p := w.spawn(wire.HostName(config.IDs))
	config.Instance, config.Transport = w.started, p
	h := host.New(config)
	p.machine = h
	return h, p
}

// StartSupervisor starts a supervisor, filling in its instance and transport.
func (w *World) StartSupervisor(config supervisor.Config) (*supervisor.Supervisor, *Process) {
	p := w.spawn(wire.Coordinator)
	config.Instance, config.Transport = w.started, p
	s := supervisor.New(config)
	p.machine = s
	return s, p
}

func (w *World) spawn(name string) *Process {
	w.started++
	p := &Process{world: w, name: name, born: w.now, wake: never}
	w.processes = append(w.processes, p)
	p.Wake()
	return p
}

// Send implements network.Transport.
func (p *Process) Send(to string, data []byte) { p.world.Send(p.name, to, data) }

// Send delivers a payload to every process of a name.
func (w *World) Send(from, to string, data []byte) {
	data = slices.Clone(data)
	delays := []time.Duration{0}
	if w.Route != nil {
		delays = w.Route(from, to)
	}
	for _, p := range w.processes {
		if p.name != to || p.dead {
			continue
		}
		for _, delay := range delays {
			w.At(w.now+delay, func() { p.deliver(from, data) })
		}
	}
}

func (p *Process) deliver(from string, data []byte) {
	w := p.world
	switch {
	case p.dead:
	case w.now < p.frozen:
		w.At(p.frozen, func() { p.deliver(from, data) })
	default:
		p.machine.Receive(p.Now(), from, data)
		p.advance()
	}
}

// Now returns the process's own clock, which started with it.
func (p *Process) Now() time.Duration { return p.world.now - p.born }

// Wake lets the machine act on a direct call to one of its methods.
func (p *Process) Wake() { p.wakeAt(p.world.now) }

// Kill ends the process without a word.
func (p *Process) Kill() { p.dead = true }

// Freeze holds the process up for a while. Its payloads wait for it.
func (p *Process) Freeze(duration time.Duration) { p.frozen = p.world.now + duration }

func (p *Process) advance() {
	if wake := p.machine.Advance(p.Now()); wake != never {
		p.wakeAt(max(p.born+wake, p.world.now))
	}
}

func (p *Process) wakeAt(when time.Duration) {
	if when >= p.wake {
		return
	}
	p.wake = when
	p.world.At(when, func() {
		if p.dead || p.wake != when {
			return
		}
		p.wake = never
		if p.world.now < p.frozen {
			p.wakeAt(p.frozen)
		} else {
			p.advance()
		}
	})
}

type appointment struct {
	when   time.Duration
	number int64
	action func()
}

// agenda is a heap by time, and then by the order of planning.
type agenda []appointment

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a agenda) Less(i, j int) bool {
	return a[i].when < a[j].when || a[i].when == a[j].when && a[i].number < a[j].number
}
func (a *agenda) Push(x any) { *a = append(*a, x.(appointment)) }
func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
