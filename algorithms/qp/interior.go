package qp

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// Mehrotra's start shifts the slacks by this multiple of the worst violation.
	startShift = 1.5
	// A step goes this share of the way to the cones' boundary.
	stepShare = 0.99
	// Newton's equations are refined to this relative residual, below any tolerance that the method reaches alone.
	newtonAccuracy = 1e-12
)

// interior finishes the problems on which ADMM is slow, such as degenerate
// linear programs. It is Mehrotra's predictor-corrector method on the
// homogeneous embedding of Goulart and Chen, "Clarabel: an interior-point
// solver for conic programs with quadratic objectives" (2024):
//
//	Px + Gᵀz + qτ = 0,  Gx + s = hτ,  qᵀx + hᵀz + xᵀPx/τ + κ = 0,  s∘z = 0,  τκ = 0.
//
// With τ > 0, x/τ solves the problem; with κ > 0, x or z proves that nothing does.
// G's rows are signed rows of C, so each step reuses ADMM's sparsity pattern.
type interior struct {
	*exactSystem
	// The rows of G: equalities, then the finite ends of intervals from
	// firstEnd, then one second-order cone for each ball from firstCone.
	faces               []face
	firstEnd, firstCone int
	h                   []float64
	cones               []cone

	now, step, residual embedded
	constant            embedded // the step's response to a unit change of τ
	px                  []float64
	target, scratch     []float64 // over the faces
	packed, rows        []float64
	level               float64 // of the regularisation
}

// face is sign times a row of C. A cone's head has sign 0.
type face struct {
	row  int
	sign float64
}

type cone struct {
	scaling
	from, to int // in the faces
}

// embedded is a point of the embedding, a step, or the residuals of its equations.
type embedded struct {
	x, z, s    []float64
	tau, kappa float64
}

func newInterior(e *exactSystem) *interior {
	most := 2 * len(e.weight)
	m := &interior{exactSystem: e, faces: make([]face, 0, most), cones: make([]cone, len(e.balls))}
	allocate(e.n, &m.now.x, &m.step.x, &m.residual.x, &m.constant.x, &m.px)
	allocate(most, &m.now.z, &m.now.s, &m.step.z, &m.step.s, &m.residual.z, &m.constant.z, &m.h, &m.target, &m.scratch)
	m.packed, m.rows = make([]float64, e.n+len(e.weight)), make([]float64, len(e.weight))
	for k, b := range e.balls {
		m.cones[k].w = make([]float64, b.to-b.normal())
	}
	return m
}

// layOut lists the faces for the form's current limits.
func (m *interior) layOut() {
	m.faces, m.h = m.faces[:0], m.h[:0]
	add := func(row int, sign, h float64) {
		if finite(h) {
			m.faces, m.h = append(m.faces, face{row, sign}), append(m.h, h)
		}
	}
	for i, upper := range m.upper {
		if m.isEquality(i) {
			add(i, 1, upper)
		}
	}
	m.firstEnd = len(m.faces)
	for i, upper := range m.upper {
		if !m.isEquality(i) && !m.inBall(i) {
			add(i, 1, upper)
			add(i, -1, -m.lower[i])
		}
	}
	m.firstCone = len(m.faces)
	for k, b := range m.balls {
		m.cones[k].from = len(m.faces)
		add(b.normal(), 0, b.radius)
		for i := b.from; i < b.to; i++ {
			add(i, 1, m.lower[i])
		}
		m.cones[k].to = len(m.faces)
	}
	for _, v := range [...]*[]float64{&m.now.z, &m.now.s, &m.step.z, &m.step.s, &m.residual.z, &m.constant.z, &m.target, &m.scratch} {
		*v = (*v)[:len(m.faces)]
		clear(*v)
	}
}

// begin starts from the minimiser of the cost plus the squared distances from
// the point of K nearest the origin, with every product s·z alike.
func (m *interior) begin(level float64) {
	m.layOut()
	m.level = level
	clear(m.rows)
	m.project(m.packed[m.n:], m.rows)
	for i := range m.inverseWeight {
		if m.inverseWeight[i] = 1; m.isEquality(i) {
			m.inverseWeight[i] = 0
		} else if m.isFree(i) {
			m.inverseWeight[i] = infinity
		}
	}
	m.factorizeExact(proximal, proximal)
	setScaled(m.packed[:m.n], -1, m.q)
	m.solve(m.packed)
	v := &m.now
	copy(v.x, m.packed)
	m.mul(m.rows, v.x)
	slack, price := 1.0, larger(1, largest(m.q))
	for k := m.firstEnd; k < len(m.faces); k++ {
		v.s[k] = m.h[k] - float64(m.faces[k].sign*m.rows[m.faces[k].row])
		if k < m.firstCone {
			slack = larger(slack, -startShift*v.s[k])
		}
	}
	for _, c := range m.cones {
		slack = larger(slack, startShift*(small.Norm(v.s[c.from+1:c.to])-v.s[c.from]))
	}
	for k := m.firstEnd; k < m.firstCone; k++ {
		v.s[k] += slack
		v.z[k] = slack * price / larger(slack, v.s[k])
	}
	for _, c := range m.cones {
		v.s[c.from] += slack
		v.z[c.from] = slack * price / larger(slack, v.s[c.from])
	}
	v.tau, v.kappa = 1, slack*price
}

// multipliers sets y to factor times the rows' multipliers.
func (m *interior) multipliers(y []float64, factor float64) {
	clear(y)
	for k, f := range m.faces {
		y[f.row] += float64(factor * f.sign * m.now.z[k])
	}
}

// estimate sets at to the solution that the iterate stands for.
func (m *interior) estimate(at point) {
	setScaled(at.x, 1/m.now.tau, m.now.x)
	m.multipliers(at.y, 1/m.now.tau)
}

// dropSlack clears the multipliers of the constraints that look inactive: those
// whose multiplier fell faster in the last step than their slack did.
func (m *interior) dropSlack(y []float64) {
	v, d := &m.now, &m.step
	for k := m.firstEnd; k < m.firstCone; k++ {
		if f := m.faces[k]; f.sign*y[f.row] > 0 && d.z[k]/v.z[k] < d.s[k]/v.s[k] {
			y[f.row] = 0
		}
	}
	for k, c := range m.cones {
		if v.z[c.from] < v.s[c.from]-small.Norm(v.s[c.from+1:c.to]) {
			clear(y[m.balls[k].from:m.balls[k].to])
		}
	}
}

// complementarity returns the mean of the products s·z and τκ.
func (m *interior) complementarity() float64 {
	return (small.Dot(m.now.s, m.now.z) + float64(m.now.tau*m.now.kappa)) / float64(m.firstCone-m.firstEnd+len(m.cones)+1)
}

// noSolution reports whether τ has vanished beside κ, so that further steps change nothing.
func (m *interior) noSolution() bool { return m.now.tau < small.Epsilon*m.now.kappa }

// wideningNeeded returns 0 unless the iterate has become a proof of infeasibility.
// Then it returns the share by which widening the linear rows would undo that proof.
func (m *interior) wideningNeeded() float64 {
	if !m.noSolution() {
		return 0
	}
	size := 0.0
	for k, f := range m.faces {
		if f.row < m.linear {
			size += math.Abs(m.now.z[k] * (m.unit[f.row] + math.Abs(m.h[k])))
		}
	}
	return larger(0, -small.Dot(m.h, m.now.z)/size)
}

// iterate takes one step and returns its length, or 0 if it could take none.
func (m *interior) iterate() float64 {
	v, d, mu := &m.now, &m.step, m.complementarity()
	m.setResiduals()
	m.linearize()
	copy(m.target, v.s)
	m.direction(1, v.tau*v.kappa)
	left := 1 - min(1, m.longestStep())
	centring := float64(left * left * left)
	m.correct(centring * mu)
	m.direction(1-centring, float64(v.tau*v.kappa)+float64(d.tau*d.kappa)-float64(centring*mu))
	length := min(1, stepShare*m.longestStep())
	if !finite(length + largest(d.x) + largest(d.z) + largest(d.s) + d.tau) {
		return 0
	}
	small.AddScaled(v.x, length, d.x)
	small.AddScaled(v.z, length, d.z)
	small.AddScaled(v.s, length, d.s)
	v.tau, v.kappa = v.tau+float64(length*d.tau), v.kappa+float64(length*d.kappa)
	return length
}

func (m *interior) setResiduals() {
	v, r := &m.now, &m.residual
	m.p.mul(m.px, v.x)
	copy(r.x, m.px)
	small.AddScaled(r.x, v.tau, m.q)
	m.multipliers(m.rows, 1)
	m.addTransposed(r.x, m.rows)
	m.mul(m.rows, v.x)
	for k, f := range m.faces {
		r.z[k] = float64(f.sign*m.rows[f.row]) + v.s[k] - float64(m.h[k]*v.tau)
	}
	if m.precision != plain {
		m.setResidualsWide()
	}
	r.tau = small.Dot(m.q, v.x) + small.Dot(m.h, v.z) + small.Dot(v.x, m.px)/v.tau + v.kappa
}

// setResidualsWide keeps rounding from making dependent equations look inconsistent.
func (m *interior) setResidualsWide() {
	v, r := &m.now, &m.residual
	m.multipliers(m.rows, 1)
	top, rows := m.multiplyWide(v.x, m.rows)
	for j, sum := range top {
		sum.AddProduct(v.tau, m.q[j])
		r.x[j] = sum.Value()
	}
	for k, f := range m.faces {
		sum := small.Wide{High: v.s[k]}
		sum.AddScaled(f.sign, rows[f.row])
		sum.AddProduct(-m.h[k], v.tau)
		r.z[k] = sum.Value()
	}
}

// correct sets target for the second step, which aims at products of mu and
// allows for the first step's error of second order.
func (m *interior) correct(mu float64) {
	v, d := &m.now, &m.step
	for k := m.firstEnd; k < m.firstCone; k++ {
		m.target[k] = v.s[k] + (float64(d.s[k]*d.z[k])-mu)/v.z[k]
	}
	for _, c := range m.cones {
		target, other := m.target[c.from:c.to], m.scratch[c.from:c.to]
		c.apply(target, d.s[c.from:c.to], true)
		c.apply(other, d.z[c.from:c.to], false)
		jordanProduct(target, other)
		target[0] -= mu
		c.apply(other, v.z[c.from:c.to], false)
		jordanQuotient(target, other)
		c.apply(target, target, false)
		small.AddScaled(target, 1, v.s[c.from:c.to])
	}
}

// direction sets step to remove a share of the residuals, with
// Δs + W²Δz = −target and κΔτ + τΔκ = −product.
func (m *interior) direction(share, product float64) {
	v, d, r, unit := &m.now, &m.step, &m.residual, &m.constant
	setScaled(d.x, -share, r.x)
	copy(d.z, m.target)
	small.AddScaled(d.z, -share, r.z)
	m.solveFaces(d)
	slope := func(e *embedded) float64 {
		return small.Dot(m.q, e.x) + 2*small.Dot(m.px, e.x)/v.tau + small.Dot(m.h, e.z)
	}
	d.tau = (float64(share*r.tau) - product/v.tau + slope(d)) / (v.kappa/v.tau + small.Dot(v.x, m.px)/(v.tau*v.tau) - slope(unit))
	d.kappa = -(product + float64(v.kappa*d.tau)) / v.tau
	small.AddScaled(d.x, d.tau, unit.x)
	small.AddScaled(d.z, d.tau, unit.z)
	for k := m.firstEnd; k < m.firstCone; k++ {
		d.s[k] = -m.target[k] - float64(v.s[k]/v.z[k]*d.z[k])
	}
	for k := m.firstCone; k < len(m.faces); k++ {
		d.s[k] = float64(m.h[k]*d.tau) - float64(share*r.z[k]) - float64(m.faces[k].sign*m.c.rowDot(m.faces[k].row, d.x))
	}
}

// longestStep returns how far step can go before it leaves the cones.
func (m *interior) longestStep() float64 {
	v, d := &m.now, &m.step
	shrink := larger(larger(0, -d.tau/v.tau), -d.kappa/v.kappa)
	for k := m.firstEnd; k < m.firstCone; k++ {
		shrink = larger(shrink, larger(-d.s[k]/v.s[k], -d.z[k]/v.z[k]))
	}
	longest := 1 / shrink
	for _, c := range m.cones {
		longest = min(longest, coneStep(v.s[c.from:c.to], d.s[c.from:c.to]), coneStep(v.z[c.from:c.to], d.z[c.from:c.to]))
	}
	return longest
}
