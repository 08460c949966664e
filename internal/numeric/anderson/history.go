// Package anderson speeds up a fixed-point iteration s → T(s) whose state is
// spread over a network, by Anderson's extrapolation (type II) with a safeguard.
// See A. Fu, J. Zhang and S. Boyd, Anderson accelerated Douglas-Rachford
// splitting, SIAM J. Sci. Comput. 42(6), 2020.
//
// A run is cut into cycles, each from one piece of the root's advice to the next.
// Early in a cycle every agent measures its part of the residual T(s) − s. While
// the inner products of that residual with earlier ones go up the tree and the
// advice comes down, the iteration goes on, and where it has got to is the cycle's
// image. The advice holds the weights, adding up to 1, that make the combined
// residual least, and each agent combines its own images with them. Where T is
// affine, the combined image is that of the combined start, so the tree's delay
// wastes no round.
//
// Each agent keeps a History, and the root also an Extrapolator:
//
//	after an Update, once in a cycle:  history.Measure(residual, weighted)
//	in Snapshot:                       history.AddEvidence(sums)
//	in Judge, on fresh evidence:       if extrapolator.Ready(sums) { extrapolator.Advise(advice, sums) }
//	in Retune:                         history.Follow(advice, state), and the local step again
//
// When T itself changes, as with a new penalty, the root gives Restart's advice. When a
// problem is solved and only T's constant term changes for the next, it gives Carry's.
//
// A long memory pays where many modes are slow: the power flow equations of 118 buses
// need about 100 cycles. So does a relaxation of
// ADMM near 1.4 in place of 1.8, because it damps the fast modes within a cycle.
package anderson

import "github.com/starling-consensus/starling/internal/numeric/small"

// Sums returns the length of the evidence for a memory of that many cycles: an inner
// product for each, and the number of agents that have yet to measure.
func Sums(memory int) int { return memory + 1 }

// Advice returns the length of advice: a weight for each cycle in memory, and the
// place in memory of the next cycle.
func Advice(memory int) int { return memory + 1 }

// History is one agent's part of the last cycles.
type History struct {
	residuals, images [][]float64
	products          []float64
	carried           []bool // the cycle is from an earlier problem, and its image is measured from that one's fixed point
	slot, used        int    // the present cycle's place in memory, and how many places have been used
	measured          bool
}

// NewHistory returns the History of memory cycles, at least 2, for a residual and a
// state of the given lengths.
func NewHistory(memory, residual, state int) *History {
	h, block := &History{products: make([]float64, memory), carried: make([]bool, memory)}, make([]float64, memory*(residual+state))
	for range memory {
		h.residuals, h.images, block = append(h.residuals, block[:residual]), append(h.images, block[residual:][:state]), block[residual+state:]
	}
	return h
}

// Measured reports whether the present cycle has its residual.
func (h *History) Measured() bool { return h.measured }

// Measure records the present cycle's residual. weighted is W·residual, for the
// norm √(rᵀW·r) in which T is nonexpansive; it may be residual itself.
func (h *History) Measure(residual, weighted []float64) {
	copy(h.residuals[h.slot], residual)
	h.used = max(h.used, h.slot+1)
	for k, earlier := range h.residuals[:h.used] {
		h.products[k] = small.Dot(earlier, weighted)
	}
	h.measured = true
}

// AddEvidence adds the agent's evidence to the start of sums.
func (h *History) AddEvidence(sums []float64) {
	if !h.measured {
		sums[len(h.products)]++
		return
	}
	small.AddScaled(sums, 1, h.products[:h.used])
}

// Follow ends a cycle: it keeps state as the image, and replaces it by the
// combination that the advice names. It reports whether that changed state.
func (h *History) Follow(advice, state []float64) (moved bool) {
	present := h.slot
	image := h.images[present]
	h.Skip(advice, state)
	for k, weight := range advice[:len(h.images)] {
		if weight == 0 || k == present {
			continue
		}
		if moved = true; h.carried[k] {
			small.AddScaled(state, weight, h.images[k])
			continue
		}
		// Differences keep the rounding error in proportion to the move.
		for i, earlier := range h.images[k] {
			state[i] += float64(weight * (earlier - image[i]))
		}
	}
	return moved
}

// Skip ends a cycle as Follow does, but leaves state alone.
func (h *History) Skip(advice, state []float64) {
	memory := len(h.images)
	copy(h.images[h.slot], state)
	h.carried[h.slot] = false
	h.slot, h.measured = min(max(int(advice[memory]), 0), memory-1), false
}

// Carry keeps the cycles for another problem, once the advice of Extrapolator.Carry has been
// followed. solution is the state at which the last problem counts as solved.
func (h *History) Carry(solution []float64) {
	for k, image := range h.images[:h.used] {
		if !h.carried[k] {
			small.AddScaled(image, -1, solution)
			h.carried[k] = true
		}
	}
}
