// Package e2e_test tries the built programs as their users do.
package e2e_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/testkit"
)

// bin holds the programs, built once.
var bin string

func TestMain(m *testing.M) { os.Exit(withPrograms(m)) }

func withPrograms(m *testing.M) int {
	var err error
	if bin, err = os.MkdirTemp("", "starling-e2e"); err != nil {
		fmt.Println(err)
		return 1
	}
	defer func() { _ = os.RemoveAll(bin) }()
	build := exec.Command("go", "build", "-o", bin+string(filepath.Separator), "../cmd/...", "github.com/nats-io/nats-server/v2")
	if output, err := build.CombinedOutput(); err != nil {
		fmt.Printf("building the programs: %v\n%s", err, output)
		return 1
	}
	return m.Run()
}

// command returns a call of "coordinator", "agent" or "nats-server".
func command(program string, args ...string) *exec.Cmd {
	return exec.Command(filepath.Join(bin, program), args...)
}

func start(t *testing.T, program string, args ...string) *testkit.Process {
	t.Helper()
	return testkit.Start(t, command(program, args...))
}

// write puts a file in a new folder and returns its path.
func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// resultOf waits for a coordinator with --json to end with the exit code and status.
func resultOf(t *testing.T, p *testkit.Process, code int, status string) *coordinator.Result {
	t.Helper()
	got := p.Exit()
	var r coordinator.Result
	if err := json.Unmarshal([]byte(p.Output()), &r); err != nil {
		t.Fatalf("standard output is not one JSON object: %v", err)
	}
	if got != code || r.Status != status {
		t.Fatalf("exit %d with status %q (%s), want %d and %q", got, r.Status, r.Error, code, status)
	}
	return &r
}

// wantAll checks that so many agents answered, all within 1e-8 of a number, relatively.
func wantAll(t *testing.T, r *coordinator.Result, agents int, want float64) {
	t.Helper()
	if len(r.Solution) != agents {
		t.Fatalf("%d agents answered, want %d", len(r.Solution), agents)
	}
	for id, x := range r.Solution {
		if !(math.Abs(float64(x[0])-want) <= 1e-8*math.Abs(want)+1e-12) {
			t.Errorf("agent %s has %v, want %v", id, x[0], want)
		}
	}
}
