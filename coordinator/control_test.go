package coordinator_test

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/internal/tools/solve"
	"github.com/starling-consensus/starling/scenarios"
)

// solveAlone returns what solve makes of an MPC file.
func solveAlone(t *testing.T, text input.Text) *solve.Result {
	t.Helper()
	file, err := solve.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	r, err := file.Solve(t.Context(), solve.Options{})
	if err != nil || r.Status != "solved" {
		t.Fatalf("solve gave %+v, %v", r, err)
	}
	return r
}

func solveYAML(t *testing.T, text string) *solve.Result {
	t.Helper()
	return solveAlone(t, input.Text{File: "pooled.yaml", Data: []byte(text)})
}

// wantLoop compares a closed loop with solve's, whose inputs are those of the agents in turn.
func wantLoop(t *testing.T, r *coordinator.Result, pooled *solve.Result, ids ...string) {
	t.Helper()
	if off := math.Abs(float64(r.Objective/pooled.Objective) - 1); !(off < 1e-7) {
		t.Errorf("the closed-loop cost is %v, want %v", r.Objective, pooled.Objective)
	}
	for step, want := range pooled.MPC.Inputs {
		var got []coordinator.Number
		for _, id := range ids {
			got = append(got, r.MPC.Inputs[id][step]...)
		}
		if !slices.EqualFunc(got, want, func(a, b coordinator.Number) bool { return math.Abs(float64(a-b)) < 1e-6 }) {
			t.Fatalf("the inputs of step %d are %v, want %v", step, got, want)
		}
	}
}

func loadExample(t *testing.T, name string, overrides ...string) *scenarios.Scenario {
	t.Helper()
	s, err := scenarios.LoadExample(name, overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// wantRounds holds the first step's rounds, and the mean of the others', to docs/control.md.
func wantRounds(t *testing.T, r *coordinator.Result, cold, warm int64) {
	t.Helper()
	var sum int64
	for _, rounds := range r.MPC.Rounds[1:] {
		sum += int64(rounds)
	}
	mean := sum / int64(len(r.MPC.Rounds)-1)
	if t.Log("rounds", r.MPC.Rounds[0], mean); !testkit.AsPublished(int64(r.MPC.Rounds[0]), cold) || !testkit.AsPublished(mean, warm) || 2*mean > int64(r.MPC.Rounds[0]) {
		t.Errorf("the steps take %v rounds", r.MPC.Rounds)
	}
}

func TestQuadrupleTankHasTheClosedLoopOfSolve(t *testing.T) {
	text, err := input.Load(testkit.Root(t) + "/scenarios/solve/quadruple-tank.yaml")
	if err != nil {
		t.Fatal(err)
	}
	pooled := solveAlone(t, text)
	r := simulate(t, loadExample(t, "quadruple-tank"), "converged")
	if wantLoop(t, r, pooled, "left", "right"); !(r.ErrorBound < 1e-6) || len(r.Solution["left"]) != 60 {
		t.Errorf("the bound is %v, and the answer has %d inputs", r.ErrorBound, len(r.Solution["left"]))
	}
	wantRounds(t, r, 69, 19)
	wantLoop(t, simulate(t, loadExample(t, "quadruple-tank", "network={mode: async, loss: 0.2}"), "converged"), pooled, "left", "right")
	wantLoop(t, run(t, loadExample(t, "quadruple-tank"), coordinator.Options{}, "converged"), pooled, "left", "right")
}

// chain returns masses joined by springs, in discrete time: as a scenario, and pooled in an MPC file.
func chain(masses, steps int) (scenario, pooled string, ids []string) {
	const period, spring, friction = 0.2, 1.0, 0.3
	matrix := func(rows, columns int) [][]float64 {
		return slices.Collect(slices.Chunk(make([]float64, rows*columns), columns))
	}
	text := func(v [][]float64) string {
		data, _ := json.Marshal(v)
		return string(data)
	}
	own := [][]float64{{1, period}, {-2 * spring * period, 1 - friction*period}}
	a, b, q, p, r := matrix(2*masses, 2*masses), matrix(2*masses, masses), matrix(2*masses, 2*masses), matrix(2*masses, 2*masses), matrix(masses, masses)
	var agents, starts []string
	for i := range masses {
		var neighbours []string
		for _, j := range []int{i - 1, i + 1} {
			if j >= 0 && j < masses {
				a[2*i+1][2*j], neighbours = spring*period, append(neighbours, fmt.Sprintf("%d: {state: [[0, 0], [%v, 0]]}", j+1, spring*period))
			}
		}
		for k := range 2 {
			copy(a[2*i+k][2*i:], own[k])
			q[2*i+k][2*i+k], p[2*i+k][2*i+k] = 1, 5
		}
		b[2*i+1][i], r[i][i] = period, 0.1
		ids, starts = append(ids, fmt.Sprint(i+1)), append(starts, fmt.Sprintf("%.2f, 0", math.Cos(float64(i*i))))
		agents = append(agents, fmt.Sprintf("%d: {model: {state: %s, input: [[0], [%v]]}, neighbours: {%s}, start: [%s], bounds: {input: {lower: -1, upper: 1}},"+
			" weights: {state: [[1, 0], [0, 1]], input: 0.1, terminal: [[5, 0], [0, 5]]}}", i+1, text(own), period, strings.Join(neighbours, ", "), starts[i]))
	}
	ones := strings.Repeat("1, ", masses-1) + "1"
	scenario = fmt.Sprintf("problem: {kind: mpc, horizon: 8, steps: %d, agents: {%s}}", steps, strings.Join(agents, ", "))
	pooled = fmt.Sprintf("{horizon: 8, steps: %d, model: {state: %s, input: %s}, weights: {state: %s, input: %s, terminal: %s}, start: [%s], bounds: {input: {lower: [%s], upper: [%s]}}}",
		steps, text(a), text(b), text(q), text(r), text(p), strings.Join(starts, ", "), strings.ReplaceAll(ones, "1", "-1"), ones)
	return scenario, pooled, ids
}

func TestAChainOf40MatchesThePooledSystem(t *testing.T) {
	scenario, pooled, ids := chain(40, 30)
	r := simulate(t, parse(t, scenario), "converged")
	wantLoop(t, r, solveYAML(t, pooled), ids...)
	wantRounds(t, r, 295, 134)
}

func TestTenRoundsAStepAreNearlyOptimalAndKeepTheInputsWithinBounds(t *testing.T) {
	scenario, pooled, _ := chain(40, 30)
	optimal := solveYAML(t, pooled).Objective
	for network, most := range map[string]float64{"{}": 0.001, "{mode: async, loss: 0.2}": 0.01, "{mode: async, loss: 0.6, burst: 8}": 0.1} {
		r := simulate(t, parse(t, scenario, "problem.rounds_per_step=10", "network="+network), "completed")
		off := math.Abs(float64(r.Objective/optimal) - 1)
		if t.Logf("%s: %.2f%% off", network, 100*off); !(off < most) || !math.IsNaN(float64(r.ErrorBound)) {
			t.Errorf("%s: the cost is %v with the bound %v, and the optimal one %v", network, r.Objective, r.ErrorBound, optimal)
		}
		if network == "{}" && (slices.Min(r.MPC.Rounds) != 10 || slices.Max(r.MPC.Rounds) != 10) {
			t.Errorf("the steps took %v rounds", r.MPC.Rounds)
		}
		// However little the agents agree, the plant obeys its equations.
		x, u := r.MPC.States, r.MPC.Inputs["5"]
		for k := range u {
			speed := 0.94*x["5"][k][1] + 0.2*(x["4"][k][0]-2*x["5"][k][0]+x["6"][k][0]+u[k][0])
			if math.Abs(float64(x["5"][k+1][1]-speed)) > 1e-12 || math.Abs(float64(u[k][0])) > 1 {
				t.Fatalf("%s: step %d has the input %v and leads to the speed %v, want %v", network, k, u[k][0], x["5"][k+1][1], speed)
			}
		}
	}
}

// Two heaters that warm each other's room, about an operating point. A shared limit on the
// sum of the inputs is, for solve, a bound on a state that holds that sum.
const rooms = `
problem:
  kind: mpc
  horizon: 6
  steps: 8
  agents:
    a: &room
      model: {state: 0.8, input: 0.5, operating_point: {state: 20, input: 2}}
      weights: {state: 1, input: 0.1, terminal: 2}
      reference: {state: 22}
      input_ellipsoids: [{matrix: 0.25, offset: -2}]
      start: 16
      neighbours: {b: {state: 0.1, input: 0.05}}
    b: {<<: *room, input_ellipsoids: [], start: 19, neighbours: {a: {state: 0.1}}}
  limits: [{terms: {a: {input: 1}, b: {input: 1}}, at_most: 7}]
`

func TestSharedLimitsEllipsoidsAndOperatingPoints(t *testing.T) {
	r := simulate(t, parse(t, rooms), "converged")
	wantLoop(t, r, solveYAML(t, `
model: {state: [[0.8, 0.1, 0], [0.1, 0.8, 0], [0, 0, 0]], input: [[0.5, 0.05], [0, 0.5], [1, 1]], operating_point: {state: [20, 20, 4], input: [2, 2]}}
weights: {state: [[1, 0, 0], [0, 1, 0], [0, 0, 0]], input: [[0.1, 0], [0, 0.1]], terminal: [[2, 0, 0], [0, 2, 0], [0, 0, 0]]}
reference: {state: [22, 22, 4]}
bounds: {state: {upper: [null, null, 7]}}
input_ellipsoids: [{matrix: [[0.25, 0], [0, 0]], offset: [-2, 0]}]
horizon: 6
steps: 8
start: [16, 19, 4]`), "a", "b")
	if a, b := r.MPC.Inputs["a"][0][0], r.MPC.Inputs["b"][0][0]; math.Abs(float64(a-4)) > 1e-7 || math.Abs(float64(a+b-7)) > 1e-7 {
		t.Errorf("the first inputs are %v and %v, so the limit and the ellipsoid do not both bind", a, b)
	}
}

func TestSoftBoundsKeepADisturbedLoopGoing(t *testing.T) {
	const gusty = `
problem:
  kind: mpc
  horizon: 4
  steps: 30
  agents:
    a: &cart {model: {state: 0.9, input: 1}, weights: {state: 1, input: 1}, reference: {state: 1}, start: 0, disturbance: 0.5,
              bounds: {state: {upper: 1}, input: {lower: -0.1, upper: 0.3}}}
    b: {<<: *cart, neighbours: {a: {state: 0.05}}}`
	hard := simulate(t, parse(t, gusty), "infeasible")
	if !strings.Contains(hard.Error, "at step ") || !strings.Contains(hard.Error, "soft") || !math.IsNaN(float64(hard.Objective)) {
		t.Errorf("hard bounds end with the cost %v: %s", hard.Objective, hard.Error)
	}
	soft := []string{"problem.agents.a.soft=50", "problem.agents.b.soft=50"}
	r := simulate(t, parse(t, gusty, soft...), "converged")
	broken := 0
	for k, u := range r.MPC.Inputs["a"] {
		// Where the bound cannot be met, the input does all that it can.
		if x := r.MPC.States["a"][k][0]; 0.9*x-0.1 > 1 {
			if broken++; math.Abs(float64(u[0])+0.1) > 1e-7 {
				t.Errorf("at the state %v the input is %v", x, u[0])
			}
		}
	}
	same, other := simulate(t, parse(t, gusty, soft...), "converged"), simulate(t, parse(t, gusty, append(soft, "seed=2")...), "converged")
	if broken == 0 || same.Objective != r.Objective || other.Objective == r.Objective {
		t.Errorf("%d steps break the bound; the cost is %v, %v with the same seed and %v with another", broken, r.Objective, same.Objective, other.Objective)
	}
}

func TestAnUnfinishedLoopHasNoCost(t *testing.T) {
	r := simulate(t, loadExample(t, "mass-chain", "stop.max_rounds=35"), "max_rounds")
	if len(r.MPC.Rounds) != 3 || len(r.Solution["1"]) != 3 || !math.IsNaN(float64(r.Objective)) || !math.IsNaN(float64(r.ErrorBound)) {
		t.Errorf("%d steps with the cost %v and the bound %v", len(r.MPC.Rounds), r.Objective, r.ErrorBound)
	}
	r = simulate(t, parse(t, rooms, "problem.limits[0].at_most=-1", "problem.agents.b.bounds={input: {lower: 0}}"), "infeasible")
	if !strings.Contains(r.Error, "at step 0") {
		t.Errorf("a limit that cannot be met gives: %s", r.Error)
	}
}

func TestBadSubsystemsAreRefusedAtTheirKey(t *testing.T) {
	for override, want := range map[string]string{
		"problem.horizon=0":                           "problem.horizon: must be from 1",
		"problem.horizon=900":                         "more than the limit",
		"problem.terminal=pooled":                     "weights.terminal: has no effect under terminal: pooled",
		"problem.private=true":                        "cannot be private",
		"problem.agents.b.neighbours={c: {state: 1}}": `"c"`,
		"problem.agents.b.neighbours={b: {state: 1}}": "not its own neighbour",
		"problem.agents.b.neighbours={a: {}}":         "needs the key state",
		"problem.agents.b.neighbours.a.state=[1, 2]":  "neighbours.a.state: needs 1 row of 1 number",
		"problem.agents.b.soft=5":                     "has no bounds.state",
		"problem.agents.b.disturbance=-1":             "disturbance: needs 1 number of 0 or more",
		"problem.agents.b.start=[1, 2]":               "start: has 2 numbers but needs 1",
		"problem.limits[0].at_least=8":                "no sum can be at least 8 and at most 7",
		"problem.limits[0].terms.a.input=[[1], [1]]":  "terms.a.input: needs 1 row",
		"stop.tolerance=0":                            "use problem.rounds_per_step",
		"network.bits=8":                              "remove bits and noise",
		"algorithm.name=dual-ascent":                  "admm-edge",
	} {
		s, err := scenarios.Parse("rooms.yaml", []byte(rooms), override)
		if err == nil {
			_, err = coordinator.MakePlan(t.Context(), s, coordinator.Options{})
		}
		if !input.IsInvalid(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", override, err, want)
		}
	}
}
