package glm

import (
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// leastSquares is the least sum of squares of a column whose Gram matrix still has
// all its digits: the low parts are 1e-32 of it, and must not underflow.
const leastSquares = 1e-260

// Pool holds the moments of all rows. The Hessian that it speaks of is that of one
// block of coefficients at 0, H = ℓ″(0)·AᵀA + l2·I, with no penalty on the intercept.
type Pool struct {
	Rows int

	parts           []*Moments
	features, width int
	weight, l2      float64
	shift           []float64
	level           float64
	centred, raw    []float64    // each column's sum of squares, with and without the shift
	gram            []small.Wide // packed, with the shift; nil if the moments have none
}

// ColumnError says that float64 cannot fit some columns.
type ColumnError struct {
	Columns []int
	// Reason follows the columns' names in a sentence.
	Reason string
}

func (e *ColumnError) Error() string { return fmt.Sprintf("columns %v %s", e.Columns, e.Reason) }

// NewPool adds up moments that all pass Fits.
func NewPool(parts []*Moments, features int, intercept bool, loss Loss, l2 float64) (*Pool, error) {
	p := &Pool{parts: parts, features: features, width: features, weight: loss.AtZero(), l2: l2}
	p.shift, p.centred, p.raw = make([]float64, features), make([]float64, features), make([]float64, features)
	hasGram, total := true, 0.0
	for _, m := range parts {
		if m.Rows == 0 {
			continue
		}
		p.Rows, total, hasGram = p.Rows+m.Rows, total+m.Weight, hasGram && m.High != nil
		if share := m.Weight / total; intercept {
			for j, mean := range m.Mean {
				p.shift[j] += float64(share * (mean - p.shift[j]))
			}
			if !loss.Logistic {
				p.level += float64(share * (m.Level - p.level))
			}
		}
	}
	for _, m := range parts {
		for j, mean := range m.Mean {
			gap := mean - p.shift[j]
			p.centred[j] += m.Squares[j] + float64(m.Weight*gap*gap)
			p.raw[j] += m.Squares[j] + float64(m.Weight*mean*mean)
			if gap != 0 {
				p.centred[j] = max(p.centred[j], math.SmallestNonzeroFloat64)
			}
		}
	}
	for j, squares := range p.centred {
		if !(p.raw[j] <= math.MaxFloat64/float64(4*features)) {
			return nil, &ColumnError{[]int{j}, "is so large that its square overflows float64; scale it down"}
		} else if squares > 0 && squares+l2 < leastSquares {
			return nil, &ColumnError{[]int{j}, "is so small that its square underflows float64; scale it up"}
		}
	}
	if intercept {
		p.width, p.centred, p.raw = features+1, append(p.centred, total), append(p.raw, 0)
	}
	if hasGram {
		p.gram = make([]small.Wide, small.Triangle(p.width))
		for _, m := range parts {
			p.addGram(p.gram, m)
		}
	}
	return p, nil
}

// addGram adds an agent's Gram matrix G, moved from its own centre to the pool's
// shift by a gap δ: G + δsᵀ + sδᵀ + s₀·δδᵀ, where s holds the columns' sums and s₀ the intercept's.
func (p *Pool) addGram(sum []small.Wide, m *Moments) {
	if m.Rows == 0 {
		return
	}
	own := func(at int) small.Wide { return small.Wide{High: m.High[at], Low: m.Low[at]} }
	gaps, sums := make([]small.Wide, p.width), make([]small.Wide, p.width)
	if p.width > p.features {
		for j := range p.width {
			if sums[j] = own(small.Triangle(p.features) + j); j < p.features {
				gaps[j] = small.Difference(m.Centre[j], p.shift[j])
			}
		}
	}
	for j, at := 0, 0; j < p.width; j++ {
		moved := sums[j].Plus(gaps[j].Times(sums[p.width-1]))
		for k := range j + 1 {
			sum[at] = sum[at].Plus(own(at).Plus(gaps[j].Times(sums[k])).Plus(moved.Times(gaps[k])))
			at++
		}
	}
}

// HasGram reports whether Whiten, Inflation and Own may be called.
func (p *Pool) HasGram() bool { return p.gram != nil }

// hessian returns the whole of ℓ″(0)·gram + l2·I.
func (p *Pool) hessian(gram []small.Wide, l2 float64) []small.Wide {
	d := p.width
	h := make([]small.Wide, d*d)
	for j, at := 0, 0; j < d; j++ {
		for k := range j + 1 {
			h[j*d+k] = gram[at].Times(small.Wide{High: p.weight})
			h[k*d+j] = h[j*d+k]
			at++
		}
		if j < p.features {
			h[j*d+j] = h[j*d+j].Plus(small.Wide{High: l2})
		}
	}
	return h
}

// Inflation returns the largest variance inflation factor of the shifted columns.
func (p *Pool) Inflation() float64 { return Inflation(small.Rounded(p.hessian(p.gram, p.l2)), p.width) }

// Inflation returns the largest Hⱼⱼ·(H⁻¹)ⱼⱼ of a d×d matrix, or +Inf if it is
// singular. That is 1 for orthogonal columns, and within a factor d² of the
// condition number that is left after scaling.
func Inflation(h []float64, d int) float64 {
	factor, err := small.Factorise(h, d)
	if err != nil {
		return math.Inf(1)
	}
	inverse, column := make([]float64, d), make([]float64, d)
	for k := range d {
		clear(column)
		column[k] = 1
		for i := k; i >= 0; i-- { // column k of L⁻ᵀ
			column[i] /= factor[i*d+i]
			small.AddScaled(column, -column[i], factor[i*d:i*d+i])
			inverse[i] += float64(column[i] * column[i] * h[i*d+i])
		}
	}
	return small.MaxAbs(inverse)
}

// Ridge returns the least share that l2 has in a feature's diagonal entry of H.
func (p *Pool) Ridge() float64 {
	return p.l2 / (p.l2 + float64(p.weight*small.MaxAbs(p.centred[:p.features])))
}

// diagonal returns Hⱼⱼ.
func (p *Pool) diagonal(j int) float64 {
	if j == p.features {
		return p.weight * p.centred[j]
	}
	return float64(p.weight*p.centred[j]) + p.l2
}

// Scale returns the frame that only shifts and scales the columns, so that H has
// a unit diagonal.
//
// Under l2 and with fewer rows than features, most directions change no prediction,
// and it is l2 that curves in them. All features then share the median's scale, so
// that l2 is the same in each.
func (p *Pool) Scale() *Frame {
	f := p.unitDiagonal()
	if p.Underdetermined() {
		common := slices.Sorted(slices.Values(f.Scale[:p.features]))[p.features/2]
		copy(f.Scale, slices.Repeat([]float64{common}, p.features))
	}
	return f
}

// Underdetermined reports whether it takes l2 to make the optimum unique.
func (p *Pool) Underdetermined() bool { return p.l2 > 0 && p.Rows < p.features }

func (p *Pool) unitDiagonal() *Frame {
	f := &Frame{Shift: p.shift, Level: p.level, Scale: make([]float64, p.width)}
	for j := range f.Scale {
		if f.Scale[j] = 1; p.diagonal(j) > 0 {
			f.Scale[j] = 1 / math.Sqrt(p.diagonal(j))
		}
	}
	return f
}

// Open is Scale with a whole Basis, for rows that are yet to come. It takes no
// direction for flat, and leaves their conditioning to the method's metric.
func (p *Pool) Open() *Frame {
	f, d := p.unitDiagonal(), p.width
	f.Basis, f.Inverse, f.Length = make([]float64, d*d), make([]float64, d*d), make([]float64, d)
	for j, scale := range f.Scale {
		k := (j + d - p.features) % d // the intercept comes first, as in Whiten
		f.Basis[k*d+j], f.Inverse[k*d+j], f.Length[j] = scale, 1/scale, 1/scale
	}
	f.Scale = nil
	return f
}
