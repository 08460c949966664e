package network

import (
	"errors"
	"net"
	"os"
	"time"
)

// stallTime is how long a socket may take no byte at all.
const stallTime = 3 * time.Second

// stallDialer makes sockets that close themselves when they stall. The client
// writes under the lock that its pings need, so behind a partition a full socket
// would keep it from trying another server for a minute.
type stallDialer struct{ net.Dialer }

func (d *stallDialer) Dial(network, address string) (net.Conn, error) {
	conn, err := d.Dialer.Dial(network, address)
	if err != nil {
		return nil, err
	}
	return stallConn{conn, stallTime}, nil
}

type stallConn struct {
	net.Conn
	timeout time.Duration
}

// Write waits for as long as bytes move, however slow the link is.
func (c stallConn) Write(data []byte) (written int, _ error) {
	for {
		if err := c.SetWriteDeadline(time.Now().Add(c.timeout)); err != nil {
			return written, err
		}
		n, err := c.Conn.Write(data[written:])
		if written += n; !errors.Is(err, os.ErrDeadlineExceeded) {
			return written, err
		}
		if n == 0 {
			return written, errors.Join(err, c.Close())
		}
	}
}
