package glm

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// gramError bounds the error in entry (j, k) of the pooled Gram matrix, relative
	// to the lengths of columns j and k. Trials against exact arithmetic stay below
	// an eighth of it.
	gramError = 16 * small.Epsilon * small.Epsilon
	// A pivot is told from 0 if it is this many times its own error.
	pivotMargin = 4
	// Columns cancel each other if this share of a column's spread is left. Less
	// than that can be due to rounding the inputs; a column that hardly varies
	// is no such case.
	cancelled = 1e-3
	// A column takes part in a dependence if it has this share of the largest part.
	involved = 1e-6
	// Up to this condition number, an agent's own Hessian is carried into the frame
	// in float64. It is only used for tuning, and keeps six digits.
	plainCondition = 1e10
)

// Whitening is a Frame in which H is close to the identity, and what was learnt
// in making it.
type Whitening struct {
	Frame
	// Excess is ZᵀHZ − I in the coordinates that are not flat, and 0 in the rest.
	Excess []float64
	// Dependent lists the columns that take part in a flat direction, and Weakest
	// those in the direction that is nearest to flat without being so.
	Dependent, Weakest []int

	pool *Pool
}

// Whiten orthogonalises the columns in the inner product of H, by Cholesky's
// method with diagonal pivoting and twice the digits of a float64.
//
// A direction is flat if what is left of its column is below the error of that
// arithmetic, or if columns cancel to within the rounding of their own entries.
// Under l2 no direction is flat, and one that cannot be resolved is a ColumnError.
func (p *Pool) Whiten(ctx context.Context) (*Whitening, error) {
	d := p.width
	h := p.hessian(p.gram, p.l2)
	w := &Whitening{pool: p, Frame: Frame{Shift: p.shift, Level: p.level, Length: p.lengths()}}
	first := -1
	if d > p.features { // so that the intercept is never the one found to be dependent
		first = p.features
	}
	var lost []int
	s, err := small.SplitWide(ctx, h, d, first, func(j int, z []float64, pivot float64) bool {
		resolved := pivot > pivotMargin*gramError*square(small.DotAbs(z, w.Length))
		if resolved && (p.l2 > 0 || !p.withinRounding(z, pivot, j)) {
			w.Weakest = w.partsOf(z)
			return false
		}
		lost = append(append(lost, j), w.partsOf(z)...)
		return true
	})
	if err != nil {
		return nil, err
	}
	slices.Sort(lost)
	if w.Dependent, w.Flat = slices.Compact(lost), len(s.Flat); w.Flat > 0 && p.l2 > 0 {
		return nil, &ColumnError{w.Dependent, "depend on each other so exactly that l2 is lost in their rounding; drop one, scale them down or raise l2"}
	}
	w.Inverse = slices.Concat(append(s.Rows, p.separate(s.Curved, s.Flat)...)...)
	w.Basis = slices.Concat(slices.Concat(s.Curved, s.Flat)...)
	w.Excess = make([]float64, d*d)
	return w, reduce(ctx, h, s.Curved, func(j, k int, entry small.Wide) {
		if j == k {
			entry.Add(-1)
		}
		w.Excess[j*d+k], w.Excess[k*d+j] = entry.Value(), entry.Value()
	})
}

func square(x float64) float64 { return float64(x * x) }

// lengths returns the roots of the magnitudes that were added up in H's diagonal.
func (p *Pool) lengths() []float64 {
	lengths := make([]float64, p.width)
	for j := range lengths {
		own := 0.0
		for _, m := range p.parts {
			if m.Rows > 0 {
				own += m.High[small.Triangle(j)+j]
			}
		}
		lengths[j] = math.Sqrt(max(p.diagonal(j), p.weight*own))
	}
	return lengths
}

// withinRounding reports whether rounding each entry of the columns could account
// for all the curvature in direction z, which is what is left of column j.
func (p *Pool) withinRounding(z []float64, curvature float64, j int) bool {
	reach := 0.0
	for k, v := range z {
		reach += math.Abs(float64(v * math.Sqrt(p.weight*p.raw[k])))
	}
	return curvature <= square(small.Epsilon/2*reach) && curvature <= square(cancelled)*p.diagonal(j)
}

// partsOf lists the columns that take part in a direction.
func (w *Whitening) partsOf(z []float64) (columns []int) {
	total := small.DotAbs(z, w.Length)
	for j, v := range z {
		if math.Abs(v*w.Length[j]) > involved*total {
			columns = append(columns, j)
		}
	}
	return columns
}

// separate makes the flat directions orthonormal, and the curved ones orthogonal
// to them, with the columns scaled to unit length. Of many optima the frame then
// gives the shortest. It returns the flat directions' rows of the inverse.
func (p *Pool) separate(curved, flat small.Basis) (rows small.Basis) {
	remove := func(z []float64) {
		for range 2 { // twice is enough (Kahan and Parlett)
			for k, row := range rows {
				small.AddScaled(z, -small.Dot(row, z), flat[k])
			}
		}
	}
	for _, z := range flat {
		remove(z)
		row := make([]float64, len(z))
		for j, v := range z {
			row[j] = v * cmp.Or(p.diagonal(j), 1)
		}
		scale := 1 / math.Sqrt(small.Dot(row, z))
		small.Scale(scale, z)
		rows = append(rows, small.Scaled(scale, row))
	}
	for _, z := range curved {
		remove(z)
	}
	return rows
}

// reduce visits the lower triangle of Zᵀh·Z.
func reduce(ctx context.Context, h []small.Wide, z small.Basis, visit func(j, k int, entry small.Wide)) error {
	var pushed []small.Wide
	for j, column := range z {
		if err := ctx.Err(); err != nil {
			return err
		}
		pushed = pushed[:0]
		for row := range slices.Chunk(h, len(column)) {
			pushed = append(pushed, small.Combine(column, row))
		}
		for k := range j + 1 {
			visit(j, k, small.Combine(z[k], pushed))
		}
	}
	return nil
}

// Hessian returns ZᵀHZ.
func (w *Whitening) Hessian() []float64 {
	d, h := len(w.Length), slices.Clone(w.Excess)
	for j := range d - w.Flat {
		h[j*d+j]++
	}
	return h
}

// Own returns the part of ZᵀHZ that is due to one agent's rows and to its share of l2.
func (w *Whitening) Own(agent int, share float64) []float64 {
	p, d := w.pool, w.pool.width
	gram := make([]small.Wide, small.Triangle(d))
	p.addGram(gram, p.parts[agent])
	h, z, own := p.hessian(gram, share*p.l2), w.directions()[:d-w.Flat], make([]float64, d*d)
	if square(small.MaxAbs(z.ProjectAbs(w.Length))) > plainCondition {
		_ = reduce(context.Background(), h, z, func(j, k int, entry small.Wide) { own[j*d+k], own[k*d+j] = entry.High, entry.High })
		return own
	}
	reduced := z.Reduce(small.Rounded(h))
	for j := range z {
		copy(own[j*d:], reduced[j*len(z):][:len(z)])
	}
	return own
}

// Sensitivity returns numbers s for which rounding the rows once can move the
// least-squares coefficients x by ‖s∘x‖₂, or nil under l2. Rounding moves row a's
// prediction by up to ½ε·|a|·|x|, and the coefficients by H⁻¹Aᵀ times that; half of
// the product of their 2-norms stands for the sum of the products.
func (w *Whitening) Sensitivity() (s []float64) {
	if w.pool.l2 > 0 {
		return nil
	}
	gain := w.userDirections().LongestRow(w.Width())
	for _, squares := range w.pool.raw {
		s = append(s, small.Epsilon/4*gain*math.Sqrt(squares))
	}
	return s
}
