package qp

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// lanczosSteps finds the extremes well enough: the penalty adapts afterwards.
	lanczosSteps = 6
	// A Lanczos vector shorter than this shows that the space is exhausted.
	lanczosBreakdown = 1e-6
	// A singular P has R = 1, and the rule would give a penalty of 0. So R's eigenvalues are kept in this range.
	leastResolvent, mostResolvent = 1e-3, 0.99
)

// estimatePenalty estimates 1/√(λmin·λmax), over the non-zero eigenvalues of
//
//	S = C·Z(ZᵀPZ)⁻¹Zᵀ·Cᵀ,
//
// where C holds the rows that are not equalities and Z spans the null space of
// those that are. This one rule is Ghadimi's for inequalities (Z = I),
// Raghunathan's for equalities with bounds (C = I) and Nguyen's for ellipsoids.
//
// The factors at the current penalty ρ apply R = ρS(I + ρS)⁻¹, which exists
// even where P is singular. A few steps of Lanczos' method find its extremes.
func (a *admm) estimatePenalty() float64 {
	v, before, next := a.z, a.y, a.rows
	defer clear(a.y)
	for i := range v {
		v[i], before[i] = scatter(i), 0
	}
	a.applyResolvent(next, v) // leaves the null space behind
	var diagonal, beside [lanczosSteps]float64
	steps := 0
	for length := small.Norm(next); steps < lanczosSteps && length > lanczosBreakdown; steps++ {
		setScaled(v, 1/length, next)
		a.applyResolvent(next, v)
		diagonal[steps] = small.Dot(next, v)
		small.AddScaled(next, -diagonal[steps], v)
		small.AddScaled(next, -length, before)
		copy(before, v)
		length = small.Norm(next)
		beside[steps] = length
	}
	if steps == 0 || !finite(beside[steps-1]) {
		return a.penalty
	}
	tridiagonal := make([]float64, steps*steps)
	for k := range steps {
		if tridiagonal[k*steps+k] = diagonal[k]; k > 0 {
			tridiagonal[k*steps+k-1], tridiagonal[(k-1)*steps+k] = beside[k-1], beside[k-1]
		}
	}
	values, _ := small.Eigen(tridiagonal, steps)
	low, high := clamp(values[0], leastResolvent, mostResolvent), clamp(values[steps-1], leastResolvent, mostResolvent)
	return a.penalty * math.Sqrt((1-low)/low*(1-high)/high)
}

func (a *admm) applyResolvent(dst, v []float64) {
	rows := a.step[a.n:]
	clear(a.step)
	for i, weight := range a.weight {
		if weight == a.penalty {
			rows[i] = v[i]
		}
	}
	a.solve(a.step)
	for i, weight := range a.weight {
		if dst[i] = 0; weight == a.penalty {
			dst[i] = v[i] + rows[i]/weight
		}
	}
}
