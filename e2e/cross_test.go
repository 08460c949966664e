//go:build linux

package e2e_test

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
)

// buildForARM builds the agent stripped and without cgo, and checks its size.
func buildForARM(t *testing.T, architecture string) (program string) {
	t.Helper()
	program = filepath.Join(t.TempDir(), "agent")
	build := exec.Command("go", "build", "-trimpath", "-ldflags=-s -w", "-o", program, "../cmd/agent")
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH="+architecture)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	info, err := os.Stat(program)
	if err != nil {
		t.Fatal(err)
	}
	if t.Logf("the agent has %.1f MB", float64(info.Size())/1e6); info.Size() > 15e6 {
		t.Error("that is more than 15 MB")
	}
	return program
}

func TestAnARMAgentTakesPart(t *testing.T) {
	qemu := testkit.Tool(t, "qemu-arm", "qemu-user")
	program := buildForARM(t, "arm")
	scenario := write(t, "lab.yaml", `{graph: {kind: ring, nodes: 4}, problem: {kind: average, values: [1, 2, 3, 7]}, network: {timeout: 5m}}`)
	chief := start(t, "coordinator", "run", scenario, "--listen", "127.0.0.1:0", "--wait", "--json")
	url := liveURL(chief, "nats")
	arm := testkit.Start(t, exec.Command(qemu, program, "--nats", url, "--run", "lab", "--id", "1", "--id", "2"))
	start(t, "agent", "--nats", url, "--run", "lab", "--id", "3", "--id", "4")
	wantAll(t, resultOf(t, chief, 0, "converged"), 4, 3.25)
	bedSucceed(t, arm)
}

// An arm64 processor fuses a product with the sum that follows unless the code rounds it
// first. The runs stop early, while a single such rounding would still show.
func TestEveryKindHasTheSameIteratesOnARM64(t *testing.T) {
	qemu := testkit.Tool(t, "qemu-aarch64", "qemu-user")
	program := buildForARM(t, "arm64")
	for _, run := range [][]string{
		{"sensor-field"}, {"three-agents"}, {"constrained"}, {"least-squares"}, {"logistic"},
		{"allocation"}, {"allocation", "algorithm.extrapolation=true"}, {"dispatch"}, {"dispatch", "algorithm.name=admm-edge"},
		{"utility"}, {"utility", "algorithm.extrapolation=true"},
		{"coupled"}, {"coupled", "algorithm.extrapolation=true"},
	} {
		t.Run(strings.Join(run, " "), func(t *testing.T) {
			args := []string{run[0], "--json", "--set", "stop={tolerance: 0, max_rounds: 25}"}
			for _, override := range run[1:] {
				args = append(args, "--set", override)
			}
			want := resultOf(t, start(t, "coordinator", append([]string{"simulate"}, args...)...), 0, "completed")
			chief := start(t, "coordinator", append([]string{"run", "--listen", "127.0.0.1:0", "--wait", "--set", "network.timeout=5m"}, args...)...)
			agent := []string{program, "--nats", liveURL(chief, "nats"), "--run", run[0]}
			for id := range want.Solution {
				agent = append(agent, "--id", id)
			}
			arm := testkit.Start(t, exec.Command(qemu, agent...))
			if got := resultOf(t, chief, 0, "completed"); !maps.EqualFunc(got.Solution, want.Solution, slices.Equal) {
				t.Errorf("arm64 reached\n%v, and this processor\n%v", got.Solution, want.Solution)
			}
			bedSucceed(t, arm)
		})
	}
}
