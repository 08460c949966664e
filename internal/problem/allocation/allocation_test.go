package allocation_test

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	. "github.com/starling-consensus/starling/internal/testkit/resourcetest" //nolint:revive // the tests' vocabulary
	"github.com/starling-consensus/starling/scenarios"
)

// With costs ½hx² the shares are in proportion to 1/h.
const quadratic = `
graph: {kind: ring, nodes: 5}
problem:
  kind: allocation
  total: 31
  agents: {1: {hessian: 1}, 2: {hessian: 2}, 3: {hessian: 4}, 4: {hessian: 8}, 5: {hessian: 16, constant: 2}}
`

var proportional = Optimum{"1": {16}, "2": {8}, "3": {4}, "4": {2}, "5": {1}}

// Every softplus term stands at its shift, where it adds half its slope.
const softplus = `
graph: {kind: path, nodes: 3}
problem:
  kind: allocation
  total: 6
  agents:
    1: {hessian: 2, softplus: {slope: 2, shift: 1}}
    2: {hessian: 2, softplus: {slope: -2, shift: 2}}
    3: {hessian: 0.5, softplus: {slope: 3, shift: 3}}
`

const onlyConvex = `
graph: {kind: path, nodes: 3}
problem:
  kind: allocation
  total: 6
  agents:
    1: {linear: 0, softplus: {slope: 2, shift: 1}}
    2: {linear: 2, softplus: {slope: -2, shift: 2}}
    3: {linear: 0.5, softplus: {slope: 1, shift: 3}}
`

const vectors = `
graph: {kind: path, nodes: 2}
problem:
  kind: allocation
  total: [3, 2]
  agents:
    1: {hessian: [[2, 1], [1, 2]]}
    2: {hessian: [[1, 0], [0, 4]], linear: [1, -1]}
`

var (
	counting = Optimum{"1": {1}, "2": {2}, "3": {3}}
	every    = []string{"chebyshev", "heavy-ball", "nesterov", "gradient", "admm-edge"}
	onlyADMM = every[4:]
)

func TestEveryMethod(t *testing.T) {
	for _, c := range []struct {
		name, text string
		overrides  []string
		want       Optimum
		able       []string
	}{
		{"quadratic", quadratic, nil, proportional, every},
		{"async", quadratic, []string{"network={mode: async, loss: 0.3}"}, proportional, onlyADMM},
		{"softplus", softplus, nil, counting, every[1:]},
		{"only convex", onlyConvex, nil, counting, every[1:]},
		{"vectors", vectors, nil, Optimum{"1": {1, 1}, "2": {2, 1}}, every},
		{"bound", quadratic, []string{"problem.agents.1.upper=1"}, Optimum{"1": {1}, "2": {16}, "5": {2}}, onlyADMM},
		{"inequality", quadratic, []string{"problem.agents.1.inequalities={matrix: 2, bound: 2}"}, Optimum{"1": {1}, "2": {16}}, onlyADMM},
		{"ellipsoid", quadratic, []string{"problem.agents.1.ellipsoids=[{matrix: 0.25, offset: 1}]"}, Optimum{"1": {1}, "2": {16}}, onlyADMM},
		{"linear", quadratic, []string{"problem.agents.1={linear: 8}"}, Optimum{"1": {23.5}, "2": {4}, "5": {0.5}}, onlyADMM},
		{"vector in a disc", vectors, []string{"problem.agents.1={linear: [-9, -9], ellipsoids: [{matrix: [[0.5, 0], [0, 0.5]]}]}"},
			Optimum{"1": {1, 1}, "2": {2, 1}}, onlyADMM},
		{"nothing to share", quadratic, []string{"problem.total=0"}, Optimum{"1": {0}, "5": {0}}, every},
		{"alone", "{graph: {kind: path, nodes: 1}, problem: {kind: allocation, total: 3, agents: {1: {hessian: 2}}}}", nil, Optimum{"1": {3}}, every},
	} {
		t.Run(c.name, func(t *testing.T) { c.want.EveryMethod(t, c.text, c.able, c.overrides...) })
	}
}

func TestPriceAndObjective(t *testing.T) {
	for _, method := range every {
		result := Run(t, quadratic, "algorithm.name="+method)
		Near(t, "price", result.Price[0], 16, 1e-8)
		Near(t, "objective", result.Objective, 31*16/2+2, 1e-7)
		result = Run(t, vectors, "algorithm.name="+method)
		Near(t, "second price", result.Price[1], 3, 1e-7)
		Near(t, "objective", result.Objective, 8, 1e-7)
	}
	Near(t, "objective", Run(t, softplus).Objective, 1+4+2.25+3*math.Ln2, 1e-7)
}

func TestEveryIterateMeetsTheBudget(t *testing.T) {
	for _, c := range []struct {
		text    string
		total   float64
		methods []string
	}{{quadratic, 31, every[:4]}, {softplus, 6, every[1:4]}, {onlyConvex, 6, every[1:4]}, {vectors, 3, every[:4]}} {
		for _, method := range c.methods {
			seen := 0
			Observe(t, c.text, func(round int64, shares [][]float64) {
				sum := 0.0
				for _, share := range shares {
					sum += share[0]
				}
				if seen++; math.Abs(sum-c.total) > 1e-13*c.total {
					t.Fatalf("%s has shared out %.16g of %g after %d rounds", method, sum, c.total, round)
				}
			}, "algorithm.name="+method, "stop={tolerance: 0, max_rounds: 40}")
			if seen < 40 {
				t.Errorf("saw %d rounds", seen)
			}
		}
	}
}

func TestOptimalWeightsBeatTheRules(t *testing.T) {
	const heavyBall = "algorithm.name=heavy-ball"
	best := Run(t, quadratic, heavyBall, "algorithm.weights=optimal")
	if gap := float64(best.MeasuredFactor - best.PredictedFactor); math.Abs(gap) > 0.06 {
		t.Errorf("the factor is %g, but %g was predicted", best.MeasuredFactor, best.PredictedFactor)
	}
	for _, rule := range []string{"unit", "max-degree", "metropolis", "best-constant", "fdla"} {
		result := Run(t, quadratic, heavyBall, "algorithm.weights="+rule)
		proportional.Expect(t, result, "converged", 1e-8)
		if result.PredictedFactor <= best.PredictedFactor {
			t.Errorf("%s weights have the factor %g, and optimal ones %g", rule, result.PredictedFactor, best.PredictedFactor)
		}
	}
	for _, rule := range []string{"unit", "metropolis", "local", "joint"} {
		proportional.Expect(t, Run(t, quadratic, "algorithm={name: admm-edge, weights: "+rule+"}"), "converged", 1e-8)
	}
}

func TestFixedParameters(t *testing.T) {
	plain, gradient := Run(t, quadratic, "algorithm.momentum=0"), Run(t, quadratic, "algorithm.name=gradient")
	if *plain.Parameters.Momentum != 0 || plain.Rounds != gradient.Rounds {
		t.Errorf("momentum 0 takes %d rounds, and the gradient method %d", plain.Rounds, gradient.Rounds)
	}
	result := Run(t, quadratic, "algorithm.penalty=3")
	if proportional.Expect(t, result, "converged", 1e-8); result.Algorithm != "admm-edge" || *result.Parameters.Penalty != 3 {
		t.Errorf("ran %s with the penalty %g", result.Algorithm, *result.Parameters.Penalty)
	}
	for _, wild := range []string{"algorithm.step=50", "algorithm.relaxation=3"} {
		if result := Run(t, quadratic, wild); result.Status != "diverged" {
			t.Errorf("%s is %s", wild, result.Status)
		}
	}
	for override, want := range map[string]string{
		"algorithm={name: admm-edge, step: 1}":         "algorithm.step: admm-edge has no step",
		"algorithm={name: heavy-ball, weights: joint}": "algorithm.weights: a gradient method has no joint weights",
		"algorithm.tuning=distributed":                 "algorithm.tuning",
	} {
		if refusal := Refusal(t, quadratic, override); !strings.Contains(refusal, want) {
			t.Errorf("%s: the refusal is %q", override, refusal)
		}
	}
}

func TestProblemsWithNoOptimum(t *testing.T) {
	for _, c := range []struct{ text, status, agents string }{
		{softplus, "infeasible", "{1: {hessian: 1, upper: 1}, 2: {linear: 1, upper: 2}, 3: {hessian: 1, upper: 2.999999}}"},
		{softplus, "infeasible", "{1: {lower: 2, inequalities: {matrix: 1, bound: 1}}, 2: {hessian: 1}, 3: {hessian: 1}}"},
		{softplus, "unbounded", "{1: {linear: 1, lower: 0}, 2: {linear: 1.001, upper: 9}, 3: {hessian: 1}}"},
		{softplus, "unbounded", "{1: {linear: 1}, 2: {linear: 0, softplus: {slope: 1, shift: 0}}, 3: {hessian: 1}}"},
		{vectors, "infeasible", "{1: {hessian: [[1, 0], [0, 1]], upper: [9, 1]}, 2: {linear: [1, 1], lower: [0, 0], upper: [9, 0.9]}}"},
		{vectors, "infeasible", "{1: {linear: [1, 2], ellipsoids: [{matrix: [[1, 0], [0, 1]]}]}, 2: {hessian: [[1, 0], [0, 1]], inequalities: {matrix: [[1, 1]], bound: 2}}}"},
		{vectors, "unbounded", "{1: {hessian: [[1, 0], [0, 0]], linear: [0, 1]}, 2: {linear: [1, 2]}}"},
	} {
		if result := Run(t, c.text, "problem.agents="+c.agents); result.Status != c.status || result.Rounds > 500 {
			t.Errorf("%s is %s after %d rounds, want %s. %s", c.agents, result.Status, result.Rounds, c.status, result.Error)
		}
	}
}

func TestTheTotalStaysWhenAnAgentIsLost(t *testing.T) {
	for _, method := range []string{"auto", "admm-edge"} {
		result := Run(t, quadratic, "problem.total=15", "algorithm.name="+method, "network.events=[{round: 2, crash: 1}]")
		Optimum{"2": {8}, "3": {4}, "4": {2}, "5": {1}}.Expect(t, result, "partial", 1e-8)
	}
}

func TestTheGraphFilesOwnWeights(t *testing.T) {
	path := filepath.Join(t.TempDir(), "ring.edges")
	if err := os.WriteFile(path, []byte("1 2 0.5\n2 3 2\n3 4 1\n4 5 3\n5 1 1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, method := range []string{"heavy-ball", "admm-edge"} {
		s, err := scenarios.Parse("given.yaml", []byte(quadratic), "graph={file: "+strconv.Quote(path)+"}", "algorithm={weights: given, name: "+method+"}")
		if err != nil {
			t.Fatal(err)
		}
		r, err := coordinator.Simulate(t.Context(), s, coordinator.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if w := r.Plan.EdgeWeights; r.Status != "converged" || math.Abs(float64(r.Solution["2"][0])-8) > 16e-8 || w[1].Weight != 2*w[0].Weight {
			t.Errorf("%s: %s with %v on the weights %v", method, r.Status, r.Solution, w)
		}
	}
}
