//go:build linux

package e2e_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
)

// crossBuild builds commands stripped and without cgo into a new folder, and
// checks the agent's size.
func crossBuild(t *testing.T, target, commands string) (dir string) {
	t.Helper()
	dir = t.TempDir()
	system, processor, _ := strings.Cut(target, "/")
	build := exec.Command("go", "build", "-ldflags=-s -w", "-o", dir+"/", commands)
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+processor)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	name := "agent"
	if system == "windows" {
		name += ".exe"
	}
	info, err := os.Stat(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	if t.Logf("the agent for %s has %.1f MB", target, float64(info.Size())/1e6); info.Size() > 15e6 {
		t.Error("that is more than 15 MB")
	}
	return dir
}

func TestBothProgramsBuildForEveryPlatform(t *testing.T) {
	if os.Getenv("CI") == "" {
		t.Skip("compiles everything four times, which takes minutes; set CI=true to run it")
	}
	for _, target := range []string{"linux/arm", "linux/arm64", "darwin/arm64", "windows/amd64"} {
		t.Run(target, func(t *testing.T) { crossBuild(t, target, "../cmd/...") })
	}
}

func TestAnARMAgentTakesPart(t *testing.T) {
	qemu := testkit.Tool(t, "qemu-arm", "qemu-user")
	program := filepath.Join(crossBuild(t, "linux/arm", "../cmd/agent"), "agent")
	scenario := write(t, "lab.yaml", `{graph: {kind: ring, nodes: 4}, problem: {kind: average, values: [1, 2, 3, 7]}, network: {timeout: 5m}}`)
	chief := start(t, "coordinator", "run", scenario, "--listen", "127.0.0.1:0", "--wait", "--json")
	url := liveURL(chief, "nats")
	arm := testkit.Start(t, exec.Command(qemu, program, "--nats", url, "--run", "lab", "--id", "1", "--id", "2"))
	start(t, "agent", "--nats", url, "--run", "lab", "--id", "3", "--id", "4")
	wantAll(t, resultOf(t, chief, 0, "converged"), 4, 3.25)
	bedSucceed(t, arm)
}
