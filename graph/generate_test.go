package graph

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/format/input"
)

func generate(t testing.TB, spec Spec) *Graph {
	t.Helper()
	g, err := Generate(spec)
	if err != nil {
		t.Fatalf("%+v: %v", spec, err)
	}
	return g
}

func TestFamiliesMatchTheirClosedForms(t *testing.T) {
	for _, c := range []struct {
		spec                         Spec
		edges, diameter, firstDegree int
		bipartite                    bool
	}{
		{Spec{Kind: "path", Nodes: 9}, 8, 8, 1, true},
		{Spec{Kind: "ring", Nodes: 9}, 9, 4, 2, false},
		{Spec{Kind: "ring", Nodes: 10}, 10, 5, 2, true},
		{Spec{Kind: "star", Nodes: 9}, 8, 2, 8, true},
		{Spec{Kind: "wheel", Nodes: 9}, 16, 2, 8, false},
		{Spec{Kind: "complete", Nodes: 9}, 36, 1, 8, false},
		{Spec{Kind: "bipartite", Nodes: 9}, 20, 2, 5, true},
		{Spec{Kind: "dumbbell", Nodes: 100}, 2451, 3, 49, false},
		{Spec{Kind: "grid", Rows: 3, Columns: 5}, 22, 6, 2, true},
		{Spec{Kind: "grid", Nodes: 12}, 17, 5, 2, true},
		{Spec{Kind: "grid", Nodes: 12, Columns: 6}, 16, 6, 2, true},
		{Spec{Kind: "geometric", Nodes: 9, Radius: 1.5}, 36, 1, 8, false},
		{Spec{Kind: "erdos-renyi", Nodes: 9, Probability: 1}, 36, 1, 8, false},
		{Spec{Kind: "small-world", Nodes: 12, Rewire: new(0.0)}, 24, 3, 4, false},
	} {
		g := generate(t, c.spec)
		if len(g.Edges()) != c.edges || g.Diameter() != c.diameter || len(g.Neighbours(0)) != c.firstDegree || g.Bipartite() != c.bipartite {
			t.Errorf("%+v: %d edges, diameter %d, first degree %d", c.spec, len(g.Edges()), g.Diameter(), len(g.Neighbours(0)))
		}
	}
}

func TestEveryKindIsConnectedAndRepeatable(t *testing.T) {
	for _, f := range families() {
		for n := f.fewest; n < 40; n++ {
			spec := Spec{Kind: f.kind, Nodes: n, Seed: uint64(n)}
			g := generate(t, spec)
			if g.Len() != n || g.IDs()[0] != "1" || len(g.Components()) != 1 || !slices.Equal(g.Edges(), generate(t, spec).Edges()) {
				t.Errorf("%+v: %+v", spec, g)
			}
		}
	}
}

func TestRandomKindsHaveTheirExpectedSize(t *testing.T) {
	const n = 2000
	for kind, want := range map[string]float64{"erdos-renyi": math.Log(n) * (n - 1), "small-world": 2 * n, "scale-free": 2 * (n - 2),
		"geometric": geometricEdges(Spec{Nodes: n, Radius: math.Sqrt(2 * math.Log(n) / n)})} {
		g, other := generate(t, Spec{Kind: kind, Nodes: n, Seed: 1}), generate(t, Spec{Kind: kind, Nodes: n, Seed: 2})
		if got := float64(len(g.Edges())); math.Abs(got-want) > 0.03*want || slices.Equal(g.Edges(), other.Edges()) {
			t.Errorf("%s: %g edges, want about %g, and others with another seed", kind, got, want)
		}
	}
}

func TestBadSpecs(t *testing.T) {
	for want, spec := range map[string]Spec{
		`kind: there is no kind of graph "rign"; did you mean "ring"?`: {Kind: "rign", Nodes: 3},
		"nodes: this complete graph of 1000000 nodes":                  {Kind: "complete", Nodes: 1_000_000},
		"nodes: this geometric graph":                                  {Kind: "geometric", Nodes: 1_000_000, Radius: 0.5},
		"nodes: 2000000000 nodes are more":                             {Kind: "path", Nodes: 2_000_000_000},
		"rows: 2000000000 rows":                                        {Kind: "grid", Rows: 2_000_000_000, Columns: 2_000_000_000},
		"nodes: 10 nodes do not fill":                                  {Kind: "grid", Nodes: 10, Rows: 3},
		"nodes: a grid needs":                                          {Kind: "grid", Rows: 3},
		"nodes: a graph of kind ring needs":                            {Kind: "ring"},
		"radius: a graph of kind ring has no":                          {Kind: "ring", Nodes: 3, Radius: 1},
		"radius: must be":                                              {Kind: "geometric", Nodes: 3, Radius: math.NaN()},
		"probability: must be":                                         {Kind: "erdos-renyi", Nodes: 3, Probability: 2},
		"degree: must be an even":                                      {Kind: "small-world", Nodes: 9, Degree: 3},
	} {
		if _, err := Generate(spec); !input.IsInvalid(err) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
