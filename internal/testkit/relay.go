package testkit

import (
	"context"
	"net"
	"sync"
	"testing"
	"time"
)

// Link describes each direction of a relayed connection.
type Link struct {
	Delay time.Duration
	Rate  int // in bits a second; 0 for no limit
}

// Relay carries connections to a port of the loopback interface over a slow
// link, until the test ends. It returns the address to connect to.
func Relay(t testing.TB, port string, link Link) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	running.Go(func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { link.join(t.Context(), near, "127.0.0.1:"+port) })
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	return listener.Addr().String()
}

func (l Link) join(ctx context.Context, near net.Conn, address string) {
	defer func() { _ = near.Close() }()
	time.Sleep(l.Delay) // the server learns of a connection when the last packet of its handshake has crossed
	far, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	hangUp := func() { _, _ = near.Close(), far.Close() }
	defer context.AfterFunc(ctx, hangUp)()
	defer hangUp()
	var directions sync.WaitGroup
	directions.Go(func() { l.carry(far.(*net.TCPConn), near) })
	directions.Go(func() { l.carry(near.(*net.TCPConn), far) })
	directions.Wait()
}

// carry reads no faster than the rate, so a sender's socket fills as on a real link.
func (l Link) carry(to *net.TCPConn, from net.Conn) {
	type packet struct {
		data []byte // empty at the end
		due  time.Time
	}
	const size, inFlight = 1400, 4096
	packets := make(chan packet, inFlight)
	go func() {
		defer close(packets)
		var free time.Time // when the link has sent what it was given
		for err := error(nil); err == nil; {
			data, n := make([]byte, size), 0
			n, err = from.Read(data)
			if now := time.Now(); free.Before(now) {
				free = now
			}
			if l.Rate > 0 {
				free = free.Add(time.Duration(8*n) * time.Second / time.Duration(l.Rate))
			}
			packets <- packet{data[:n], free.Add(l.Delay)}
			time.Sleep(time.Until(free) - 20*time.Millisecond) // a late wake-up must not lower the rate
		}
	}()
	for p := range packets {
		time.Sleep(time.Until(p.due))
		if _, err := to.Write(p.data); err != nil {
			_ = from.Close()
		}
	}
	_ = to.CloseWrite()
}
