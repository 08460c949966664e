package qp

import "math"

const (
	// The first four are OSQP's defaults, which Stellato et al. chose on a large collection.
	proximal         = 1e-6 // added to P, which may be singular, and undone by the iteration
	equalityWeight   = 1e3  // an equality is always active, so it gets this multiple of the penalty
	autoRelaxation   = 1.6
	penaltyThreshold = 5 // a change of the penalty by less is not worth a factorisation
	// The penalty of the equilibrated problem stays within this factor of 1, and moves by at most penaltyStep at once.
	penaltyRange = 1e6
	penaltyStep  = 1e2
	tiny         = 1e-30 // keeps a ratio of residuals defined when both are 0
)

// admm is the relaxed iteration for Cx = z ∈ K, with a proximal term on x as in
// Stellato et al., "OSQP: an operator splitting solver for quadratic programs" (2020).
type admm struct {
	*system
	point
	penalty, relaxation float64
	z, inverseWeight    []float64 // inverseWeight is 1/weight, or 0 for an absent row
	step                []float64 // the linear system's right-hand side and solution
	previous            point     // the iterate at the last checkpoint, then the change since
	rows, px, cy        []float64 // scratch
}

func newADMM(s *system, penalty, relaxation float64) *admm {
	a := &admm{system: s, point: s.newPoint(), previous: s.newPoint(), penalty: penalty, relaxation: relaxation}
	allocate(len(s.weight), &a.z, &a.inverseWeight, &a.rows)
	allocate(s.n, &a.px, &a.cy)
	a.step = make([]float64, s.n+len(s.weight))
	return a
}

// setWeights gives each row its penalty, and factorises if one has changed.
func (a *admm) setWeights(force bool) {
	for i := range a.weight {
		weight, inverseWeight := a.penalty, 1/a.penalty
		if a.isFree(i) {
			weight, inverseWeight = 0, 0
		} else if a.isEquality(i) {
			weight, inverseWeight = weight*equalityWeight, inverseWeight/equalityWeight
		}
		force = force || weight != a.weight[i]
		a.weight[i], a.inverseWeight[i] = weight, inverseWeight
	}
	if force {
		a.factorize(proximal)
	}
}

// begin makes the state agree with the point and the form's current limits.
func (a *admm) begin() {
	a.setWeights(false)
	a.mul(a.rows, a.x)
	a.project(a.z, a.rows)
	a.previous.set(a.point)
}

func (a *admm) iterate() {
	x, y, z, v := a.x, a.y, a.z[:len(a.y)], a.rows[:len(a.y)]
	top, rows, inverseWeight := a.step[:a.n], a.step[a.n:], a.inverseWeight[:len(a.y)]
	for j := range x {
		top[j] = float64(proximal*x[j]) - a.q[j]
	}
	for i := range y {
		rows[i] = z[i] - float64(inverseWeight[i]*y[i])
	}
	a.solve(a.step)
	for j := range x {
		x[j] += float64(a.relaxation * (top[j] - x[j]))
	}
	for i := range y { // Cx = z + (rows − y)/weight at the new x
		v[i] = z[i] + float64(inverseWeight[i]*(float64(a.relaxation*(rows[i]-y[i]))+y[i]))
	}
	a.project(z, v)
	for i := range y {
		y[i] = a.weight[i] * (v[i] - z[i])
	}
}

// relativeResiduals returns the scaled problem's primal and dual residuals,
// each relative to its largest term.
func (a *admm) relativeResiduals() (primal, dual float64) {
	a.mul(a.rows, a.x)
	size := tiny
	for i, cx := range a.rows {
		if a.weight[i] != 0 {
			primal, size = larger(primal, math.Abs(cx-a.z[i])), larger(size, larger(math.Abs(cx), math.Abs(a.z[i])))
		}
	}
	a.p.mul(a.px, a.x)
	clear(a.cy)
	a.addTransposed(a.cy, a.y)
	for j, q := range a.q {
		dual = larger(dual, math.Abs(a.px[j]+q+a.cy[j]))
	}
	return primal / size, dual / max(tiny, largest(a.px), largest(a.q), largest(a.cy))
}

// balance is residual balancing: it moves the penalty to where the two residuals would be equal.
func (a *admm) balance(primal, dual float64) {
	ratio := clamp(math.Sqrt((primal+tiny)/(dual+tiny)), 1/penaltyStep, penaltyStep)
	if ratio > penaltyThreshold || ratio < 1.0/penaltyThreshold {
		a.penalty = clamp(a.penalty*ratio, 1/penaltyRange, penaltyRange)
		a.setWeights(false)
	}
}

// drift returns the change of the iterate since the last call. Where there is
// no solution it tends to a certificate (Banjac et al. 2019). The caller must
// set previous again when it has finished with the answer.
func (a *admm) drift() point {
	for j, x := range a.x {
		a.previous.x[j] = x - a.previous.x[j]
	}
	for i, y := range a.y {
		a.previous.y[i] = y - a.previous.y[i]
	}
	return a.previous
}
