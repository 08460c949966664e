package graph

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestStrongComponentsAgainstTheTransitiveClosure(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ids := []string{"x", "10", "9", "3", "2", "1", "0"} // without x, the order changes
		var arcs []Edge
		listed := map[[2]string]bool{}
		for _, ends := range rapid.SliceOfN(rapid.SliceOfN(rapid.IntRange(0, len(ids)-1), 2, 2), 0, 20).Draw(t, "arcs") {
			arcs, listed[[2]string{ids[ends[0]], ids[ends[1]]}] = append(arcs, Edge{ends[0], ends[1]}), ends[0] != ends[1]
		}
		whole, err := NewDirected(ids, arcs)
		if err != nil {
			t.Fatal(err)
		}
		for _, g := range []*Graph{whole, whole.Subgraph([]int{0, 1, 2, 3, 4, 5}), whole.WithoutNodes([]int{2})} {
			n := g.Len()
			reaches := make([][]bool, n)
			for i, from := range g.IDs() {
				for j, to := range g.IDs() {
					arc := listed[[2]string{from, to}]
					if g.Sends(i, j) != arc || slices.Contains(g.Successors(i), j) != arc || slices.Contains(g.Predecessors(j), i) != arc {
						t.Fatalf("%s to %s", from, to)
					}
					reaches[i] = append(reaches[i], arc || i == j)
				}
			}
			for k := range n {
				for i := range n {
					for j := range n {
						reaches[i][j] = reaches[i][j] || reaches[i][k] && reaches[k][j]
					}
				}
			}
			parts := g.StrongComponents()
			for _, part := range parts {
				for j := range n {
					if slices.Contains(part, j) != (reaches[part[0]][j] && reaches[j][part[0]]) || len(slices.Concat(parts...)) != n {
						t.Fatalf("parts %v", parts)
					}
				}
			}
		}
	})
}

func TestReadKeepsDirections(t *testing.T) {
	for _, c := range []struct {
		content string
		quality *float64
		want    string
	}{
		{"a b\nb c\nc a\nb a", nil, "[1] [0 2] [0]"},
		{"a b 1\nb c 2\nc a 3\nb a 0", nil, "[1] [2] [0]"},
		{"a b 0.9\nb c 0.8\nc a 0.7\nb a 0.2", new(0.5), "[1] [2] [0]"},
		{"%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2", nil, "[1] [0 2] [1]"},
	} {
		g, _, err := Read(write(t, c.content), ReadOptions{Directed: true, MinQuality: c.quality})
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(g.Successors(0), g.Successors(1), g.Successors(2)); got != c.want {
			t.Errorf("%q: got %s", c.content, got)
		}
	}
}
