//go:build unix

package e2e_test

import (
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/internal/testkit"
)

// overhear subscribes to a subject of a test's own server.
func overhear(t *testing.T, server *natsServer, subject string) (*nats.Conn, *nats.Subscription) {
	t.Helper()
	conn, err := nats.Connect(server.url())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	subscription, err := conn.SubscribeSync(subject)
	if err != nil {
		t.Fatal(err)
	}
	if err := conn.Flush(); err != nil {
		t.Fatal(err)
	}
	return conn, subscription
}

func nextMessage(t *testing.T, subscription *nats.Subscription) *nats.Msg {
	t.Helper()
	m, err := subscription.NextMsg(testkit.Patience)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// awaitReports waits until so many hosts have sent a report that fits.
func awaitReports(t *testing.T, server *natsServer, run string, hosts int, fits func(*wire.Report) bool) {
	t.Helper()
	_, reports := overhear(t, server, wire.Subject(run, wire.Any, wire.Coordinator))
	seen := map[string]bool{}
	testkit.Eventually(t, "the hosts' reports", func() bool {
		m := nextMessage(t, reports)
		if r, err := wire.Unmarshal[wire.Report](m.Data); err == nil && fits(r) {
			seen[m.Subject] = true
		}
		return len(seen) >= hosts
	})
}

func awaitFinished(t *testing.T, server *natsServer, run string, hosts int) {
	t.Helper()
	awaitReports(t, server, run, hosts, func(r *wire.Report) bool { return r.State == wire.Finished })
}

func awaitRounds(t *testing.T, server *natsServer, run string) {
	t.Helper()
	awaitReports(t, server, run, 1, func(r *wire.Report) bool { return r.Round > 3 })
}

// startEndlessRun starts a coordinator in a process group of its own, and
// returns once its six children are doing rounds.
func startEndlessRun(t *testing.T, server *natsServer) (coordinator *testkit.Process, children []int) {
	t.Helper()
	cmd := command("coordinator", "run", write(t, "slow.yaml", slowRing), "--json", "--nats", server.url(), "--run", "endless",
		"--set", "stop.tolerance=0")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	coordinator = testkit.Start(t, cmd)
	awaitRounds(t, server, "endless")
	if children = childrenOf(t, coordinator); len(children) != 6 {
		t.Fatalf("the coordinator has %d children", len(children))
	}
	return coordinator, children
}

// processTable returns the parent of every process that has not ended.
func processTable() (map[int]int, error) {
	listing, err := exec.Command("ps", "-A", "-o", "pid=", "-o", "ppid=", "-o", "stat=").Output()
	parents := map[int]int{}
	for line := range strings.Lines(string(listing)) {
		if fields := strings.Fields(line); len(fields) == 3 && fields[2][0] != 'Z' {
			pid, _ := strconv.Atoi(fields[0])
			parents[pid], _ = strconv.Atoi(fields[1])
		}
	}
	return parents, err
}

func childrenOf(t *testing.T, p *testkit.Process) (children []int) {
	t.Helper()
	parents, err := processTable()
	if err != nil {
		t.Skipf("needs ps to find a process's children: %v", err)
	}
	for pid, parent := range parents {
		if parent == p.Process.Pid {
			children = append(children, pid)
		}
	}
	return children
}

func alive(pid int) bool {
	parents, err := processTable()
	_, listed := parents[pid]
	return listed || err != nil
}
