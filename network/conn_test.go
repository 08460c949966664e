package network_test

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"go.uber.org/goleak"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/runtime/broker"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/network"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type letter struct {
	from string
	data []byte
}

// mailbox admits payloads of up to 8 MiB.
type mailbox chan letter

func (m mailbox) Receive(from string, data []byte) { m <- letter{from, data} }
func (mailbox) Admit(_ string, size int) bool      { return size <= 8<<20 }
func (mailbox) Disturbed(error, bool)              {}

func serve(t *testing.T) network.Options {
	t.Helper()
	b, err := broker.Start()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	return b.Client
}

func dial(t *testing.T, options network.Options, run, self string) (*network.Conn, mailbox) {
	t.Helper()
	box := make(mailbox, 8)
	conn, err := network.Dial(t.Context(), options, run, self, box)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return conn, box
}

func TestPayloadsBeyondTheServersLimitArriveWhole(t *testing.T) {
	options := serve(t)
	sender, _ := dial(t, options, "run", "a")
	_, box := dial(t, options, "run", "b")
	payload := make([]byte, 9<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(payload)
	payload[0] = 0x90 // as MessagePack starts
	sender.Send("b", payload)
	for _, size := range []int{1 << 20, 1<<20 + 1, 5 << 20, 3} {
		sender.Send("b", payload[:size])
		if got := <-box; got.from != "a" || !bytes.Equal(got.data, payload[:size]) {
			t.Fatalf("sent %d bytes, and %d came from %q", size, len(got.data), got.from)
		}
	}
}

func TestRunsAndRolesAreKeptApart(t *testing.T) {
	options := serve(t)
	stranger, _ := dial(t, options, "lab.>", "a")
	host, orders := dial(t, options, "lab", "a")
	coordinator, reports := dial(t, options, "lab", "")
	stranger.Send("", []byte("another run's"))
	stranger.Close()
	host.Send("", []byte("report"))
	coordinator.Send("b", []byte("another host's"))
	coordinator.Send("a", []byte("order"))
	if got := <-reports; got.from != "a" || string(got.data) != "report" {
		t.Errorf("the coordinator got %q from %q", got.data, got.from)
	}
	if got := <-orders; got.from != "" || string(got.data) != "order" {
		t.Errorf("the host got %q from %q", got.data, got.from)
	}
}

func TestAWrongSecretIsRefusedAndNotRepeated(t *testing.T) {
	options := serve(t)
	options.Token, options.URL = "", strings.Replace(options.URL, "://", "://me:hunter2@", 1)
	_, err := network.Dial(t.Context(), options, "run", "a", mailbox(nil))
	if err == nil || !strings.Contains(strings.ToLower(err.Error()), "authorization") || strings.Contains(err.Error(), "hunter2") {
		t.Fatalf("got %v", err)
	}
	_, err = network.Dial(context.Background(), network.Options{URL: "nats://me:hunter2@127.0.0.1:port"}, "run", "a", mailbox(nil))
	if !input.IsInvalid(err) || strings.Contains(err.Error(), "hunter2") {
		t.Fatalf("got %v", err)
	}
}

// stuck is a handler that takes no message until it is told of a disturbance.
type stuck struct {
	mailbox
	disturbances chan error
	released     chan struct{}
}

func (s stuck) Receive(from string, data []byte) {
	if <-s.released; string(data) == "last" {
		s.mailbox.Receive(from, data)
	}
}

func (s stuck) Disturbed(err error, fatal bool) {
	if !fatal && len(s.disturbances) == 0 {
		s.disturbances <- err
	}
}

func TestASlowConsumerLosesMessagesButNotItsConnection(t *testing.T) {
	options, handler := serve(t), stuck{make(mailbox, 1<<10), make(chan error, 1), make(chan struct{})}
	conn, err := network.Dial(t.Context(), options, "run", "b", handler)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	sender, _ := dial(t, options, "run", "a")
	for range 70_000 {
		sender.Send("b", []byte{0})
	}
	if err := <-handler.disturbances; !errors.Is(err, nats.ErrSlowConsumer) {
		t.Errorf("got %v", err)
	}
	close(handler.released)
	testkit.Eventually(t, "messages to come again", func() bool {
		sender.Send("b", []byte("last"))
		return len(handler.mailbox) > 0
	})
}

// The order that releases a host may be the last thing that a server sends.
func TestWhatWasReadIsDeliveredAfterTheServerHasGone(t *testing.T) {
	b, err := broker.Start()
	if err != nil {
		t.Fatal(err)
	}
	handler := stuck{make(mailbox, 1), make(chan error, 1), make(chan struct{})}
	conn, err := network.Dial(t.Context(), b.Client, "run", "a", handler)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	sender, _ := dial(t, b.Client, "run", "")
	sender.Send("a", []byte("first"))
	sender.Send("a", []byte("last"))
	sender.Close()
	b.Close()
	if err := <-handler.disturbances; err == nil {
		t.Fatal("the loss of the server was not reported")
	}
	close(handler.released)
	testkit.Eventually(t, "the last message", func() bool { return len(handler.mailbox) > 0 })
}
