//go:build unix

package e2e_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/internal/testkit"
)

const trio = `
name: trio
graph: {edges: [[a, b], [b, c]]}
problem: {kind: average, values: {a: 1, b: 2, c: 6}}`

func wantRefusal(t *testing.T, p *testkit.Process, text string) {
	t.Helper()
	if code := p.Exit(); code != 2 || !strings.Contains(p.Log(), text) {
		t.Errorf("exit %d, want 2 and a message with %q", code, text)
	}
}

func TestAgentsComeInAnyOrderAndStrangersAreRefusedByName(t *testing.T) {
	t.Parallel()
	server := startServer(t, "-1")
	agents := map[string]*testkit.Process{"a": startAgent(t, server.url(), "trio", "a")}
	coordinator := startWaiting(t, server.url(), trio)
	coordinator.AwaitLog("waiting for 2 of 3 agents: b, c")

	wantRefusal(t, startAgent(t, server.url(), "trio", "a"), `agent "a" is already running`)
	wantRefusal(t, startAgent(t, server.url(), "trio", "a", "b"), `agent "a" is already running`)
	wantRefusal(t, startAgent(t, server.url(), "trio", "z"), `agent "z" is not in this run's graph`)
	conn, orders := overhear(t, server, wire.Subject("trio", wire.Coordinator, "b"))
	if err := conn.Publish(wire.Subject("trio", "b", wire.Coordinator), wire.Marshal(&wire.Report{Version: 2, Instance: 7})); err != nil {
		t.Fatal(err)
	}
	if order, err := wire.Unmarshal[wire.Order](nextMessage(t, orders).Data); err != nil || order.Command != wire.Refuse {
		t.Errorf("another version got %+v, %v", order, err)
	}
	coordinator.AwaitLog("host b speaks protocol version 2")

	agents["b and c"] = startAgent(t, server.url(), "trio", "c", "b")
	wantAll(t, resultOf(t, coordinator, 0, "converged"), 3, 3)
	wantCollected(t, agents)
}

func TestMaxTimeEndsAWaitAndNamesWhoNeverCame(t *testing.T) {
	t.Parallel()
	r := resultOf(t, startWaiting(t, startServer(t, "-1").url(), trio, "--set", "stop.max_time=3s"), 1, "failed")
	if !slices.Equal(r.Missing, []string{"a", "b", "c"}) || !strings.Contains(r.Error, "a, b, c never came") {
		t.Errorf("%v were missing: %s", r.Missing, r.Error)
	}
}

func TestTwoRunsShareAServer(t *testing.T) {
	t.Parallel()
	url := startServer(t, "-1").url()
	first := startWaiting(t, url, trio)
	second := startWaiting(t, url, trio, "--run", "trio.*", "--set", "problem.values=[10, 20, 60]")
	for _, id := range []string{"a", "b", "c"} {
		startAgent(t, url, "trio", id)
		startAgent(t, url, "trio.*", id)
	}
	wantAll(t, resultOf(t, first, 0, "converged"), 3, 3)
	wantAll(t, resultOf(t, second, 0, "converged"), 3, 30)
}

func TestASecondCoordinatorDoesNotTakeOverALiveRun(t *testing.T) {
	t.Parallel()
	server := startServer(t, "-1")
	first := startWaiting(t, server.url(), trio)
	startAgent(t, server.url(), "trio", "a", "b")
	first.AwaitLog("waiting for 1 of 3")
	if r := resultOf(t, startWaiting(t, server.url(), trio), 1, "failed"); !strings.Contains(r.Error, "another coordinator") {
		t.Error(r.Error)
	}
	startAgent(t, server.url(), "trio", "c")
	wantAll(t, resultOf(t, first, 0, "converged"), 3, 3)
}

func TestTheSystemsNATSServerWorks(t *testing.T) {
	t.Parallel()
	path, err := exec.LookPath("nats-server")
	if err != nil {
		t.Skip("needs nats-server on PATH")
	}
	url := watchServer(t, exec.Command(path, "-a", "127.0.0.1", "-p", "-1")).url()
	for _, id := range []string{"a", "b", "c"} {
		startAgent(t, url, "trio", id)
	}
	wantAll(t, resultOf(t, startWaiting(t, url, trio), 0, "converged"), 3, 3)
}

func TestPrivateRowsNeverCrossTheNetwork(t *testing.T) {
	t.Parallel()
	server := startServer(t, "-1")
	conn, traffic := overhear(t, server, ">")
	coordinator := startWaiting(t, server.url(), `
name: clinics
graph: {edges: [[a, b], [b, c]]}
problem: {kind: least-squares, private: true, target: y, intercept: true}`)
	var cells []float64
	agents := map[string]*testkit.Process{}
	for k, id := range []string{"a", "b", "c"} {
		table := "u,v,y\n"
		for row := range []int{5, 4, 2}[k] {
			u, v := math.Sqrt(float64(2+7*k+row*row)+0.3), math.Log(float64(3+k+5*row))
			cells = append(cells, u, v, 2*u-3*v+5)
			table += fmt.Sprintf("%v,%v,%v\n", u, v, 2*u-3*v+5)
		}
		agents[id] = start(t, "agent", "--nats", server.url(), "--run", "clinics", "--id", id, "--cost", write(t, "rows.csv", table))
	}
	for id, x := range resultOf(t, coordinator, 0, "converged").Solution {
		if math.Abs(float64(x[0])-2)+math.Abs(float64(x[1])+3)+math.Abs(float64(x[2])-5) > 1e-6 {
			t.Errorf("agent %s has %v, want 2, -3, 5", id, x)
		}
	}
	wantCollected(t, agents)
	for id, a := range agents {
		if warned := strings.Contains(a.Log(), "can give its rows away"); warned != (id == "c") {
			t.Errorf("agent %s warned: %v", id, warned)
		}
	}
	if err := conn.Flush(); err != nil {
		t.Fatal(err)
	}
	count, _, _ := traffic.Pending()
	if count < 20 {
		t.Fatalf("only %d messages were overheard", count)
	}
	for range count {
		m := nextMessage(t, traffic)
		for _, cell := range cells {
			if bytes.Contains(m.Data, binary.BigEndian.AppendUint64(nil, math.Float64bits(cell))) || bytes.Contains(m.Data, []byte("rows.csv")) {
				t.Fatalf("a message on %s holds %v, or the file's name", m.Subject, cell)
			}
		}
	}
}

func TestPrivateCostsThatDoNotFitTogetherAreRefused(t *testing.T) {
	t.Parallel()
	url := startServer(t, "-1").url()
	coordinator := startWaiting(t, url, trio, "--set", "problem={kind: average, private: true}")
	wantRefusal(t, startAgent(t, url, "trio", "a"), "--cost")
	for id, value := range map[string]string{"a": "1", "b": "[1, 2]", "c": "3"} {
		start(t, "agent", "--nats", url, "--run", "trio", "--id", id, "--cost", write(t, "cost.yaml", "value: "+value))
	}
	wantRefusal(t, coordinator, `agent "b" has 2 variables, but agent "a" has 1`)
}

// With costs ½hx² and a total of 7, the shares are in proportion to 1/h.
func TestPrivateCostsOfAgentsWithTheirOwnVariables(t *testing.T) {
	t.Parallel()
	url := startServer(t, "-1").url()
	for run, problem := range map[string]string{
		"allocation": "{kind: allocation, private: true, total: 7}",
		"coupled":    "{kind: coupled, private: true, constraints: [{terms: {a: 1, b: 1, c: 1}, equals: 7}]}",
	} {
		coordinator := startWaiting(t, url, trio, "--run", run, "--set", "problem="+problem)
		hessians := map[string]float64{"a": 1, "b": 2, "c": 4}
		for id, h := range hessians {
			start(t, "agent", "--nats", url, "--run", run, "--id", id, "--cost", write(t, "cost.yaml", fmt.Sprint("hessian: ", h)))
		}
		r := resultOf(t, coordinator, 0, "converged")
		for id, h := range hessians {
			if x := r.Solution[id]; math.Abs(float64(x[0])-4/h) > 4e-8 {
				t.Errorf("%s: agent %s has %v, want %v", run, id, x, 4/h)
			}
		}
	}
}
