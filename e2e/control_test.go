package e2e_test

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
)

// The closed-loop cost of solve/quadruple-tank.
const tankCost = 87.97020362

func TestQuadrupleTankOverNATSWithItsReport(t *testing.T) {
	t.Parallel()
	out := filepath.Join(t.TempDir(), "tank")
	r := resultOf(t, start(t, "coordinator", "run", "quadruple-tank", "--json", "--out", out), 0, "converged")
	if math.Abs(float64(r.Objective)-tankCost) > 1e-6 || r.Processes != 2 || len(r.MPC.Rounds) != 60 {
		t.Errorf("%d processes took %d steps at a cost of %v", r.Processes, len(r.MPC.Rounds), r.Objective)
	}
	for name, want := range map[string]string{
		"report.html": "Closed-loop cost 87.970204", "state-1.svg": "upper bound", "input-1.svg": "lower bound",
		"steps.svg": "rounds", "trajectory.csv": "0,right,input,1,6\n",
	} {
		if text, _ := os.ReadFile(filepath.Join(out, name)); !strings.Contains(string(text), want) {
			t.Errorf("%s lacks %q", name, want)
		}
	}
}

// Room a warms room b. With a horizon of 2, the plan of least cost has a closed form; see bestInputs.
const twoRooms = `
problem:
  kind: mpc
  horizon: 2
  agents:
    a: &room {model: {state: 0.9, input: 1}, weights: {state: 0, input: 1, terminal: 1}, start: 0}
    b: {<<: *room, neighbours: {a: {state: 0.5}}}
`

// bestInputs minimises ‖u₀‖² + ‖u₁‖² + ‖A²x + A·u₀ + u₁‖² for A = [0.9 0; 0.5 0.9],
// which gives u₀ = −Aᵀ(2I + AAᵀ)⁻¹A²x.
func bestInputs(a, b float64) (ua, ub float64) {
	const m11, m12, m22 = 2 + 0.81, 0.45, 2 + 0.25 + 0.81
	free1, free2 := 0.81*a, 0.9*a+0.81*b
	end1, end2 := (m22*free1-m12*free2)/(m11*m22-m12*m12), (m11*free2-m12*free1)/(m11*m22-m12*m12)
	return -(0.9*end1 + 0.5*end2), -0.9 * end2
}

// awaitInput waits until an agent with --follow has printed an input near a number, and returns it.
func awaitInput(t *testing.T, p *testkit.Process, want float64) (input float64) {
	t.Helper()
	testkit.Eventually(t, fmt.Sprint("the input ", want), func() bool {
		lines := strings.Split(p.Output(), "\n")
		var line struct{ Estimate []float64 }
		if len(lines) < 2 || json.Unmarshal([]byte(lines[len(lines)-2]), &line) != nil || len(line.Estimate) != 1 {
			return false
		}
		input = line.Estimate[0]
		return math.Abs(input-want) < 1e-6
	})
	return input
}

func TestAgentsControlAPlantThatIsNotTheirModel(t *testing.T) {
	t.Parallel()
	url := startServer(t, "-1").url()
	startWaiting(t, url, twoRooms, "--run", "rooms", "--set", "network.period=2ms")
	follow := func(id string) (*testkit.Process, io.Writer) {
		cmd := command("agent", "--nats", url, "--run", "rooms", "--id", id, "--follow")
		sensor, err := cmd.StdinPipe()
		if err != nil {
			t.Fatal(err)
		}
		return testkit.Start(t, cmd), sensor
	}
	agentA, sensorA := follow("a")
	agentB, sensorB := follow("b")
	fmt.Fprintln(sensorA, `{"state": [1, 2]}`)
	agentA.AwaitLog("state has 2 numbers")

	a, b := 4.0, -1.0
	for range 8 {
		fmt.Fprintln(sensorA, a)
		fmt.Fprintf(sensorB, "{\"state\": [%v]}\n", b)
		wantA, wantB := bestInputs(a, b)
		// The real rooms keep more heat than the model says, and a's heater is weaker.
		a, b = 0.95*a+0.8*awaitInput(t, agentA, wantA), 0.95*b+0.5*a+awaitInput(t, agentB, wantB)
	}
	if math.Hypot(a, b) > 0.5 {
		t.Errorf("the rooms end at %v and %v", a, b)
	}
}
