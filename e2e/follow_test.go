//go:build unix

package e2e_test

import (
	"fmt"
	"io"
	"os"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
)

// follower is an agent with --follow, and its standard input.
type follower struct {
	*testkit.Process
	lines io.Writer
}

func startFollower(t *testing.T, url, id string) follower {
	t.Helper()
	source, lines, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = source.Close(), lines.Close() })
	cmd := command("agent", "--nats", url, "--run", "costs", "--id", id, "--follow")
	cmd.Stdin = source
	return follower{testkit.Start(t, cmd), lines}
}

// Each cost is ½‖x‖² + qᵀx, so the optimum is the mean of the −q, cut to the bounds.
func TestAgentsFollowAChangedLinearTermAndThenABound(t *testing.T) {
	t.Parallel()
	scenario := write(t, "costs.yaml", `
graph: {edges: [[a, b], [b, c], [c, a]]}
problem:
  kind: quadratic
  agents:
    a: {hessian: [[1, 0], [0, 1]], linear: [-1, 0]}
    b: {hessian: [[1, 0], [0, 1]], linear: [-2, 0]}
    c: {hessian: [[1, 0], [0, 1]], linear: [-6, 0]}
network: {period: 2ms, timeout: 5s}`)
	chief := start(t, "coordinator", "run", scenario, "--listen", "127.0.0.1:0", "--wait")
	url := liveURL(chief, "nats")
	a, b, c := startFollower(t, url, "a"), startFollower(t, url, "b"), startFollower(t, url, "c")
	liveAwait(t, c.Process, "c", 3)

	fmt.Fprintln(a.lines, `{"linear": [1]}`+"\n"+`{"lower": [2, 0], "upper": [1, 0]}`+"\n"+`{"linear": [-7, 0]}`)
	liveAwait(t, c.Process, "c", 5)
	a.AwaitLog("linear has 1 numbers, and 2 are needed")

	fmt.Fprintln(b.lines, `{"upper": [4.5, null]}`)
	liveAwait(t, a.Process, "a", 4.5)

	// The survivors keep what they were told.
	if err := c.Process.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	fmt.Fprintln(a.lines, `{"linear": [-4, 0]}`)
	liveAwait(t, b.Process, "b", 3)
}
