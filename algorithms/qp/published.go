package qp

import (
	"cmp"
	"context"
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// published runs the papers' methods. They are one iteration on the unscaled
// problem, with the equalities kept inside the first step:
//
//	x ← argmin cost(x) + Σ ρᵢ/2·(Cᵢx − zᵢ + uᵢ)²
//	v ← α·Cx + (1 − α)·z + u,   z ← the projection of v on K,   u ← v − z.
//
// Ghadimi's slack is c − z, Raghunathan's (y, w, λ) is (x, z, −u), and Nguyen's
// z is √ρ·(z + Lb). They differ in their rows, tuning, start and stopping rule.
type published struct {
	*exactSystem
	*run
	auto *auto // checks what a method claims, and polishes
	point
	tuning     Parameters
	ridge      float64   // δ, which Ridge moves from the first step to the second
	rowWeight  []float64 // of Theorem 5.8, and otherwise 1
	penalty    []float64 // ρᵢ; 0 for a row that is absent or an equality
	z, u, v    []float64
	lastZ      []float64
	lastU      []float64
	step, cx   []float64
	dual       []float64
	residuals  Residuals
	momentum   momentum
	divergence divergence
	warm       bool
}

func newPublished(a *auto) (*published, error) {
	method := a.options.Method
	if err := method.accepts(a.problem); err != nil {
		return nil, err
	}
	l := asGiven
	if method == Ghadimi || method == GhadimiScaled || method == FastADMM {
		l = oneSided
	}
	f := newForm(a.problem, l)
	f.loadLimits(a.problem)
	s, err := newSystem(f)
	if err != nil {
		return nil, err
	}
	m := &published{exactSystem: newExactSystem(s), run: a.run, auto: a, point: f.newPoint()}
	d := &m.divergence
	allocate(len(f.lower), &m.rowWeight, &m.penalty, &m.z, &m.u, &m.v, &m.lastZ, &m.lastU, &m.cx,
		&m.momentum.z, &m.momentum.u, &d.cx, &d.v, &d.change)
	m.step, m.dual = make([]float64, f.n+len(f.lower)), make([]float64, f.n)
	return m, m.tune()
}

// splits reports whether row i has a z of its own.
func (m *published) splits(i int) bool {
	if method := m.options.Method; i >= m.c.rows && (method == Ridge || method == Raghunathan) {
		return true
	}
	return i >= len(m.problem.Equalities.Bound) && !m.isFree(i)
}

// begin prepares a Solve, from the last one's z and u if it can.
func (m *published) begin() {
	m.loadLinear(m.problem)
	m.loadLimits(m.problem)
	for i := range m.penalty {
		if m.penalty[i] = 0; m.splits(i) {
			m.penalty[i] = m.tuning.Penalty * m.rowWeight[i]
		}
		if !m.warm || m.penalty[i] == 0 {
			m.z[i], m.u[i] = m.origin(i), 0
		}
	}
	m.momentum.begin(m.z, m.u)
	m.divergence.refuted = false
	m.refactor()
}

// origin returns the z that the paper writes as 0.
func (m *published) origin(i int) float64 {
	switch {
	case m.isFree(i):
	case m.inBall(i):
		return m.lower[i]
	case m.boundRows >= 0 && finite(m.upper[i]):
		return m.upper[i]
	case m.boundRows >= 0:
		return m.lower[i]
	}
	return 0
}

// refactor factorises if a penalty has changed. Ridge's first step has the
// Hessian less δI, so its rows weigh ρ − δ, which may be negative.
func (m *published) refactor() {
	changed := false
	for i, penalty := range m.penalty {
		inverseWeight := 1 / (penalty - m.ridge)
		if i < len(m.problem.Equalities.Bound) {
			inverseWeight = 0
		}
		changed = changed || inverseWeight != m.inverseWeight[i]
		m.inverseWeight[i] = inverseWeight
	}
	switch {
	case len(m.problem.Equalities.Bound) > 0 && (changed || !m.warm):
		for i, inverseWeight := range m.inverseWeight {
			m.weight[i] = 1 / cmp.Or(inverseWeight, regularisation/m.tuning.Penalty)
		}
		m.factorize(0)
	case changed:
		m.factorizeExact(0, 0)
	}
}

// minimise is the first step.
func (m *published) minimise(z, u []float64) {
	top, rows := m.step[:m.n], m.step[m.n:]
	for i, penalty := range m.penalty {
		m.v[i] = penalty * (z[i] - u[i])
	}
	setScaled(top, -1, m.q)
	m.addTransposed(top, m.v)
	clear(rows)
	if equalities := copy(rows, m.problem.Equalities.Bound); equalities > 0 {
		m.solveExact(m.step, rounding)
		copy(m.y, rows[:equalities])
	} else {
		m.system.solve(m.step)
	}
	copy(m.x, top)
	m.mul(m.cx, m.x)
}

func (m *published) iterate() {
	copy(m.lastZ, m.z)
	copy(m.lastU, m.u)
	if m.options.Method == FastADMM {
		copy(m.lastZ, m.momentum.z)
		copy(m.lastU, m.momentum.u)
	}
	m.minimise(m.lastZ, m.lastU)
	for i, cx := range m.cx {
		m.v[i] = m.tuning.Relaxation*cx + (1-m.tuning.Relaxation)*m.lastZ[i] + m.lastU[i]
	}
	if m.options.Method == FastADMM {
		copy(m.lastZ, m.z)
		copy(m.lastU, m.u)
	}
	if m.options.Method == Ridge {
		setScaled(m.z, m.tuning.Penalty/(m.tuning.Penalty+m.ridge), m.v)
		copy(m.x, m.z)
	} else {
		m.project(m.z, m.v)
	}
	for i := len(m.problem.Equalities.Bound); i < len(m.z); i++ {
		if m.penalty[i] == 0 {
			m.z[i], m.v[i] = 0, 0
		}
		m.u[i] = m.v[i] - m.z[i]
		m.y[i] = m.penalty[i] * m.u[i]
	}
	m.measure()
	if m.options.Method == FastADMM {
		m.momentum.extrapolate(m, larger(m.residuals.Primal, m.residuals.Dual))
	}
}

// measure sets the residuals Cx − z and ρCᵀΔz in the paper's norm. Raghunathan's
// rows are variables, so his dual residual is ρΔz.
func (m *published) measure() {
	size, rows := small.Norm, m.step[m.n:]
	if method := m.options.Method; method == Nguyen || method == NguyenAdaptive {
		size = largest
	}
	for i, penalty := range m.penalty {
		if rows[i] = 0; penalty != 0 {
			rows[i] = math.Sqrt(m.rowWeight[i]) * (m.cx[i] - m.z[i])
		}
	}
	m.residuals = Residuals{Primal: size(rows), Gap: nan}
	for i, penalty := range m.penalty {
		rows[i] = penalty * (m.z[i] - m.lastZ[i])
	}
	if m.residuals.Dual = size(rows); m.options.Method != Raghunathan {
		clear(m.dual)
		m.addTransposed(m.dual, rows)
		m.residuals.Dual = size(m.dual)
	}
}

func (m *published) note() {
	if m.result.Iterations++; m.options.Trace != nil {
		m.options.Trace(Iteration{Number: m.result.Iterations, Residuals: m.residuals, Penalty: m.result.Parameters.Penalty})
	}
}

func (m *published) solve(ctx context.Context) Status {
	m.begin()
	m.auto.loadLinear(m.problem)
	m.result.Parameters = m.tuning
	if m.options.Method == NguyenAdaptive {
		m.adaptPenalties()
	}
	status, nextPolish := running, 0
	for status == running {
		switch k := m.result.Iterations; {
		case k >= m.options.MaxIterations:
			status = MaxIterations
		case k%checkEvery == 0 && ctx.Err() != nil:
			status = Interrupted
		default:
			m.iterate()
			m.note()
			status = m.verdict(ctx, &nextPolish)
		}
	}
	if status != Solved {
		m.evaluate(m.form, m.point)
	}
	m.warm = status != Infeasible && status != Diverged
	return status
}

// verdict applies the paper's stopping rule. Small residuals of the iteration
// need not mean small ones of the problem; then the answer is polished, and
// failing that the iteration goes on.
func (m *published) verdict(ctx context.Context, nextPolish *int) Status {
	residual, tolerance := m.residuals.Primal+m.residuals.Dual, m.options.Tolerance
	switch {
	case !finite(residual):
		return Diverged
	case m.options.Method == Ridge: // has no rule, and its z is right before its residuals show it
		if m.evaluate(m.form, m.point) <= tolerance {
			return Solved
		}
	case max(m.residuals.Primal, m.residuals.Dual) <= tolerance:
		if m.evaluate(m.form, m.point) <= tolerance {
			return Solved
		}
		if k := m.result.Iterations; k >= *nextPolish {
			*nextPolish = 2 * k
			if m.auto.adopt(m.auto.best, &m.result); m.auto.polish(m.auto.best, interiorSets, m.auto.singleSteps()) {
				return Solved
			}
		}
	case m.suspectsInfeasible() && m.confirmInfeasible(ctx):
		return Infeasible
	}
	return running
}

// suspectsInfeasible applies Raghunathan's test. The other papers have none, so
// a long run is reason enough.
func (m *published) suspectsInfeasible() bool {
	const long = 10_000
	return m.options.Method == Raghunathan && m.divergence.suspects(m) || m.result.Iterations == long && !m.divergence.refuted
}

// confirmInfeasible seeks a certificate, without counting or tracing the search.
func (m *published) confirmInfeasible(ctx context.Context) bool {
	result, options := m.result, m.options
	m.options.Trace, m.options.MaxIterations, m.result.Iterations = nil, auxiliaryIterations, 0
	m.divergence.refuted = m.auto.findFeasible(ctx) != Infeasible
	m.result, m.options = result, options
	return !m.divergence.refuted
}
