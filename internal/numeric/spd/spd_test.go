package spd

import (
	"errors"
	"math"
	"slices"
	"testing"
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
