package graph

import (
	"math/big"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestNodeOrder(t *testing.T) {
	for _, want := range []string{"-99999999999999999999999 -10 -2 +0 -0 0 007 7 10 99999999999999999999998 99999999999999999999999", "1.10 10 7 a"} {
		ids := strings.Fields(want)
		slices.Reverse(ids)
		g, err := New(ids, nil)
		if err != nil || strings.Join(g.IDs(), " ") != want {
			t.Fatalf("got %v, %v", g.IDs(), err)
		}
		for i, id := range g.IDs() {
			if at, ok := g.Index(id); !ok || at != i {
				t.Errorf("Index(%q) = %d, %v", id, at, ok)
			}
		}
		for _, id := range []string{"07", "", "x", "-", "8"} {
			if _, ok := g.Index(id); ok {
				t.Errorf("found %q", id)
			}
		}
	}
	if _, err := New([]string{"1", "2", "1"}, nil); err == nil {
		t.Error("a repeated id was accepted")
	}
}

func TestIntegersCompareByValue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		integer := rapid.StringMatching(`[-+]?[0-2]{1,25}`)
		a, b := integer.Draw(t, "a"), integer.Draw(t, "b")
		x, _ := new(big.Int).SetString(a, 10)
		y, _ := new(big.Int).SetString(b, 10)
		if want := x.Cmp(y); want != 0 && compareIntegers(a, b)*want <= 0 {
			t.Fatalf("%s and %s", a, b)
		}
	})
}

func drawGraph(t *rapid.T) *Graph {
	n := rapid.IntRange(1, 150).Draw(t, "nodes")
	ids, edges := make([]string, n), []Edge(nil)
	for i := range ids {
		ids[i] = strconv.Itoa(i)
	}
	if rapid.Bool().Draw(t, "on a ring") {
		edges = ring(Spec{Nodes: n}, nil)
	}
	node := rapid.IntRange(0, n-1)
	for range rapid.IntRange(0, 2*n).Draw(t, "edges") {
		edges = append(edges, Edge{node.Draw(t, "from"), node.Draw(t, "to")})
	}
	g, err := New(ids, edges)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func diameterByAllSearches(g *Graph) int {
	diameter := 0
	for _, i := range g.Components()[0] {
		diameter = max(diameter, slices.Max(g.Hops(i)))
	}
	return diameter
}

func TestDiameterAgainstAllSearches(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := drawGraph(t)
		want := diameterByAllSearches(g)
		if lower, upper := g.DiameterBounds(); lower != want || upper != want {
			t.Fatalf("got %d to %d, want %d", lower, upper, want)
		}
		if lower, upper := g.diameterWithin(0); lower > want || upper < want || upper > 2*lower {
			t.Fatalf("without a budget got %d to %d, want around %d", lower, upper, want)
		}
	})
	for seed := range uint64(20) {
		g := generate(t, Spec{Kind: "small-world", Nodes: 400, Seed: seed, Rewire: new(0.02 * float64(seed))})
		if got, want := g.Diameter(), diameterByAllSearches(g); got != want {
			t.Errorf("seed %d: got %d, want %d", seed, got, want)
		}
	}
}

func TestLargeGridsAndPathsNeedFewSearches(t *testing.T) {
	for want, spec := range map[int]Spec{398: {Kind: "grid", Rows: 200, Columns: 200}, 330: {Kind: "grid", Rows: 31, Columns: 301},
		39999: {Kind: "path", Nodes: 40000}, 20000: {Kind: "ring", Nodes: 40001}, 2: {Kind: "wheel", Nodes: 40000}} {
		if lower, upper := generate(t, spec).diameterWithin(0); lower != want || upper != want {
			t.Errorf("%+v: got %d to %d, want %d", spec, lower, upper, want)
		}
	}
}

func TestPartsKeepWeightsAndPositions(t *testing.T) {
	g, _ := read(t, `graph { 10 [pos="1,1"] 9 [pos="2,2"] 8 [pos="3,3"] a [pos="4,4"]
		10 -- 9 [weight=1] 9 -- 8 [weight=2] 10 -- a [weight=3] }`)
	sub := g.Subgraph([]int{2, 0, 1}) // without "a" the order turns numeric
	if !slices.Equal(sub.IDs(), []string{"8", "9", "10"}) || !slices.Equal(sub.Edges(), []Edge{{0, 1}, {1, 2}}) ||
		!slices.Equal(sub.Weights(), []float64{2, 1}) || sub.Positions()[0][0] != 3 || sub.Positions()[2][0] != 1 {
		t.Errorf("subgraph: %+v", sub)
	}
	rest := g.WithoutEdges([]int{1})
	if rest.Len() != 4 || !slices.Equal(rest.Weights(), []float64{1, 2}) || len(rest.Neighbours(3)) != 0 || len(g.Edges()) != 3 {
		t.Errorf("without an edge: %+v", rest)
	}
}
