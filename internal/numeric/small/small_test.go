package small

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestSolveUndoesApply(t *testing.T) {
	a, x, b := []float64{4, 2, -2, 2, 10, 2, -2, 2, 6}, []float64{1, -2, 3}, make([]float64, 3)
	factor, err := Factorise(a, 3)
	if err != nil {
		t.Fatal(err)
	}
	if Apply(b, a, x); !slices.Equal(b, []float64{-6, -12, 12}) {
		t.Errorf("the product is %v", b)
	}
	if factor.Solve(b); !slices.Equal(b, x) {
		t.Errorf("the solution is %v", b)
	}
}

func TestFactoriseRefuses(t *testing.T) {
	for _, a := range [][]float64{{1, 2, 2, 1}, {1, 1, 1, 1}, {math.NaN(), 0, 0, 1}} {
		if _, err := Factorise(a, 2); !errors.Is(err, ErrIndefinite) {
			t.Errorf("%v: got %v", a, err)
		}
	}
}

func TestEigenAgreesWithLAPACK(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 300 {
		d, size := 1+trial%17, math.Pow(10, float64(random.IntN(200)-100))
		packed := make([]float64, Triangle(d))
		for range 1 + random.IntN(2*d) { // often singular, and with many zeros
			v := make([]float64, d)
			for j := range v {
				v[j] = float64(random.IntN(5)/3) * random.NormFloat64()
			}
			AddOuter(packed, size*random.NormFloat64(), v)
		}
		a := Unpack(packed, d)
		var want mat.EigenSym
		want.Factorize(mat.NewSymDense(d, slices.Clone(a)), false)
		values, vectors := Eigen(a, d)
		rebuilt := vectors.Expand(values, d)
		AddScaled(rebuilt, -1, a)
		AddScaled(values, -1, want.Values(nil))
		if limit := 1e-13 * MaxAbs(a); !(MaxAbs(rebuilt) <= limit && MaxAbs(values) <= limit) {
			t.Fatalf("trial %d: the matrix is off by %g and the values by %g", trial, MaxAbs(rebuilt), MaxAbs(values))
		}
	}
}

func TestSplitIgnoresUnits(t *testing.T) {
	s := SplitAll([]float64{1e20, 1, 0, 1, 1e-20, 0, 0, 0, 1e-40}, 3)
	if len(s.Curved) != 2 || len(s.Flat) != 1 || math.Abs(s.Flat[0][1]/s.Flat[0][0]/1e20+1) > 1e-14 || s.Flat[0][2] != 0 {
		t.Errorf("got %+v", s)
	}
}

func TestWideKeepsWhatFloat64Loses(t *testing.T) {
	var w Wide
	w.AddDot([]float64{1 + 0x1p-40, -1}, []float64{1 - 0x1p-40, 1})
	if w.Value() != -0x1p-80 {
		t.Errorf("got %g", w.Value())
	}
}

func TestExpAndLogAgreeWithTheLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	near := func(got, want float64) bool { return got == want || math.Abs(got-want) <= 4*Epsilon*math.Abs(want) }
	for range 20000 {
		x := math.Pow(700, 1-6*random.Float64()) * (2*random.Float64() - 1)
		if y := math.Exp(x); !near(Exp(x), y) || !near(Log(y), math.Log(y)) || !near(Log1p(y), math.Log1p(y)) {
			t.Fatalf("at %v: %v, %v and %v", x, Exp(x), Log(y), Log1p(y))
		}
	}
	if Exp(math.Inf(-1)) != 0 || !math.IsInf(Exp(710), 1) || !math.IsInf(Log(0), -1) {
		t.Error("the limits are wrong")
	}
}

func TestWideDivisionUndoesMultiplication(t *testing.T) {
	a, b := Difference(1, 1e-20), Difference(3, 1e-19)
	if left := a.Times(b).Over(b).Minus(a).Value(); math.Abs(left) > 1e-31 {
		t.Errorf("%g is left", left)
	}
}

func TestAddRowsIsAddScaledBitForBit(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	draw := func(n int) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = math.Ldexp(random.NormFloat64(), random.IntN(20))
		}
		return v
	}
	for width := range 14 {
		for count := range 10 {
			rows, scales, got := draw(count*(width+1)), draw(count), draw(width)
			want, row := slices.Clone(got), func(r int) []float64 { return rows[r*(width+1):] }
			for r, scale := range scales {
				AddScaled(want, scale, row(r)[:width])
			}
			if AddRows(got, scales, row); !slices.Equal(got, want) {
				t.Errorf("%d rows of %d give %v, want %v", count, width, got, want)
			}
		}
	}
}
