package ldl

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// A wide pivot is lost in rounding below wideLost times the size of its terms,
// and is then replaced by at least wideReplacement times that size.
const (
	wideLost        = small.Epsilon * small.Epsilon
	wideReplacement = 1000 * wideLost
)

// WideFactor is a Factor in double-double arithmetic, with about 32 digits. It
// takes some ten times as long, and stays stable with far less regularisation.
type WideFactor struct {
	*Pattern
	value                  []small.Wide
	pivot, inverse, column []small.Wide
}

// NewWideFactor returns room for the wide factors of a matrix with this pattern.
func (p *Pattern) NewWideFactor() *WideFactor {
	n := len(p.order)
	all := make([]small.Wide, 3*n+len(p.index))
	return &WideFactor{Pattern: p, pivot: all[:n], inverse: all[n : 2*n], column: all[2*n : 3*n], value: all[3*n:]}
}

// Factorize is Factor's.
func (f *WideFactor) Factorize(diagonal []small.Wide, pairs []float64) (replaced int) {
	clear(f.value)
	clear(f.column)
	for k, at := range f.place {
		f.value[at].High = pairs[k]
	}
	for j, original := range f.order {
		f.column[j] = diagonal[original]
		size, sign := math.Abs(f.column[j].High), math.Copysign(1, f.column[j].High)
		for _, r := range f.runs[f.firstRun[j]:f.firstRun[j+1]] {
			size += f.apply(r)
		}
		pivot := normalised(f.column[j])
		if !(pivot.High*sign > wideLost*size) {
			pivot = small.Wide{High: sign * max(math.Abs(pivot.High), wideReplacement*size, leastPivot)}
			replaced++
		}
		f.pivot[j], f.inverse[j] = pivot, reciprocal(pivot)
		for k := f.start[j]; k < f.start[j+1]; k++ {
			entry := &f.column[f.index[k]]
			entry.Add(f.value[k].High)
			f.value[k], *entry = times(normalised(*entry), f.inverse[j]), small.Wide{}
		}
	}
	return replaced
}

// apply subtracts a run's share of L·D·Lᵀ from the current column, and returns
// the magnitude of what it took from the diagonal.
func (f *WideFactor) apply(r run) (size float64) {
	for j := r.first; j <= r.last; j++ {
		end := f.start[j+1]
		if head := f.value[end-r.tail]; head.High != 0 {
			weight := times(head, f.pivot[j])
			size += math.Abs(weight.High * head.High)
			subtractColumn(f.column, f.index[end-r.tail:end], f.value[end-r.tail:end], weight)
		}
	}
	return size
}

// Solve overwrites b with the solution of L·D·Lᵀ·x = b.
func (f *WideFactor) Solve(b []small.Wide) {
	x := f.column
	for k, i := range f.order {
		x[k] = b[i]
	}
	for j := range x {
		if x[j] = normalised(x[j]); x[j].High != 0 {
			subtractColumn(x, f.index[f.start[j]:f.start[j+1]], f.value[f.start[j]:f.start[j+1]], x[j])
		}
	}
	for j := len(x) - 1; j >= 0; j-- {
		sum := times(x[j], f.inverse[j])
		for k := f.start[j]; k < f.start[j+1]; k++ {
			high, low := product(f.value[k], x[f.index[k]])
			sum.Add(-high)
			sum.Low -= low
		}
		x[j] = normalised(sum)
		b[f.order[j]] = x[j]
	}
}

// subtractColumn subtracts weight times a sparse column from dst.
func subtractColumn(dst []small.Wide, index []int32, value []small.Wide, weight small.Wide) {
	for k, i := range index {
		high, low := product(value[k], weight)
		sum := dst[i]
		sum.Add(-high)
		sum.Low -= low
		dst[i] = sum
	}
}

// normalised returns w with Low below the rounding of High, as product needs it.
func normalised(w small.Wide) small.Wide {
	sum := small.Wide{High: w.High}
	sum.Add(w.Low)
	return sum
}

// product returns a·b as high + low (Dekker 1971).
func product(a, b small.Wide) (high, low float64) {
	high = float64(a.High * b.High)
	return high, math.FMA(a.High, b.High, -high) + (float64(a.High*b.Low) + float64(a.Low*b.High))
}

func times(a, b small.Wide) small.Wide {
	high, low := product(a, b)
	return normalised(small.Wide{High: high, Low: low})
}

// reciprocal takes one step of Newton's method from the float64 nearest 1/w.
func reciprocal(w small.Wide) small.Wide {
	first := 1 / w.High
	high, low := product(w, small.Wide{High: first})
	return normalised(small.Wide{High: first, Low: float64(first * ((1 - high) - low))})
}
