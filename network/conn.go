package network

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// The pause between passes over the servers doubles from the first of these to
// the second: a restart is bridged quickly, and a long outage costs little.
const shortestRedial, longestRedial = 100 * time.Millisecond, time.Second

// maxSubjects is the size at which the cache of subjects starts afresh, since
// hosts come and go.
const maxSubjects = 1 << 12

// Handler is told what happens on a Conn, from several goroutines.
type Handler interface {
	// Receive gets a payload from the named host, or from the coordinator if
	// the name is empty. The name comes from the subject, which the server's
	// permissions can enforce.
	Receive(from string, data []byte)
	// Admit is asked before a payload that comes in parts is put together.
	Admit(from string, size int) bool
	// Disturbed gets each failure to connect, the loss of the connection or of
	// messages, and nil once the connection is back. A fatal error is one that
	// trying again cannot mend, and the caller should close the Conn.
	Disturbed(err error, fatal bool)
}

// Conn is one party's connection to a run. It reconnects for ever.
type Conn struct {
	options   Options
	run, self string
	handler   Handler

	session atomic.Pointer[session] // nil during an outage
	servers pool
	stop    context.CancelFunc
	stopped chan struct{}

	subjects map[string]string
	splitter splitter
}

// Dial connects a host, or the coordinator if self is empty. It tries until a
// server answers, every server refuses the credentials, or ctx ends.
func Dial(ctx context.Context, options Options, run, self string, handler Handler) (*Conn, error) {
	urls, err := options.servers()
	if err == nil {
		err = options.apply(new(nats.Options))
	}
	if err != nil {
		return nil, err
	}
	c := &Conn{
		options: options, run: run, self: self, handler: handler,
		servers: newPool(urls), stopped: make(chan struct{}), subjects: map[string]string{},
	}
	s, err := c.connect(ctx, true)
	if err != nil {
		return nil, err
	}
	c.session.Store(s)
	ctx, c.stop = context.WithCancel(context.WithoutCancel(ctx))
	go c.maintain(ctx, s)
	return c, nil
}

// connect tries the servers in turn until ctx ends. Credentials that have never
// worked are given up if every server refuses them. Those that have worked are
// not, since a server may be out of date or the file about to be renewed.
func (c *Conn) connect(ctx context.Context, first bool) (*session, error) {
	failures := make([]error, len(c.servers)) // each server's latest
	for pause := shortestRedial; ; pause = min(2*pause, longestRedial) {
		refusals := 0
		for k := range failures {
			to, began := c.servers.next(), time.Now()
			s, err := c.open(ctx, to)
			if err == nil {
				to.limit = firstLimit
				return s, nil
			}
			if ctx.Err() != nil {
				if failures[k] == nil {
					failures[k] = to.failed(errSilent, 0)
				}
				return nil, errors.Join(failures...)
			}
			if failures[k] = to.failed(err, time.Since(began)); refused(err) {
				refusals++
			}
			if first && refusals == len(failures) {
				return nil, errors.Join(failures...)
			}
			c.handler.Disturbed(failures[k], false)
		}
		if !sleep(ctx, pause) {
			return nil, errors.Join(failures...)
		}
	}
}

// sleep waits for between one and two times a pause, so that clients that lost
// a server together do not return together. It reports whether ctx goes on.
func sleep(ctx context.Context, pause time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(pause + rand.N(pause)):
		return true
	}
}

// maintain replaces each session that ends, until ctx does.
func (c *Conn) maintain(ctx context.Context, s *session) {
	defer close(c.stopped)
	for {
		detach := context.AfterFunc(ctx, s.close)
		err := s.keepAlive()
		c.session.Store(nil)
		if !detach() {
			s.client.Close()
			return
		}
		lost := c.servers[len(c.servers)-1]
		s.discard()
		c.servers = c.servers.discover(s.client.DiscoveredServers())
		c.handler.Disturbed(fmt.Errorf("lost the connection to %v: %w", lost, plain(err)), false)
		if !sleep(ctx, shortestRedial/2) {
			return
		}
		if s, err = c.connect(ctx, false); err != nil {
			return
		}
		c.session.Store(s)
		c.handler.Disturbed(nil, false)
	}
}

// Send implements Transport. It is not safe for concurrent use.
func (c *Conn) Send(to string, data []byte) {
	s := c.session.Load()
	if s == nil {
		return
	}
	subject, known := c.subjects[to]
	if !known {
		if len(c.subjects) == maxSubjects {
			clear(c.subjects)
		}
		subject = wire.Subject(c.run, c.self, to)
		c.subjects[to] = subject
	}
	if len(data) <= smallestMaxPayload {
		_ = s.client.Publish(subject, data) // fails only if the session has ended
		return
	}
	for part := range c.splitter.split(data, int(s.client.MaxPayload())) {
		if s.client.Publish(subject, part) != nil {
			return
		}
	}
}

// Connected reports whether the server can be reached just now. It turns false
// as soon as an answer is overdue, well before the connection is given up.
func (c *Conn) Connected() bool {
	s := c.session.Load()
	return s != nil && !s.socket.overdue.Load()
}

// Close sends what is queued, if it can, and disconnects.
func (c *Conn) Close() {
	c.stop()
	<-c.stopped
}
