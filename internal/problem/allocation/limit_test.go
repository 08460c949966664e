package allocation_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	. "github.com/starling-consensus/starling/internal/testkit/resourcetest" //nolint:revive // the tests' vocabulary
)

// Alone, the agents would take 2, 4 and 6.
const limited = `
graph: {kind: path, nodes: 3}
problem:
  kind: allocation
  at_most: 9
  agents: {1: {hessian: 1, linear: -2}, 2: {hessian: 1, linear: -4}, 3: {hessian: 1, linear: -6}}
`

func TestALimitInPlaceOfATotal(t *testing.T) {
	for limit, price := range map[string]float64{"9": -1, "12": 0, "20": 0} {
		for _, more := range []string{"algorithm.name=auto", "algorithm.name=admm-edge", "algorithm.extrapolation=true", "network={mode: async, loss: 0.3}"} {
			result := Run(t, limited, "problem.at_most="+limit, more)
			Optimum{"1": {2 + price}, "2": {4 + price}, "3": {6 + price}}.Expect(t, result, "converged", 1e-8)
			if math.Abs(float64(result.Price[0])-price) > 1e-7 || result.Guarantee != "certified" {
				t.Errorf("a limit of %s with %s has the price %g (%s)", limit, more, result.Price[0], result.Guarantee)
			}
		}
	}
	// The first resource is scarce, and the second is not.
	result := Run(t, limited, "graph.nodes=2", "problem.at_most=[2, 9]",
		"problem.agents={1: {hessian: [[1, 0], [0, 1]], linear: [-2, -1]}, 2: {hessian: [[1, 0], [0, 1]], linear: [-4, -3]}}")
	Optimum{"1": {0, 1}, "2": {2, 3}}.Expect(t, result, "converged", 1e-8)
	if Near(t, "price", result.Price[0], -2, 1e-7); result.Price[1] > 0 || result.Price[1] < -1e-7 {
		t.Errorf("a resource to spare has the price %g", result.Price[1])
	}
	if refusal := Refusal(t, limited, "problem.total=3"); !strings.Contains(refusal, "cannot stand beside") {
		t.Errorf("the refusal of both keys is %q", refusal)
	}
}

func TestAShortageIsPutInNumbersAndHasNoPrice(t *testing.T) {
	for want, result := range map[string]*coordinator.Result{
		"demand of 12 MW exceeds the generators' capacity of 10 MW":     Run(t, line(t, []float64{0, 12}, generator{1, 0, 10, "2 2 20 0"})),
		"demand of 2 MW is below the generators' least output of 5 MW":  Run(t, line(t, []float64{0, 2}, generator{1, 5, 10, "2 2 20 0"})),
		"total of 9 is below the 12 that the agents must take at least": Run(t, limited, "problem.agents={1: {lower: 4}, 2: {lower: 4}, 3: {lower: 4}}"),
	} {
		if result.Status != "infeasible" || !strings.Contains(result.Error, want) || result.Price != nil {
			t.Errorf("%s with the price %v: %s", result.Status, result.Price, result.Error)
		}
	}
}

func TestTheResultSaysWhatTheRootDid(t *testing.T) {
	text := line(t, []float64{0, 30, 0, 7}, mixed...)
	for override, want := range map[string][]string{
		"algorithm.name=auto":                     {"tuning", "price-search"},
		"algorithm.name=admm-edge":                {"tuning"},
		"algorithm.extrapolation=true":            {"tuning", "extrapolation"},
		"algorithm={name: admm-edge, penalty: 1}": {},
	} {
		if result := Run(t, text, override); !slices.Equal(result.RootHelp, want) {
			t.Errorf("with %s the root's help is %v, want %v", override, result.RootHelp, want)
		}
	}
}

func TestADispatchBearsChurn(t *testing.T) {
	result := Run(t, quadratic, "problem.agents.1.upper=1", "network.churn={links: {up: 40, down: 5}}")
	Optimum{"1": {1}, "2": {16}, "5": {2}}.Expect(t, result, "converged", 1e-8)
}
