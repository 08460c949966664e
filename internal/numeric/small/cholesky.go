package small

import (
	"errors"
	"fmt"
	"math"
)

// ErrIndefinite is the error for a matrix that is not positive definite.
var ErrIndefinite = errors.New("the matrix is not positive definite")

// Factor is the Cholesky factor of a matrix. A nil Factor stands for the identity.
type Factor []float64

// Factorise returns the factor of the n×n matrix a. A nil a is the identity.
func Factorise(a []float64, n int) (Factor, error) {
	if a == nil {
		return nil, nil
	}
	if len(a) != n*n {
		return nil, fmt.Errorf("the matrix has %d entries, not %d×%d", len(a), n, n)
	}
	l := make(Factor, n*n)
	if !l.Set(a, n) {
		return nil, ErrIndefinite
	}
	return l, nil
}

// Set makes l the factor of the n×n matrix a, and reports whether that is
// positive definite. It reads only a's lower triangle, and a may be l itself.
func (l Factor) Set(a []float64, n int) bool {
	const large = 64 // from here on, partial sums save most of the time
	dot := Dot
	if n >= large {
		dot = LongDot
	}
	for i := range n {
		row := l[i*n : (i+1)*n]
		for j := range i {
			row[j] = (a[i*n+j] - dot(row[:j], l[j*n:])) / l[j*n+j]
		}
		pivot := a[i*n+i] - Dot(row[:i], row)
		if !(pivot > 0) || math.IsInf(pivot, 1) {
			return false
		}
		row[i] = math.Sqrt(pivot)
	}
	return true
}

// Solve replaces x by A⁻¹x.
func (l Factor) Solve(x []float64) {
	if l == nil {
		return
	}
	l.Forward(x)
	l.Backward(x)
}

// Forward replaces x by L⁻¹x, where A = LLᵀ.
func (l Factor) Forward(x []float64) {
	n := len(x)
	for i := range n {
		x[i] = (x[i] - Dot(x[:i], l[i*n:])) / l[i*n+i]
	}
}

// Backward replaces x by L⁻ᵀx.
func (l Factor) Backward(x []float64) {
	n := len(x)
	for i := n - 1; i >= 0; i-- {
		x[i] /= l[i*n+i]
		for j, lij := range l[i*n : i*n+i] {
			x[j] -= float64(lij * x[i])
		}
	}
}
