package network

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/starling-consensus/starling/internal/runtime/wire"
)

const (
	// What a subscription may queue before it drops messages.
	queuedMessages, queuedBytes = 1 << 16, 256 << 20
	// closeWait is how long past the time for an answer the last messages have to get out.
	closeWait = time.Second
	// forever turns a timer of the client's off, and leaves it room to add jitter.
	forever = time.Duration(math.MaxInt64 / 2)
)

// session is one socket to one server, with its subscriptions. Whatever ends
// it, the Conn starts another.
type session struct {
	client *nats.Conn
	socket *socket
	ended  chan error // holds the first reason
}

// open connects to a server and subscribes. Files of credentials and
// certificates are read afresh, so they may be renewed during a run.
func (c *Conn) open(ctx context.Context, to *server) (*session, error) {
	o := nats.GetDefaultOptions()
	if err := c.options.apply(&o); err != nil {
		return nil, err
	}
	o.Name, o.Servers = "starling "+c.self, []string{to.url.String()}
	if o.Secure && to.tlsName != "" {
		o.TLSConfig = cmp.Or(o.TLSConfig, &tls.Config{MinVersion: tls.VersionTLS12})
		o.TLSConfig.ServerName = to.tlsName
	}
	d := &dialer{ctx: ctx, limit: to.limit, inProcess: c.options.Server}
	if o.CustomDialer, o.SkipHostLookup = d, true; d.inProcess != nil {
		o.InProcessServer = d
	}
	s := &session{ended: make(chan error, 1)}
	c.configure(&o, s)

	var err error
	s.client, err = o.Connect()
	if s.socket = d.socket; s.socket != nil {
		defer d.detach()
	}
	if err != nil {
		return nil, cmp.Or(d.err, err)
	}
	if err := c.subscribeAll(s); err != nil {
		s.client.Close()
		return nil, err
	}
	return s, nil
}

// configure leaves pings and reconnecting to the session and the Conn. The client
// is still told that it may reconnect, since it would otherwise drop the messages
// that it has read and not yet delivered.
func (c *Conn) configure(o *nats.Options, s *session) {
	o.PingInterval, o.FlusherTimeout, o.ReconnectWait = 0, 0, forever
	o.ReconnectBufSize = -1 // what was due during an outage is stale after it
	o.NoCallbacksAfterClientClose = true
	o.DisconnectedErrCB = func(client *nats.Conn, err error) { s.end(cmp.Or(err, client.LastError())) }
	o.ClosedCB = func(client *nats.Conn) { s.end(client.LastError()) }
	o.AsyncErrorCB = func(_ *nats.Conn, _ *nats.Subscription, err error) {
		switch {
		case errors.Is(err, nats.ErrPermissionViolation):
			c.handler.Disturbed(fmt.Errorf("%v: %w", c.options, err), true)
		case errors.Is(err, nats.ErrSlowConsumer):
			c.handler.Disturbed(fmt.Errorf("messages come faster than this process handles them: %w", err), false)
		default: // such as expired credentials, or a subscription that the server took away
			s.end(err)
		}
	}
}

func (s *session) end(reason error) {
	select {
	case s.ended <- cmp.Or(reason, nats.ErrConnectionClosed):
	default:
	}
}

// subscribeAll returns once the server has accepted the party's subscriptions.
func (c *Conn) subscribeAll(s *session) error {
	senders := []string{wire.Any}
	if c.self != wire.Coordinator {
		senders = append(senders, wire.Coordinator)
	}
	for _, sender := range senders {
		if err := c.subscribe(s.client, sender); err != nil {
			return err
		}
	}
	if err := s.ping(); err != nil {
		return err
	}
	// A refusal comes before the answer to the ping.
	if err := s.client.LastError(); errors.Is(err, nats.ErrMaxSubscriptionsExceeded) {
		return fmt.Errorf("%w; this process needs %d, so raise the server's or the account's limit", err, len(senders))
	}
	return nil
}

func (c *Conn) subscribe(client *nats.Conn, sender string) error {
	var joiner joiner
	subscription, err := client.Subscribe(wire.Subject(c.run, sender, c.self), func(m *nats.Msg) {
		from := sender
		if sender == wire.Any {
			from = m.Subject[strings.LastIndexByte(m.Subject, '.')+1:]
		}
		if data, whole := joiner.add(from, m.Data, c.handler); whole {
			c.handler.Receive(from, data)
		}
	})
	if err != nil {
		return err
	}
	return subscription.SetPendingLimits(queuedMessages, queuedBytes)
}

// ping returns when the server has answered, or the session has ended.
func (s *session) ping() error {
	answered := make(chan error, 1)
	go func() { answered <- s.socket.measure(func() error { return s.client.FlushTimeout(forever) }) }()
	select {
	case err := <-answered:
		if err == nil {
			return nil
		}
		select {
		case err = <-s.ended: // a callback is about to say why
		case <-time.After(closeWait):
		}
		return err
	case err := <-s.ended:
		return err
	}
}

// keepAlive pings until the session ends, and returns why it did.
func (s *session) keepAlive() error {
	for {
		select {
		case err := <-s.ended:
			return err
		case <-time.After(pingInterval):
		}
		if err := s.ping(); err != nil {
			return err
		}
	}
}

// discard closes a session that has ended, once it has delivered what it read.
func (s *session) discard() {
	_ = s.socket.Close()
	_ = s.client.Barrier(s.client.Close) // fails only if it is closed already
}

// close sends what is queued, if it can, and disconnects.
func (s *session) close() {
	overdue, _, _ := s.socket.timeouts(0)
	abort := time.AfterFunc(closeWait+overdue, func() { _ = s.socket.Close() })
	defer abort.Stop()
	if s.client.IsConnected() {
		_ = s.client.FlushTimeout(closeWait + overdue)
	}
	s.client.Close()
	s.end(nil)
}
