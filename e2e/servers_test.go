package e2e_test

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
)

// natsServer is a server in a process of its own, on loopback.
type natsServer struct {
	*testkit.Process
	port, route string
}

var (
	clientPort = regexp.MustCompile(`client connections on 127\.0\.0\.1:(\d+)`)
	routePort  = regexp.MustCompile(`route connections on 127\.0\.0\.1:(\d+)`)
)

func (s *natsServer) url() string { return "nats://127.0.0.1:" + s.port }

func watchServer(t *testing.T, cmd *exec.Cmd) *natsServer {
	t.Helper()
	s := &natsServer{Process: testkit.Start(t, cmd)}
	s.AwaitLog("Listening for client connections")
	s.port = clientPort.FindStringSubmatch(s.Log())[1]
	return s
}

// startServer starts a server on a port, or on a free one for "-1".
func startServer(t *testing.T, port string, args ...string) *natsServer {
	t.Helper()
	return watchServer(t, command("nats-server", append([]string{"-a", "127.0.0.1", "-p", port}, args...)...))
}

func startCluster(t *testing.T) []*natsServer {
	t.Helper()
	var servers []*natsServer
	var routes []string
	for range 3 {
		args := []string{"--cluster_name", "test", "--cluster", "nats://127.0.0.1:-1"}
		if routes != nil {
			args = append(args, "--routes", strings.Join(routes, ","))
		}
		s := startServer(t, "-1", args...)
		s.AwaitLog("Listening for route connections")
		s.route = "nats://127.0.0.1:" + routePort.FindStringSubmatch(s.Log())[1]
		servers, routes = append(servers, s), append(routes, s.route)
	}
	return servers
}

// slowRing has the values 1 to 6, and takes some seconds of rounds in each epoch.
const slowRing = `
name: slow
graph: {kind: ring, nodes: 6}
problem: {kind: average, values: [1, 2, 3, 4, 5, 6]}
algorithm: {name: consensus, weights: metropolis}
network: {period: 50ms, timeout: 3s}`

func startAgent(t *testing.T, url, run string, ids ...string) *testkit.Process {
	t.Helper()
	args := []string{"--nats", url, "--run", run}
	for _, id := range ids {
		args = append(args, "--id", id)
	}
	return start(t, "agent", args...)
}

func startWaiting(t *testing.T, url, scenario string, args ...string) *testkit.Process {
	t.Helper()
	return start(t, "coordinator", append([]string{"run", write(t, "scenario.yaml", scenario), "--json", "--wait", "--nats", url}, args...)...)
}

// startSlowRing returns once every agent of slowRing is doing rounds. The agents
// take the servers in turn.
func startSlowRing(t *testing.T, servers ...*natsServer) (coordinator *testkit.Process, agents map[string]*testkit.Process) {
	t.Helper()
	agents = map[string]*testkit.Process{}
	for k, id := range []string{"1", "2", "3", "4", "5", "6"} {
		agents[id] = startAgent(t, servers[k%len(servers)].url(), "slow", id)
	}
	coordinator = startWaiting(t, servers[0].url(), slowRing)
	for _, a := range agents {
		a.AwaitLog("epoch started")
	}
	return coordinator, agents
}

func wantCollected(t *testing.T, agents map[string]*testkit.Process) {
	t.Helper()
	for id, a := range agents {
		if got := a.Exit(); got != 0 {
			t.Errorf("agent %s exited with %d", id, got)
		}
	}
}
