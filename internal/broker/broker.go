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
	// A plan or a result may be large, and its reader busy.
	maxPending = 1 << 30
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
	s, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, Authorization: secret,
		NoLog: true, NoSigs: true, MaxPending: maxPending, AuthTimeout: startWait.Seconds(),
	})
	if err != nil {
		return nil, fmt.Errorf("starting the broker: %w", err)
	}
	s.Start()
	if !s.ReadyForConnections(startWait) {
		s.Shutdown()
		return nil, errors.New("the broker could not listen on the loopback interface")
	}
	return &Broker{server: s, Client: network.Options{URL: s.ClientURL(), Token: secret}}, nil
}

// Close stops the server and waits for it.
func (b *Broker) Close() {
	b.server.Shutdown()
	b.server.WaitForShutdown()
}
