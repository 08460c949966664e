package network

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// A server has firstLimit for each step of its handshake, which suits a round
	// trip of up to 3 s. Each attempt that times out doubles it, up to lastLimit.
	firstLimit, lastLimit = 4 * time.Second, 32 * time.Second
	// serverTimeout is a server's default limit on a client's handshake.
	serverTimeout = 2 * time.Second
)

// server is one of those that a Conn may use.
type server struct {
	url        *url.URL
	tlsName    string // to expect in its certificate, if not the URL's
	discovered bool   // another server named it
	limit      time.Duration
}

// String returns the server's address without any secret.
func (s *server) String() string { return s.url.Scheme + "://" + s.url.Host }

// pool holds servers in the order in which to try them.
type pool []*server

// newPool shuffles the servers, so that clients spread over a cluster.
func newPool(urls []*url.URL) pool {
	p := make(pool, len(urls))
	for k, place := range rand.Perm(len(urls)) {
		p[place] = &server{url: urls[k], limit: firstLimit}
	}
	return p
}

// next returns the server whose turn it is, and moves it to the end.
func (p pool) next() *server {
	first := p[0]
	copy(p, p[1:])
	p[len(p)-1] = first
	return first
}

// discover replaces the discovered servers with those that the latest one named.
// They get its credentials and, if it had a name and they have only addresses,
// are expected to show a certificate for that name.
func (p pool) discover(addresses []string) pool {
	if len(addresses) == 0 {
		return p
	}
	source := p[len(p)-1]
	p = slices.DeleteFunc(p, func(s *server) bool { return s.discovered && s != source })
	for _, address := range addresses {
		u, err := url.Parse(address)
		if err != nil || slices.ContainsFunc(p, func(s *server) bool { return s.url.Host == u.Host }) {
			continue
		}
		u.User = source.url.User
		found := &server{url: u, discovered: true, limit: firstLimit}
		if net.ParseIP(u.Hostname()) != nil {
			if found.tlsName = source.tlsName; net.ParseIP(source.url.Hostname()) == nil {
				found.tlsName = source.url.Hostname()
			}
		}
		p = slices.Insert(p, rand.IntN(len(p)), found)
	}
	return p
}

// failed takes note of an attempt that failed after some time, and describes it.
func (s *server) failed(err error, after time.Duration) error {
	var hint string
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() || errors.Is(err, errSilent) {
		s.limit = min(2*s.limit, lastLimit)
	} else if after >= serverTimeout && hungUp(err) {
		hint = "; on a slow link, raise the server's tls.timeout and authorization.timeout"
	}
	return fmt.Errorf("cannot connect to %v: %w%s", s, plain(err), hint)
}

// hungUp reports whether the server ended a handshake without finding fault with it.
func hungUp(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && (op.Op == "read" || op.Op == "write") || errors.Is(err, io.EOF) ||
		strings.Contains(strings.ToLower(err.Error()), "authentication timeout") || errors.As(err, new(tls.RecordHeaderError))
}

// plain leaves out a socket's own port, which would make every failure read
// differently, and says what EOF means.
func plain(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Addr != nil {
		return op.Err
	}
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("the server closed the socket (%w)", err)
	}
	return err
}

// refused reports whether a server turned down the client's settings, or the
// client the server's.
func refused(err error) bool {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	return untrusted || strings.Contains(err.Error(), "remote error: tls") ||
		slices.ContainsFunc(refusals, func(refusal error) bool { return errors.Is(err, refusal) })
}

var refusals = []error{
	nats.ErrAuthorization, nats.ErrAuthExpired, nats.ErrAuthRevoked, nats.ErrAccountAuthExpired,
	nats.ErrSecureConnWanted, nats.ErrNkeysNotSupported,
}
