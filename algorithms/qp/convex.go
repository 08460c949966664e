package qp

import (
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/ldl"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// A matrix counts as semidefinite down to λmin = −slack·λmax.
const (
	roundingSlack = 1e-10
	dataSlack     = 1e-5
)

// CheckConvex returns a *FieldError if the Hessian or an ellipsoid's matrix of
// a valid problem is not positive semidefinite. Data rounded to a few digits
// leaves small negative eigenvalues, so a matrix with λmin ≥ −1e-5·λmax is
// accepted, with a warning.
func (p *Problem) CheckConvex() (warning string, err error) {
	warning, err = checkSemidefinite("hessian", &p.Hessian)
	for i := 0; i < len(p.Ellipsoids) && err == nil; i++ {
		var note string
		if note, err = checkSemidefinite(fmt.Sprintf("ellipsoids[%d].matrix", i), &p.Ellipsoids[i].Matrix); warning == "" {
			warning = note
		}
	}
	return warning, err
}

// checkSemidefinite factorises m + slack·λmax·I.
func checkSemidefinite(field string, m *Matrix) (warning string, err error) {
	if diagonallyDominant(m) {
		return "", nil
	}
	diagonal := make([]float64, m.rows)
	pairs, values := splitSymmetric(m, diagonal, 0)
	pattern, err := ldl.Analyze(m.rows, pairs)
	if err != nil {
		return "", fieldErrorf(field, "is too large: %v", err)
	}
	factor, shifted := pattern.NewFactor(), make([]float64, m.rows)
	definite := func(share, shift float64) bool {
		for j, v := range diagonal {
			shifted[j] = v + float64(share*v) + float64(shift)
		}
		return slices.Min(shifted) > 0 && factor.Factorize(shifted, values) == 0
	}
	switch {
	case definite(roundingSlack, small.Epsilon*largest(diagonal)): // one variable's large curvature must not hide another's negative one
		return "", nil
	case definite(0, dataSlack*spectralRadius(m)):
		return field + " has a negative eigenvalue, within 1e-5 of the largest in size; it is taken for rounding in the data and the problem for convex", nil
	}
	return "", fieldErrorf(field, "is not positive semidefinite, so the problem is not convex; it needs eigenvalues of at least -1e-5 times the largest")
}

func diagonallyDominant(m *Matrix) bool {
	for i := range m.rows {
		_, value := m.row(i)
		sum := 0.0
		for _, v := range value {
			sum += math.Abs(v)
		}
		if 2*m.At(i, i) < sum {
			return false
		}
	}
	return true
}

// splitSymmetric fills diagonal and returns the entries below it, with room for more.
func splitSymmetric(m *Matrix, diagonal []float64, more int) (pairs []ldl.Pair, values []float64) {
	room := len(m.index)/2 + more
	pairs, values = make([]ldl.Pair, 0, room), make([]float64, 0, room)
	for i := range m.rows {
		index, value := m.row(i)
		for k, j := range index {
			if j == i {
				diagonal[i] = value[k]
			} else if j < i {
				pairs, values = append(pairs, ldl.Pair{Row: int32(i), Column: int32(j)}), append(values, value[k])
			}
		}
	}
	return pairs, values
}

// spectralRadius estimates from below, by power iteration.
func spectralRadius(m *Matrix) float64 {
	x, y := make([]float64, m.rows), make([]float64, m.rows)
	for j := range y {
		y[j] = scatter(j)
	}
	const steps = 100 // the slack that it scales needs only the order of magnitude
	for range steps {
		setScaled(x, 1/small.Norm(y), y)
		m.mul(y, x)
	}
	return larger(largest(m.value), small.Norm(y))
}

// scatter is a fixed sequence in [0.5, 1.5) with no pattern that a problem is likely to share.
func scatter(i int) float64 {
	_, fraction := math.Modf(float64(float64(i+1) * math.Phi))
	return 0.5 + fraction
}
