package coordinator_test

import (
	"math"
	"testing"

	"go.uber.org/goleak"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/scenarios"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// ring8 has the values 1 to 8.
const ring8 = `
graph: {kind: ring, nodes: 8}
problem: {kind: average, values: [1, 2, 3, 4, 5, 6, 7, 8]}`

func parse(t testing.TB, text string, overrides ...string) *scenarios.Scenario {
	t.Helper()
	s, err := scenarios.Parse("test.yaml", []byte(text), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func simulate(t testing.TB, s *scenarios.Scenario, status string) *coordinator.Result {
	t.Helper()
	r, err := coordinator.Simulate(t.Context(), s, coordinator.Options{})
	return expect(t, r, err, status)
}

func run(t testing.TB, s *scenarios.Scenario, options coordinator.Options, status string) *coordinator.Result {
	t.Helper()
	r, err := coordinator.Run(t.Context(), s, options)
	return expect(t, r, err, status)
}

func expect(t testing.TB, r *coordinator.Result, err error, status string) *coordinator.Result {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != status {
		t.Fatalf("the run ended %s (%s), want %s", r.Status, r.Error, status)
	}
	return r
}

// keepsPromise checks every answer against the default tolerances.
func keepsPromise(t testing.TB, r *coordinator.Result, optimum float64) {
	t.Helper()
	if len(r.Solution) == 0 {
		t.Fatal("there is no answer")
	}
	for id, x := range r.Solution {
		if !near(float64(x[0]), optimum) {
			t.Fatalf("agent %s has %v, want %v", id, x[0], optimum)
		}
	}
}

func near(x, optimum float64) bool { return math.Abs(x-optimum) <= 1e-8*math.Abs(optimum)+1e-12 }

func meanOf(s *scenarios.Scenario) float64 {
	sum := 0.0
	for _, v := range s.Problem.Values {
		sum += v[0]
	}
	return sum / float64(len(s.Problem.Values))
}
