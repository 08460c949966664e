package dense

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func random(rows, cols int) Matrix {
	m, source := New(rows, cols), rand.New(rand.NewPCG(uint64(rows), uint64(cols)))
	for i := range m.Data {
		m.Data[i] = source.NormFloat64()
	}
	return m
}

func definite(n int) Matrix {
	a, b := New(n, n), random(n, n)
	a.SetIdentity(1)
	MulAdd(a, 1, b, b.T())
	return a
}

func gonum(m Matrix) *mat.Dense { return mat.NewDense(m.Rows, m.Cols, m.Data) }

func TestProductsMatchGonum(t *testing.T) {
	for _, size := range [][3]int{{1, 1, 1}, {3, 5, 2}, {4, 9, 12}, {13, 300, 25}, {530, 7, 101}} {
		a, b, c := random(size[0], size[1]), random(size[1], size[2]), New(size[0], size[2])
		var want mat.Dense
		want.Mul(gonum(a), gonum(b))
		if Mul(c, a, b); !mat.EqualApprox(gonum(c), &want, 1e-12) {
			t.Errorf("%v: wrong product", size)
		}
		c = New(size[2], size[0])
		if Mul(c, b.T(), a.T()); !mat.EqualApprox(gonum(c), want.T(), 1e-12) {
			t.Errorf("%v: wrong product of transposes", size)
		}
	}
}

func TestPortableTileMatchesTheOneInUse(t *testing.T) {
	a, b := random(tileRows, 9), random(9, tileCols)
	got, want := random(tileRows, 15), random(tileRows, 15)
	portableTile(9, a.Data, 9, 1, b.Data, got.Data, 15)
	tile(9, a.Data, 9, 1, b.Data, want.Data, 15)
	if !floats.EqualApprox(got.Data, want.Data, 1e-13) {
		t.Errorf("got %v, want %v", got.Data, want.Data)
	}
}

func TestCholeskySolvesAndInverts(t *testing.T) {
	for _, n := range []int{1, 12, 13, 50, 211, 600} {
		a, l, root, inverse := definite(n), definite(n), New(n, n), New(n, n)
		if !Cholesky(l) {
			t.Fatalf("order %d: refused a definite matrix", n)
		}
		want, x, y := random(1, n).Data, make([]float64, n), make([]float64, n)
		a.Apply(x, want)
		InverseRoot(root, l)
		MulSymmetric(inverse, root, root.T())
		inverse.ApplyT(y, x)
		if Solve(x, l); !floats.EqualApprox(x, want, 1e-9) || !floats.EqualApprox(y, want, 1e-9) {
			t.Errorf("order %d: wrong solution", n)
		}
		if a.Row(n - 1)[n-1] = -1; Cholesky(a) {
			t.Errorf("order %d: accepted an indefinite matrix", n)
		}
	}
}

func TestResultsDoNotDependOnCores(t *testing.T) {
	factor := func(cores int) []float64 {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		a := definite(700)
		Cholesky(a)
		return a.Data
	}
	if !slices.Equal(factor(1), factor(5)) {
		t.Error("one core and five differ")
	}
}

func BenchmarkMul300(b *testing.B) {
	x, c := random(300, 300), New(300, 300)
	for b.Loop() {
		Mul(c, x, x)
	}
}

func BenchmarkCholesky1500(b *testing.B) {
	a, l := definite(1500), New(1500, 1500)
	for b.Loop() {
		copy(l.Data, a.Data)
		Cholesky(l)
	}
}
