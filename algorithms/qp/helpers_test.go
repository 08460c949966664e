package qp

import (
	"context"
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// TestMain fixes the property tests' seed, unless -rapid.seed gives another.
func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // a number always parses
	m.Run()
}

func dense(rows ...[]float64) Matrix {
	m, err := FromRows(rows)
	if err != nil {
		panic(err)
	}
	return m
}

func diagonal(values ...float64) Matrix {
	var entries []Entry
	for i, v := range values {
		entries = append(entries, Entry{i, i, v})
	}
	return NewMatrix(len(values), len(values), entries)
}

func normals(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}

func randomRows(random *rand.Rand, rows, columns int) [][]float64 {
	all := make([][]float64, rows)
	for i := range all {
		all[i] = normals(random, columns)
	}
	return all
}

// gram returns AᵀA + shift·I.
func gram(a [][]float64, shift float64) Matrix {
	n := len(a[0])
	product := make([][]float64, n)
	for i := range product {
		product[i] = make([]float64, n)
		for _, row := range a {
			small.AddScaled(product[i], row[i], row)
		}
		product[i][i] += shift
	}
	return dense(product...)
}

func newSolver(t rapid.TB, p *Problem, options Options) *Solver {
	t.Helper()
	s, err := NewSolver(p, options)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func solve(t rapid.TB, p *Problem, options Options) *Result {
	t.Helper()
	return newSolver(t, p, options).Solve(context.Background())
}

func refined(t rapid.TB, p *Problem, options Options) *Result {
	t.Helper()
	s := newSolver(t, p, options)
	s.Solve(context.Background())
	return s.Refine(context.Background())
}

func solved(t rapid.TB, p *Problem, options Options) *Result {
	t.Helper()
	r := solve(t, p, options)
	if r.Status != Solved {
		t.Fatalf("%s: %s after %d iterations, with residuals %+v", r.Method, r.Status, r.Iterations, r.Residuals)
	}
	return r
}

func near(t rapid.TB, what string, tolerance float64, got []float64, want ...float64) {
	t.Helper()
	for i := range want {
		if len(got) != len(want) || !(math.Abs(got[i]-want[i]) <= tolerance*max(1, math.Abs(want[i]))) {
			t.Errorf("%s = %v, want %v", what, got, want)
			return
		}
	}
}

func must(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
