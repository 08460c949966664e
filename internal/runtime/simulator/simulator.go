// Package simulator runs a supervisor and its hosts in one goroutine, on
// virtual time. Given the same actions it does the same thing every time.
package simulator

import (
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/host"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/internal/runtime/timers"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// appointment is an action, or else a process to wake.
type appointment struct {
	action  func()
	sleeper *Process
}

// World is a network of processes. Its zero value is empty and delivers every
// payload at once.
type World struct {
	// Route, if set, returns the delay of each copy of a payload that arrives.
	Route func(from, to string) []time.Duration

	now       time.Duration
	queue     timers.Queue[appointment]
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
	w.queue.Add(max(when, w.now), appointment{action: action})
}

// Step does the next thing that is due, and reports whether there was one.
func (w *World) Step() bool {
	if w.queue.Next() == timers.Never {
		return false
	}
	w.now = w.queue.Next()
	if next := w.queue.Take(); next.action != nil {
		next.action()
	} else {
		next.sleeper.ring()
	}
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
	p := &Process{world: w, name: name, born: w.now, wake: timers.Never}
	w.processes = append(w.processes, p)
	p.Wake()
	return p
}

// Send implements network.Transport.
func (p *Process) Send(to string, data []byte) { p.world.Send(p.name, to, data) }

// HandOrder implements wire.Courier.
func (p *Process) HandOrder(to string, order *wire.Order) bool {
	return hand(p.world, to, func(h *host.Host, now time.Duration) { h.TakeOrder(now, order) })
}

// HandReport implements wire.Courier.
func (p *Process) HandReport(report *wire.Report) bool {
	return hand(p.world, wire.Coordinator, func(s *supervisor.Supervisor, now time.Duration) { s.TakeReport(now, p.name, report) })
}

// hand declines where a Route must see the payload.
func hand[M machine](w *World, to string, take func(M, time.Duration)) bool {
	k := slices.IndexFunc(w.processes, func(p *Process) bool { return p.name == to })
	if w.Route != nil || k < 0 {
		return false
	}
	p := w.processes[k]
	w.At(max(w.now, p.frozen), func() {
		if m, ok := p.machine.(M); ok && !p.dead {
			take(m, p.Now())
			p.advance()
		}
	})
	return true
}

// Send delivers a payload to every process of a name.
func (w *World) Send(from, to string, data []byte) {
	data = slices.Clone(data)
	delays := []time.Duration{0}
	if w.Route != nil {
		delays = w.Route(from, to)
	}
	for _, p := range w.processes {
		if p.name != to {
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
func (p *Process) Kill() {
	p.dead = true
	p.world.processes = slices.DeleteFunc(p.world.processes, func(other *Process) bool { return other == p })
}

// Freeze holds the process up for a while. Its payloads wait for it.
func (p *Process) Freeze(duration time.Duration) { p.frozen = p.world.now + duration }

func (p *Process) advance() {
	if wake := p.machine.Advance(p.Now()); wake != timers.Never {
		p.wakeAt(max(p.born+wake, p.world.now))
	}
}

func (p *Process) wakeAt(when time.Duration) {
	if when < p.wake {
		p.wake = when
		p.world.queue.Add(when, appointment{sleeper: p})
	}
}

// ring wakes the process, unless it has been woken since this was arranged.
func (p *Process) ring() {
	if p.dead || p.wake != p.world.now {
		return
	}
	p.wake = timers.Never
	if p.world.now < p.frozen {
		p.wakeAt(p.frozen)
	} else {
		p.advance()
	}
}
