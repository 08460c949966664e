package e2e_test

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
)

func TestTheIntelLabWithAProcessForEachMote(t *testing.T) {
	lab := testkit.Shared(t, "cases/intel-lab/average.yaml")
	for _, method := range []string{"admm-edge", "admm-node", "heavy-ball", "dual-ascent"} {
		args := []string{lab, "--json", "--set", "algorithm.name=" + method}
		r := resultOf(t, start(t, "coordinator", append([]string{"run"}, args...)...), 0, "converged")
		wantAll(t, r, 52, 17.583846153846)
		simulated := resultOf(t, start(t, "coordinator", append([]string{"simulate"}, args...)...), 0, "converged")
		if r.Processes != 52 || !reflect.DeepEqual(r.Solution, simulated.Solution) {
			t.Errorf("%s on %d processes differs from the simulator", method, r.Processes)
		}
	}
}

func TestIDsStayTheTextThatWasTyped(t *testing.T) {
	t.Parallel()
	ids := []string{"007", "no", "1.10", "Zürich", "a.b", `"*"`, "14-15-92-00", `"a b>"`, "7"}
	var edges, values []string
	for k, id := range ids {
		edges, values = append(edges, fmt.Sprintf("[%s, %s]", id, ids[(k+1)%len(ids)])), append(values, fmt.Sprintf("%s: %d", id, k))
	}
	scenario := fmt.Sprintf("graph: {edges: [%s]}\nproblem: {kind: average, values: {%s}}", strings.Join(edges, ", "), strings.Join(values, ", "))
	r := resultOf(t, start(t, "coordinator", "run", write(t, "odd.yaml", scenario), "--json"), 0, "converged")
	wantAll(t, r, len(ids), 4)
	for _, id := range ids {
		if r.Solution[strings.Trim(id, `"`)] == nil {
			t.Errorf("%s is not in %v", id, r.Solution)
		}
	}
}

func TestMeasuredLossesInBothModes(t *testing.T) {
	t.Parallel()
	scenario := write(t, "k7.yaml", fmt.Sprintf("{graph: {file: %[1]q}, problem: {kind: average, values: [%s1275]}, network: {trace: %[1]q}}",
		testkit.Shared(t, "data/k7/grenoble.k7.gz"), strings.Repeat("0, ", 49)))
	for _, mode := range []string{"sync", "async"} {
		r := resultOf(t, start(t, "coordinator", "simulate", scenario, "--json", "--set", "network.mode="+mode), 0, "converged")
		if wantAll(t, r, 50, 25.5); mode == "sync" && r.Resends == 0 {
			t.Error("nothing was lost")
		}
	}
}

func TestConstrainedAgentsMatchThePooledProblem(t *testing.T) {
	t.Parallel()
	scenario := write(t, "agents.yaml", `
graph: {kind: path, nodes: 3}
problem:
  kind: quadratic
  agents:
    1: {hessian: [[2, 0], [0, 1]], linear: [-8, 0], upper: [1.2, null]}
    2: {hessian: [[1, 1], [1, 3]], linear: [0, -9], inequalities: {matrix: [[1, 1]], bound: [2.5]}}
    3: {hessian: [[1, 0], [0, 0]], linear: [-3, -1], ellipsoids: [{matrix: [[0.3, 0], [0, 0.4]], offset: [0, 0]}]}`)
	solve := start(t, "coordinator", "solve", "--json", "--tolerance", "1e-10", write(t, "pooled.yaml", `
{hessian: [[4, 1], [1, 4]], linear: [-11, -10], upper: [1.2, null], inequalities: {matrix: [[1, 1]], bound: [2.5]},
 ellipsoids: [{matrix: [[0.3, 0], [0, 0.4]], offset: [0, 0]}]}`))
	var pooled struct{ X []float64 }
	if code := solve.Exit(); code != 0 || json.Unmarshal([]byte(solve.Output()), &pooled) != nil {
		t.Fatalf("solve exited with %d", code)
	}
	for id, x := range resultOf(t, start(t, "coordinator", "run", scenario, "--json"), 0, "converged").Solution {
		if math.Abs(float64(x[0])-pooled.X[0])+math.Abs(float64(x[1])-pooled.X[1]) > 5e-8 {
			t.Errorf("agent %s has %v, and the pooled problem %v", id, x, pooled.X)
		}
	}
	r := resultOf(t, start(t, "coordinator", "run", scenario, "--json", "--set",
		"problem.agents={1: {hessian: 1, upper: 1}, 2: {hessian: 1}, 3: {hessian: 1, lower: 2}}"), 1, "infeasible")
	if !slices.Equal(r.Conflict, []string{"1", "3"}) || r.Rounds > 1000 {
		t.Errorf("%v were in conflict after %d rounds", r.Conflict, r.Rounds)
	}
}
