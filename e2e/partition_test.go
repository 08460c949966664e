//go:build linux

package e2e_test

import (
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
)

// bedCluster is the guide's testbed: three hosts, each with one server of
// a cluster and two agents of a ring, and a laptop.
type bedCluster struct {
	t   *testing.T
	lan []*testkit.Machine
	dir string
}

func newBedCluster(t *testing.T, network string) *bedCluster {
	t.Helper()
	testkit.Tool(t, "nats-server", "nats-server")
	testkit.Tool(t, "nft", "nftables")
	c := &bedCluster{t: t, lan: testkit.NewLAN(t, bedAddresses...)}
	c.dir = bedDeploy(t, bedGuide(t, "^# lab.yaml[^`]*")+network, bedGuide(t, "^# hosts.yaml[^`]*"))
	c.heal()
	for k := range 3 {
		bedStart(t, c.lan[k].Command("sh", fmt.Sprintf("testbed/pi%d/broker.sh", k+1)), c.dir).AwaitLog("Server is ready")
	}
	return c
}

// heal leaves the network whole, and losing one packet in twenty.
func (c *bedCluster) heal() {
	for _, m := range c.lan {
		m.Drop("numgen random mod 100 < 5")
	}
}

// cutOff parts the third host from all the others, in both directions.
func (c *bedCluster) cutOff() {
	for k, m := range c.lan {
		if k == 2 {
			m.Drop("")
		} else {
			m.Drop("ip saddr " + bedAddresses[2])
		}
	}
}

// run starts the coordinator and the hosts' agents, and waits for the first plan.
func (c *bedCluster) run(agentFlags ...string) (chief *testkit.Process, agents []*testkit.Process) {
	path := filepath.Dir(bedLink(c.t, "agent"))
	for k := range 3 {
		args := append([]string{fmt.Sprintf("testbed/pi%d/agent.sh", k+1)}, agentFlags...)
		agents = append(agents, bedStart(c.t, c.lan[k].Command("sh", args...), c.dir, path))
	}
	chief = bedStart(c.t, c.lan[3].Command("sh", "testbed/coordinator/run.sh", "--json"), c.dir)
	agents[2].AwaitLog("epoch started")
	return chief, agents
}

func TestARunOutlastsPacketLossAndAShortPartition(t *testing.T) {
	t.Parallel()
	c := newBedCluster(t, "network: {timeout: 5m, period: 100ms}\n")
	// The first server is on the other side for the third host, so the
	// partition costs that host its connection as well as its server's routes.
	chief, agents := c.run("--nats", "tls://"+bedAddresses[0]+":4222")
	agents[2].Signal(syscall.SIGSTOP) // so that the run cannot end before the cut
	c.cutOff()
	before := len(agents[2].Log())
	agents[2].Signal(syscall.SIGCONT)
	testkit.Eventually(t, "the third host to lose its server", func() bool { return len(agents[2].Log()) > before })
	agents[2].AwaitLog("lost the connection")
	if !chief.Running() {
		t.Fatal("the run ended during the partition")
	}
	c.heal()

	r := resultOf(t, chief, 0, "converged")
	wantAll(t, r, 6, 20)
	bedWantSimulated(t, r, c.dir)
	if c.lan[0].Dropped()+c.lan[1].Dropped()+c.lan[2].Dropped() == 0 {
		t.Error("no packet was lost")
	}
}

func TestAHostThatWasCutOffIsTakenInAgain(t *testing.T) {
	t.Parallel()
	c := newBedCluster(t, "network: {timeout: 10s, mode: async}\n")
	chief, agents := c.run("--follow")
	liveAwait(t, agents[2], "5", 20)
	c.cutOff()
	liveAwait(t, agents[0], "1", (18+19+23+21)/4.0)
	c.heal()
	liveAwait(t, agents[0], "1", 20)
	liveAwait(t, agents[2], "5", 20)

	chief.Signal(os.Interrupt)
	if r := resultOf(t, chief, 1, "interrupted"); len(r.Solution) != 6 || r.Epochs != nil {
		t.Errorf("%v were lost, and the run needed the epochs %v", r.Lost, r.Epochs)
	}
}
