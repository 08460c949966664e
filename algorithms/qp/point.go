package qp

import "github.com/starling-consensus/starling/internal/numeric/small"

// point is a primal-dual point of a form. y is 0 in the balls' normal rows.
type point struct{ x, y []float64 }

func (f *form) newPoint() point {
	all := make([]float64, 2*f.n+f.c.rows)
	return point{all[:f.n], all[f.n:]}
}

func (p point) set(from point) {
	copy(p.x, from.x)
	copy(p.y, from.y)
}

func (p point) clear() {
	clear(p.x)
	clear(p.y)
}

// export writes a point into r, in the problem's own terms.
func (f *form) export(r *Result, at point) {
	m := &r.Multipliers
	multiplier := func(row int) float64 { return at.y[row] * f.rowScale[row] / f.costScale }
	for j, x := range at.x {
		lower, upper := f.boundRow(j)
		r.X[j] = f.columnScale[j] * clamp(x, f.lower[lower], f.upper[upper])
		if m.Bounds[j] = multiplier(lower); upper != lower {
			m.Bounds[j] += multiplier(upper)
		}
		if !finite(*f.end(lower, -1)) {
			m.Bounds[j] = larger(0, m.Bounds[j])
		}
		if !finite(*f.end(upper, 1)) {
			m.Bounds[j] = min(0, m.Bounds[j])
		}
	}
	for i := range m.Equalities {
		m.Equalities[i] = multiplier(i)
	}
	for i, s := range f.inequalities {
		if m.Inequalities[i] = 0; s.binding && finite(*f.end(s.row, s.sign)) {
			m.Inequalities[i] = larger(0, s.sign*multiplier(s.row))
		}
	}
	for k, b := range f.balls {
		m.Ellipsoids[k] = small.Norm(at.y[b.from:b.to]) * b.radius / f.costScale
	}
}

// adopt is the inverse of export.
func (f *form) adopt(at point, r *Result) {
	m := &r.Multipliers
	clear(at.y)
	copy(at.y, m.Equalities)
	for i, s := range f.inequalities {
		at.y[s.row] += float64(s.sign * m.Inequalities[i])
	}
	copy(at.y[f.c.rows:], m.Bounds)
	for i := range at.y {
		at.y[i] *= f.costScale / f.rowScale[i]
	}
	for j := range at.x {
		at.x[j] = r.X[j] / f.columnScale[j]
	}
	for k, b := range f.balls {
		for i := b.from; i < b.to; i++ {
			at.y[i] = m.Ellipsoids[k] * f.costScale * (f.c.rowDot(i, at.x) - f.lower[i]) / (b.radius * b.radius)
		}
	}
}
