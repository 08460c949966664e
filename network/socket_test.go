package network

import (
	"errors"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

func TestASocketMayBeSlowButNotStall(t *testing.T) {
	type move func(net.Conn, []byte) (int, error)
	read := func(c net.Conn, data []byte) (int, error) { return io.ReadFull(c, data) }
	for _, ends := range [][2]move{{net.Conn.Write, read}, {read, net.Conn.Write}} {
		synctest.Test(t, func(t *testing.T) {
			near, far := net.Pipe()
			go func() {
				for range 10 {
					time.Sleep(silenceLimit * 2 / 3)
					_, _ = ends[1](far, make([]byte, 1))
				}
			}()
			s := newSocket(near, silenceLimit)
			if n, err := ends[0](s, make([]byte, 10)); n != 10 || err != nil {
				t.Fatalf("a slow link moved %d bytes: %v", n, err)
			}
			_ = s.measure(func() error { return nil }) // the server has those bytes
			began := time.Now()
			if _, err := ends[0](s, []byte{0}); !errors.Is(err, errSilent) || time.Since(began) != silenceLimit {
				t.Fatalf("a stalled link gave %v after %v", err, time.Since(began))
			}
			if _, err := ends[1](s, []byte{0}); err == nil || time.Since(began) != silenceLimit {
				t.Errorf("the other direction got %v", err)
			}
		})
	}
}

// A megabyte takes long on an unknown link, and not on one that has carried as
// much in an instant.
func TestTheWaitForAPingAllowsForTheBytesBeforeIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSocket(nil, firstLimit)
		for _, want := range [][2]time.Duration{{longestUpload, longestUpload + firstLimit}, {silenceLimit, silenceLimit + time.Second}} {
			s.written.Add(1 << 20)
			_ = s.measure(func() error {
				if _, _, read := s.timeouts(0); read < want[0] || read > want[1] {
					t.Errorf("a read would wait %v, want %v", read, want)
				}
				time.Sleep(time.Millisecond)
				return nil
			})
		}
	})
}

// The payload takes 45 s to write, and the ping behind it is begun meanwhile.
func TestAReadOutlastsAWriteThatIsUnderWay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		s := newSocket(near, silenceLimit)
		go func() { _, _ = s.Write(make([]byte, 180_000)) }()
		go func() {
			for range 45 {
				time.Sleep(time.Second)
				_, _ = io.ReadFull(far, make([]byte, 4000))
			}
			_, _ = far.Write([]byte("PONG"))
		}()
		if _, err := s.Read(make([]byte, 4)); err != nil {
			t.Error(err)
		}
	})
}
