package anderson

import (
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// After taking an extrapolated state back, the root lets this many cycles pass plainly, so that at
	// most a fifth of all cycles are lost.
	restCycles = 3
	// The least-squares problem for the weights has a ridge of damping times the squared
	// residual, which limits the weights to about 1/√damping. It rises after a failure
	// and falls after a success, as in the method of Levenberg and Marquardt.
	firstDamping, leastDamping, mostDamping = 1e-6, 1e-10, 1
	dampingRise, dampingFall                = 30, 3
	// gramRounding allows for the rounding of the inner products.
	gramRounding = 1e-12
	// A residual that changes by less than this share in a cycle shows a state that
	// drifts in a straight line, as it does until a bound is reached or left. No
	// combination lessens such a residual, so the state goes on by driftStrides times
	// its last stride instead.
	straight, driftStrides = 0.02, 2
)

// Extrapolator is the root's part.
type Extrapolator struct {
	gram [][]float64 // the residuals' inner products, by place in memory
	kept []int       // the places of the cycles in memory, oldest first
	slot int         // and of the present one
	// This many of the kept are from earlier problems, and the first of those have proved useless.
	carried, useless int

	moved   bool // the present cycle began at an extrapolated state
	drifted bool // by going on in a straight line
	rest    int  // cycles
	damping float64
	// The least squared residual since the last plain cycle, and the most that the
	// present one would be if T were affine.
	least, predicted float64
}

// NewExtrapolator returns the Extrapolator that goes with Histories of a memory.
func NewExtrapolator(memory int) *Extrapolator {
	return &Extrapolator{gram: slices.Collect(slices.Chunk(make([]float64, memory*memory), memory)), damping: firstDamping}
}

// Memory returns the number of cycles that it combines.
func (x *Extrapolator) Memory() int { return len(x.gram) }

// Ready reports whether the totalled evidence covers every agent.
func (x *Extrapolator) Ready(sums []float64) bool { return sums[x.Memory()] == 0 }

// Failed reports that Advise will take the present cycle back, because extrapolation has
// not lessened the residual. The caller should let it do so before changing anything else.
func (x *Extrapolator) Failed(sums []float64) bool {
	switch square := sums[x.slot]; {
	case !x.moved:
		return false
	case x.drifted: // the residual may stay as it is, but must not turn: that is an overshoot
		return !(square <= (1+straight)*x.least && sums[x.kept[len(x.kept)-1]] >= square/2)
	default:
		return !(square < x.least)
	}
}

// Outdated reports a residual larger than an affine T could have left, or a recent failure.
// T has then changed, as when a bound becomes active, and a Restart would lose little.
func (x *Extrapolator) Outdated(sums []float64) bool {
	return x.rest > 0 || x.moved && sums[x.slot] > x.predicted
}

// Restart forgets all cycles, and stores in advice that which moves nothing.
func (x *Extrapolator) Restart(advice []float64) {
	clear(advice[:Advice(x.Memory())])
	x.kept, x.moved, x.slot, x.rest, x.carried, x.useless = x.kept[:0], false, 0, 0, 0, 0
}

// Carry is Restart for a problem that is solved, and whose successor differs from it only in T's
// constant term. Each cycle still shows how far a residual puts the image from the fixed point.
func (x *Extrapolator) Carry(advice []float64) {
	clear(advice[:Advice(x.Memory())])
	x.moved, x.rest, x.carried, advice[x.Memory()] = false, 0, len(x.kept), float64(x.slot)
}

// Advise stores in advice the weights for the totalled evidence of a cycle, and
// reports whether they move the state.
func (x *Extrapolator) Advise(advice, sums []float64) bool {
	memory, now := x.Memory(), x.slot
	clear(advice[:Advice(memory)])
	if x.Failed(sums) {
		advice[x.kept[len(x.kept)-1]], advice[memory] = 1, float64(now)
		x.useless = x.carried
		x.moved, x.rest, x.damping = false, restCycles, min(x.damping*dampingRise, mostDamping)
		return true
	}
	if x.moved {
		x.least, x.damping = min(x.least, sums[now]), max(x.damping/dampingFall, leastDamping)
	} else {
		x.least = sums[now]
	}
	x.kept = append(x.kept, now)
	for _, k := range x.kept {
		x.gram[k][now], x.gram[now][k] = sums[k], sums[k]
	}
	x.moved = x.rest == 0 && len(x.kept) > x.useless+1 && sums[now] > 0 && x.weigh(advice)
	x.rest, x.slot = max(0, x.rest-1), len(x.kept)
	if len(x.kept) == memory {
		x.slot = x.kept[0]
		x.kept, x.carried, x.useless = slices.Delete(x.kept, 0, 1), max(x.carried-1, 0), max(x.useless-1, 0)
	}
	advice[memory] = float64(x.slot)
	return x.moved
}

// weigh finds the γ that makes ‖r + Σ γₖ(rₖ − r)‖ least, for the present residual r
// and the earlier ones. The term of a cycle that was carried over is γₖrₖ.
func (x *Extrapolator) weigh(weights []float64) bool {
	earlier, now, g := x.kept[x.useless:len(x.kept)-1], x.slot, x.gram
	n, square := len(earlier), g[now][now]
	last, carried := earlier[n-1], x.carried-x.useless
	x.predicted, x.drifted = square, n > carried && (g[last][last]-g[last][now])+(square-g[last][now]) < straight*straight*square
	if x.drifted {
		weights[last] = -driftStrides
		return true
	}
	own := func(k int, product float64) float64 { // with r, which is no part of a carried cycle's term
		if k < carried {
			return 0
		}
		return product
	}
	a, b := make([]float64, n*n), make([]float64, n)
	for i, p := range earlier {
		b[i] = own(i, square) - g[p][now]
		for j, q := range earlier {
			a[i*n+j] = (g[p][q] - own(i, g[q][now])) + own(j, b[i])
		}
		a[i*n+i] += own(i, float64(x.damping*square)) + float64(gramRounding*g[p][p])
	}
	factor, err := small.Factorise(a, n)
	if err != nil {
		return false
	}
	gamma := slices.Clone(b)
	factor.Solve(gamma)
	x.predicted -= small.Dot(gamma, b)
	for i, p := range earlier {
		weights[p] = gamma[i]
	}
	return true
}
