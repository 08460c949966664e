package allocation_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/testkit"
	. "github.com/starling-consensus/starling/internal/testkit/resourcetest" //nolint:revive // the tests' vocabulary
)

func dispatch(t *testing.T, file string) string {
	return Text(t, Map{"graph": Map{"file": file}, "problem": Map{"kind": "allocation", "file": file}})
}

func TestIEEECases(t *testing.T) {
	for _, c := range []struct {
		name        string
		price, cost float64
		rounds      [2]int64 // as published, for auto and for admm-edge
	}{
		{"case14", 39.016153, 7642.5918, [2]int64{42, 158}},
		{"case30", 3.789196, 565.2060, [2]int64{41, 178}},
		{"case118", 39.381368, 125947.8814, [2]int64{94, 346}},
		{"pglib_opf_case118_ieee", 25.758443, 93026.7295, [2]int64{122, 385}},
	} {
		for k, method := range []string{"auto", "admm-edge"} {
			t.Run(c.name+"/"+method, func(t *testing.T) {
				result := Run(t, dispatch(t, testkit.Shared(t, "data/power/"+c.name+".m")), "algorithm.name="+method)
				t.Log("rounds", result.Rounds)
				if result.Status != "converged" || result.Guarantee != "certified" || !testkit.AsPublished(result.Rounds, c.rounds[k]) {
					t.Fatalf("%s (%s) after %d rounds", result.Status, result.Guarantee, result.Rounds)
				}
				Near(t, "price", result.Price[0], c.price, 2e-7)
				Near(t, "cost", result.Objective, c.cost, 2e-7)
			})
		}
	}
}

type generator struct {
	bus      int
	min, max float64
	cost     string // a row of gencost, without the start-up and shut-down costs
}

// line writes a case whose buses stand in a line.
func line(t *testing.T, demands []float64, generators ...generator) string {
	var buses, branches, limits, costs strings.Builder
	for i, demand := range demands {
		fmt.Fprintf(&buses, "%d 1 %g 0 0 0 1 1 0 135 1 1.05 0.95;\n", i+1, demand)
		if i > 0 {
			fmt.Fprintf(&branches, "%d %d 0.01 0.1 0 0 0 0 0 0 1 -360 360;\n", i, i+1)
		}
	}
	for _, g := range generators {
		fmt.Fprintf(&limits, "%d 0 0 0 0 1 100 1 %g %g;\n", g.bus, g.max, g.min)
		cells := strings.Fields(g.cost)
		fmt.Fprintf(&costs, "%s 0 0 %s%s;\n", cells[0], strings.Join(cells[1:], " "), strings.Repeat(" 0", 12-len(cells)))
	}
	file := filepath.Join(t.TempDir(), "line.m")
	text := fmt.Sprintf("function mpc = line\nmpc.version = '2';\nmpc.baseMVA = 100;\nmpc.bus = [\n%s];\nmpc.gen = [\n%s];\nmpc.branch = [\n%s];\nmpc.gencost = [\n%s];\n",
		&buses, &limits, &branches, &costs)
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return dispatch(t, file)
}

// At a price of 12 the quadratic gives 10, the cubic 2 and the quartic 1, and
// the piecewise linear cost stands at its corner of 20, between slopes 5 and 15.
var mixed = []generator{
	{1, 0, 50, "2 3 0.5 2 7"},
	{1, 0, 10, "2 4 1 0 0 0"},
	{3, 5, 40, "1 3 0 0 20 100 40 400"},
	{4, 0, 9, "2 5 3 0 0 0 0"},
	{4, 4, 4, "2 2 99 0"},
}

func TestEveryKindOfGenerator(t *testing.T) {
	for _, method := range []string{"auto", "admm-edge"} {
		result := Run(t, line(t, []float64{0, 30, 0, 7}, mixed...), "algorithm.name="+method)
		Optimum{"1": {10, 2}, "2": {}, "3": {20}, "4": {1, 4}}.Expect(t, result, "converged", 1e-8)
		Near(t, "price", result.Price[0], 12, 1e-7)
		Near(t, "cost", result.Objective, 77+8+100+3+396, 1e-7)
	}
}

func TestTiesBetweenLinearCosts(t *testing.T) {
	text := line(t, []float64{10, 20, 30, 10},
		generator{1, 0, 30, "2 2 5 0"}, generator{1, 0, 25, "2 2 8 0"}, generator{2, 0, 25, "1 2 0 0 25 200"}, generator{4, 0, 99, "2 2 9 0"})
	for _, method := range []string{"auto", "admm-edge"} {
		result := Run(t, text, "algorithm.name="+method)
		Optimum{"3": {}, "4": {0}}.Expect(t, result, "converged", 1e-8)
		Near(t, "cheapest output", result.Solution["1"][0], 30, 1e-8)
		Near(t, "sum of the tied outputs", result.Solution["1"][1]+result.Solution["2"][0], 40, 1e-8)
		Near(t, "price", result.Price[0], 8, 1e-7)
		Near(t, "cost", result.Objective, 470, 1e-7)
	}
}

func TestDemandAtAndBeyondTheLimits(t *testing.T) {
	for demand, want := range map[float64]Optimum{
		113.001: nil, 8.999: nil,
		113: {"1": {50, 10}, "3": {40}, "4": {9, 4}},
		9:   {"1": {0, 0}, "3": {5}, "4": {0, 4}},
	} {
		result := Run(t, line(t, []float64{0, demand, 0, 0}, mixed...))
		if want != nil {
			want.Expect(t, result, "converged", 1e-8)
		} else if result.Status != "infeasible" || result.Rounds > 6 {
			t.Errorf("a demand of %g is %s after %d rounds", demand, result.Status, result.Rounds)
		}
	}
}

func TestALostBusTakesItsDemand(t *testing.T) {
	result := Run(t, line(t, []float64{0, 30, 0, 7, 50}, mixed...), "network.events=[{round: 3, crash: 5}]")
	Optimum{"1": {10, 2}, "3": {20}, "4": {1, 4}}.Expect(t, result, "partial", 1e-8)
}
