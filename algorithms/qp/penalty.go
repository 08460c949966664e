package qp

import (
	"math"

	"gonum.org/v1/gonum/lapack/gonum"
)

const lanczosSteps = 6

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
	for length := norm(next); steps < lanczosSteps && length > 1e-6; steps++ {
		setScaled(v, 1/length, next)
		a.applyResolvent(next, v)
		diagonal[steps] = dot(next, v)
		addScaled(next, -diagonal[steps], v)
		addScaled(next, -length, before)
		copy(before, v)
		length = norm(next)
		beside[steps] = length
	}
	if steps == 0 || !finite(beside[steps-1]) || !(gonum.Implementation{}).Dsterf(steps, diagonal[:], beside[:]) {
		return a.penalty
	}
	// A singular P has R = 1, and the rule would give a penalty of 0.
	low, high := clamp(diagonal[0], 1e-3, 0.99), clamp(diagonal[steps-1], 1e-3, 0.99)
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
