// Package endpoint serves HTTP beside a run.
package endpoint

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/starling-consensus/starling/internal/format/input"
)

// These bound what a client can take from a small board.
const (
	requestTimeout = 10 * time.Second
	// A page for a thousand agents must reach a phone on a poor link.
	responseTimeout = time.Minute
	largestRequest  = 1 << 14
)

// Endpoint is a running server.
type Endpoint struct {
	Address *net.TCPAddr
	server  *http.Server
	done    chan struct{}
}

// Serve answers requests at the address that a flag gave, until Close.
func Serve(flag, address string, handler http.Handler, log *slog.Logger) (*Endpoint, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, input.Place{Key: flag}.Errorf("%w", err)
	}
	e := &Endpoint{Address: listener.Addr().(*net.TCPAddr), done: make(chan struct{}), server: &http.Server{
		Handler: handler, ReadTimeout: requestTimeout, WriteTimeout: responseTimeout, MaxHeaderBytes: largestRequest,
	}}
	go func() {
		defer close(e.done)
		if err := e.server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Warn(fmt.Sprintf("%s is no longer served: %v", flag, err))
		}
	}()
	return e, nil
}

// Close stops the server and waits for it.
func (e *Endpoint) Close() {
	_ = e.server.Close() // its only errors are the listener's, which is of no more use
	<-e.done
}
