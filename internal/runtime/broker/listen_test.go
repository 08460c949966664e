package broker_test

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/runtime/broker"
	"github.com/starling-consensus/starling/internal/runtime/status"
	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/internal/tools/deploy"
	"github.com/starling-consensus/starling/network"
	"github.com/starling-consensus/starling/scenarios"
)

var quiet = slog.New(slog.DiscardHandler)

func listen(t *testing.T, access network.Options) *broker.Broker {
	t.Helper()
	b, err := broker.Listen(broker.Offer{Address: "localhost:0", Run: "lab", Access: access}, quiet)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	return b
}

// keys returns the folder of a deployed host, for its nkey and certificates.
func keys(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	hosts := filepath.Join(dir, "hosts.yaml")
	if err := os.WriteFile(hosts, []byte("hosts: {a: {address: 127.0.0.1, broker: true, agents: [1, 2, 3]}}"), 0o600); err != nil {
		t.Fatal(err)
	}
	s, err := scenarios.LoadExample("ring", "graph={kind: ring, nodes: 3}", "problem={kind: average, values: [1, 2, 3]}")
	if err != nil {
		t.Fatal(err)
	}
	testbed, err := deploy.Read(hosts)
	if err == nil {
		_, err = deploy.Write(deploy.Request{Scenario: s, Testbed: testbed, Run: "lab", Out: dir + "/out"})
	}
	if err != nil {
		t.Fatal(err)
	}
	return dir + "/out/a/"
}

func TestOnlyTheRightCredentialsGetIn(t *testing.T) {
	type access = network.Options
	own, other := keys(t), keys(t)
	secured := access{Cert: own + "broker.pem", Key: own + "broker.key"}
	mutual := access{Cert: secured.Cert, Key: secured.Key, CA: own + "ca.pem"}
	for name, c := range map[string]struct {
		server, right access
		wrong         []access
	}{
		"open":     {},
		"token":    {access{Token: "t"}, access{Token: "t"}, []access{{}, {Token: "u"}, {User: "t", Password: "t"}}},
		"password": {access{User: "u", Password: "p"}, access{User: "u", Password: "p"}, []access{{}, {User: "u"}, {User: "v", Password: "p"}}},
		"nkey":     {access{NKey: own + "host.nk"}, access{NKey: own + "host.nk"}, []access{{}, {NKey: other + "host.nk"}}},
		"tls":      {secured, access{CA: own + "ca.pem"}, []access{{}, {CA: other + "ca.pem"}}},
		"mutual":   {mutual, mutual, []access{{CA: own + "ca.pem"}}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := listen(t, c.server)
			try := func(o access) error {
				o.URL = b.Client.URL
				_, err := status.Listen(t.Context(), o, "lab", time.Nanosecond)
				return err
			}
			if err := errors.Join(try(c.right), try(b.Client)); err != nil {
				t.Error(err)
			}
			for k, o := range c.wrong {
				if try(o) == nil {
					t.Errorf("wrong credentials %d were let in", k)
				}
			}
		})
	}
}

func TestOnlyTheCoordinatorSendsPlans(t *testing.T) {
	b := listen(t, network.Options{Token: "shared"})
	denials := make(chan error, 1)
	agent, err := nats.Connect(b.Client.URL, nats.Token("shared"), nats.Timeout(testkit.Patience),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { denials <- err }))
	if err != nil {
		t.Fatal(err)
	}
	defer agent.Close()
	chief, err := nats.Connect("", nats.InProcessServer(b.Client.Server), nats.Token(b.Client.Token), nats.Timeout(testkit.Patience))
	if err != nil {
		t.Fatal(err)
	}
	defer chief.Close()
	subject := wire.Subject("lab", wire.Coordinator, "7")
	orders, err := agent.SubscribeSync(subject)
	if err := errors.Join(err, agent.Publish(subject, []byte("agent")), agent.Flush(), chief.Publish(subject, []byte("coordinator"))); err != nil {
		t.Fatal(err)
	}
	if m, err := orders.NextMsg(testkit.Patience); err != nil || string(m.Data) != "coordinator" {
		t.Fatalf("the first order is %v (%v)", m, err)
	}
	if err := <-denials; !errors.Is(err, nats.ErrPermissionViolation) {
		t.Error(err)
	}
}

func TestOffersThatAreRefused(t *testing.T) {
	taken := strings.TrimPrefix(listen(t, network.Options{}).Client.URL, "nats://")
	for _, c := range []struct {
		want  string
		offer broker.Offer
	}{
		{"--insecure", broker.Offer{Address: ":0"}},
		{"--insecure", broker.Offer{Address: "[::]:0"}},
		{"not an address", broker.Offer{Address: "4222"}},
		{"not an address", broker.Offer{Address: "127.0.0.1:70000"}},
		{`"nats://127.0.0.1:0" is not`, broker.Offer{Address: "nats://secret@127.0.0.1:0"}},
		{"NATS_PASSWORD", broker.Offer{Address: "127.0.0.1:0", Access: network.Options{User: "u"}}},
		{"JWT", broker.Offer{Address: "127.0.0.1:0", Access: network.Options{Credentials: "a.creds"}}},
		{"--tlskey", broker.Offer{Address: "127.0.0.1:0", Access: network.Options{CA: "ca.pem"}}},
		{taken, broker.Offer{Address: taken}},
	} {
		b, err := broker.Listen(c.offer, quiet)
		if err == nil {
			b.Close()
		}
		if !input.IsInvalid(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.offer.Address, err, c.want)
		}
	}
}
