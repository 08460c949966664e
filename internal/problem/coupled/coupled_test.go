package coupled_test

import (
	"math"
	"testing"

	. "github.com/starling-consensus/starling/internal/testkit/resourcetest" //nolint:revive // the tests' vocabulary
)

// A·Q⁻¹·Aᵀ is [[2, 1], [1, 2]], with eigenvalues 1 and 3.
const three = `
problem:
  kind: coupled
  agents: {a: {hessian: 1}, b: {hessian: 1}, c: {hessian: 1, constant: 1}}
  constraints:
    - {terms: {a: 1, b: 1}, equals: 4}
    - {terms: {b: 1, c: 1}, equals: 5}
`

var threeOptimum = Optimum{"a": {1}, "b": {3}, "c": {2}}

func constraints(more string) string {
	return "problem.constraints=[{terms: {a: 1, b: 1}, equals: 4}, {terms: {b: 1, c: 1}, equals: 5}, " + more + "]"
}

func TestEveryMethod(t *testing.T) {
	both := []string{"dual-ascent", "admm-edge"}
	for _, c := range []struct {
		name      string
		overrides []string
		want      Optimum
		able      []string
	}{
		{"definite", nil, threeOptimum, both},
		{"async", []string{"network={mode: async, loss: 0.3}"}, threeOptimum, both[1:]},
		{"redundant", []string{constraints("{terms: {a: 0.1, b: 0.3, c: 0.2}, equals: 1.4}")}, threeOptimum, both},
		{"terms that are not all neighbours", []string{"graph.edges=[[a, b], [b, c]]", constraints("{terms: {a: 1, b: 1, c: 1}, equals: 7}")},
			Optimum{"a": {2}, "b": {2}, "c": {3}}, both},
		{"one term", []string{constraints("{terms: {a: 2}, equals: 8}")}, Optimum{"a": {4}, "b": {0}, "c": {5}}, both},
		{"no constraint", []string{"graph.edges=[[a, b], [b, c]]", "problem.constraints=[]", "problem.agents.a.linear=-2"}, Optimum{"a": {2}, "b": {0}}, both},
		{"an optimum of 0", []string{"problem.constraints=[{terms: {a: 1, b: 1, c: 1}, equals: 0}]",
			"problem.agents={a: {hessian: 1, linear: 0.7}, b: {hessian: 3, linear: 0.7}, c: {hessian: 7, linear: 0.7}}"}, Optimum{"a": {0}, "b": {0}, "c": {0}}, both},
		{"uses", []string{"problem.agents.a={hessian: [[2, -1], [-1, 2]], linear: [1, -3], uses: [c]}"}, threeOptimum, both},
		{"uses in a semidefinite cost", []string{"problem.agents.a={hessian: [[2, -1], [-1, 0.5]], linear: [1, 0], uses: [c]}"}, threeOptimum, both[1:]},
		{"a bound", []string{"problem.agents.b.upper=2"}, Optimum{"a": {2}, "b": {2}, "c": {3}}, both[1:]},
		{"a linear program", []string{"problem.agents={a: {linear: 1, lower: 0}, b: {linear: 1, lower: 0}, c: {linear: 1, lower: 0}}"},
			Optimum{"a": {0}, "b": {4}, "c": {1}}, both[1:]},
		{"no costs", []string{"problem.agents={a: {linear: 0}, b: {linear: 0}, c: {linear: 0}}", constraints("{terms: {a: 1, c: 1}, equals: 3}")}, threeOptimum, both[1:]},
		{"vectors", []string{"problem.agents={a: {hessian: [[1, 0], [0, 1]]}, b: {hessian: 1}}",
			"problem.constraints=[{terms: {a: [[1, 0], [0, 1]], b: [[1], [1]]}, equals: [4, 5]}]"}, Optimum{"a": {1, 2}, "b": {3}}, both},
	} {
		t.Run(c.name, func(t *testing.T) { c.want.EveryMethod(t, three, c.able, c.overrides...) })
	}
}

func TestTheorem42(t *testing.T) {
	result, root := Run(t, three), math.Sqrt(3)
	factor := (root - 1) / (root + 1)
	Near(t, "predicted factor", result.PredictedFactor, factor, 1e-7)
	Near(t, "measured factor", result.MeasuredFactor, factor, 0.2)
	Near(t, "objective", result.Objective, 8, 1e-7)
	p := result.Parameters
	if math.Abs(*p.Step-4/(root+1)/(root+1)) > 1e-12 || math.Abs(*p.Momentum-factor*factor) > 1e-12 || result.Guarantee != "certified" {
		t.Errorf("%s with step %g and momentum %g", result.Guarantee, *p.Step, *p.Momentum)
	}
}

func TestWithoutExtrapolationAutoLeavesDualAscentOnlyIfTheCostsSlowIt(t *testing.T) {
	const text = `
problem:
  kind: coupled
  agents: {a: {hessian: 1}, b: {hessian: 1}, c: {hessian: 1}}
  constraints: [{terms: {a: 1, b: 1, c: 1}, equals: 3}, {terms: {a: 1, b: 1, c: 1.01}, equals: 3.01}]
`
	for method, overrides := range map[string][]string{
		"dual-ascent": {"algorithm.extrapolation=false"},
		"admm-edge":   {"algorithm.extrapolation=false", "problem.agents.a.hessian=1e-6", "problem.constraints=[{terms: {a: 1, b: 1}, equals: 2}, {terms: {a: 1, c: 1}, equals: 2}]", "problem.agents.a.linear=1.999999"},
	} {
		result := Run(t, text, overrides...)
		Optimum{"a": {1}, "b": {1}, "c": {1}}.Expect(t, result, "converged", 1e-8)
		if result.Algorithm != method {
			t.Errorf("auto took %s for %v, want %s", result.Algorithm, overrides, method)
		}
	}
}

func TestFixedParameters(t *testing.T) {
	plain := Run(t, three, "algorithm.momentum=0")
	threeOptimum.Expect(t, plain, "converged", 1e-8)
	Near(t, "factor without momentum", plain.MeasuredFactor, 0.5, 0.02)
	threeOptimum.Expect(t, Run(t, three, "algorithm.step=0.1"), "converged", 1e-8)
	threeOptimum.Expect(t, Run(t, three, "algorithm.penalty=5"), "converged", 1e-8)
	for _, wild := range []string{"step=10", "relaxation=6"} {
		if result := Run(t, three, "algorithm."+wild); result.Status != "diverged" {
			t.Errorf("%s is %s", wild, result.Status)
		}
	}
}

func TestProblemsWithNoOptimum(t *testing.T) {
	for _, c := range []struct {
		status    string
		overrides []string
	}{
		{"infeasible", []string{constraints("{terms: {a: 1, c: -1}, equals: -1.000001}")}},
		{"infeasible", []string{constraints("{terms: {a: 1, c: -1}, equals: -1.000001}"), "algorithm.name=admm-edge"}},
		{"infeasible", []string{constraints("{terms: {a: 0}, equals: 1}")}},
		{"infeasible", []string{"problem.agents.a.upper=1", "problem.agents.b.upper=2.9"}},
		{"unbounded", []string{"problem.agents={a: {linear: 1}, b: {linear: 1, lower: 0}, c: {linear: 1}}"}},
		{"unbounded", []string{"problem.agents.a={hessian: [[1, 0], [0, 0]], linear: [0, 1]}", "problem.constraints=[{terms: {a: [[1, 0]], b: 1, c: 1}, equals: 1}]"}},
	} {
		if result := Run(t, three, c.overrides...); result.Status != c.status || result.Rounds > 500 {
			t.Errorf("%v is %s after %d rounds, want %s. %s", c.overrides, result.Status, result.Rounds, c.status, result.Error)
		}
	}
}

func TestALostAgentCountsAsZero(t *testing.T) {
	const ring = `
graph: {kind: ring, nodes: 5}
problem:
  kind: coupled
  agents: {1: {hessian: 1}, 2: {hessian: 1}, 3: {hessian: [[2, 1], [1, 2]], uses: [2]}, 4: {hessian: 1, linear: -7}, 5: {hessian: 1}}
  constraints: [{terms: {1: 1, 2: 1, 3: 1}, equals: 6}, {terms: {2: 1}, equals: 1}]
network: {events: [{round: 2, crash: 2}]}
`
	for _, method := range []string{"dual-ascent", "admm-edge"} { // 4 and 5 relay between 1 and 3
		Optimum{"1": {4}, "3": {2}, "4": {7}, "5": {0}}.Expect(t, Run(t, ring, "algorithm.name="+method), "partial", 1e-8)
	}
}

// Too many rows for a dense decomposition.
func TestALargeTree(t *testing.T) {
	const n = 600
	agents, want := Map{}, Optimum{}
	var rows []Map
	for i := range n {
		agents[ID(i)], want[ID(i)] = Map{"hessian": 1, "linear": -i}, []float64{(n - 1) / 2.0}
		if i > 0 {
			rows = append(rows, Map{"terms": Map{ID(i): 1, ID((i - 1) / 2): -1}, "equals": 0})
		}
	}
	want.Expect(t, Run(t, Text(t, Map{"problem": Map{"kind": "coupled", "agents": agents, "constraints": rows}})), "converged", 1e-8)
}
