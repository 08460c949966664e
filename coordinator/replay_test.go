package coordinator

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/runtime/host"
	"github.com/starling-consensus/starling/internal/runtime/simulator"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/scenarios"
)

func TestAHostThatWasHeldUpDoesNotReplayOldSamples(t *testing.T) {
	var table strings.Builder
	table.WriteString("1,2,3,4\n")
	for sample := range 200 {
		fmt.Fprintf(&table, "%d,%d,%d,%d\n", sample, sample+2, sample+4, sample+6)
	}
	path := filepath.Join(t.TempDir(), "ramp.csv")
	if err := os.WriteFile(path, []byte(table.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	s, err := scenarios.Parse("ramp.yaml", fmt.Appendf(nil,
		"{graph: {kind: ring, nodes: 4}, problem: {kind: average, stream: %q, rounds_per_sample: 10}, network: {mode: async, loss: 0.3}}", path))
	if err != nil {
		t.Fatal(err)
	}
	j, _, err := start(t.Context(), s, Options{}, true)
	if err != nil {
		t.Fatal(err)
	}
	var world simulator.World
	chief, _ := world.StartSupervisor(supervisor.Config{Job: &j.Job})
	world.StartHost(host.Config{IDs: []string{"1", "2"}, Build: kinds.New})
	_, slow := world.StartHost(host.Config{IDs: []string{"3", "4"}, Build: kinds.New})
	world.At(100*time.Millisecond, func() { slow.Freeze(400 * time.Millisecond) }) // as long as 20 samples take
	for !chief.Over() {
		world.Step()
	}
	r, err := j.result(chief.Outcome(), 0)
	if err != nil || r.Status != "completed" || !(*r.TrackingError < 0.5) {
		t.Fatalf("%v, %s, off by %v samples", err, r.Status, *r.TrackingError)
	}
}
