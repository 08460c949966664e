package averaging_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/scenarios"
)

// ringWithChords returns a one-way ring in which every third node also sends a few places on.
func ringWithChords(t *testing.T, n, chord int) *graph.Graph {
	t.Helper()
	var ids []string
	var arcs []graph.Edge
	for i := range n {
		ids, arcs = append(ids, fmt.Sprint(i+1)), append(arcs, graph.Edge{From: i, To: (i + 1) % n})
		if chord > 0 && i%3 == 0 {
			arcs = append(arcs, graph.Edge{From: i, To: (i + chord) % n})
		}
	}
	g, err := graph.NewDirected(ids, arcs)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func directedAverage(t *testing.T, g *graph.Graph, overrides ...string) *scenarios.Scenario {
	t.Helper()
	values := make([][]float64, g.Len())
	for i := range values {
		values[i] = []float64{float64(i * i), 3}
	}
	s, err := scenarios.New(g, scenarios.Average{Values: values}, overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestPushSumOnOneWayLinks(t *testing.T) {
	for _, network := range [][]string{nil, {"network.loss=0.3"}, async} {
		s := directedAverage(t, ringWithChords(t, 12, 5), network...)
		if r := converge(t, s, exactMean(s)); r.Algorithm != "push-sum" {
			t.Errorf("%v: auto takes %s", network, r.Algorithm)
		}
	}
	// Sharing with one neighbour has the eigenvalues (1 + ω)/2, for the roots of unity ω.
	p := makePlan(t, directedAverage(t, ringWithChords(t, 10, 0)))
	if want := math.Cos(math.Pi / 10); math.Abs(float64(p.PredictedFactor)-want) > 1e-3 {
		t.Errorf("a one-way ring has the factor %v, not %v", p.PredictedFactor, want)
	}
	for _, method := range []string{"admm-edge", "chebyshev", "tree"} {
		_, err := coordinator.MakePlan(t.Context(), directedAverage(t, ringWithChords(t, 5, 2), "algorithm.name="+method), coordinator.Options{})
		if !strings.Contains(fmt.Sprint(err), "both ways; use push-sum") {
			t.Errorf("%s: %v", method, err)
		}
	}
}
