package convex

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// frame holds the coordinates in which a positive definite matrix M is the
// identity: M = root·rootᵀ and M⁻¹ = inverse·inverseᵀ.
type frame struct{ root, inverse basis }

func newFrame(m []float64, d int) frame {
	f := frame{inverse: splitAll(m, d).curved}
	for _, z := range f.inverse {
		f.root = append(f.root, affine(m, z, nil))
	}
	return f
}

// restore returns the matrix that has, in the frame, the given eigenvectors and values.
func (f frame) restore(vectors basis, values []float64) []float64 {
	d := len(f.root[0])
	columns := make(basis, len(vectors))
	for k, v := range vectors {
		columns[k] = make([]float64, d)
		f.root.add(columns[k], 1, v)
	}
	return columns.expand(values, d)
}

// unitFrame is the frame of a's diagonal.
func unitFrame(a []float64, d int) frame {
	f := frame{axes(d), axes(d)}
	for j := range d {
		f.root[j][j] = math.Sqrt(a[j*d+j])
		f.inverse[j][j] = 1 / f.root[j][j]
	}
	return f
}

// lift returns a with its eigenvalues raised to at least floor, in the units in
// which its diagonal is 1.
func lift(a []float64, d int, floor float64) []float64 {
	f := unitFrame(a, d)
	values, vectors := eigen(f.inverse.reduce(a), d)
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
	values, vectors := eigen(f.root.reduce(b), d)
	for k, v := range values {
		values[k] = math.Sqrt(v)
	}
	return frame{root: f.inverse}.restore(vectors, values)
}
