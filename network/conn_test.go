package network_test

import (
	"bytes"
	"context"
	"math/rand/v2"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/runtime/broker"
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
