//go:build unix

package e2e_test

import (
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
)

func TestSurvivorsOfAKilledAgentAgreeOnTheirOwnMean(t *testing.T) {
	t.Parallel()
	coordinator, agents := startSlowRing(t, startServer(t, "-1"))
	agents["6"].Kill()
	delete(agents, "6")
	r := resultOf(t, coordinator, 3, "partial")
	if wantAll(t, r, 5, 3); !slices.Equal(r.Lost, []string{"6"}) {
		t.Errorf("lost %v", r.Lost)
	}
	wantCollected(t, agents)
}

func TestARestartedAgentIsTakenIn(t *testing.T) {
	t.Parallel()
	server := startServer(t, "-1")
	coordinator, agents := startSlowRing(t, server)
	agents["2"].Kill()
	agents["2"] = startAgent(t, server.url(), "slow", "2")
	wantAll(t, resultOf(t, coordinator, 0, "converged"), 6, 3.5)
	wantCollected(t, agents)
}

func TestAnAgentStoppedBeyondTheTimeoutIsLostAndTakenBack(t *testing.T) {
	t.Parallel()
	coordinator, agents := startSlowRing(t, startServer(t, "-1"))
	agents["6"].Signal(syscall.SIGSTOP)
	coordinator.AwaitLog("without agent 6")
	agents["6"].Signal(syscall.SIGCONT)
	r := resultOf(t, coordinator, 0, "converged")
	if wantAll(t, r, 6, 3.5); len(r.Epochs) < 3 {
		t.Errorf("the epochs were %v", r.Epochs)
	}
	wantCollected(t, agents)
}

func TestTheRunOutlivesItsBroker(t *testing.T) {
	t.Parallel()
	server := startServer(t, "-1")
	coordinator, agents := startSlowRing(t, server)
	server.Kill()
	coordinator.AwaitLog("lost the connection")
	startServer(t, server.port)
	wantAll(t, resultOf(t, coordinator, 0, "converged"), 6, 3.5)
	wantCollected(t, agents)
}

func TestTheRunOutlivesOneServerOfACluster(t *testing.T) {
	t.Parallel()
	servers := startCluster(t)
	coordinator, agents := startSlowRing(t, servers...)
	servers[0].Kill()
	wantAll(t, resultOf(t, coordinator, 0, "converged"), 6, 3.5)
	if wantCollected(t, agents); !strings.Contains(agents["1"].Log(), "connected again") {
		t.Error("agent 1 was not on the server that was killed")
	}
}

func TestANewCoordinatorCollectsWhatTheAgentsFinishedAlone(t *testing.T) {
	t.Parallel()
	server := startServer(t, "-1")
	coordinator, agents := startSlowRing(t, server)
	coordinator.Kill()
	awaitFinished(t, server, "slow", len(agents))
	r := resultOf(t, startWaiting(t, server.url(), slowRing), 0, "converged")
	if wantAll(t, r, 6, 3.5); r.Algorithm != "consensus" || r.Rounds < 20 || r.Messages < 12*r.Rounds {
		t.Errorf("%s took %d rounds and %d messages", r.Algorithm, r.Rounds, r.Messages)
	}
	wantCollected(t, agents)
	for id, a := range agents {
		if epochs := strings.Count(a.Log(), "epoch started"); epochs != 1 {
			t.Errorf("agent %s ran %d epochs", id, epochs)
		}
	}
}

func TestANameUsedAgainDoesNotCollectTheEarlierAnswers(t *testing.T) {
	t.Parallel()
	server := startServer(t, "-1")
	coordinator, agents := startSlowRing(t, server)
	coordinator.Kill()
	awaitFinished(t, server, "slow", len(agents))
	again := startWaiting(t, server.url(), slowRing, "--set", "problem.values=[1, 2, 3, 4, 5, 45]", "--set", "network.period=0s")
	wantAll(t, resultOf(t, again, 0, "converged"), 6, 10)
}

func TestCtrlCPrintsWhatWasReachedAndEndsEveryChild(t *testing.T) {
	t.Parallel()
	server := startServer(t, "-1")
	coordinator, children := startEndlessRun(t, server)
	// A terminal signals the whole foreground group.
	if err := syscall.Kill(-coordinator.Process.Pid, syscall.SIGINT); err != nil {
		t.Fatal(err)
	}
	if r := resultOf(t, coordinator, 1, "interrupted"); len(r.Solution) != 6 || r.Rounds == 0 {
		t.Errorf("%d estimates after %d rounds", len(r.Solution), r.Rounds)
	}
	if slices.ContainsFunc(children, alive) {
		t.Error("a child is left")
	}
}

func TestNoChildOutlivesAKilledCoordinator(t *testing.T) {
	t.Parallel()
	coordinator, children := startEndlessRun(t, startServer(t, "-1"))
	coordinator.Kill()
	testkit.Eventually(t, "the children to end", func() bool { return !slices.ContainsFunc(children, alive) })
}

func TestARunGoesOnWithoutAKilledChild(t *testing.T) {
	t.Parallel()
	server := startServer(t, "-1")
	coordinator := start(t, "coordinator", "run", write(t, "slow.yaml", slowRing), "--json", "--nats", server.url(), "--run", "slow")
	awaitRounds(t, server, "slow")
	if err := syscall.Kill(childrenOf(t, coordinator)[0], syscall.SIGKILL); err != nil {
		t.Fatal(err)
	}
	r := resultOf(t, coordinator, 3, "partial")
	wantAll(t, r, 5, (21-float64(r.Lost[0][0]-'0'))/5)
}
