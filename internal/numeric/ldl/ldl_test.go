package ldl

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

func analyze(t rapid.TB, n int, pairs []Pair) *Pattern {
	t.Helper()
	p, err := Analyze(n, pairs)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestSolvesQuasiDefiniteSystems(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 160).Draw(t, "n")
		positive := rapid.IntRange(0, n).Draw(t, "positive")
		density := rapid.SampledFrom([]float64{0, 0.01, 0.03, 0.1, 0.5, 1}).Draw(t, "density")
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		var pairs []Pair
		var values []float64
		diagonal, want, b := make([]float64, n), make([]float64, n), make([]float64, n)
		for i := range n {
			diagonal[i], want[i] = 1, random.NormFloat64()
			for j := range i {
				if random.Float64() < density {
					v := random.NormFloat64()
					pairs, values = append(pairs, Pair{int32(i), int32(j)}), append(values, v)
					b[i], b[j] = b[i]+v*want[j], b[j]+v*want[i]
					if (i < positive) == (j < positive) { // keeps each block dominant
						diagonal[i], diagonal[j] = diagonal[i]+math.Abs(v), diagonal[j]+math.Abs(v)
					}
				}
			}
		}
		for i := range n {
			if i >= positive {
				diagonal[i] = -diagonal[i]
			}
			b[i] += diagonal[i] * want[i]
		}
		f := analyze(t, n, pairs).NewFactor()
		for range 2 { // the second time over what the first left behind
			if replaced := f.Factorize(diagonal, values); replaced != 0 {
				t.Fatalf("replaced %d pivots", replaced)
			}
			x := slices.Clone(b)
			f.Solve(x)
			for i := range x {
				if !(math.Abs(x[i]-want[i]) < 1e-9) {
					t.Fatalf("x[%d] = %v, want %v", i, x[i], want[i])
				}
			}
		}
	})
}

func TestIndefiniteMatrixIsNoticed(t *testing.T) {
	f := analyze(t, 2, []Pair{{0, 1}}).NewFactor()
	if replaced := f.Factorize([]float64{1, 1}, []float64{2}); replaced != 1 {
		t.Errorf("replaced %d pivots of a matrix with eigenvalues 3 and -1, want 1", replaced)
	}
}

func TestTreesHaveNoFill(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var star, tree []Pair
	for i := int32(1); i < 2000; i++ {
		star, tree = append(star, Pair{0, i}), append(tree, Pair{random.Int32N(i), i})
	}
	for _, pairs := range [][]Pair{star, tree} {
		if got := analyze(t, 2000, pairs).Entries(); got != len(pairs) {
			t.Errorf("L has %d entries, want the tree's %d", got, len(pairs))
		}
	}
}

func laplacian(side int32) (diagonal []float64, pairs []Pair, values []float64) {
	for i := range side * side {
		if i%side > 0 {
			pairs = append(pairs, Pair{i, i - 1})
		}
		if i >= side {
			pairs = append(pairs, Pair{i, i - side})
		}
	}
	return slices.Repeat([]float64{4}, int(side*side)), pairs, slices.Repeat([]float64{-1}, len(pairs))
}

// Row by row, a 100×100 grid fills its band: a million entries. George's nested
// dissection is bounded by 7.75·n²·log₂n, about 515,000.
func TestGridFillsLittle(t *testing.T) {
	diagonal, pairs, values := laplacian(100)
	f := analyze(t, len(diagonal), pairs).NewFactor()
	if f.Entries() > 230_000 {
		t.Errorf("L has %d entries", f.Entries())
	}
	b := slices.Clone(diagonal)
	if allocs := testing.AllocsPerRun(1, func() { f.Factorize(diagonal, values); f.Solve(b) }); allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

func BenchmarkFactorizeGrid(b *testing.B) {
	diagonal, pairs, values := laplacian(200)
	f := analyze(b, len(diagonal), pairs).NewFactor()
	for b.Loop() {
		f.Factorize(diagonal, values)
	}
	b.ReportMetric(f.Work()*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "multiplications/ns")
}

// The Hilbert matrix of order 16, times a common multiple of its denominators, has whole
// entries and a condition number of 2e22. It is far beyond float64, and well within wide factors.
func TestWideFactorsSolveAHilbertSystem(t *testing.T) {
	const n, multiple = 16, 72201776446800 // lcm(1, …, 31)
	var pairs []Pair
	var values []float64
	diagonal, b := make([]small.Wide, n), make([]small.Wide, n)
	for i := range n {
		for j := range n {
			entry := float64(multiple / (i + j + 1))
			if b[i].AddProduct(entry, float64(j+1)); j == i {
				diagonal[i].High = entry
			} else if j < i {
				pairs, values = append(pairs, Pair{int32(i), int32(j)}), append(values, entry)
			}
		}
	}
	f := analyze(t, n, pairs).NewWideFactor()
	for range 2 { // the second time over what the first left behind
		x, replaced := slices.Clone(b), f.Factorize(diagonal, values)
		f.Solve(x)
		for j := range x {
			if replaced != 0 || !(math.Abs(x[j].Value()-float64(j+1)) < 1e-7) {
				t.Fatalf("x[%d] = %v after replacing %d pivots", j, x[j], replaced)
			}
		}
	}
}
