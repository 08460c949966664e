package qp

import "github.com/starling-consensus/starling/internal/numeric/small"

// The interior-point equations [P Gᵀ; G −W²] are folded into the rows of C. The
// two ends of an interval add their weights z/s. A cone's W⁻² is, on the ball's
// rows, (I + 2w₁w₁ᵀ)/size², and the normal row carries the part of rank one.

// linearize factorises at the current point and solves for constant.
func (m *interior) linearize() {
	v := &m.now
	clear(m.rows)
	for k := m.firstEnd; k < m.firstCone; k++ {
		m.rows[m.faces[k].row] += v.z[k] / v.s[k]
	}
	for i, weight := range m.rows {
		m.inverseWeight[i] = 1 / weight
	}
	for _, f := range m.faces[:m.firstEnd] {
		m.inverseWeight[f.row] = 0
	}
	for k, b := range m.balls {
		c := &m.cones[k]
		c.set(v.s[c.from:c.to], v.z[c.from:c.to])
		for i := b.from; i < b.to; i++ {
			m.inverseWeight[i], m.rows[i] = c.size*c.size, c.w[1+i-b.from]/c.w[0]
		}
		m.inverseWeight[b.normal()] = c.size * c.size / (2 * c.w[0] * c.w[0])
		m.setNormal(b, m.rows[b.from:b.to], m.trial)
	}
	m.factorizeBalanced(m.level, largest(v.x)+v.tau, largest(v.z)+v.tau)
	setScaled(m.constant.x, -1, m.q)
	copy(m.constant.z, m.h)
	m.solveFaces(&m.constant)
}

// solveFaces overwrites the right-hand side (e.x, e.z) with the solution.
func (m *interior) solveFaces(e *embedded) {
	v, rows := &m.now, m.packed[m.n:]
	copy(m.packed, e.x)
	clear(rows)
	for k, f := range m.faces {
		share := 1.0
		if k >= m.firstEnd && k < m.firstCone {
			share = v.z[k] / v.s[k] * m.inverseWeight[f.row]
		}
		rows[f.row] += float64(share * f.sign * e.z[k])
	}
	for _, c := range m.cones {
		rows[m.faces[c.from].row] = small.Dot(c.w[1:], e.z[c.from+1:c.to])/c.w[0] - e.z[c.from]
	}
	m.solveExact(m.packed, newtonAccuracy)
	copy(e.x, m.packed)
	m.unfold(e.z, rows)
}

// unfold replaces the right-hand side z by the faces' shares of the rows' multipliers y.
func (m *interior) unfold(z, y []float64) {
	v := &m.now
	for k := 0; k < m.firstCone; k++ {
		f := m.faces[k]
		if k+1 == m.firstCone || m.faces[k+1].row != f.row {
			z[k] = f.sign * y[f.row]
			continue
		}
		upper, lower := v.z[k]/v.s[k]*m.inverseWeight[f.row], v.z[k+1]/v.s[k+1]*m.inverseWeight[f.row]
		both := -(z[k] + z[k+1]) * upper * lower / m.inverseWeight[f.row]
		z[k], z[k+1] = both+float64(upper*y[f.row]), both-float64(lower*y[f.row])
		k++
	}
	for _, c := range m.cones {
		normal := m.faces[c.from].row
		z[c.from] = z[c.from]/(c.size*c.size) - y[normal]
		for i := 1; i < len(c.w); i++ {
			z[c.from+i] = y[normal+i] + float64(c.w[i]/c.w[0]*y[normal])
		}
	}
}
