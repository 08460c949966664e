package glm

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// Frame is a change of variables for each block of coefficients. It has two steps:
//
//	x   the user's coefficients
//	x′  the centred ones, which are the same but for the intercept: x′₀ = x₀ + Shift·x − Level
//	w   the frame's, with x′ = Z·w
//
// The methods that convert take any number of blocks, and must not be given
// overlapping slices unless they work in place.
type Frame struct {
	Shift []float64 `json:"shift"` // of each feature; all 0 without an intercept
	Level float64   `json:"level,omitempty"`
	// Scale, if not nil, is the diagonal of Z, and nothing below is set.
	Scale []float64 `json:"scale,omitempty"`
	// Basis holds the columns of Z one after another, and Inverse the rows of Z⁻¹.
	Basis   []float64 `json:"basis,omitempty"`
	Inverse []float64 `json:"inverse,omitempty"`
	// Flat is the number of coordinates of w, the last ones, that change no prediction.
	Flat int `json:"flat,omitempty"`
	// Length holds the lengths of the centred columns, which set the error of their Gram matrix.
	Length []float64 `json:"length,omitempty"`
}

// Identity returns the frame that changes nothing, for rows like t.
func Identity(t *Rows) *Frame {
	eye := small.Identity(1, t.Width())
	return &Frame{Shift: make([]float64, t.Features), Basis: eye, Inverse: eye, Length: make([]float64, t.Width())}
}

// Fits reports whether the frame is well formed for rows like t.
func (f *Frame) Fits(t *Rows) bool {
	d := t.Width()
	return f != nil && len(f.Shift) == t.Features && (len(f.Scale) == d ||
		f.Scale == nil && len(f.Basis) == d*d && len(f.Inverse) == d*d && len(f.Length) == d && f.Flat >= 0 && f.Flat <= d)
}

// Width is the number of coefficients in a block.
func (f *Frame) Width() int { return max(len(f.Scale), len(f.Length)) }

func (f *Frame) intercept() bool { return f.Width() > len(f.Shift) }

func (f *Frame) directions() small.Basis { return slices.Collect(slices.Chunk(f.Basis, f.Width())) }

// RefineInverse makes each entry of Inverse that of Z⁻¹, to within its own rounding. As it comes
// from the factorisation it can be off by the condition number times that, which matters
// to a method that keeps x′ and works out w from it, as one with an ℓ1 term does.
func (f *Frame) RefineInverse() {
	const steps = 2 // of Newton's method, each of which squares the error
	d := f.Width()
	for range steps {
		rows, columns, miss := small.Basis(slices.Collect(slices.Chunk(slices.Clone(f.Inverse), d))), f.directions(), make([]float64, d)
		for i, row := range rows {
			for k, column := range columns {
				product := small.WideDot(row, column)
				if i == k {
					product.Add(-1)
				}
				miss[k] = product.Value()
			}
			correction := make([]float64, d)
			rows.Add(correction, 1, miss)
			small.AddScaled(f.Inverse[i*d:], -1, correction)
		}
	}
}

// blocks applies a d×d matrix to each block of v.
func (f *Frame) blocks(dst, matrix, v []float64, apply func(dst, a, x []float64)) {
	for at, d := 0, f.Width(); at < len(v); at += d {
		apply(dst[at:at+d], matrix, v[at:at+d])
	}
}

func multiply(dst, scale, v []float64) {
	for j, s := range scale {
		dst[j] = s * v[j]
	}
}

func divide(dst, scale, v []float64) {
	for j, s := range scale {
		dst[j] = v[j] / s
	}
}

// Centred stores x′ = Z·w in dst, with each entry rounded only once.
func (f *Frame) Centred(dst, w []float64) {
	if f.Scale != nil {
		f.blocks(dst, f.Scale, w, multiply)
		return
	}
	f.blocks(dst, f.Basis, w, func(dst, basis, w []float64) {
		for j := range dst {
			var sum small.Wide
			for k, v := range w {
				sum.AddProduct(basis[k*len(w)+j], v)
			}
			dst[j] = sum.Value()
		}
	})
}

// CentredStep is Centred in plain float64, for a Frame with a whole Basis.
func (f *Frame) CentredStep(dst, w []float64) { f.blocks(dst, f.Basis, w, small.ApplyT) }

// Whitened stores w = Z⁻¹x′ in dst.
func (f *Frame) Whitened(dst, centred []float64) {
	if f.Scale != nil {
		f.blocks(dst, f.Scale, centred, divide)
		return
	}
	f.blocks(dst, f.Inverse, centred, small.Apply)
}

// CentredSlope stores in dst the gradient in x′ that is g in w: Z⁻ᵀg.
func (f *Frame) CentredSlope(dst, g []float64) {
	if f.Scale != nil {
		f.blocks(dst, f.Scale, g, divide)
		return
	}
	f.blocks(dst, f.Inverse, g, small.ApplyT)
}

// WhitenedSlope stores in dst the gradient in w that is g in x′: Zᵀg.
func (f *Frame) WhitenedSlope(dst, g []float64) {
	if f.Scale != nil {
		f.blocks(dst, f.Scale, g, multiply)
		return
	}
	f.blocks(dst, f.Basis, g, small.Apply)
}

// moveIntercepts adds sign·Shift·x + level to each block's intercept.
func (f *Frame) moveIntercepts(x []float64, sign, level float64) {
	for at, d := 0, f.Width(); at < len(x) && f.intercept(); at += d {
		sum := small.WideDot(f.Shift, x[at:])
		sum.High, sum.Low = sign*sum.High, sign*sum.Low
		sum.Add(x[at+d-1])
		sum.Add(level)
		x[at+d-1] = sum.Value()
	}
}

// Uncentre turns x′ into x, in place.
func (f *Frame) Uncentre(x []float64) { f.moveIntercepts(x, -1, f.Level) }

// UncentreStep turns a change of x′ into that of x, in place.
func (f *Frame) UncentreStep(step []float64) { f.moveIntercepts(step, -1, 0) }

// Centre turns x into x′, in place.
func (f *Frame) Centre(x []float64) { f.moveIntercepts(x, 1, -f.Level) }

// MoveSlope turns a gradient in another frame's x′ into that in f's, in place.
func (f *Frame) MoveSlope(g []float64, from *Frame) {
	for at, d := 0, f.Width(); at < len(g) && f.intercept(); at += d {
		for j, shift := range f.Shift {
			g[at+j] += float64((from.Shift[j] - shift) * g[at+d-1])
		}
	}
}

// Rounding bounds the error that converting to the user's coefficients x adds to them.
func (f *Frame) Rounding(x []float64) (most float64) {
	for block := range slices.Chunk(x, f.Width()) {
		most = max(most, small.MaxAbs(block)+small.DotAbs(f.Shift, block))
	}
	return small.Epsilon / 2 * most
}

// GramError bounds, for each coordinate of w, the error in the gradient at x′ that
// is due to the error of the Gram matrix behind Whitening.Excess.
func (f *Frame) GramError(centred []float64) []float64 {
	return small.Scaled(gramError*small.DotAbs(f.Length, centred), f.directions().ProjectAbs(f.Length))
}

// centredRow stores row r less Shift in dst, exactly. work has the same length.
func (f *Frame) centredRow(dst []small.Wide, work []float64, t *Rows, r int) {
	t.Copy(work, r)
	for j, a := range work {
		if dst[j] = (small.Wide{High: a}); j < len(f.Shift) {
			dst[j] = small.Difference(a, f.Shift[j])
		}
	}
}

// whiten returns the rows in the frame, one after another.
func (f *Frame) whiten(t *Rows) []float64 {
	d := t.Width()
	rows, row, work := make([]float64, t.Len()*d), make([]small.Wide, d), make([]float64, d)
	for r := range t.Len() {
		f.centredRow(row, work, t, r)
		for k := range d - f.Flat {
			rows[r*d+k] = small.Combine(f.Basis[k*d:][:d], row).High
		}
	}
	return rows
}

// Project returns Aᵀy in the frame, which is the least-squares gradient at w = 0, negated.
func (f *Frame) Project(t *Rows) []small.Wide {
	d := t.Width()
	sums, row, work := make([]small.Wide, d), make([]small.Wide, d), make([]float64, d)
	for r, y := range t.Targets {
		f.centredRow(row, work, t, r)
		target := small.Difference(y, f.Level).Times(small.Wide{High: t.Weight(r)})
		for j, a := range row {
			sums[j] = sums[j].Plus(a.Times(target))
		}
	}
	clear(row)
	for k := range d - f.Flat {
		row[k] = small.Combine(f.Basis[k*d:][:d], sums)
	}
	return row
}

// User returns the user's coefficients at w, for one block, with each rounded only once.
func (f *Frame) User(w []small.Wide) []float64 {
	d := len(w)
	centred, row := make([]small.Wide, d), make([]float64, d)
	for j := range centred {
		for k := range row {
			row[k] = f.Basis[k*d+j]
		}
		centred[j] = small.Combine(row, w)
	}
	if f.intercept() {
		centred[d-1] = centred[d-1].Minus(small.Combine(f.Shift, centred)).Plus(small.Wide{High: f.Level})
	}
	return small.Rounded(centred)
}

// MovePoint turns another frame's x′ into f's, in place.
func (f *Frame) MovePoint(x []float64, from *Frame) {
	for at, d := 0, f.Width(); at < len(x) && f.intercept(); at += d {
		x[at+d-1] += from.Level - f.Level
		for j, shift := range f.Shift {
			x[at+d-1] += float64((shift - from.Shift[j]) * x[at+j])
		}
	}
}

// userDirections returns the columns of Z that are not flat, as changes of the user's coefficients.
func (f *Frame) userDirections() (z small.Basis) {
	for _, column := range f.directions()[:f.Width()-f.Flat] {
		z = append(z, slices.Clone(column))
		f.UncentreStep(z[len(z)-1])
	}
	return z
}

// Bias bounds how far GramError can put a least-squares solution x off, in the
// ∞-norm of the user's coefficients. The factor 2 covers the terms of higher order.
func (f *Frame) Bias(x []float64) float64 {
	centred, sum := slices.Clone(x), make([]float64, len(x))
	f.Centre(centred)
	errors := f.GramError(centred)
	for k, z := range f.userDirections() {
		for j, v := range z {
			sum[j] += math.Abs(float64(v * errors[k]))
		}
	}
	return 2 * small.MaxAbs(sum)
}
