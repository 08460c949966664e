// Package realtime drives a pure state machine from the real clock and from NATS.
package realtime

import (
	"context"
	"log/slog"
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/timers"
	"github.com/starling-consensus/starling/network"
)

const (
	// turn is how long a machine that always has work keeps others waiting.
	turn = time.Millisecond
)

// Machine is a host or a supervisor.
type Machine interface {
	Receive(now time.Duration, from string, data []byte)
	Admit(from string, size int) bool
	Advance(now time.Duration) time.Duration
	Excuse(now time.Duration)
	Over() bool
}

// Driver owns a machine and its connection. The machine works in the goroutine
// that brings it a message: a hand-over would cost as much as a round.
type Driver struct {
	log   *slog.Logger
	start time.Time
	done  chan struct{}

	mu      sync.Mutex
	machine Machine // nil until Start
	conn    *network.Conn
	timer   *time.Timer
	armed   time.Duration
	outage  bool
	stopped bool
	err     error
}

// New returns a driver whose clock counts from start.
func New(start time.Time, log *slog.Logger) *Driver {
	return &Driver{log: log, start: start, done: make(chan struct{}), armed: timers.Never}
}

// Instance draws the number that tells this process from earlier ones.
func Instance() uint32 { return rand.Uint32N(math.MaxUint32) + 1 }

// Send implements network.Transport, for the machine.
func (p *Driver) Send(to string, data []byte) { p.conn.Send(to, data) }

// Start connects, as network.Dial does, and sets the machine going.
func (p *Driver) Start(ctx context.Context, options network.Options, run, self string, machine Machine) error {
	conn, err := network.Dial(ctx, options, run, self, handler{p})
	if err != nil {
		return err
	}
	p.mu.Lock()
	p.conn, p.machine, p.outage = conn, machine, false
	p.timer = time.AfterFunc(timers.Never, p.fire)
	p.mu.Unlock()
	p.Do(func(time.Duration) {})
	return nil
}

// Done is closed when the machine is over or the connection has given up.
func (p *Driver) Done() <-chan struct{} { return p.done }

// Close disconnects, and returns the connection's fatal error if it had one.
// The machine is not touched afterwards.
func (p *Driver) Close() error {
	p.mu.Lock()
	p.stop(nil)
	p.timer.Stop()
	p.mu.Unlock()
	p.conn.Close()
	return p.err
}

// Do calls action with the machine to itself, unless it is not running.
func (p *Driver) Do(action func(now time.Duration)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.machine != nil && !p.stopped {
		now := p.clock()
		action(now)
		p.advance(now)
	}
}

func (p *Driver) clock() time.Duration {
	now := time.Since(p.start)
	if p.outage {
		p.machine.Excuse(now)
	}
	return now
}

func (p *Driver) fire() { p.Do(func(time.Duration) { p.armed = timers.Never }) }

func (p *Driver) advance(now time.Duration) {
	wake := p.machine.Advance(now)
	for until := now + turn; wake <= now && now < until; {
		now = time.Since(p.start)
		wake = p.machine.Advance(now)
	}
	if p.machine.Over() {
		p.stop(nil)
	} else if wake != p.armed { // also if it is later: waking for nothing costs far more
		p.armed = wake
		p.timer.Reset(wake - time.Since(p.start))
	}
}

func (p *Driver) stop(err error) {
	if !p.stopped {
		p.stopped, p.err = true, err
		close(p.done)
	}
}

// handler is the pump as its connection sees it.
type handler struct{ *Driver }

func (h handler) Receive(from string, data []byte) {
	h.Do(func(now time.Duration) { h.machine.Receive(now, from, data) })
}

func (h handler) Admit(from string, size int) (ok bool) {
	h.Do(func(time.Duration) { ok = h.machine.Admit(from, size) })
	return ok
}

func (h handler) Disturbed(err error, fatal bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	before := h.outage
	h.outage = h.conn == nil || !h.conn.Connected()
	switch {
	case fatal:
		h.stop(err)
	case err == nil:
		h.log.Info("connected again")
		if h.machine != nil && !h.stopped {
			now := time.Since(h.start)
			h.machine.Excuse(now)
			h.advance(now)
		}
	case !before:
		h.log.Warn(err.Error() + "; trying again")
	}
}
