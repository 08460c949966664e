package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	epsilon = 0x1p-52
	// After scaling, an eigenvalue this far below the largest counts as zero.
	flat = 64 * epsilon
)

// A square matrix is a slice of its rows. In evidence and advice a symmetric one
// is packed: each row ends at the diagonal.

func triangle(d int) int { return d * (d + 1) / 2 }

// addPacked adds scale·a to a packed matrix.
func addPacked(packed []float64, scale float64, a []float64, d int) {
	for i := range d {
		floats.AddScaled(packed[triangle(i):triangle(i+1)], scale, a[i*d:i*d+i+1])
	}
}

// addOuter adds scale·vvᵀ to a packed matrix.
func addOuter(packed []float64, scale float64, v []float64) {
	for i, vi := range v {
		if vi != 0 {
			floats.AddScaled(packed[triangle(i):triangle(i+1)], scale*vi, v[:i+1])
		}
	}
}

func unpack(packed []float64, d int) []float64 {
	a := make([]float64, d*d)
	for i := range d {
		for j, v := range packed[triangle(i):triangle(i+1)] {
			a[i*d+j], a[j*d+i] = v, v
		}
	}
	return a
}

func diagonal(a []float64, d int) []float64 {
	v := make([]float64, d)
	for j := range v {
		v[j] = a[j*d+j]
	}
	return v
}

// addProduct adds scale·a·x to dst.
func addProduct(dst []float64, scale float64, a, x []float64) {
	d := len(x)
	for i := range dst {
		dst[i] += scale * floats.Dot(a[i*d:(i+1)*d], x)
	}
}

// affine returns a·x + b, where b may be nil.
func affine(a, x, b []float64) []float64 {
	y := make([]float64, len(x))
	copy(y, b)
	addProduct(y, 1, a, x)
	return y
}

// form returns xᵀa·x.
func form(a, x []float64) (sum float64) {
	d := len(x)
	for i, v := range x {
		sum += v * floats.Dot(a[i*d:(i+1)*d], x)
	}
	return sum
}

// absDot returns |a|ᵀ|b|, which sets the rounding error of aᵀb.
func absDot(a, b []float64) (sum float64) {
	for j, v := range a {
		sum += math.Abs(v * b[j])
	}
	return sum
}

func largest(v []float64) float64 { return floats.Norm(v, math.Inf(1)) }

func scaled(scale float64, v []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(v)), scale, v)
}

func finite(v []float64) bool {
	return !slices.ContainsFunc(v, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
}

// eigen returns the eigenvalues of a symmetric matrix and, as rows, their vectors.
// A matrix that is not finite counts as zero.
func eigen(a []float64, d int) (values []float64, vectors basis) {
	var e mat.EigenSym
	if d == 0 || !finite(a) || !e.Factorize(mat.NewSymDense(d, slices.Clone(a)), true) {
		return make([]float64, d), axes(d)
	}
	var columns mat.Dense
	e.VectorsTo(&columns)
	for k := range d {
		vectors = append(vectors, mat.Col(nil, k, &columns))
	}
	return e.Values(nil), vectors
}

// basis is a list of vectors, the columns of a matrix Z.
type basis [][]float64

func axes(d int) basis {
	z := make(basis, d)
	for j := range z {
		z[j] = make([]float64, d)
		z[j][j] = 1
	}
	return z
}

// project returns Zᵀv.
func (z basis) project(v []float64) []float64 {
	t := make([]float64, len(z))
	for k, column := range z {
		t[k] = floats.Dot(column, v)
	}
	return t
}

// projectAbs returns |Z|ᵀ|v|.
func (z basis) projectAbs(v []float64) []float64 {
	t := make([]float64, len(z))
	for k, column := range z {
		t[k] = absDot(column, v)
	}
	return t
}

// add adds scale·Z·t to x.
func (z basis) add(x []float64, scale float64, t []float64) {
	for k, column := range z {
		floats.AddScaled(x, scale*t[k], column)
	}
}

// reduce returns Zᵀa·Z.
func (z basis) reduce(a []float64) []float64 {
	r := make([]float64, 0, len(z)*len(z))
	for _, column := range z {
		r = append(r, z.project(affine(a, column, nil))...)
	}
	return r
}

// expand returns Z·diag(values)·Zᵀ, of order d.
func (z basis) expand(values []float64, d int) []float64 {
	packed := make([]float64, triangle(d))
	for k, column := range z {
		addOuter(packed, values[k], column)
	}
	return unpack(packed, d)
}

// split divides a space between the directions in which a positive
// semidefinite matrix A curves and those in which it is flat. The division does
// not depend on the units of the variables.
type split struct {
	curved basis // with ZᵀAZ = I
	flat   basis // with AZ = 0
}

// splitAll splits the whole space.
func splitAll(a []float64, d int) split { return splitWithin(a, d, axes(d)) }

// splitWithin splits the span of z.
func splitWithin(a []float64, d int, z basis) split {
	roots := diagonal(a, d)
	for j, v := range roots {
		roots[j] = math.Sqrt(max(v, 0))
	}
	var s split
	var unit basis
	for k, size := range z.projectAbs(roots) {
		if size > 0 {
			unit = append(unit, scaled(1/size, z[k]))
		} else {
			s.flat = append(s.flat, z[k])
		}
	}
	values, vectors := eigen(unit.reduce(a), len(unit))
	top := max(largest(values), 1)
	for k, value := range values {
		column := make([]float64, d)
		if value > flat*top {
			unit.add(column, 1/math.Sqrt(value), vectors[k])
			s.curved = append(s.curved, column)
			continue
		}
		// Rounding must not tie a flat direction to variables that have no part in it.
		for j, v := range vectors[k] {
			if math.Abs(v) < flat {
				vectors[k][j] = 0
			}
		}
		unit.add(column, 1, vectors[k])
		s.flat = append(s.flat, column)
	}
	return s
}

// level reports whether a gradient, a sum of terms of the given magnitudes, is
// zero up to rounding in every flat direction.
func (s split) level(gradient, terms []float64) bool {
	return !slices.ContainsFunc(s.flat, func(z []float64) bool {
		return math.Abs(floats.Dot(z, gradient)) > 4*flat*absDot(z, terms)
	})
}

// amplify bounds ‖A⁺v‖∞ over all v with entries of at most the given magnitudes.
func (s split) amplify(terms []float64) float64 {
	sum := make([]float64, len(terms))
	for k, size := range s.curved.projectAbs(terms) {
		for j, v := range s.curved[k] {
			sum[j] += size * math.Abs(v)
		}
	}
	return largest(sum)
}

// definite returns a, with a curvature added in its flat directions that is fill
// times its diagonal. A zero on the diagonal stands for the mean of the rest.
func definite(a []float64, d int, fill float64) []float64 {
	units := diagonal(a, d)
	mean, count := 0.0, 0.0
	for _, v := range units {
		if v > 0 {
			mean, count = mean+math.Log(v), count+1
		}
	}
	for j, v := range units {
		if v <= 0 {
			units[j] = math.Exp(mean / max(count, 1))
		}
	}
	var normals basis
	var sizes []float64
	for _, z := range splitAll(a, d).flat {
		normal := floats.MulTo(make([]float64, d), z, units)
		normals, sizes = append(normals, normal), append(sizes, fill/floats.Dot(normal, z))
	}
	filled := normals.expand(sizes, d)
	floats.Add(filled, a)
	return filled
}
