package coupled_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/testkit"
	. "github.com/starling-consensus/starling/internal/testkit/resourcetest" //nolint:revive // the tests' vocabulary
	"github.com/starling-consensus/starling/scenarios"
)

// Alone, a would take 3 and b would take 5.
const pair = `
problem:
  kind: coupled
  agents: {a: {hessian: 1, linear: -3}, b: {hessian: 1, linear: -5}}
  constraints: [{terms: {a: 1, b: 1}, at_most: 4}]
`

func wantPrices(t *testing.T, result *coordinator.Result, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(result.Price, want, func(got coordinator.Number, v float64) bool { return math.Abs(float64(got)-v) < 1e-6 }) {
		t.Errorf("the prices are %v, want %v", result.Price, want)
	}
}

func TestLimitsAndTheirPrices(t *testing.T) {
	for side, price := range map[string]float64{
		"at_most: 4": -2, "at_most: 9": 0, "at_most: 8": 0, "at_least: 10": 1, "at_least: -1e20": 0, "at_most: [null]": 0,
		"at_least: 0, at_most: 4": -2, "at_least: 10, at_most: 20": 1, "at_least: 6, at_most: 6": -1, "equals: 6": -1,
	} {
		for _, network := range []string{"{}", "{mode: async, loss: 0.3}"} {
			t.Run(side+network, func(t *testing.T) {
				result := Run(t, pair, "problem.constraints=[{terms: {a: 1, b: 1}, "+side+"}]", "network="+network)
				Optimum{"a": {3 + price}, "b": {5 + price}}.Expect(t, result, "converged", 1e-8)
				wantPrices(t, result, price)
			})
		}
	}
}

func TestPricesStandInTheOrderOfTheRows(t *testing.T) {
	for _, method := range []string{"dual-ascent", "admm-edge"} {
		wantPrices(t, Run(t, three, "algorithm.name="+method), 1, 2)
	}
	wantPrices(t, Run(t, pair, "problem.constraints=[{terms: {b: [1, 1]}, at_most: [6, 4], at_least: [null, 0]}, {terms: {a: 2}, at_least: 8}]"), 0, -1, 0.5)
}

func TestLimitsThatExcludeEachOther(t *testing.T) {
	result := Run(t, pair, "problem.constraints=[{terms: {a: 1, b: 1}, at_most: 4}, {terms: {a: 2, b: 2}, at_least: 9}]")
	if result.Status != "infeasible" || result.Price != nil {
		t.Errorf("%s with the prices %v", result.Status, result.Price)
	}
}

func TestBadLimitsAreRefused(t *testing.T) {
	for side, want := range map[string]string{
		"":                             "needs one of the keys equals, at_most and at_least",
		"equals: 1, at_most: 2":        "cannot stand beside",
		"at_least: 3, at_most: 2":      "3 lies above at_most, 2",
		"at_least: [1, 2], at_most: 2": "at_most has 1 and at_least 2",
		"at_most: []":                  "must be a number",
		"at_most: -.inf":               "no sum can meet",
	} {
		if refusal := Refusal(t, pair, "problem.constraints=[{terms: {a: 1, b: 1}, "+side+"}]"); !strings.Contains(refusal, want) {
			t.Errorf("%q: the refusal is %q", side, refusal)
		}
	}
}

func TestNearlyDependentRowsAreSolvedOrNamed(t *testing.T) {
	rows := func(c float64) string {
		return fmt.Sprintf("problem.constraints=[{terms: {a: 1, b: 1, c: 1}, equals: 3}, {terms: {a: 1, b: 1, c: %v}, equals: %v}]", c, 1+2*c)
	}
	want := Optimum{"a": {0.5}, "b": {0.5}, "c": {2}}
	if result := Run(t, three, rows(1+0x1p-10)); result.Rounds > 500 {
		t.Errorf("rows that differ by 1e-3 take %d rounds", result.Rounds)
	} else {
		want.Expect(t, result, "converged", 1e-8)
	}
	result := Run(t, three, rows(1+0x1p-33))
	if result.Status != "stalled" || result.Rounds > 3000 || !strings.Contains(result.Error, "constraint 1 and constraint 2 are nearly dependent") || result.Conflict == nil {
		t.Errorf("%s after %d rounds, blaming %v: %s", result.Status, result.Rounds, result.Conflict, result.Error)
	}
	if off := math.Abs(float64(result.Solution["c"][0]) - 2); off > float64(result.ErrorBound) {
		t.Errorf("the error is %g, and its bound %g", off, result.ErrorBound)
	}
}

// The rounds are those of docs/resources.md, and the objectives come from HiGHS.
func TestReportedCases(t *testing.T) {
	for _, c := range []struct {
		file      string
		objective float64
		rounds    int64
	}{
		{"shared-limit.yaml", 44.013333, 56},
		{"dcopf-triangle.yaml", 1760, 130},
		{"charging.json", 13.4595349, 398},
		{"dcopf-case118.json", 125947.8814, 2657},
		{"svm.json", 125.0086377, 576},
	} {
		t.Run(c.file, func(t *testing.T) {
			s, err := scenarios.Load(testkit.Shared(t, "cases/reported/constrained/"+c.file))
			if err != nil {
				t.Fatal(err)
			}
			result, err := coordinator.Simulate(t.Context(), s, coordinator.Options{})
			if err != nil {
				t.Fatal(err)
			}
			if t.Log("rounds", result.Rounds); result.Status != "converged" || !testkit.AsPublished(result.Rounds, c.rounds) || len(result.RootHelp) == 0 {
				t.Errorf("%s after %d rounds with %v", result.Status, result.Rounds, result.RootHelp)
			}
			Near(t, "objective", result.Objective, c.objective, 1e-7)
		})
	}
}

func TestARunKeepsItsStateThroughAChange(t *testing.T) {
	const n = 12
	agents, terms := Map{}, Map{}
	for i := range n {
		agents[ID(i)], terms[ID(i)] = Map{"hessian": 1 + i, "linear": -10, "lower": 0, "upper": 3}, 1
	}
	text := Text(t, Map{
		"graph":   Map{"kind": "complete", "nodes": n},
		"problem": Map{"kind": "coupled", "agents": agents, "constraints": []Map{{"terms": terms, "at_most": 10}}},
	})
	calm, cutAt := Run(t, text), int64(15)
	var cold, warm float64 // the farthest from the optimum before the change, and after it
	changed := Observe(t, text, func(round int64, x [][]float64) {
		if off := math.Abs(x[n-1][0] - float64(calm.Solution[ID(n-1)][0])); round > cutAt {
			warm = max(warm, off)
		} else {
			cold = max(cold, off)
		}
	}, fmt.Sprintf("network.events=[{round: %d, cut: [1, 2]}]", cutAt))
	if changed.Status != "converged" || len(changed.Epochs) < 2 || warm > cold/3 {
		t.Errorf("%s in %d epochs, after straying by %g; from the start it was %g", changed.Status, len(changed.Epochs), warm, cold)
	}
}

// The optimum comes from SciPy's SLSQP.
func TestCarsThatShareAFeeder(t *testing.T) {
	s, err := scenarios.LoadExample("charging")
	if err != nil {
		t.Fatal(err)
	}
	result, err := coordinator.Simulate(t.Context(), s, coordinator.Options{})
	if err != nil {
		t.Fatal(err)
	}
	Optimum{"van": {0, 5.25, 6, 3.25, 3.5, 0}, "taxi": {0, 0, 0, 5.25, 5.5, 1.25}, "hatchback": {0, 2.5, 3, 0.5, 0, 0}}.Expect(t, result, "converged", 1e-8)
	wantPrices(t, result, 0, 0, -0.0925, -0.14, -0.0775, 0)
}
