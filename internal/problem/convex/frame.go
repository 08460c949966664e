package convex

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// frame holds the coordinates in which a positive definite matrix M is the
// identity: M = root·rootᵀ and M⁻¹ = inverse·inverseᵀ.
type frame struct{ root, inverse small.Basis }

func newFrame(m []float64, d int) frame {
	f := frame{inverse: small.SplitAll(m, d).Curved}
	for _, z := range f.inverse {
		f.root = append(f.root, small.Affine(m, z, nil))
	}
	return f
}

// restore returns the matrix that has, in the frame, the given eigenvectors and values.
func (f frame) restore(vectors small.Basis, values []float64) []float64 {
	d := len(f.root[0])
	columns := make(small.Basis, len(vectors))
	for k, v := range vectors {
		columns[k] = make([]float64, d)
		f.root.Add(columns[k], 1, v)
	}
	return columns.Expand(values, d)
}

// unitFrame is the frame of a's diagonal.
func unitFrame(a []float64, d int) frame {
	f := frame{small.Axes(d), small.Axes(d)}
	for j := range d {
		f.root[j][j] = math.Sqrt(a[j*d+j])
		f.inverse[j][j] = 1 / f.root[j][j]
	}
	return f
}

// lift returns a with its eigenvalues raised to at least floor, in the units in
// which its diagonal is 1.
func raiseEigenvalues(a []float64, d int, floor float64) []float64 {
	f := unitFrame(a, d)
	values, vectors := small.Eigen(f.inverse.Reduce(a), d)
	if floats.Min(values) >= floor {
		return a
	}
	for k, v := range values {
		values[k] = max(v, floor)
	}
	return f.restore(vectors, values)
}

// geometricQuotient returns the positive definite T with T·a·T = b, or nil if a
// is not positive definite.
func geometricQuotient(a, b []float64, d int) []float64 {
	f := newFrame(a, d)
	if len(f.root) < d {
		return nil
	}
	values, vectors := small.Eigen(f.root.Reduce(b), d)
	for k, v := range values {
		values[k] = math.Sqrt(v)
	}
	return frame{root: f.inverse}.restore(vectors, values)
}

// definite returns a, with a curvature added in its flat directions that is taken
// from its diagonal. A zero on the diagonal stands for the mean of the rest.
func definite(a []float64, d int) []float64 {
	units := small.Diagonal(a, d)
	mean, count := 0.0, 0.0
	for _, v := range units {
		if v > 0 {
			mean, count = mean+small.Log(v), count+1
		}
	}
	for j, v := range units {
		if v <= 0 {
			units[j] = small.Exp(mean / max(count, 1))
		}
	}
	var normals small.Basis
	var sizes []float64
	for _, z := range small.SplitAll(a, d).Flat {
		normal := floats.MulTo(make([]float64, d), z, units)
		normals, sizes = append(normals, normal), append(sizes, 1/small.Dot(normal, z))
	}
	filled := normals.Expand(sizes, d)
	floats.Add(filled, a)
	return filled
}
