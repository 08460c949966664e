package scenarios_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/scenarios"
)

func triangle() *graph.Graph {
	g, err := graph.New([]string{"a", "b", "c"}, []graph.Edge{{From: 0, To: 1}, {From: 1, To: 2}, {From: 2, To: 0}})
	if err != nil {
		log.Fatal(err)
	}
	return g
}

func ExampleNew() {
	s, err := scenarios.New(triangle(), scenarios.Average{Values: [][]float64{{1}, {2}, {6}}}, "network.loss=0.3")
	if err != nil {
		log.Fatal(err)
	}
	result, err := coordinator.Simulate(context.Background(), s, coordinator.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%t %.6f\n", result.Status == coordinator.Converged, result.Solution["c"][0])
	// Output: true 3.000000
}

// The costs are ½x² − x, ½x² − 2x and ½x² − 6x, and the last agent allows x ≤ 2 only.
func TestProblemsBuiltInCodeReachTheirOptima(t *testing.T) {
	one, _ := qp.FromRows([][]float64{{1}})
	costs := []qp.Problem{
		{Hessian: one, Linear: []float64{-1}},
		{Hessian: one, Linear: []float64{-2}},
		{Hessian: one, Linear: []float64{-6}, Lower: []float64{math.Inf(-1)}, Upper: []float64{2}},
	}
	for _, c := range []struct {
		problem scenarios.Problem
		want    float64 // at agent a
	}{{scenarios.Quadratic{Costs: costs}, 2}, {scenarios.Allocation{Costs: costs, Total: []float64{4}}, 0.5}} {
		s, err := scenarios.New(triangle(), c.problem)
		if err != nil {
			t.Fatal(err)
		}
		r, err := coordinator.Simulate(t.Context(), s, coordinator.Options{})
		if err != nil || r.Status != coordinator.Converged || math.Abs(float64(r.Solution["a"][0])-c.want) > 1e-7 {
			t.Errorf("%T: got %+v, %v; want %v", c.problem, r, err, c.want)
		}
	}
}

// parabola is ½(x − c)².
type parabola float64

func (parabola) Dimension() int              { return 1 }
func (c parabola) Value(x []float64) float64 { return (x[0] - float64(c)) * (x[0] - float64(c)) / 2 }
func (c parabola) Gradient(dst, x []float64) { dst[0] = x[0] - float64(c) }

func TestACustomProblemTakesItsCostsFromTheOptions(t *testing.T) {
	s, err := scenarios.New(triangle(), scenarios.Custom{})
	if err != nil {
		t.Fatal(err)
	}
	costs := map[string]parabola{"a": 1, "b": 2, "c": 6}
	r, err := coordinator.Simulate(t.Context(), s, coordinator.Options{Cost: func(id string) cost.Cost { return cost.FromGradient(costs[id]) }})
	if err != nil || r.Status != coordinator.Converged || math.Abs(float64(r.Solution["a"][0])-3) > 1e-7 {
		t.Errorf("got %+v, %v; want 3", r, err)
	}
}

func TestBadProblemsBuiltInCodeAreRefused(t *testing.T) {
	concave, _ := qp.FromRows([][]float64{{-1}})
	for want, p := range map[string]scenarios.Problem{
		"2 values but the graph has 3 nodes": scenarios.Average{Values: [][]float64{{1}, {2}}},
		"must be finite":                     scenarios.Average{Values: [][]float64{{1}, {2}, {math.NaN()}}},
		"1 cost for 3 nodes":                 scenarios.Quadratic{Costs: []qp.Problem{{}}},
		"problem.agents.b.hessian":           scenarios.Quadratic{Costs: []qp.Problem{{}, {Hessian: concave}, {}}},
		"needs a graph and a problem":        nil,
	} {
		if _, err := scenarios.New(triangle(), p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if _, err := coordinator.Simulate(t.Context(), &scenarios.Scenario{Graph: triangle()}, coordinator.Options{}); err == nil || !strings.Contains(err.Error(), "scenarios.New") {
		t.Errorf("a literal Scenario gives %v", err)
	}
}
