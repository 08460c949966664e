// Package broker embeds a NATS server.
package broker

import (
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/starling-consensus/starling/network"
)

const (
	startWait = 10 * time.Second
	// A plan or a result may be large, and its reader busy or on a slow link.
	maxPending = 1 << 30
	writeWait  = time.Minute
	// handshakeWait allows for a slow board, and for round trips of seconds.
	handshakeWait = 30 * time.Second
)

// Broker is a running server.
type Broker struct {
	server *server.Server
	// Client has what it takes to connect.
	Client network.Options
}

// Start starts a server on a free port of the loopback interface, which only
// those who know a fresh secret may use.
func Start() (*Broker, error) {
	secret := rand.Text()
	s, err := start(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, Authorization: secret})
	if err != nil {
		return nil, fmt.Errorf("starting the broker: %w", err)
	}
	return &Broker{server: s, Client: network.Options{URL: s.ClientURL(), Token: secret}}, nil
}

func start(options *server.Options) (*server.Server, error) {
	options.NoLog, options.NoSigs, options.MaxPending, options.AuthTimeout = true, true, maxPending, handshakeWait.Seconds()
	options.WriteDeadline = writeWait
	s, err := server.NewServer(options)
	if err != nil {
		return nil, err
	}
	fatal := make(fatalLog, 1)
	s.SetLogger(fatal, false, false)
	s.Start()
	select {
	case err = <-fatal:
	default:
		if s.ReadyForConnections(startWait) {
			return s, nil
		}
		err = errors.New("the server did not become ready")
	}
	s.Shutdown()
	return nil, err
}

// fatalLog keeps the first fatal error, which is how the server says that it
// cannot listen.
type fatalLog chan error

func (l fatalLog) Fatalf(format string, args ...any) {
	select {
	case l <- fmt.Errorf(format, args...):
	default:
	}
}

func (fatalLog) Noticef(string, ...any) {}
func (fatalLog) Warnf(string, ...any)   {}
func (fatalLog) Errorf(string, ...any)  {}
func (fatalLog) Debugf(string, ...any)  {}
func (fatalLog) Tracef(string, ...any)  {}

// Close stops the server and waits for it.
func (b *Broker) Close() {
	b.server.Shutdown()
	b.server.WaitForShutdown()
}
