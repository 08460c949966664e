package utility_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	. "github.com/starling-consensus/starling/internal/testkit/resourcetest" //nolint:revive // the tests' vocabulary
)

// chain has n links of one capacity, a flow over all and one on each. The long
// flow gets a part in n + 1.
func chain(t *testing.T, n int, capacity, weight float64) (string, Optimum) {
	links, flows, want := Map{}, Map{}, Optimum{"long": {capacity / float64(n+1)}}
	var all []string
	for l := range n {
		link, short := fmt.Sprint("link", l), fmt.Sprint("short", l)
		all, links[link], flows[short] = append(all, link), capacity, Map{"route": []string{link}, "weight": weight}
		want[short] = []float64{capacity * float64(n) / float64(n+1)}
	}
	flows["long"] = Map{"route": all, "weight": weight}
	return Text(t, Map{"problem": Map{"kind": "utility", "links": links, "flows": flows}}), want
}

func TestClosedFormAtAnyScale(t *testing.T) {
	for _, n := range []int{1, 3, 40} {
		for _, scale := range [][2]float64{{1, 1}, {1e10, 1}, {1e-3, 1e6}, {1e6, 1e-9}} {
			capacity, weight := scale[0], scale[1]
			text, want := chain(t, n, capacity, weight)
			result := Run(t, text)
			want.Expect(t, result, "converged", 1e-8)
			Near(t, "price", result.Solution["link0"][0], weight/want["short0"][0], 1e-7)
			Near(t, "objective", result.Objective, -weight*(math.Log(want["long"][0])+float64(n)*math.Log(want["short0"][0])), 1e-6)
			if result.Rounds > 80 {
				t.Errorf("%d links at the scale %v take %d rounds", n, scale, result.Rounds)
			}
		}
	}
}

// Only the narrow link is full.
const slack = `
problem:
  kind: utility
  links: {narrow: 3, wide: 10}
  flows:
    a: {route: [narrow, wide]}
    b: {route: [narrow], weight: 2}
    c: {route: [wide], upper: 4}
`

var slackOptimum = Optimum{"a": {1}, "b": {2}, "c": {4}, "narrow": {1}, "wide": {0}}

func TestEveryMethod(t *testing.T) {
	both := []string{"dual-ascent", "admm-edge"}
	for _, c := range []struct {
		name      string
		overrides []string
		want      Optimum
		able      []string
	}{
		{"a link that is not full", nil, slackOptimum, both},
		{"async", []string{"network={mode: async, loss: 0.3}"}, slackOptimum, both[1:]},
		{"unit weights", []string{"algorithm.weights=unit"}, slackOptimum, both},
		{"lower bound", []string{"problem.flows.a.lower=2"}, Optimum{"a": {2}, "b": {1}, "narrow": {2}}, both},
		{"quadratic", []string{"problem.flows.b={route: [narrow], utility: quadratic, upper: 3}"}, slackOptimum, both},
		{"no link is full", []string{"problem.flows.a.upper=1", "problem.flows.b.upper=1"}, Optimum{"a": {1}, "b": {1}, "narrow": {0}}, both},
		{"just full", []string{"problem.links.wide=5"}, Optimum{"a": {1}, "b": {2}, "c": {4}}, both},
		{"fixed rates", []string{"problem.flows.a.lower=1", "problem.flows.a.upper=1", "problem.flows.b.lower=2"}, Optimum{"a": {1}, "b": {2}}, both},
		{"links in series", []string{"problem.links.wide=3.003", "problem.flows={a: {route: [narrow, wide]}}"},
			Optimum{"a": {3}, "narrow": {1.0 / 3}, "wide": {0}}, both},
		{"scales far apart", []string{"problem.links.wide=2e9", "problem.flows.c={route: [wide], weight: 1e-3}"},
			Optimum{"a": {1}, "b": {2}, "narrow": {1}}, both},
	} {
		t.Run(c.name, func(t *testing.T) { c.want.EveryMethod(t, slack, c.able, c.overrides...) })
	}
}

func TestPricesAreNeverNegative(t *testing.T) {
	result := Observe(t, slack, func(round int64, estimates [][]float64) {
		if narrow, wide := estimates[3][0], estimates[4][0]; narrow < 0 || wide < 0 {
			t.Errorf("the prices are %g and %g after %d rounds", narrow, wide, round)
		}
	})
	if price := result.Solution["wide"][0]; price != 0 {
		t.Errorf("a link with room to spare has the price %g", price)
	}
}

func TestLowerBoundsThatDoNotFit(t *testing.T) {
	for lower, want := range map[string]string{"3.5": "above its capacity", "3": "leave nothing"} {
		result := Run(t, slack, "problem.flows.a.lower="+lower)
		if result.Status != "infeasible" || !strings.Contains(result.Error, want) || !strings.Contains(result.Error, "narrow") {
			t.Errorf("a lower bound of %s is %s: %s", lower, result.Status, result.Error)
		}
	}
}

func TestFixedParameters(t *testing.T) {
	for _, fixed := range []string{"step=0.1", "momentum=0", "momentum=0.6", "penalty=2"} {
		slackOptimum.Expect(t, Run(t, slack, "algorithm."+fixed), "converged", 1e-8)
	}
	for _, wild := range []string{"step=100", "momentum=1.5"} {
		if result := Run(t, slack, "algorithm."+wild); result.Status != "diverged" {
			t.Errorf("%s is %s", wild, result.Status)
		}
	}
}

func TestLostAgents(t *testing.T) {
	crash := func(id string) string { return "network.events=[{round: 4, crash: " + id + "}]" }
	Optimum{"a": {3}, "c": {4}}.Expect(t, Run(t, slack, crash("b")), "partial", 1e-8)
	const everyone = "graph.edges=[[a, narrow], [a, wide], [b, narrow], [c, wide], [a, b], [a, c]]"
	Optimum{"a": {1}, "b": {2}, "c": {4}}.Expect(t, Run(t, slack, everyone, crash("wide")), "partial", 1e-8)
	if result := Run(t, slack, everyone, crash("narrow")); result.Status != "failed" || !strings.Contains(result.Error, "nothing limits its rate") {
		t.Errorf("a flow with no link left is %s: %s", result.Status, result.Error)
	}
}
