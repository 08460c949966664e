//go:build linux

package e2e_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/starling-consensus/starling/internal/testkit"
)

func TestALiveRunHealsWithAndWithoutItsCoordinator(t *testing.T) {
	for _, mode := range []string{"sync", "async"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			url := startServer(t, "-1").url()
			scenario := write(t, "lab.yaml", "{graph: {kind: ring, nodes: 8}, problem: {kind: average, private: true}, network: {open: true, mode: "+mode+"}}")
			agents := map[string]*testkit.Process{}
			follow := func(id string, value int, flags ...string) {
				cmd := command("agent", append([]string{"--nats", url, "--run", "lab", "--id", id, "--follow"}, flags...)...)
				cmd.Stdin = strings.NewReader(fmt.Sprintln(value))
				agents[id] = testkit.Start(t, cmd)
			}
			await := func(what, id string, mean float64) {
				t.Helper()
				began := time.Now()
				liveAwait(t, agents[id], id, mean)
				t.Logf("%s: %v", what, time.Since(began).Round(10*time.Millisecond))
			}
			chief := start(t, "coordinator", "run", scenario, "--nats", url, "--wait", "--json")
			for value := 1; value <= 8; value++ {
				follow(fmt.Sprint(value), value)
			}
			await("the start", "2", 4.5)
			chief.Kill()
			agents["1"].Kill()
			await("a death", "2", 5)
			agents["5"].Kill()
			await("a split", "2", 3)
			agents["8"].AwaitLog("part of the network: 3 of 8 agents")
			follow("5", 12)
			await("a return, with no coordinator", "8", 6)

			chief = start(t, "coordinator", "run", scenario, "--nats", url, "--wait", "--json")
			chief.AwaitLog("taking over")
			follow("1", 22)
			await("a return", "4", 8)
			follow("visitor", 17, "--neighbour", "3", "--neighbour", "7")
			await("a newcomer", "visitor", 9)
			chief.Signal(os.Interrupt)
			if r := resultOf(t, chief, 1, "interrupted"); len(r.Solution) != 9 || !slices.Equal(r.Newcomers, []string{"visitor"}) {
				t.Errorf("%v were lost, and the newcomers are %v", r.Lost, r.Newcomers)
			}
		})
	}
}
