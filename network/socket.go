package network

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// pingInterval is the time from one ping's answer to the next ping. A server
	// that works is thus never silent for much longer than this and a round trip.
	pingInterval = 250 * time.Millisecond
	// silenceLimit, with four round trips, is how long a socket may move no byte
	// before it is given up. It outlasts three retransmissions of TCP's.
	silenceLimit = 3 * time.Second
	// slowestUplink, in bytes a second, is assumed until a link has shown that it
	// is faster. It is 32 kbit/s, which leaves little for a run's own reports.
	slowestUplink = 4000
	// longestUpload is the most time that bytes on their way can add to
	// silenceLimit. A server's default limit of 1 MB takes that at 70 kbit/s.
	longestUpload = 2 * time.Minute
	// smoothing is the inverse weight of a new round trip in the mean (RFC 6298).
	smoothing = 8
)

// errSilent ends a socket that has moved no byte for too long.
var errSilent = errors.New("no answer")

// socket gives a server up when no byte moves, and never because bytes move
// slowly. It replaces the NATS client's own rules, which do: that client bounds
// the whole handshake, and counts only answers to pings, which queue behind a
// large payload.
type socket struct {
	net.Conn
	written atomic.Int64 // with those of a Write that is under way
	overdue atomic.Bool  // the server should have said something by now
	silent  atomic.Bool  // it was given up

	mu        sync.Mutex
	limit     time.Duration // on silence, before allowing for the link
	roundTrip time.Duration // smoothed
	confirmed int64         // of the written bytes, those that the server is known to have
	pinged    int64         // and those that precede the latest ping
	pingedAt  time.Time     // of the latest ping that was answered
	uplink    float64       // bytes a second that the link has been seen to carry
}

func newSocket(conn net.Conn, limit time.Duration) *socket {
	return &socket{Conn: conn, limit: limit, uplink: slowestUplink, pingedAt: time.Now()}
}

// timeouts returns the silence after which the server is overdue, and that after
// which a write and a read fail. The answer to a ping cannot come until all that
// was written before it has arrived, so a read allows for that, twice over.
// The ping may have been written later than it was begun, but no later than the
// given number of bytes.
func (s *socket) timeouts(written int64) (overdue, write, read time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	write = s.limit + 4*s.roundTrip
	upload := min(2*float64(max(s.pinged, written)-s.confirmed)/s.uplink, longestUpload.Seconds())
	return 2*pingInterval + 2*s.roundTrip, write, write + time.Duration(upload*float64(time.Second))
}

// Read waits in steps and counts those, so that a process that was itself
// suspended does not blame the server.
func (s *socket) Read(data []byte) (int, error) {
	var written int64 // when the server became overdue
	for waited := time.Duration(0); ; {
		step, _, limit := s.timeouts(written)
		if waited >= limit {
			return 0, s.giveUp(waited)
		}
		if err := s.Conn.SetReadDeadline(time.Now().Add(step)); err != nil {
			return 0, err
		}
		n, err := s.Conn.Read(data)
		if err != nil && s.silent.Load() { // by a write
			return n, errSilent
		}
		late := errors.Is(err, os.ErrDeadlineExceeded)
		if s.overdue.Store(late); !late {
			return n, err
		}
		if waited == 0 {
			written = s.written.Load()
		}
		waited += step
	}
}

// Write waits for as long as bytes move, however slow the link is.
func (s *socket) Write(data []byte) (written int, _ error) {
	s.written.Add(int64(len(data)))
	for {
		_, limit, _ := s.timeouts(0)
		if err := s.Conn.SetWriteDeadline(time.Now().Add(limit)); err != nil {
			return written, err
		}
		n, err := s.Conn.Write(data[written:])
		if written += n; !errors.Is(err, os.ErrDeadlineExceeded) {
			return written, err
		}
		if n == 0 {
			return written, s.giveUp(limit)
		}
	}
}

func (s *socket) giveUp(waited time.Duration) error {
	s.silent.Store(true)
	_ = s.Close() // which also ends the other direction's wait
	return fmt.Errorf("%w for %v", errSilent, waited.Round(time.Second))
}

// The client's deadlines are ignored.
func (*socket) SetDeadline(time.Time) error      { return nil }
func (*socket) SetReadDeadline(time.Time) error  { return nil }
func (*socket) SetWriteDeadline(time.Time) error { return nil }

// measure calls ping, which returns once the server has answered, and learns
// about the link from it.
func (s *socket) measure(ping func() error) error {
	began := time.Now()
	s.mu.Lock()
	s.pinged = s.written.Load()
	s.mu.Unlock()
	if err := ping(); err != nil {
		return err
	}
	sample := time.Since(began)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.roundTrip == 0 { // the handshake is over
		s.roundTrip, s.limit = sample, silenceLimit
	}
	// A ping that waited behind a payload, or for a frozen server, moves the mean
	// only as far as one that was just overdue.
	s.roundTrip += (min(sample, 2*pingInterval+2*s.roundTrip) - s.roundTrip) / smoothing
	s.uplink = max(s.uplink, float64(s.pinged-s.confirmed)/max(time.Since(s.pingedAt), pingInterval).Seconds())
	s.confirmed, s.pingedAt = s.pinged, began
	return nil
}

// dialer gives a NATS client its one socket. It refuses a second, because the
// client holds its lock throughout a reconnection, which would block every Send.
type dialer struct {
	ctx       context.Context
	limit     time.Duration
	inProcess nats.InProcessConnProvider

	socket *socket
	detach func() bool // stops the end of ctx from closing the socket
	err    error       // the client hides a refusal behind "no servers available"
}

// Dial implements nats.CustomDialer.
func (d *dialer) Dial(network, address string) (net.Conn, error) {
	return d.open(func() (net.Conn, error) {
		return (&net.Dialer{Timeout: d.limit}).DialContext(d.ctx, network, address)
	})
}

// InProcessConn implements nats.InProcessConnProvider.
func (d *dialer) InProcessConn() (net.Conn, error) { return d.open(d.inProcess.InProcessConn) }

func (d *dialer) open(dial func() (net.Conn, error)) (net.Conn, error) {
	if d.socket != nil {
		return nil, net.ErrClosed
	}
	conn, err := dial()
	if d.err = err; err != nil {
		return nil, err
	}
	d.socket = newSocket(conn, d.limit)
	d.detach = context.AfterFunc(d.ctx, func() { _ = conn.Close() })
	return d.socket, nil
}
