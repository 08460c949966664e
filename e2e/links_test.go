//go:build linux

package e2e_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"
	"github.com/vmihailenco/msgpack/v5"

	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/internal/testkit"
)

// These tests hold what Starling assumes of NATS to real servers, on slow links
// and under settings that change.

const linkPair = "{name: pair, graph: {edges: [[a, b]]}, problem: {kind: average, values: [1, 3]}}"

func linkRewrite(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path+".new", []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Rename(path+".new", path); err != nil {
		t.Fatal(err)
	}
}

// linkBroker is a deployed testbed whose one broker, with TLS, is on loopback.
type linkBroker struct {
	t         *testing.T
	dir, port string
}

func newLinkBroker(t *testing.T, port string) *linkBroker {
	t.Helper()
	hosts := "hosts: {hub: {address: 127.0.0.1, broker: true, agents: a, port: " + port + "}, far: {agents: b}}"
	return &linkBroker{t, bedDeploy(t, linkPair, hosts), port}
}

func (b *linkBroker) script(name string, args ...string) *testkit.Process {
	return bedStart(b.t, exec.Command("sh", append([]string{filepath.Join(b.dir, "testbed", name)}, args...)...), "/", bin)
}

func (b *linkBroker) serve() *testkit.Process {
	p := b.script("hub/broker.sh")
	p.AwaitLog("Server is ready")
	return p
}

func TestARoundTripOfSecondsWithTLS(t *testing.T) {
	t.Parallel()
	b := newLinkBroker(t, fmt.Sprint(bedPort(t)))
	b.serve()
	url := "tls://" + testkit.Relay(t, b.port, testkit.Link{Delay: 1250 * time.Millisecond})
	near, far := b.script("hub/agent.sh"), b.script("far/agent.sh", "--nats", url)
	chief, watcher := b.script("coordinator/run.sh", "--json"), b.script("coordinator/status.sh", "--nats", url)
	r := resultOf(t, chief, 0, "converged")
	if wantAll(t, r, 2, 2); len(r.Epochs) > 1 || strings.Contains(far.Log(), "trying again") {
		t.Errorf("the epochs were %v, and the far host says %s", r.Epochs, far.Log())
	}
	for _, p := range []*testkit.Process{near, far, watcher} {
		bedSucceed(t, p)
	}
}

// The plan holds 20,000 samples, or 180 kB, and the result as many estimates.
// Each takes six seconds.
func TestALargePlanAndResultCrossASlowLink(t *testing.T) {
	t.Parallel()
	server := startServer(t, "-1")
	stream := write(t, "stream.csv", "a,b\n"+strings.Repeat("1.5,2.5\n", 10_000))
	host := startAgent(t, testkit.Relay(t, server.port, testkit.Link{Rate: 240_000}), "pair", "a", "b")
	chief := startWaiting(t, server.url(), linkPair, "--set", fmt.Sprintf("problem={kind: average, stream: %q, rounds_per_sample: 2}", stream))
	r := resultOf(t, chief, 0, "completed")
	if wantAll(t, r, 2, 2); len(r.Epochs) > 1 || strings.Contains(host.Log(), "trying again") {
		t.Errorf("the epochs were %v, and the host says %s", r.Epochs, host.Log())
	}
	bedSucceed(t, host)
}

func TestAServerTooImpatientForTheLinkIsNamedAsTheCause(t *testing.T) {
	t.Parallel()
	server := startServer(t, "-1", "--auth", "secret")
	startAgent(t, "nats://secret@"+testkit.Relay(t, server.port, testkit.Link{Delay: 1250 * time.Millisecond}), "pair", "a").
		AwaitLog("raise the server's tls.timeout and authorization.timeout")
}

func TestOneServerWithStaleCredentialsDoesNotEndTheRun(t *testing.T) {
	t.Parallel()
	good, stale := startServer(t, "-1", "--auth", "new"), startServer(t, "-1", "--auth", "old", "-D")
	url := fmt.Sprintf("nats://new@127.0.0.1:%s,nats://new@127.0.0.1:%s", good.port, stale.port)
	first, chief := startAgent(t, url, "pair", "a"), startWaiting(t, url, linkPair)
	chief.AwaitLog("waiting for 1 of 2")
	good.Kill()
	second := startAgent(t, url, "pair", "b")
	testkit.Eventually(t, "many refusals", func() bool { return strings.Count(stale.Log(), "authentication error") >= 12 })
	startServer(t, good.port, "--auth", "new")
	wantAll(t, resultOf(t, chief, 0, "converged"), 2, 2)
	for _, p := range []*testkit.Process{first, second} {
		if bedSucceed(t, p); strings.Count(p.Log(), "Authorization Violation") > 2 || !strings.Contains(p.Log(), stale.port+": nats: Authorization") {
			t.Errorf("the refusal should be logged by its server, and not each time: %s", p.Log())
		}
	}
}

func TestAChangedCertificateIsNamedAndNewKeysAreTakenUp(t *testing.T) {
	t.Parallel()
	port := fmt.Sprint(bedPort(t))
	old, renewed := newLinkBroker(t, port), newLinkBroker(t, port)
	server, far := old.serve(), old.script("far/agent.sh")
	testkit.Eventually(t, "the host to connect", func() bool { return old.script("coordinator/status.sh").Exit() == 0 })
	server.Kill()
	renewed.serve()
	far.AwaitLog("certificate signed by unknown authority")
	for _, file := range []string{"/testbed/far/ca.pem", "/testbed/far/host.nk"} {
		linkRewrite(t, old.dir+file, bedRead(t, renewed.dir+file))
	}
	renewed.script("hub/agent.sh")
	wantAll(t, resultOf(t, renewed.script("coordinator/run.sh", "--json"), 0, "converged"), 2, 2)
}

func TestAFrozenBrokerCostsNoAgentItsPlace(t *testing.T) {
	t.Parallel()
	server := startServer(t, "-1")
	chief, agents := startSlowRing(t, server)
	server.Signal(syscall.SIGSTOP)
	chief.AwaitLog("cannot connect") // which is later than the scenario's timeout
	server.Signal(syscall.SIGCONT)
	r := resultOf(t, chief, 0, "converged")
	if wantAll(t, r, 6, 3.5); len(r.Epochs) > 1 || strings.Contains(chief.Log(), "fell silent") {
		t.Errorf("the epochs were %v: %s", r.Epochs, chief.Log())
	}
	wantCollected(t, agents)
}

// Each message is 9 kB. The limit falls once by a reload, of which a client
// learns only by breaking it, and once by a restart.
func TestMaxPayloadMayFallDuringARun(t *testing.T) {
	t.Parallel()
	conf := write(t, "nats.conf", "max_payload: 64KB")
	server := startServer(t, "-1", "-c", conf)
	agents := map[string]*testkit.Process{"1": startAgent(t, server.url(), "slow", "1", "2", "3"), "4": startAgent(t, server.url(), "slow", "4", "5", "6")}
	var values []string
	for k := range 6 {
		values = append(values, "["+strings.Repeat(fmt.Sprint(k+1, ","), 499)+"0]")
	}
	chief := startWaiting(t, server.url(), slowRing, "--set", "problem.values=["+strings.Join(values, ",")+"]", "--set", "network.period=100ms")
	agents["1"].AwaitLog("epoch started")
	linkRewrite(t, conf, "max_payload: 4KB")
	server.Signal(syscall.SIGHUP)
	agents["1"].AwaitLog("connected again")
	server.Kill()
	linkRewrite(t, conf, "max_payload: 1KB")
	startServer(t, server.port, "-c", conf)
	wantAll(t, resultOf(t, chief, 0, "converged"), 6, 3.5)
	wantCollected(t, agents)
}

func TestAServerMayDropASlowConsumer(t *testing.T) {
	t.Parallel()
	server := startServer(t, "-1", "-c", write(t, "nats.conf", "max_pending: 2MB"))
	first, chief := startAgent(t, server.url(), "pair", "a"), startWaiting(t, server.url(), linkPair)
	chief.AwaitLog("waiting for 1 of 2")
	first.Signal(syscall.SIGSTOP)
	conn, _ := overhear(t, server, "nothing")
	for k := 0; k < 64 && !strings.Contains(server.Log(), "Slow Consumer"); k++ {
		if err := conn.Publish(wire.Subject("pair", "b", "a"), make([]byte, 1<<19)); err != nil {
			t.Fatal(err)
		}
	}
	server.AwaitLog("Slow Consumer")
	first.Signal(syscall.SIGCONT)
	first.AwaitLog("connected again")
	startAgent(t, server.url(), "pair", "b")
	wantAll(t, resultOf(t, chief, 0, "converged"), 2, 2)
}

func TestAgentsOnALeafNodeOutlastItsHub(t *testing.T) {
	t.Parallel()
	leafPort := fmt.Sprint(bedPort(t))
	conf := write(t, "hub.conf", "leafnodes {listen: 127.0.0.1:"+leafPort+"}")
	hub := startServer(t, "-1", "-c", conf)
	uplink := testkit.Relay(t, leafPort, testkit.Link{Delay: 5 * time.Millisecond})
	leaf := startServer(t, "-1", "-c", write(t, "leaf.conf", fmt.Sprintf(`leafnodes {remotes: [{url: "nats://%s"}]}`, uplink)))
	agents := map[string]*testkit.Process{"hub": startAgent(t, hub.url(), "slow", "1", "2", "3"), "leaf": startAgent(t, leaf.url(), "slow", "4", "5", "6")}
	chief := startWaiting(t, hub.url(), slowRing, "--set", "network.timeout=1m")
	agents["leaf"].AwaitLog("epoch started")
	hub.Kill()
	startServer(t, hub.port, "-c", conf)
	wantAll(t, resultOf(t, chief, 0, "converged"), 6, 3.5)
	wantCollected(t, agents)
}

// linkOperator returns the configuration of a server with one account, and a
// maker of its users' credentials.
func linkOperator(t *testing.T) (conf string, issue func(func(*jwt.UserClaims)) string) {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	create := func(kind nkeys.PrefixByte) (nkeys.KeyPair, string) {
		key, err := nkeys.CreatePair(kind)
		check(err)
		public, err := key.PublicKey()
		check(err)
		return key, public
	}
	operator, operatorID := create(nkeys.PrefixByteOperator)
	account, accountID := create(nkeys.PrefixByteAccount)
	operatorJWT, err := jwt.NewOperatorClaims(operatorID).Encode(operator)
	check(err)
	accountJWT, err := jwt.NewAccountClaims(accountID).Encode(operator)
	check(err)
	conf = fmt.Sprintf("operator: %q\nresolver: MEMORY\nresolver_preload: {%s: %q}", operatorJWT, accountID, accountJWT)
	return write(t, "nats.conf", conf), func(adjust func(*jwt.UserClaims)) string {
		user, userID := create(nkeys.PrefixByteUser)
		claims := jwt.NewUserClaims(userID)
		adjust(claims)
		token, err := claims.Encode(account)
		check(err)
		seed, _ := user.Seed() // it was made from one
		text, err := jwt.FormatUserConfig(token, seed)
		check(err)
		return string(text)
	}
}

// The agent's credentials first allow too few subscriptions, then expire, and
// at last limit its payloads to less than the server does.
func TestCredentialsThatAreTooTightOrExpireAreReadAgain(t *testing.T) {
	t.Parallel()
	conf, issue := linkOperator(t)
	url := startServer(t, "-1", "-c", conf).url()
	creds := write(t, "host.creds", issue(func(c *jwt.UserClaims) { c.Subs = 1 }))
	host := start(t, "agent", "--nats", url, "--run", "pair", "--id", "a", "--id", "b", "--creds", creds)
	host.AwaitLog("maximum subscriptions exceeded; this process needs 2")

	linkRewrite(t, creds, issue(func(c *jwt.UserClaims) { c.Expires = time.Now().Add(6 * time.Second).Unix() }))
	host.AwaitLog("authentication expired")
	host.AwaitLog("Authorization Violation")

	linkRewrite(t, creds, issue(func(c *jwt.UserClaims) { c.Limits.Payload = 300 }))
	chief := startWaiting(t, url, linkPair, "--creds", write(t, "chief.creds", issue(func(*jwt.UserClaims) {})))
	wantAll(t, resultOf(t, chief, 0, "converged"), 2, 2)
	if bedSucceed(t, host); strings.Contains(host.Log(), "Payload") {
		t.Error("the agent broke its own limit")
	}
}

func TestAReportWithAnExtensionUnderAnUnknownKeyIsAnswered(t *testing.T) {
	t.Parallel()
	server := startServer(t, "-1")
	startWaiting(t, server.url(), linkPair).AwaitLog("waiting for 2 of 2")
	conn, orders := overhear(t, server, wire.Subject("pair", wire.Coordinator, "a"))
	for instance, round := range []uint64{1 << 63, 0} { // the first is out of range, so it must get no answer
		report, err := msgpack.Marshal(map[string]any{"version": 1, "instance": instance + 1, "state": "idle", "round": round, "sent": time.Now()})
		if err == nil {
			err = conn.Publish(wire.Subject("pair", "a", wire.Coordinator), report)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if order, err := wire.Unmarshal[wire.Order](nextMessage(t, orders).Data); err != nil || order.Command != wire.Welcome || order.Instance != 2 {
		t.Errorf("got %+v, %v", order, err)
	}
}
