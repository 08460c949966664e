package averaging_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/scenarios"
)

// parse loads a scenario from its graph and problem, written as YAML.
func parse(t testing.TB, graph, problem string, overrides ...string) *scenarios.Scenario {
	t.Helper()
	s, err := scenarios.Parse("test.yaml", fmt.Appendf(nil, "graph: %s\nproblem: %s\n", graph, problem), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// using returns the overrides for a method and weights, then the others.
func using(method, weights string, others ...string) []string {
	return append([]string{"algorithm.name=" + method, "algorithm.weights=" + weights}, others...)
}

func quoted(value any) string {
	text, _ := json.Marshal(value)
	return string(text)
}

const randomValues = "{kind: average, random: {low: 10, high: 30}}"

func makePlan(t testing.TB, s *scenarios.Scenario) *coordinator.Plan {
	t.Helper()
	p, err := coordinator.MakePlan(t.Context(), s, coordinator.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func simulate(t testing.TB, s *scenarios.Scenario, options coordinator.Options) *coordinator.Result {
	t.Helper()
	r, err := coordinator.Simulate(t.Context(), s, options)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// exactMean returns the mean of a scenario's values, rounded once.
func exactMean(s *scenarios.Scenario) []float64 {
	values := s.Problem.Values
	mean := make([]float64, len(values[0]))
	for j := range mean {
		sum := new(big.Rat)
		for _, v := range values {
			sum.Add(sum, new(big.Rat).SetFloat64(v[j]))
		}
		mean[j], _ = sum.Quo(sum, big.NewRat(int64(len(values)), 1)).Float64()
	}
	return mean
}

func norm(x []float64) (most float64) {
	for _, v := range x {
		most = max(most, math.Abs(v))
	}
	return most
}

// worst returns the largest distance of an answer from want.
func worst(r *coordinator.Result, want []float64) (most float64) {
	for _, x := range r.Solution {
		for j, v := range want {
			most = max(most, math.Abs(float64(x[j])-v))
		}
	}
	return most
}

// converge runs a scenario and checks the promise of its status.
func converge(t testing.TB, s *scenarios.Scenario, want []float64) *coordinator.Result {
	t.Helper()
	r := simulate(t, s, coordinator.Options{})
	allowed := s.Stop.Tolerance*norm(want) + s.Stop.AbsoluteTolerance
	if got := worst(r, want); r.Status != "converged" || len(r.Solution) != s.Graph.Len() || !(got <= allowed) {
		t.Fatalf("%s with %s weights: %s %s after %d rounds, off by %g where %g is allowed",
			r.Algorithm, r.Weights, r.Status, r.Error, r.Rounds, got, allowed)
	}
	return r
}

// trueRounds returns the round from which every estimate stays within the
// scenario's tolerance of want, and the result.
func trueRounds(t testing.TB, s *scenarios.Scenario, p *coordinator.Plan, want []float64) (int, *coordinator.Result) {
	t.Helper()
	rounds, allowed := 0, s.Stop.Tolerance*norm(want)
	r := simulate(t, s, coordinator.Options{Plan: p, Observe: func(round int64, estimates [][]float64) {
		for _, x := range estimates {
			for j, v := range x {
				if !(math.Abs(v-want[j]) <= allowed) {
					rounds = int(round) + 1
				}
			}
		}
	}})
	if r.Status != "converged" {
		t.Fatalf("%s with %s weights: %s %s after %d rounds", r.Algorithm, r.Weights, r.Status, r.Error, r.Rounds)
	}
	return rounds, r
}
