package spectrum

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
)

func generate(t testing.TB, kind string, nodes int) *graph.Graph {
	t.Helper()
	g, err := graph.Generate(graph.Spec{Kind: kind, Nodes: nodes, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func ones(g *graph.Graph) []float64 { return slices.Repeat([]float64{1}, len(g.Edges())) }

// spread returns numbers between 1e-4 and 1, even in the logarithm.
func spread(n int) []float64 {
	source, x := rand.New(rand.NewPCG(3, uint64(n))), make([]float64, n)
	for i := range x {
		x[i] = math.Pow(1e-4, source.Float64())
	}
	return x
}

// pathValue is the kth eigenvalue of a path's Laplacian.
func pathValue(k, n int) float64 {
	s := math.Sin(math.Pi * float64(k) / float64(2*n))
	return 4 * s * s
}

func wantBounds(t *testing.T, got Interval, err error, low, high float64) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	ok := got.Low <= low && got.Low >= 0.99*low && got.High >= high && got.High <= 1.001*high
	if got.Exact {
		ok = math.Abs(got.Low/low-1) < 1e-9 && math.Abs(got.High/high-1) < 1e-9
	}
	if !ok {
		t.Errorf("got %+v for [%g, %g]", got, low, high)
	}
}

func TestClosedForms(t *testing.T) {
	for _, c := range []struct {
		kind      string
		nodes     int
		low, high float64
	}{
		{"path", 2, 2, 2},
		{"path", 30, pathValue(1, 30), pathValue(29, 30)},
		{"path", 100_000, pathValue(1, 100_000), pathValue(99_999, 100_000)},
		{"ring", 20_000, pathValue(2, 20_000), 4},
		{"grid", 316 * 316, pathValue(1, 316), 2 * pathValue(315, 316)},
		{"star", 5000, 1, 5000},
		{"complete", 450, 450, 450},
		{"bipartite", 500, 250, 500},
	} {
		t.Run(c.kind, func(t *testing.T) {
			g := generate(t, c.kind, c.nodes)
			got, err := Extremes(g, ones(g), nil)
			wantBounds(t, got, err, c.low, c.high)
		})
	}
}

func TestHugeGraphsGetLooserBounds(t *testing.T) {
	const side = 400
	g := generate(t, "grid", side*side)
	got, err := Extremes(g, ones(g), nil)
	low, high := pathValue(1, side), 2*pathValue(side-1, side)
	if err != nil || got.Low > low || got.Low < 0.95*low || got.High < high || got.High > 1.01*high {
		t.Errorf("got %+v, %v for [%g, %g]", got, err, low, high)
	}
}

func TestBoundsAgreeWithAllForUnevenWeights(t *testing.T) {
	for _, kind := range []string{"ring", "grid", "scale-free", "small-world", "geometric"} {
		t.Run(kind, func(t *testing.T) {
			g := generate(t, kind, 441)
			for _, mass := range [][]float64{nil, spread(g.Len())} {
				w := spread(len(g.Edges()))
				values, err := All(g, w, mass)
				if err != nil {
					t.Fatal(err)
				}
				got, err := Extremes(g, w, mass)
				wantBounds(t, got, err, values[1], values[len(values)-1])
				if least, err := LeastCondition(g, w, mass); err != nil || least <= 1 || least > values[len(values)-1]/values[1] {
					t.Errorf("the condition number is %g, and said to be at least %g: %v", values[len(values)-1]/values[1], least, err)
				}
			}
		})
	}
}

// A ring stays definite while one negative edge is weaker than the rest in series.
func TestNegativeWeights(t *testing.T) {
	for _, n := range []int{20, 2000} {
		g := generate(t, "ring", n)
		w := ones(g)
		w[0] = -0.9 / float64(n-1)
		if got, err := Extremes(g, w, nil); err != nil || got.Low <= 0 || got.Low >= pathValue(1, n) {
			t.Errorf("%d nodes: got %+v, %v", n, got, err)
		}
		for _, w[0] = range []float64{-1.1 / float64(n-1), -5} {
			if _, err := Extremes(g, w, nil); !errors.Is(err, ErrIndefinite) {
				t.Errorf("%d nodes, weight %g: got %v", n, w[0], err)
			}
		}
		w[0], w[n/2] = 0, 0
		for _, w := range [][]float64{w, make([]float64, n)} {
			if _, err := Extremes(g, w, nil); !errors.Is(err, ErrIndefinite) {
				t.Errorf("%d nodes, cut apart: got %v", n, err)
			}
		}
	}
}

func TestBadInputNamesThePlace(t *testing.T) {
	g := generate(t, "path", 3)
	for want, c := range map[string][2][]float64{
		"edge from 2 to 3": {{1, math.NaN()}, nil},
		"node 3":           {{1, 1}, {1, 1, 0}},
		"2 edges":          {{1}, nil},
	} {
		if _, err := Extremes(g, c[0], c[1]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOneNode(t *testing.T) {
	if got, err := Extremes(generate(t, "path", 1), nil, nil); err != nil || got.Low != got.High {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestOperatorSkipsAnUnknownNullSpace(t *testing.T) {
	for _, n := range []int{50, 3000} {
		for _, nullity := range []int{0, 1, n / 2, n - 1} {
			diagonal := spread(n)
			clear(diagonal[:nullity])
			got, err := Operator(n, func(dst, x []float64) { floats.MulTo(dst, diagonal, x) })
			wantBounds(t, got, err, slices.Min(diagonal[nullity:]), slices.Max(diagonal))
		}
		got, err := Operator(n, func(dst, _ []float64) { clear(dst) })
		wantBounds(t, got, err, 1, 1)
		if _, err := Operator(n, func(dst, x []float64) { copy(dst, x); dst[0] = -x[0] }); err == nil {
			t.Errorf("order %d: accepted a negative eigenvalue", n)
		}
	}
}

func TestOperatorOnALaplacian(t *testing.T) {
	g := generate(t, "grid", 3600)
	p, err := newPencil(g, ones(g), nil)
	if err != nil {
		t.Fatal(err)
	}
	got, err := Operator(g.Len(), p.apply)
	wantBounds(t, got, err, pathValue(1, 60), 2*pathValue(59, 60))
}

func BenchmarkExtremes100000(b *testing.B) {
	for _, kind := range []string{"path", "grid", "scale-free", "small-world"} {
		b.Run(kind, func(b *testing.B) {
			g := generate(b, kind, 316*316)
			for b.Loop() {
				if _, err := Extremes(g, ones(g), nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestDescentAgreesWithTheFactorisation(t *testing.T) {
	for _, kind := range []string{"grid", "ring", "star", "scale-free", "small-world", "geometric"} {
		g := generate(t, kind, 2500)
		for _, c := range [][2][]float64{{ones(g), nil}, {spread(len(g.Edges())), nil}, {ones(g), spread(g.Len())}} {
			want, err := Extremes(g, c[0], c[1])
			if err != nil {
				t.Fatal(err)
			}
			p, _ := newPencil(g, c[0], c[1])
			if got, err := p.descendedLow(); err != nil || math.Abs(got/want.Low-1) > 0.011 {
				t.Errorf("%s: %g and %v, not %g", kind, got, err, want.Low)
			}
		}
	}
}
