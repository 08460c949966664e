package small

import (
	"cmp"
	"math"
	"slices"
)

// maxShifts limits the QR steps for each eigenvalue. Two or three are usual, and
// LAPACK allows the same 30.
const maxShifts = 30

// Eigen returns the eigenvalues of the symmetric d×d matrix a in rising order,
// and their unit vectors. A matrix that is not finite counts as zero. The method
// is the symmetric QR algorithm (Golub and Van Loan, Matrix Computations, §8.3).
func Eigen(a []float64, d int) (values []float64, vectors Basis) {
	size, z := MaxAbs(a), Axes(d)
	if size == 0 || !Finite(a) {
		return make([]float64, d), z
	}
	_, exponent := math.Frexp(size)
	work := make([]float64, d*d)
	for i, v := range a[:d*d] {
		work[i] = math.Ldexp(v, -exponent)
	}
	diagonal, beside := tridiagonalise(work, z)
	diagonalise(diagonal, beside, z)
	order := make([]int, d)
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(diagonal[i], diagonal[j]) })
	for _, k := range order {
		values, vectors = append(values, math.Ldexp(diagonal[k], exponent)), append(vectors, z[k])
	}
	return values, vectors
}

// tridiagonalise reduces a by Householder reflections, which it also applies to
// z. It returns the diagonal and the entries beside it, and overwrites a.
func tridiagonalise(a []float64, z Basis) (diagonal, beside []float64) {
	d := len(z)
	beside, work := make([]float64, d), make([]float64, d)
	for k := range d - 1 {
		v := a[k*d+k+1 : (k+1)*d]
		if beside[k] = v[0]; Norm(v[1:]) < Epsilon*Epsilon {
			continue
		}
		// The reflection I − 2vvᵀ turns the rest of row k into (beside, 0, …, 0).
		beside[k] = -math.Copysign(Norm(v), v[0])
		v[0] -= beside[k]
		copy(v, Scaled(1/Norm(v), v))
		row := func(i int) []float64 { return a[(k+1+i)*d+k+1:] }
		w := work[:len(v)]
		for i := range w {
			w[i] = 2 * Dot(v, row(i))
		}
		AddScaled(w, -Dot(v, w), v)
		for i := range v {
			AddScaled(row(i), -v[i], w)
			AddScaled(row(i), -w[i], v)
		}
		clear(work)
		z[k+1:].Add(work, 2, v)
		for i, column := range z[k+1:] {
			AddScaled(column, -v[i], work)
		}
	}
	return Diagonal(a, d), beside
}

// diagonalise takes implicit QR steps with Wilkinson's shift until nothing is
// left beside the diagonal, and applies their rotations to z.
func diagonalise(diagonal, beside []float64, z Basis) {
	negligible := func(k int) bool {
		return math.Abs(beside[k]) <= Epsilon/2*(math.Abs(diagonal[k])+math.Abs(diagonal[k+1])+Epsilon)
	}
	for last, steps := len(z)-1, 0; last > 0 && steps < maxShifts*len(z); {
		if negligible(last - 1) {
			last--
			continue
		}
		steps++
		first := last - 1
		for first > 0 && !negligible(first-1) {
			first--
		}
		half, b := float64((diagonal[last-1]-diagonal[last])/2), beside[last-1]
		shift := diagonal[last] - b*b/(half+math.Copysign(Hypot(half, b), half))
		x, bulge := diagonal[first]-shift, beside[first]
		for k := first; k < last && bulge != 0; k++ {
			r := Hypot(x, bulge)
			c, s := x/r, bulge/r
			if k > first {
				beside[k-1] = r
			}
			p, q := rotate(c, s, diagonal[k], beside[k])
			t, u := rotate(c, s, beside[k], diagonal[k+1])
			diagonal[k], beside[k] = rotate(c, s, p, t)
			_, diagonal[k+1] = rotate(c, s, q, u)
			if x = beside[k]; k+1 < last {
				bulge, beside[k+1] = s*beside[k+1], c*beside[k+1]
			}
			Rotate(c, s, z[k], z[k+1])
		}
	}
}

func rotate(c, s, x, y float64) (float64, float64) {
	return float64(c*x) + float64(s*y), float64(c*y) - float64(s*x)
}

// Rotate replaces x and y by c·x + s·y and c·y − s·x.
func Rotate(c, s float64, x, y []float64) {
	y = y[:len(x)]
	for j := range x {
		x[j], y[j] = rotate(c, s, x[j], y[j])
	}
}
