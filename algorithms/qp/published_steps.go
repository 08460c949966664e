package qp

import "math"

// momentum is the extrapolation (5.30) of fast ADMM with the restart rule (5.31).
type momentum struct {
	z, u           []float64 // where the next iteration starts
	beta, residual float64
}

func (f *momentum) begin(z, u []float64) {
	copy(f.z, z)
	copy(f.u, u)
	f.beta, f.residual = 1, infinity
}

func (f *momentum) extrapolate(m *published, residual float64) {
	next, ahead := (1+math.Sqrt(1+4*f.beta*f.beta))/2, 0.0
	if residual < f.residual {
		ahead = (f.beta - 1) / next
	}
	for i := range f.z {
		f.z[i], f.u[i] = m.z[i]+ahead*(m.z[i]-m.lastZ[i]), m.u[i]+ahead*(m.u[i]-m.lastU[i])
	}
	f.beta, f.residual = next, residual
}

// divergence is the test (63) of Raghunathan and Di Cairano (2015), with the
// thresholds that they recommend: the iterates have come to rest while the
// multipliers grow along the gap between them. A badly scaled feasible problem
// can pass it too, so it only raises a suspicion.
type divergence struct {
	cx, v, change []float64 // of the iteration before
	refuted       bool
}

func (d *divergence) suspects(m *published) bool {
	var moved, along, multiplier, bend, length float64
	sameSigns := true
	for i, penalty := range m.penalty {
		if penalty == 0 {
			continue
		}
		change, product := m.v[i]-d.v[i], m.u[i]*(m.cx[i]-m.z[i])
		moved += (m.cx[i] - d.cx[i]) * (m.cx[i] - d.cx[i])
		bend, length = bend+(change-d.change[i])*(change-d.change[i]), length+m.v[i]*m.v[i]
		along, multiplier, sameSigns = along+product, multiplier+m.u[i]*m.u[i], sameSigns && product >= 0
		d.cx[i], d.v[i], d.change[i] = m.cx[i], m.v[i], change
	}
	const atRest, aligned, straight = 1e-3, 1e-3, 1e-4 // their thresholds
	r := m.residuals
	return !d.refuted && m.result.Iterations > 2 &&
		max(math.Sqrt(moved), r.Dual) <= atRest*max(r.Primal, r.Dual) &&
		along >= (1-aligned)*math.Sqrt(multiplier)*r.Primal &&
		(sameSigns || math.Sqrt(bend) <= straight*math.Sqrt(length))
}

const (
	adaptiveSteps = 5    // Nguyen's k_max
	leastPenalty  = 1e-8 // as a share of the fixed one; a penalty of 0 would drop its constraint for good
)

// adaptPenalties is the first phase of Nguyen's Algorithms 2 and 4: it minimises
// the Lagrangian with the ellipsoids' penalties γ as multipliers, and multiplies
// each by √((x + b)ᵀQ(x + b)). Linear rows keep the fixed penalty (his Remark 8),
// and sit this phase out.
func (m *published) adaptPenalties() {
	clear(m.penalty[:m.linear])
	clear(m.penalty[m.c.rows:])
	for range min(adaptiveSteps, m.options.MaxIterations) {
		for _, b := range m.balls {
			copy(m.z[b.from:b.to], m.lower[b.from:b.to])
			clear(m.u[b.from:b.to])
		}
		m.refactor()
		m.minimise(m.z, m.u)
		m.residuals, m.result.Parameters.Penalty = Residuals{Dual: nan, Gap: nan}, 0
		for _, b := range m.balls {
			radius := m.fromCentre(b, m.cx)
			for i := b.from; i < b.to; i++ {
				m.penalty[i] = larger(m.penalty[i]*radius, leastPenalty*m.tuning.Penalty)
				m.z[i], m.u[i] = m.cx[i], m.cx[i]-m.lower[i]
			}
			m.residuals.Primal = larger(m.residuals.Primal, radius-1)
			m.result.Parameters.Penalty = larger(m.result.Parameters.Penalty, largest(m.penalty[b.from:b.to]))
		}
		m.note()
	}
	for i := range m.penalty {
		if !m.inBall(i) && m.splits(i) {
			m.penalty[i] = m.tuning.Penalty
		}
	}
	m.refactor()
}
