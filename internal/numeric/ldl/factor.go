package ldl

import "math"

// A pivot is lost in rounding below lost times the size of its terms. It is then replaced
// by at least replacement times that size, and never by one whose square would underflow.
const lost, replacement, leastPivot = 2e-16, 1e-13, 1e-150

// Factor holds L and D for one Pattern. It is not safe for concurrent use.
type Factor struct {
	*Pattern
	value          []float64 // of L, beside index
	pivot, inverse []float64 // D and 1/D
	column, block  []float64 // scratch
}

// NewFactor returns room for the factors of a matrix with this pattern.
func (p *Pattern) NewFactor() *Factor {
	n := len(p.order)
	all := make([]float64, 4*n+len(p.index))
	return &Factor{Pattern: p, pivot: all[:n], inverse: all[n : 2*n], column: all[2*n : 3*n], block: all[3*n : 4*n], value: all[4*n:]}
}

// Factorize takes the matrix's diagonal and the values of its pairs.
//
// In a quasi-definite matrix each pivot has the sign of its diagonal entry. A
// pivot that has not, or that is lost in rounding, is replaced by a small one
// that has, which gives the factors of a nearby matrix. Factorize returns how
// many it replaced; with a positive diagonal, none means positive definite.
func (f *Factor) Factorize(diagonal, pairs []float64) (replaced int) {
	clear(f.value)
	clear(f.column)
	for k, at := range f.place {
		f.value[at] = pairs[k]
	}
	for j, original := range f.order {
		size := math.Abs(diagonal[original])
		for _, r := range f.runs[f.firstRun[j]:f.firstRun[j+1]] {
			size += f.apply(r)
		}
		pivot, sign := diagonal[original]-f.column[j], math.Copysign(1, diagonal[original])
		f.column[j] = 0
		if !(pivot*sign > lost*size) {
			pivot = sign * max(math.Abs(pivot), replacement*size, leastPivot)
			replaced++
		}
		inverse := 1 / pivot
		f.pivot[j], f.inverse[j] = pivot, inverse
		value := f.value[f.start[j]:f.start[j+1]]
		for k, i := range f.index[f.start[j]:f.start[j+1]] {
			value[k] = (value[k] - f.column[i]) * inverse
			f.column[i] = 0
		}
	}
	return replaced
}

// tail returns the last entries of column j.
func (f *Factor) tail(j, length int32) []float64 {
	end := f.start[j+1]
	return f.value[end-length : end]
}

// apply adds a run's share of L·D·Lᵀ to the current column, and returns the
// magnitude of what it added to the diagonal.
func (f *Factor) apply(r run) (size float64) {
	end := f.start[r.last+1]
	rows, column := f.index[end-r.tail:end], f.column
	j := r.first
	if r.last-j >= 3 {
		block := f.block[:len(rows)]
		clear(block)
		for ; j+3 <= r.last; j += 4 {
			a, b, c, d := f.tail(j, r.tail), f.tail(j+1, r.tail), f.tail(j+2, r.tail), f.tail(j+3, r.tail)
			wa, wb, wc, wd := a[0]*f.pivot[j], b[0]*f.pivot[j+1], c[0]*f.pivot[j+2], d[0]*f.pivot[j+3]
			size += math.Abs(wa*a[0]) + math.Abs(wb*b[0]) + math.Abs(wc*c[0]) + math.Abs(wd*d[0])
			addFour(block, a, b, c, d, wa, wb, wc, wd)
		}
		for k, i := range rows {
			column[i] += block[k]
		}
	}
	for ; j <= r.last; j++ {
		a := f.tail(j, r.tail)[:len(rows)]
		if w := a[0] * f.pivot[j]; w != 0 {
			size += math.Abs(w * a[0])
			for k, i := range rows {
				column[i] += float64(w * a[k])
			}
		}
	}
	return size
}

// addFour is the loop in which large factorisations spend their time. On its
// own, it keeps its operands in registers.
//
//go:noinline
func addFour(dst, a, b, c, d []float64, wa, wb, wc, wd float64) {
	a, b, c, d = a[:len(dst)], b[:len(dst)], c[:len(dst)], d[:len(dst)]
	for k := range dst {
		dst[k] += (float64(wa*a[k]) + float64(wb*b[k])) + (float64(wc*c[k]) + float64(wd*d[k]))
	}
}

// Solve overwrites b with the solution of L·D·Lᵀ·x = b.
func (f *Factor) Solve(b []float64) {
	x := f.column
	for k, i := range f.order {
		x[k] = b[i]
	}
	forward(x, f.start, f.index, f.value)
	backward(x, f.inverse, f.start, f.index, f.value)
	for k, i := range f.order {
		b[i] = x[k]
	}
}

func forward(x []float64, start, index []int32, value []float64) {
	value = value[:len(index)]
	k := 0
	for j, end := range start[1:] {
		for xj := x[j]; k < int(end); k++ {
			x[index[k]] -= float64(value[k] * xj)
		}
	}
}

func backward(x, inverse []float64, start, index []int32, value []float64) {
	value = value[:len(index)]
	k := len(index) - 1
	for j := len(x) - 1; j >= 0; j-- {
		// Two sums, so that each addition need not wait for the one before.
		even, odd, first := x[j]*inverse[j], 0.0, int(start[j])
		for ; k > first; k -= 2 {
			even -= float64(value[k] * x[index[k]])
			odd -= float64(value[k-1] * x[index[k-1]])
		}
		if k == first {
			even -= float64(value[k] * x[index[k]])
			k--
		}
		x[j] = even + odd
	}
}
