package sdp

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func wantObjective(t *testing.T, p *Problem, start []float64, want float64) {
	t.Helper()
	got, err := Solve(t.Context(), p, Options{Start: start})
	if err != nil || math.Abs(got.Objective-want) > 1e-6*max(1, math.Abs(want)) {
		t.Errorf("objective %.9g, error %v; want %.9g", got.Objective, err, want)
	}
}

// pentagon is Lovász's number of the 5-cycle: the least t with tI − 11ᵀ + Σ y(eᵢeⱼᵀ + eⱼeᵢᵀ) ⪰ 0.
func pentagon() *Problem {
	b := Block{Size: 5}
	b.AddIdentity(5, 1)
	b.Add(Constant, -1, Vector{Value: []float64{1, 1, 1, 1, 1}})
	for i := range 5 {
		ends := []int{i, (i + 1) % 5}
		b.Add(i, 0.5, Vector{ends, []float64{1, 1}})
		b.Add(i, -0.5, Vector{ends, []float64{1, -1}})
	}
	return &Problem{Cost: []float64{0, 0, 0, 0, 0, 1}, Blocks: []Block{b}}
}

func TestLovaszNumberFromAnyStart(t *testing.T) {
	for _, start := range [][]float64{nil, {0, 0, 0, 0, 0, 9}, {1, 2, 3, 4, 5, -1}} {
		wantObjective(t, pentagon(), start, math.Sqrt(5))
	}
}

func TestLinearProgram(t *testing.T) {
	wantObjective(t, &Problem{Cost: []float64{-1, -1}, Inequalities: []Inequality{
		AtLeast(0, 0), AtLeast(1, 0), {4, Vector{Value: []float64{-1, -2}}}, {6, Vector{Value: []float64{-3, -1}}},
	}}, nil, -2.8)
}

// Forsythe and Straus: of all diagonal scalings of [I B; Bᵀ I], none has a
// smaller condition number than the matrix itself.
func TestBestDiagonalScalingWithFullVectors(t *testing.T) {
	const n = 120
	source := rand.New(rand.NewPCG(1, 2))
	gram := mat.NewSymDense(n, nil)
	for i := range n {
		gram.SetSym(i, i, 1)
		for j := n / 2; j < n && i < n/2; j++ {
			gram.SetSym(i, j, source.NormFloat64()/18)
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(gram, true) {
		t.Fatal("no eigenvalues")
	}
	values := eigen.Values(nil)
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	p := &Problem{Cost: make([]float64, n+1), Blocks: []Block{{Size: n}, {Size: n}}}
	p.Cost[n] = 1
	p.Blocks[0].AddIdentity(Constant, -1)
	p.Blocks[1].AddIdentity(n, 1)
	for i := range n {
		row := mat.Row(nil, i, &vectors)
		for k := range row {
			row[k] *= math.Sqrt(values[k])
		}
		floats.Scale(math.Exp(source.NormFloat64()), row)
		p.Blocks[0].Add(i, 1, Vector{Value: row})
		p.Blocks[1].Add(i, -1, Vector{Value: row})
		p.Inequalities = append(p.Inequalities, AtLeast(i, 0))
	}
	wantObjective(t, p, nil, values[n-1]/values[0])
}

func TestInfeasibleAndUnboundedProblemsStall(t *testing.T) {
	infeasible, unbounded := pentagon(), pentagon()
	infeasible.Inequalities = []Inequality{{2, Vector{[]int{5}, []float64{-1}}}}
	unbounded.Cost[5] = -1
	for _, p := range []*Problem{infeasible, unbounded} {
		if _, err := Solve(t.Context(), p, Options{}); !errors.Is(err, ErrStalled) {
			t.Errorf("got %v, want ErrStalled", err)
		}
	}
}

func TestMalformedProblemsAreRefused(t *testing.T) {
	for _, term := range []Term{{6, 1, Unit(0)}, {0, math.NaN(), Unit(0)}, {0, 1, Unit(5)}, {0, 1, Vector{Value: make([]float64, 6)}}} {
		p := pentagon()
		p.Blocks[0].Terms = append(p.Blocks[0].Terms, term)
		if _, err := Solve(t.Context(), p, Options{}); err == nil || errors.Is(err, ErrStalled) {
			t.Errorf("term %v: got %v", term, err)
		}
	}
}

func TestCancelling(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := Solve(ctx, pentagon(), Options{Progress: func(float64) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
