// Package spectrum finds the eigenvalues that tuning needs: exactly for small
// matrices, and as safe, tight bounds for large ones. Results are repeatable.
package spectrum

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/dense"
)

// Interval holds every non-zero eigenvalue. It is [1, 1] if there is none, so
// that formulas in High/Low need no special case.
type Interval struct {
	Low, High float64
	// Exact says that both ends are eigenvalues, up to rounding. Otherwise Low
	// is at most 1% below the smallest and High at most 0.1% above the largest,
	// or 5% and 1% on a graph of over 400,000 nodes and edges together.
	Exact bool
}

// ErrIndefinite says that a matrix has a negative eigenvalue, or that a
// Laplacian has more than one that is zero to working precision.
var ErrIndefinite = errors.New("the weights must give a positive semidefinite matrix that keeps all nodes connected")

const (
	denseLimit = 400   // the largest order for which every eigenvalue is computed
	negligible = 1e-14 // relative to High, a Laplacian's eigenvalue that is lost in rounding
	nullShare  = 1e-11 // relative to High, an operator's eigenvalue that counts as zero
)

var noEigenvalue = Interval{Low: 1, High: 1, Exact: true}

// Extremes returns the non-zero eigenvalues' range for L x = λ M x on a
// connected graph. L is the Laplacian with weight w[k], of either sign, on
// g.Edges()[k]; M is diagonal and positive, and a nil mass means the identity.
func Extremes(g *graph.Graph, w, mass []float64) (Interval, error) {
	p, err := newPencil(g, w, mass)
	switch {
	case err != nil:
		return Interval{}, err
	case g.Len() < 2:
		return noEigenvalue, nil
	case g.Len() > denseLimit:
		return p.bounds()
	}
	values, err := Symmetric(p.matrix())
	if err != nil {
		return Interval{}, err
	}
	// A negative eigenvalue would move the zero one into second place.
	low, high := values[1], values[len(values)-1]
	if high <= 0 || low <= negligible*high {
		return Interval{}, ErrIndefinite
	}
	return Interval{Low: low, High: high, Exact: true}, nil
}

// LeastCondition returns, quickly, a value that High/Low of Extremes surely
// reaches. It comes close only on graphs of large diameter.
func LeastCondition(g *graph.Graph, w, mass []float64) (float64, error) {
	p, err := newPencil(g, w, mass)
	if err != nil || g.Len() < 2 {
		return 1, err
	}
	high, _ := p.gershgorin()
	return max(1, high/p.rayleigh()), nil
}

// All returns every eigenvalue of the pencil of Extremes in ascending order,
// the zero included. Its time grows with the cube of the nodes.
func All(g *graph.Graph, w, mass []float64) ([]float64, error) {
	p, err := newPencil(g, w, mass)
	if err != nil {
		return nil, err
	}
	return Symmetric(p.matrix())
}

// Normalised returns M^-½ L M^-½, which has the eigenvalues of the pencil of Extremes.
func Normalised(g *graph.Graph, w, mass []float64) (dense.Matrix, error) {
	p, err := newPencil(g, w, mass)
	if err != nil {
		return dense.Matrix{}, err
	}
	return p.matrix(), nil
}

// Symmetric returns the eigenvalues of a symmetric matrix in ascending order.
func Symmetric(a dense.Matrix) ([]float64, error) {
	if a.Rows == 0 {
		return nil, nil
	}
	var eigen mat.EigenSym
	if slices.ContainsFunc(a.Data, notFinite) || !eigen.Factorize(mat.NewSymDense(a.Rows, a.Data), false) {
		return nil, errNotFinite
	}
	return eigen.Values(nil), nil
}

var errNotFinite = errors.New("no eigenvalues: the matrix has entries that are not finite, or too large")

func notFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }

// Operator returns the non-zero eigenvalues' range for a symmetric positive
// semidefinite matrix of order n, given by apply, which overwrites dst with its
// product with x. The null space need not be known: an eigenvalue below 1e-11
// of the largest counts as zero.
func Operator(n int, apply func(dst, x []float64)) (Interval, error) {
	if n > denseLimit {
		return operatorBounds(n, apply)
	}
	a, unit := dense.New(n, n), make([]float64, n)
	for i := range n {
		unit[i] = 1
		apply(a.Row(i), unit)
		unit[i] = 0
	}
	a.Symmetrise()
	values, err := Symmetric(a)
	if err != nil || n == 0 {
		return noEigenvalue, err
	}
	high := values[n-1]
	if values[0] < -nullShare*high {
		return Interval{}, fmt.Errorf("the matrix must be positive semidefinite, but has the eigenvalue %g", values[0])
	}
	first := slices.IndexFunc(values, func(v float64) bool { return v > nullShare*high })
	if first < 0 {
		return noEigenvalue, nil
	}
	return Interval{Low: values[first], High: high, Exact: true}, nil
}
