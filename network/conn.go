package network

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/starling-consensus/starling/internal/runtime/wire"
)

const (
	redialWait = 100 * time.Millisecond
	// A server that vanishes without closing the socket is given up after
	// three of these.
	pingInterval = time.Second
	closeWait    = time.Second
	// What a subscription may queue before it drops messages.
	queuedMessages, queuedBytes = 1 << 16, 256 << 20
)

// Handler is told what happens on a Conn, from several goroutines.
type Handler interface {
	// Receive gets a payload from the named host, or from the coordinator if
	// the name is empty. The name comes from the subject, which the server's
	// permissions can enforce.
	Receive(from string, data []byte)
	// Admit is asked before a payload that comes in parts is put together.
	Admit(from string, size int) bool
	// Disturbed gets a failure to connect, the loss of the connection or of
	// messages, and nil once the connection is back. After a fatal error the
	// Conn has given up.
	Disturbed(err error, fatal bool)
}

// Conn is one party's connection to a run. It reconnects for ever.
type Conn struct {
	client    *nats.Conn
	run, self string
	subjects  map[string]string
	splitter  splitter
}

// Dial connects a host, or the coordinator if self is empty. It tries until the
// server answers, refuses the credentials, or ctx ends.
func Dial(ctx context.Context, options Options, run, self string, handler Handler) (*Conn, error) {
	client, err := connect(ctx, options, "starling "+self, handler)
	if err != nil {
		return nil, err
	}
	c := &Conn{client: client, run: run, self: self, subjects: map[string]string{}}
	err = c.subscribe(wire.Any, handler)
	if self != wire.Coordinator {
		err = errors.Join(err, c.subscribe(wire.Coordinator, handler))
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	_ = client.FlushTimeout(closeWait) // if this fails, reconnecting subscribes again
	return c, nil
}

func connect(ctx context.Context, options Options, name string, handler Handler) (*nats.Conn, error) {
	o := nats.GetDefaultOptions()
	if err := options.apply(&o); err != nil {
		return nil, err
	}
	o.Name, o.NoCallbacksAfterClientClose = name, true
	o.MaxReconnect, o.ReconnectWait, o.ReconnectJitter, o.ReconnectJitterTLS = -1, redialWait, redialWait, redialWait
	o.PingInterval, o.MaxPingsOut = pingInterval, 3
	o.ReconnectBufSize = -1 // what was due during an outage is stale after it
	o.DisconnectedErrCB = func(_ *nats.Conn, err error) {
		handler.Disturbed(fmt.Errorf("lost the connection to %v: %w", options, cause(err)), false)
	}
	o.ReconnectedCB = func(*nats.Conn) { handler.Disturbed(nil, false) }
	o.ClosedCB = func(c *nats.Conn) {
		handler.Disturbed(fmt.Errorf("%v closed the connection: %w", options, cause(c.LastError())), true)
	}
	o.AsyncErrorCB = func(_ *nats.Conn, _ *nats.Subscription, err error) {
		handler.Disturbed(fmt.Errorf("%v: %w", options, err), errors.Is(err, nats.ErrPermissionViolation))
	}
	for {
		client, err := o.Connect()
		if err == nil {
			return client, nil
		}
		err = fmt.Errorf("cannot connect to %v: %w", options, err)
		if refused(err) {
			return nil, err
		}
		handler.Disturbed(err, false)
		select {
		case <-ctx.Done():
			return nil, err
		case <-time.After(redialWait):
		}
	}
}

func cause(err error) error {
	if err == nil {
		return nats.ErrConnectionClosed
	}
	return err
}

// refused reports whether trying again with the same settings is pointless.
func refused(err error) bool {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	return untrusted || errors.Is(err, nats.ErrAuthorization) || errors.Is(err, nats.ErrAuthExpired) ||
		errors.Is(err, nats.ErrSecureConnWanted) || errors.Is(err, nats.ErrNkeysNotSupported) ||
		strings.Contains(err.Error(), "remote error: tls")
}

func (c *Conn) subscribe(sender string, handler Handler) error {
	var joiner joiner
	subscription, err := c.client.Subscribe(wire.Subject(c.run, sender, c.self), func(m *nats.Msg) {
		from := sender
		if sender == wire.Any {
			from = m.Subject[strings.LastIndexByte(m.Subject, '.')+1:]
		}
		if data, whole := joiner.add(from, m.Data, handler); whole {
			handler.Receive(from, data)
		}
	})
	if err != nil {
		return err
	}
	return subscription.SetPendingLimits(queuedMessages, queuedBytes)
}

// Send implements Transport. It is not safe for concurrent use.
func (c *Conn) Send(to string, data []byte) {
	subject, known := c.subjects[to]
	if !known {
		if subject = wire.Subject(c.run, c.self, to); len(c.subjects) < queuedMessages {
			c.subjects[to] = subject
		}
	}
	if len(data) <= smallestMaxPayload {
		_ = c.client.Publish(subject, data) // fails only while disconnected
		return
	}
	for part := range c.splitter.split(data, int(c.client.MaxPayload())) {
		if c.client.Publish(subject, part) != nil {
			return
		}
	}
}

// Connected reports whether the server can be reached just now.
func (c *Conn) Connected() bool { return c.client.IsConnected() }

// Close sends what is queued, if it can, and disconnects.
func (c *Conn) Close() {
	if c.Connected() {
		_ = c.client.FlushTimeout(closeWait)
	}
	c.client.Close()
}
