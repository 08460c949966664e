//go:build linux

package e2e_test

import (
	"errors"
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/internal/testkit"
)

// bedPort returns a port of the loopback interface that was free a moment ago.
func bedPort(t *testing.T) int {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = l.Close() }()
	return l.Addr().(*net.TCPAddr).Port
}

// bedClient connects to a testbed's broker with a key from its folder, if any.
func bedClient(t *testing.T, url, dir, key string, extra ...nats.Option) (*nats.Conn, error) {
	t.Helper()
	options := append(extra, nats.RootCAs(dir+"/testbed/coordinator/ca.pem"), nats.Timeout(testkit.Patience))
	if key != "" {
		seed, err := nats.NkeyOptionFromSeed(dir + "/testbed/" + key)
		if err != nil {
			t.Fatal(err)
		}
		options = append(options, seed)
	}
	client, err := nats.Connect(url, options...)
	if err == nil {
		t.Cleanup(client.Close)
	}
	return client, err
}

// bedOverhear returns a host's report once it follows a coordinator.
func bedOverhear(t *testing.T, url, dir, subject string) (report *wire.Report) {
	t.Helper()
	client, err := bedClient(t, url, dir, "coordinator/coordinator.nk")
	if err != nil {
		t.Fatal(err)
	}
	reports, err := client.SubscribeSync(subject)
	for err == nil && (report == nil || report.Coordinator == 0) {
		var m *nats.Msg
		if m, err = reports.NextMsg(testkit.Patience); err == nil {
			report, err = wire.Unmarshal[wire.Report](m.Data)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// The names are such as a shell, a subject or a configuration would misread.
func TestTheDeployedBrokerKeepsEachHostToItself(t *testing.T) {
	const run, first = `it's "$(a)" *.>`, "-a.>"
	port := bedPort(t)
	url := fmt.Sprint("tls://127.0.0.1:", port)
	dir := bedDeploy(t, `name: 'it''s "$(a)" *.>'
graph: {edges: [["-a.>", "*"], ["*", "$HOME 'x'"], ["$HOME 'x'", "two\nlines; ü"]]}
problem: {kind: average, values: [1, 2, 3, 6]}
network: {period: 20ms, timeout: 5m}`, fmt.Sprintf(`hosts:
  a: {address: 127.0.0.1, port: %d, broker: true, agents: ["-a.>"]}
  b: {agents: ["*"]}
  c: {agents: ["$HOME 'x'", "two\nlines; ü"]}`, port))
	script := func(name string, args ...string) *testkit.Process {
		return bedStart(t, exec.Command("sh", append([]string{filepath.Join(dir, "testbed", name)}, args...)...), "/", bin)
	}
	script("a/broker.sh").AwaitLog("Server is ready")
	chief, a, b := script("coordinator/run.sh", "--json"), script("a/agent.sh"), script("b/agent.sh")

	if _, err := bedClient(t, url, dir, ""); !errors.Is(err, nats.ErrAuthorization) {
		t.Errorf("a client without credentials got %v", err)
	}
	bedWantRefused(t, start(t, "agent", "--nats", url, "--tlsca", dir+"/testbed/a/ca.pem", "--run", run, "--id="+first), "uthorization")
	bedWantRefused(t, script("c/agent.sh", "--nkey", dir+"/testbed/b/host.nk"), "ermissions")

	nameA, nameB := wire.HostName([]string{first}), wire.HostName([]string{"*"})
	seen := bedOverhear(t, url, dir, wire.Subject(run, nameA, wire.Coordinator))
	denials := make(chan error, 16)
	other, err := bedClient(t, url, dir, "b/host.nk", nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { denials <- err }))
	if err != nil {
		t.Fatal(err)
	}
	wantDenied := func(subject string, err error) {
		t.Helper()
		testkit.Eventually(t, "the broker to refuse "+subject, func() bool { return err != nil || len(denials) > 0 })
		if err == nil {
			err = <-denials
		}
		if !errors.Is(err, nats.ErrPermissionViolation) || !strings.Contains(err.Error(), subject) {
			t.Errorf("%s: %v", subject, err)
		}
	}
	// The order and the report would each put the first agent out of the run.
	overstep := func() {
		for subject, payload := range map[string][]byte{
			wire.Subject(run, wire.Coordinator, nameA): wire.Marshal(&wire.Order{
				Version: wire.Version, Instance: seen.Instance, Coordinator: seen.Coordinator, Command: wire.Start, Plan: &wire.Plan{Height: -1},
			}),
			wire.Subject(run, nameA, wire.Coordinator): wire.Marshal(&wire.Report{
				Version: wire.Version, Instance: seen.Instance, Coordinator: seen.Coordinator, Sequence: 1 << 40, State: wire.Leaving,
			}),
			wire.Subject(run, nameA, nameB): []byte("values"),
		} {
			wantDenied(subject, other.Publish(subject, payload))
		}
	}
	overstep()
	for _, subject := range []string{wire.Subject(run, wire.Coordinator, nameA), wire.Subject(run, wire.Any, nameA), wire.Subject(run, wire.Any, wire.Coordinator), ">"} {
		_, err := other.SubscribeSync(subject)
		wantDenied(subject, err)
	}
	c := script("c/agent.sh")
	a.AwaitLog("epoch started")
	overstep()

	r := resultOf(t, chief, 0, "converged")
	wantAll(t, r, 4, 3)
	bedWantSimulated(t, r, dir)
	if len(r.Epochs) > 1 || r.Dropped.Malformed+r.Dropped.Foreign > 0 {
		t.Errorf("something got through: epochs %v, dropped %+v", r.Epochs, r.Dropped)
	}
	seed := strings.TrimSpace(bedRead(t, dir+"/testbed/b/host.nk"))
	for _, p := range []*testkit.Process{a, b, c} {
		if bedSucceed(t, p); strings.Contains(p.Log(), seed) {
			t.Errorf("%v printed a key", p.Args)
		}
	}
}

func bedWantRefused(t *testing.T, p *testkit.Process, reason string) {
	t.Helper()
	if code := p.Exit(); code != 1 || !strings.Contains(p.Log(), reason) {
		t.Errorf("%v exited %d, saying %q; want 1 and %q", p.Args, code, p.Log(), reason)
	}
}
