package network

import (
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"
)

func TestASocketMayBeSlowButNotStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		go func() {
			for range 10 {
				time.Sleep(stallTime * 2 / 3)
				_, _ = far.Read(make([]byte, 1))
			}
		}()
		conn := stallConn{near, stallTime}
		if n, err := conn.Write(make([]byte, 10)); n != 10 || err != nil {
			t.Fatalf("a slow link took %d bytes: %v", n, err)
		}
		if _, err := conn.Write([]byte{0}); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatalf("a stalled link gave %v", err)
		}
		if _, err := conn.Read(make([]byte, 1)); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("the reader, which makes the client reconnect, got %v", err)
		}
	})
}
