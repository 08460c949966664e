//go:build linux

package e2e_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
)

// buildForARM builds the agent stripped and without cgo, and checks its size.
func buildForARM(t *testing.T) (program string) {
	t.Helper()
	program = filepath.Join(t.TempDir(), "agent")
	build := exec.Command("go", "build", "-ldflags=-s -w", "-o", program, "../cmd/agent")
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH=arm")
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
	program := buildForARM(t)
	scenario := write(t, "lab.yaml", `{graph: {kind: ring, nodes: 4}, problem: {kind: average, values: [1, 2, 3, 7]}, network: {timeout: 5m}}`)
	chief := start(t, "coordinator", "run", scenario, "--listen", "127.0.0.1:0", "--wait", "--json")
	url := liveURL(chief, "nats")
	arm := testkit.Start(t, exec.Command(qemu, program, "--nats", url, "--run", "lab", "--id", "1", "--id", "2"))
	start(t, "agent", "--nats", url, "--run", "lab", "--id", "3", "--id", "4")
	wantAll(t, resultOf(t, chief, 0, "converged"), 4, 3.25)
	bedSucceed(t, arm)
}
