package weights

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/sdp"
)

// sdpa writes blocks in SDPA's sparse format, for minimising the last variable
// subject to Σ yₖFₖ − F₀ ⪰ 0.
func sdpa(blocks []sdp.Block, variables int) []byte {
	var out bytes.Buffer
	fmt.Fprintf(&out, "%d\n%d\n", variables, len(blocks))
	entries := map[[4]int]float64{} // by matrix, block, row and column
	for b, block := range blocks {
		fmt.Fprintf(&out, "%d ", block.Size)
		for _, term := range block.Terms {
			if term.Variable == sdp.Constant {
				term.Scale = -term.Scale
			}
			place := func(k int) int {
				if term.Vector.Index == nil {
					return k + 1
				}
				return term.Vector.Index[k] + 1
			}
			for k, u := range term.Vector.Value {
				for l, v := range term.Vector.Value[:k+1] {
					entries[[4]int{term.Variable + 1, b + 1, place(l), place(k)}] += term.Scale * u * v
				}
			}
		}
	}
	fmt.Fprintf(&out, "\n%s1\n", strings.Repeat("0 ", variables-1))
	for _, at := range slices.SortedFunc(maps.Keys(entries), func(a, b [4]int) int { return slices.Compare(a[:], b[:]) }) {
		fmt.Fprintf(&out, "%d %d %d %d %.17g\n", at[0], at[1], at[2], at[3], entries[at])
	}
	return out.Bytes()
}

// csdp returns the time that CSDP takes on a file, and its optimum.
func csdp(b *testing.B, path string) (seconds, objective float64) {
	begin := time.Now()
	out, err := exec.CommandContext(b.Context(), "csdp", path).Output()
	seconds = time.Since(begin).Seconds()
	_, rest, _ := strings.Cut(string(out), "Dual objective value:")
	line, _, _ := strings.Cut(rest, "\n")
	objective, parseErr := strconv.ParseFloat(strings.TrimSpace(line), 64)
	if parseErr != nil {
		b.Fatalf("csdp: %v\n%s", cmp.Or(err, parseErr), out)
	}
	return seconds, objective
}

// BenchmarkOptimalAgainstCSDP times Proposition 4.3's weights, and CSDP on the
// same program if it is installed.
func BenchmarkOptimalAgainstCSDP(b *testing.B) {
	for _, name := range []string{"intel54", "uscarrier158", "grenoble250"} {
		b.Run(name, func(b *testing.B) {
			g := readCase(b, name).g
			var ours rated
			for b.Loop() {
				ours = optimise(b, g, Condition)
			}
			if _, err := exec.LookPath("csdp"); err != nil {
				b.Log("csdp is not installed: no comparison")
				return
			}
			path := filepath.Join(b.TempDir(), name+".dat-s")
			if err := os.WriteFile(path, sdpa(conditionProgram(g, filled(g.Len(), 1)).Blocks, len(g.Edges())+1), 0o600); err != nil {
				b.Fatal(err)
			}
			fastest := math.Inf(1)
			for range 3 {
				seconds, objective := csdp(b, path)
				wantNear(b, "κ over CSDP's", ours.condition()/objective, 1, 1e-6)
				fastest = min(fastest, seconds)
			}
			b.ReportMetric(fastest*1e9, "csdp-ns/op")
			b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/fastest, "of-csdp")
		})
	}
}

// BenchmarkJoint also reports the estimate of Goal.Seconds.
func BenchmarkJoint(b *testing.B) {
	for _, c := range []struct {
		kind  string
		nodes int
	}{{"ring", 16}, {"geometric", 320}, {"grid", 10_000}, {"grid", 316 * 316}, {"scale-free", 100_000}, {"path", 100_000}} {
		b.Run(fmt.Sprint(c.kind, c.nodes), func(b *testing.B) {
			g := generate(b, c.kind, c.nodes)
			for b.Loop() {
				if _, err := Optimise(b.Context(), g, Joint, Options{}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(Joint.Seconds(g.Len(), len(g.Edges()))*1e9, "estimated-ns/op")
		})
	}
}

func BenchmarkJointOnAMillionNodes(b *testing.B) {
	g, err := graph.Generate(graph.Spec{Kind: "grid", Nodes: 1e6})
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		if _, err := Optimise(b.Context(), g, Joint, Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
