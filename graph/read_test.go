package graph

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func write(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "graph")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func read(t *testing.T, content string) (*Graph, []string) {
	t.Helper()
	g, notes, err := Read(write(t, content), ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return g, notes
}

func TestFoldingIsSaidInOneLine(t *testing.T) {
	g, notes := read(t, "digraph { c -> d; b -> a [weight=2]; a -> b [weight=4]; b -> c [weight=5]; b -> c [weight=5]; e -> e }")
	const want = "folded 1 repeated edge, folded 1 pair of opposite edges, made 2 one-way edges two-way, dropped 1 loop, " +
		"took the mean of 1 edge's differing weights, gave weight 1 to 1 edge that has none"
	if len(notes) != 1 || !strings.HasSuffix(notes[0], want) {
		t.Errorf("notes: %q", notes)
	}
	if g.Len() != 5 || !slices.Equal(g.Edges(), []Edge{{0, 1}, {1, 2}, {2, 3}}) || !slices.Equal(g.Weights(), []float64{3, 5, 1}) {
		t.Errorf("got %+v", g)
	}
	if g, notes := read(t, "a b\nb c"); notes != nil || g.Weights() != nil || g.Positions() != nil {
		t.Errorf("a plain list gave %+v and %q", g, notes)
	}
}

func TestTrace(t *testing.T) {
	path := write(t, "{\"node_count\": 3}\nsrc,dst,pdr\n1,2,1\n1,2,0.5\n2,1,0.25\n2,3,1")
	trace, _, err := ReadTrace(path)
	if err != nil {
		t.Fatal(err)
	}
	for link, want := range map[[2]string]float64{{"1", "2"}: 0.75, {"2", "1"}: 0.25, {"3", "2"}: 0, {"9", "2"}: 0} {
		if got, measured := trace.Delivery(link[0], link[1]); got != want || measured != (want > 0) {
			t.Errorf("%v: got %g, %v", link, got, measured)
		}
	}
	for quality, want := range map[float64]int{0: 1, 0.25: 1, 0.3: 0} {
		if g, _, err := Read(path, ReadOptions{MinQuality: &quality}); err != nil || g.Len() != 3 || len(g.Edges()) != want {
			t.Errorf("quality %g: got %+v, %v", quality, g, err)
		}
	}
}

// Coordinates are tenths, so whole numbers tell exactly who is within the radius.
func TestLayoutAgainstExactArithmetic(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tenths := rapid.SliceOfN(rapid.SliceOfN(rapid.IntRange(0, 20), 3, 3), 1, 80).Draw(t, "points")
		origin := rapid.SampledFrom([]int{0, -1000, 54_000_000}).Draw(t, "origin")
		reach := rapid.IntRange(0, 15).Draw(t, "radius")
		nodes, _ := Generate(Spec{Kind: "path", Nodes: len(tenths)})
		var want []Edge
		for i, p := range tenths {
			nodes.positions = append(nodes.positions, []float64{float64(origin+p[0]) / 10, float64(origin+p[1]) / 10, float64(p[2]) / 10})
			for j, q := range tenths {
				if x, y, z := p[0]-q[0], p[1]-q[1], p[2]-q[2]; j > i && x*x+y*y+z*z <= reach*reach {
					want = append(want, Edge{i, j})
				}
			}
		}
		layout := newLayout("", nodes)
		if g, err := layout.Connect(float64(reach) / 10); err != nil || !slices.Equal(g.Edges(), want) {
			t.Fatalf("got %v, %v, want %v", g.Edges(), err, want)
		}
		least := layout.ConnectingRadius()
		at, _ := layout.Connect(least)
		below, _ := layout.Connect(math.Max(0, least-1e-4))
		if len(at.Components()) != 1 || least > 0 && len(below.Components()) == 1 {
			t.Fatalf("%g is not the least radius that connects", least)
		}
	})
}

func TestTooLargeARadiusIsRefused(t *testing.T) {
	nodes := generate(t, Spec{Kind: "grid", Nodes: 10_000})
	if _, err := newLayout("", nodes).Connect(1000); err == nil || !strings.Contains(err.Error(), "take a smaller radius") {
		t.Error(err)
	}
}

// BenchmarkRead shows how time and memory for each edge change with a file's size.
func BenchmarkRead(b *testing.B) {
	for _, format := range []struct{ name, head, node, middle, edge, tail string }{
		{name: "edges", edge: "%d %d\n"},
		{name: "mtx", head: "%%MatrixMarket matrix coordinate pattern symmetric\nNODES NODES EDGES\n", edge: "%d %d\n"},
		{name: "gml", head: "graph [\n", node: "node [ id %d ]\n", edge: "edge [ source %d target %d ]\n", tail: "]"},
		{name: "dot", head: "graph {\n", edge: "%d -- %d;\n", tail: "}"},
		{name: "graphml", head: "<graphml><graph>\n", node: "<node id='%d'/>\n", edge: "<edge source='%d' target='%d'/>\n", tail: "</graph></graphml>"},
		{name: "json", head: `{"nodes":[{"id":0}`, node: `,{"id":%d}`, middle: `],"links":[[0,1]`, edge: `,{"source":%d,"target":%d}`, tail: "]}"},
	} {
		for _, edges := range []int{100_000, 300_000, 1_000_000} {
			b.Run(fmt.Sprintf("%s/%d", format.name, edges), func(b *testing.B) {
				g := generate(b, Spec{Kind: "small-world", Nodes: edges / 4, Degree: 8})
				var text strings.Builder
				text.WriteString(strings.NewReplacer("NODES", fmt.Sprint(g.Len()), "EDGES", fmt.Sprint(edges)).Replace(format.head))
				for i := 0; i < g.Len() && format.node != ""; i++ {
					fmt.Fprintf(&text, format.node, i+1)
				}
				text.WriteString(format.middle)
				for _, e := range g.Edges() {
					fmt.Fprintf(&text, format.edge, e.To+1, e.From+1)
				}
				path := write(b, text.String()+format.tail)
				b.ReportAllocs()
				for b.Loop() {
					if _, _, err := Read(path, ReadOptions{}); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(edges), "ns/edge")
			})
		}
	}
}

func BenchmarkLayout(b *testing.B) {
	for _, n := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			nodes := generate(b, Spec{Kind: "geometric", Nodes: n, Radius: 1e-9})
			for b.Loop() {
				layout := newLayout("", nodes)
				if _, err := layout.Connect(layout.ConnectingRadius()); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
