// Package resourcetest writes and runs scenarios for the tests of the families
// that agree on prices.
package resourcetest

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/scenarios"
)

// Methods are all that a scenario can name.
var Methods = append([]string{"auto"}, method.Names()...)

// Map is a piece of a scenario.
type Map = map[string]any

// Text returns a scenario as a file would hold it.
func Text(t testing.TB, scenario Map) string {
	t.Helper()
	text, err := json.Marshal(scenario)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// Parse loads a scenario from its text.
func Parse(t testing.TB, text string, overrides ...string) *scenarios.Scenario {
	t.Helper()
	s, err := scenarios.Parse("test.yaml", []byte(text), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// Run simulates a scenario.
func Run(t testing.TB, text string, overrides ...string) *coordinator.Result {
	t.Helper()
	return Observe(t, text, nil, overrides...)
}

// Observe simulates a scenario, and shows every round's estimates to observe.
func Observe(t testing.TB, text string, observe func(int64, [][]float64), overrides ...string) *coordinator.Result {
	t.Helper()
	result, err := coordinator.Simulate(t.Context(), Parse(t, text, overrides...), coordinator.Options{Observe: observe})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// Refusal returns why a scenario is refused as bad input, or "" if it is planned.
func Refusal(t testing.TB, text string, overrides ...string) string {
	t.Helper()
	s, err := scenarios.Parse("test.yaml", []byte(text), overrides...)
	if err == nil {
		_, err = coordinator.MakePlan(t.Context(), s, coordinator.Options{})
	}
	if err == nil {
		return ""
	}
	if !input.IsInvalid(err) {
		t.Fatalf("the error is not one of bad input: %v", err)
	}
	return err.Error()
}

// Optimum is the expected solution, by id.
type Optimum map[string][]float64

// Miss returns the error of a result as a multiple of what a tolerance allows.
func (o Optimum) Miss(result *coordinator.Result, tolerance float64) float64 {
	size, worst := 0.0, 0.0
	for id, want := range o {
		got := result.Solution[id]
		if len(got) != len(want) {
			return math.Inf(1)
		}
		for k, v := range want {
			size, worst = max(size, math.Abs(v)), max(worst, math.Abs(float64(got[k])-v))
		}
	}
	return worst / (tolerance*size + 1e-12)
}

// Expect fails unless a result has the status and is within the tolerance.
func (o Optimum) Expect(t testing.TB, result *coordinator.Result, status string, tolerance float64) {
	t.Helper()
	if miss := o.Miss(result, tolerance); result.Status != status || !(miss <= 1) {
		t.Errorf("%s is %s after %d rounds, at %.3g times the tolerance of %g; want %s. %s",
			result.Algorithm, result.Status, result.Rounds, miss, tolerance, status, result.Error)
	}
}

// Near fails unless a number is within a relative tolerance.
func Near(t testing.TB, name string, got coordinator.Number, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= tolerance*math.Abs(want)) {
		t.Errorf("the %s is %.12g, want %.12g", name, got, want)
	}
}

// EveryMethod checks that each of the able methods, and auto, meets the optimum
// and stays there, and that every other is refused with a reason and the names of
// those that can.
func (o Optimum) EveryMethod(t *testing.T, text string, able []string, overrides ...string) {
	for _, name := range Methods {
		t.Run(name, func(t *testing.T) {
			overrides := append([]string{"algorithm.name=" + name}, overrides...)
			if name == "auto" || slices.Contains(able, name) {
				result := Run(t, text, overrides...)
				o.Expect(t, result, "converged", 1e-8)
				onwards := fmt.Sprintf("stop={tolerance: 0, max_rounds: %d}", result.Rounds+400)
				o.Expect(t, Run(t, text, append(overrides, onwards)...), "completed", 1e-8)
				return
			}
			refusal := Refusal(t, text, overrides...)
			if !strings.Contains(refusal, name+" cannot solve") || !strings.HasSuffix(refusal, "; use "+method.Either(able)) {
				t.Errorf("the refusal is %q", refusal)
			}
		})
	}
}

// Random draws the parts of random problems.
type Random struct{ *rand.Rand }

// Seeds runs a subtest for each of n seeds, or for as many as the environment
// variable STARLING_SEEDS says.
func Seeds(t *testing.T, n int, test func(*testing.T, Random)) {
	if asked, err := strconv.Atoi(os.Getenv("STARLING_SEEDS")); err == nil {
		n = asked
	}
	for seed := range uint64(n) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) { test(t, Random{rand.New(rand.NewPCG(seed, 1))}) })
	}
}

// Between is uniform.
func (r Random) Between(low, high float64) float64 { return low + (high-low)*r.Float64() }

// Decades is log-uniform over that many decades around 1.
func (r Random) Decades(n float64) float64 { return math.Pow(10, r.Between(-n/2, n/2)) }

// OneOf picks one of its arguments.
func OneOf[T any](r Random, choices ...T) T { return choices[r.IntN(len(choices))] }

// Tolerance picks a loose or a tight one, and returns its override too.
func (r Random) Tolerance() (float64, string) {
	tolerance := OneOf(r, 1e-2, 1e-4, 1e-8, 1e-8)
	return tolerance, fmt.Sprint("stop.tolerance=", tolerance)
}

// Graph picks a graph of n nodes, n at least 4.
func (r Random) Graph(n int) Map {
	return Map{"kind": OneOf(r, "path", "ring", "star", "complete", "geometric", "scale-free"), "nodes": n}
}

// Hessian returns a d×d matrix of the given rank, a sum of outer products whose
// weights span some decades.
func (r Random) Hessian(d, rank int, decades float64) [][]float64 {
	h := make([][]float64, d)
	for i := range h {
		h[i] = make([]float64, d)
	}
	for k := range rank {
		v, weight := r.Vector(d), r.Decades(decades)
		v[k] = math.Copysign(2, v[k]) + v[k]
		for i := range h {
			for j := range h {
				h[i][j] += weight * (v[i] * v[j])
			}
		}
	}
	return h
}

// Vector has entries between −1 and 1.
func (r Random) Vector(d int) []float64 {
	v := make([]float64, d)
	for i := range v {
		v[i] = r.Between(-1, 1)
	}
	return v
}

// Planted returns a QP whose cost less pushᵀx is least at x. With bounds, some
// variables rest on one, with or without a force, and there may be an inequality.
func (r Random) Planted(h [][]float64, x, push []float64, bounds bool) Map {
	d := len(x)
	linear, lower, upper := make([]float64, d), make([]float64, d), make([]float64, d)
	for i := range x {
		linear[i], lower[i], upper[i] = push[i], x[i]-r.Between(0.01, 3), x[i]+r.Between(0.01, 3)
		for j := range x {
			linear[i] -= h[i][j] * x[j]
		}
		switch force := OneOf(r, 0, r.Float64(), r.Float64()); {
		case !bounds:
		case r.IntN(5) == 0:
			lower[i], linear[i] = x[i], linear[i]+force
		case r.IntN(5) == 0:
			upper[i], linear[i] = x[i], linear[i]-force
		}
	}
	cost := Map{"hessian": h, "linear": linear}
	if bounds {
		cost["lower"], cost["upper"] = lower, upper
	}
	if bounds && d > 1 && r.IntN(3) == 0 {
		row, force, bound := r.Vector(d), r.Float64(), 0.0
		for i, a := range row {
			bound, linear[i] = bound+a*x[i], linear[i]-force*a
		}
		cost["inequalities"] = Map{"matrix": [][]float64{row}, "bound": []float64{bound}}
	}
	return cost
}

// ID returns the id of node i of a generated graph.
func ID(i int) string { return strconv.Itoa(i + 1) }
