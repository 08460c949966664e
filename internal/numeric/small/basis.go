package small

import (
	"math"
	"slices"
)

// Flat is the share of the largest eigenvalue below which one counts as zero,
// once the diagonal is scaled to 1. It is a generous bound on what rounding the
// matrix and finding its eigenvalues can add.
const Flat = 64 * Epsilon

// Basis is a list of vectors, the columns of a matrix Z.
type Basis [][]float64

// Axes returns the d unit vectors.
func Axes(d int) Basis {
	z := make(Basis, d)
	for j := range z {
		z[j] = make([]float64, d)
		z[j][j] = 1
	}
	return z
}

// Project returns Zᵀv.
func (z Basis) Project(v []float64) []float64 {
	t := make([]float64, len(z))
	for k, column := range z {
		t[k] = Dot(column, v)
	}
	return t
}

// ProjectAbs returns |Z|ᵀ|v|.
func (z Basis) ProjectAbs(v []float64) []float64 {
	t := make([]float64, len(z))
	for k, column := range z {
		t[k] = DotAbs(column, v)
	}
	return t
}

// Add adds scale·Z·t to x.
func (z Basis) Add(x []float64, scale float64, t []float64) {
	for k, column := range z {
		AddScaled(x, scale*t[k], column)
	}
}

// Reduce returns Zᵀa·Z.
func (z Basis) Reduce(a []float64) []float64 {
	r := make([]float64, 0, len(z)*len(z))
	for _, column := range z {
		r = append(r, z.Project(Affine(a, column, nil))...)
	}
	return r
}

// Expand returns the d×d matrix Z·diag(values)·Zᵀ. Nil values are ones.
func (z Basis) Expand(values []float64, d int) []float64 {
	packed := make([]float64, Triangle(d))
	for k, column := range z {
		value := 1.0
		if values != nil {
			value = values[k]
		}
		AddOuter(packed, value, column)
	}
	return Unpack(packed, d)
}

// Split divides a space between the directions in which a positive semidefinite
// matrix A curves and those in which it is flat. The division does not depend on
// the units of the variables.
type Split struct {
	// Curved has ZᵀAZ = I, so Curved.Expand(nil, d) is a generalised inverse of A.
	Curved Basis
	// Flat has AZ = 0.
	Flat Basis
	// Least is the least eigenvalue, with the diagonal of A scaled to 1.
	Least float64
}

// SplitAll splits the whole space by the d×d matrix a.
func SplitAll(a []float64, d int) Split { return SplitWithin(a, d, Axes(d)) }

// SplitWithin splits the span of z by the d×d matrix a.
func SplitWithin(a []float64, d int, z Basis) Split {
	roots := Diagonal(a, d)
	for j, v := range roots {
		roots[j] = math.Sqrt(max(v, 0))
	}
	s := Split{Least: 1}
	var unit Basis
	for k, size := range z.ProjectAbs(roots) {
		if size > 0 {
			unit = append(unit, Scaled(1/size, z[k]))
		} else {
			s.Flat, s.Least = append(s.Flat, z[k]), 0
		}
	}
	values, vectors := Eigen(unit.Reduce(a), len(unit))
	top := max(MaxAbs(values), 1)
	for k, value := range values {
		s.Least = min(s.Least, value)
		column := make([]float64, d)
		if value > Flat*top {
			unit.Add(column, 1/math.Sqrt(value), vectors[k])
			s.Curved = append(s.Curved, column)
			continue
		}
		// Rounding must not tie a flat direction to variables that have no part in it.
		for j, v := range vectors[k] {
			if math.Abs(v) < Flat {
				vectors[k][j] = 0
			}
		}
		unit.Add(column, 1, vectors[k])
		s.Flat = append(s.Flat, column)
	}
	return s
}

// Level reports whether a gradient, a sum of terms of the given magnitudes, is
// zero up to rounding in every flat direction.
func (s Split) Level(gradient, terms []float64) bool {
	return !slices.ContainsFunc(s.Flat, func(z []float64) bool {
		return math.Abs(Dot(z, gradient)) > 4*Flat*DotAbs(z, terms)
	})
}

// Amplify bounds ‖A⁺v‖∞ over all v with entries of at most the given magnitudes.
func (s Split) Amplify(terms []float64) float64 {
	sum := make([]float64, len(terms))
	for k, size := range s.Curved.ProjectAbs(terms) {
		for j, v := range s.Curved[k] {
			sum[j] += float64(size * math.Abs(v))
		}
	}
	return MaxAbs(sum)
}

// LongestRow returns the largest entry that Z·t can have for a unit vector t. Z has d rows.
func (z Basis) LongestRow(d int) float64 {
	squares := make([]float64, d)
	for _, column := range z {
		for j, v := range column {
			squares[j] += float64(v * v)
		}
	}
	return math.Sqrt(MaxAbs(squares))
}
