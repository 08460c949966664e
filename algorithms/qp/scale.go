package qp

import "math"

// ruizPasses is enough: each pass halves the logarithm of a row's or column's size.
const ruizPasses = 10

// equilibrate scales the variables, the rows and the cost until the rows and
// columns of [P Cᵀ; C 0] have entries near 1 (Ruiz 2001). The factors are
// powers of two, so scaling rounds nothing. A ball's rows share one factor.
func (f *form) equilibrate(linear []float64) {
	column, row := make([]float64, f.n), make([]float64, f.c.rows)
	f.scaleCost(linear)
	for range ruizPasses {
		clear(column)
		for i := range f.p.rows {
			_, value := f.p.row(i)
			column[i] = largest(value)
		}
		for i := range row {
			index, value := f.c.row(i)
			row[i] = largest(value)
			for k, j := range index {
				column[j] = larger(column[j], math.Abs(value[k]))
			}
		}
		for _, b := range f.balls {
			size := largest(row[b.from:b.to])
			for i := b.normal(); i < b.to; i++ {
				row[i] = size
			}
		}
		if columns, rows := toFactors(column), toFactors(row); !columns && !rows {
			break
		}
		f.rescale(column, row)
	}
	f.scaleCost(linear)
	for j, scale := range f.columnScale {
		f.rowScale[f.c.rows+j] = 1 / scale
	}
	for i, scale := range f.rowScale {
		f.unit[i] *= scale
	}
	for k, b := range f.balls {
		f.balls[k].radius = f.rowScale[b.normal()]
	}
}

// toFactors replaces each size by a power of two near 1/√size, and reports
// whether any is not 1.
func toFactors(sizes []float64) (changes bool) {
	for i, size := range sizes {
		if sizes[i] = 1; size != 0 && (size < 0.5 || size >= 2) {
			_, exponent := math.Frexp(size)
			sizes[i], changes = math.Ldexp(1, -(exponent>>1)), true
		}
	}
	return changes
}

func (f *form) rescale(column, row []float64) {
	scale := func(m *Matrix, row []float64) {
		for i := range m.rows {
			index, value := m.row(i)
			for k, j := range index {
				value[k] *= row[i] * column[j]
			}
		}
	}
	scale(&f.p, column)
	scale(&f.c, row)
	for j, factor := range column {
		f.columnScale[j] *= factor
	}
	for i, factor := range row {
		f.rowScale[i] *= factor
	}
}

// scaleCost brings the mean of P's diagonal near 1. Where some variable has no
// curvature, the linear term counts too.
func (f *form) scaleCost(linear []float64) {
	size, curved := 0.0, 0
	for j := range f.p.rows {
		if v := f.p.At(j, j); v > 0 {
			size, curved = size+v/float64(f.n), curved+1
		}
	}
	if curved < f.n {
		for j, q := range linear {
			size = larger(size, math.Abs(q)*f.costScale*f.columnScale[j])
		}
	}
	if size < 1e-300 { // its inverse would overflow
		return
	}
	_, exponent := math.Frexp(size)
	factor := math.Ldexp(1, 1-exponent)
	f.costScale *= factor
	setScaled(f.p.value, factor, f.p.value)
}
