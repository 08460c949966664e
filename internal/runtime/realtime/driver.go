// Package realtime drives a pure state machine from the real clock and from NATS.
package realtime

import (
	"context"
	"log/slog"
	"maps"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/timers"
	"github.com/starling-consensus/starling/network"
)

const (
	// timeSlice is how long a machine that always has work keeps others waiting.
	timeSlice = time.Millisecond
	// A warning about the connection is repeated no more often than warnEvery,
	// and at most maxWarnings different ones are logged in that time.
	warnEvery   = 5 * time.Minute
	maxWarnings = 32
	// dialTime is how long StartOrGiveUp goes on beginning new attempts.
	dialTime = 4 * time.Second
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
	machine Machine       // nil until Attach
	conn    *network.Conn // nil until Start
	timer   *time.Timer
	armed   time.Duration
	warned  map[string]time.Time // when each warning was last logged, in this outage
	stopped bool
	err     error
}

// New returns a driver whose clock counts from start.
func New(start time.Time, log *slog.Logger) *Driver {
	return &Driver{log: log, start: start, done: make(chan struct{}), armed: timers.Never, warned: map[string]time.Time{}}
}

// Instance draws the number that tells this process from earlier ones.
func Instance() uint32 { return rand.Uint32N(math.MaxUint32) + 1 }

// Send implements network.Transport, for the machine.
func (d *Driver) Send(to string, data []byte) {
	if d.conn != nil {
		d.conn.Send(to, data)
	}
}

// Attach gives the driver its machine. Do works from then on, so that a host can
// take readings while it has yet to reach a server.
func (d *Driver) Attach(machine Machine) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.machine = machine
}

// Start connects, as network.Dial does, and sets the machine going. If that
// fails, the driver is done.
func (d *Driver) Start(ctx context.Context, options network.Options, run, self string) error {
	return d.started(network.Dial(ctx, options, run, self, handler{d, func() {}}))
}

// StartOrGiveUp is Start for a caller that should not wait long for a server. It
// tries each at least once, and never cuts short a handshake that is only slow.
func (d *Driver) StartOrGiveUp(ctx context.Context, options network.Options, run, self string) error {
	ctx, giveUp := context.WithCancel(ctx)
	defer giveUp()
	began, untried := time.Now(), strings.Count(options.String(), ",")+1
	return d.started(network.Dial(ctx, options, run, self, handler{d, func() {
		if untried--; untried <= 0 && time.Since(began) >= dialTime {
			giveUp()
		}
	}}))
}

func (d *Driver) started(conn *network.Conn, err error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if err != nil {
		d.stop(err)
		return err
	}
	d.conn, d.timer = conn, time.AfterFunc(0, d.fire)
	clear(d.warned)
	return nil
}

// Done is closed when the machine is over or the connection has given up.
func (d *Driver) Done() <-chan struct{} { return d.done }

// Close disconnects, and returns the connection's fatal error if it had one.
// The machine is not touched afterwards.
func (d *Driver) Close() error {
	d.mu.Lock()
	d.stop(nil)
	d.timer.Stop()
	d.mu.Unlock()
	d.conn.Close()
	return d.err
}

// Do calls action with the machine to itself, unless it is not running.
func (d *Driver) Do(action func(now time.Duration)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.machine != nil && !d.stopped {
		now := d.clock()
		action(now)
		d.advance(now)
	}
}

// clock returns the time. While the server is out of reach, or only overdue, the
// silence of others says nothing about them.
func (d *Driver) clock() time.Duration {
	now := time.Since(d.start)
	if d.conn != nil && !d.conn.Connected() {
		d.machine.Excuse(now)
	}
	return now
}

func (d *Driver) fire() { d.Do(func(time.Duration) { d.armed = timers.Never }) }

func (d *Driver) advance(now time.Duration) {
	if d.conn == nil {
		return
	}
	wake := d.machine.Advance(now)
	for until := now + timeSlice; wake <= now && now < until; {
		now = time.Since(d.start)
		wake = d.machine.Advance(now)
	}
	if d.machine.Over() {
		d.stop(nil)
	} else if wake != d.armed { // also if it is later: waking for nothing costs far more
		d.armed = wake
		d.timer.Reset(wake - time.Since(d.start))
	}
}

func (d *Driver) stop(err error) {
	if !d.stopped {
		d.stopped, d.err = true, err
		close(d.done)
	}
}

// handler is the driver as its connection sees it.
type handler struct {
	*Driver
	failed func() // is told of each warning
}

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
	switch {
	case fatal:
		h.stop(err)
	case err == nil:
		clear(h.warned)
		h.log.Info("connected again")
		if h.machine != nil && !h.stopped {
			now := time.Since(h.start)
			h.machine.Excuse(now)
			h.advance(now)
		}
	default:
		h.failed()
		h.warn(err.Error() + "; trying again")
	}
}

// warn logs each different failure of an outage, and not each attempt.
func (d *Driver) warn(text string) {
	maps.DeleteFunc(d.warned, func(_ string, at time.Time) bool { return time.Since(at) >= warnEvery })
	if _, logged := d.warned[text]; !logged && len(d.warned) < maxWarnings {
		d.warned[text] = time.Now()
		d.log.Warn(text)
	}
}
