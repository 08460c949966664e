package task

import (
	"math"
)

const (
	// A run whose error has grown by this factor from its first has diverged.
	blowUp = 1e12
	// An error has stalled once it has failed to halve for leastPatience rounds,
	// and for a share of the rounds that it took to get there. A linear rate
	// halves it some fifty times on the way to rounding, so a quarter is ample.
	leastPatience, patienceShare = 10, 4
	// noiseRoundings is how many roundings of its numbers a sound method may leave
	// in its answer. Runs on well-conditioned graphs leave a few hundred at most.
	noiseRoundings = 1 << 12
	// epsilon is the spacing of float64 values near 1.
	epsilon = 0x1p-52
)

// Check is what a family has worked out from one Evidence. All distances are
// absolute, in the ∞-norm and in the units of Stop.Absolute.
type Check struct {
	Round int
	// Error bounds the worst agent's distance from the optimum x*, and counts in
	// the rounding errors of the evidence itself.
	Error float64
	// Size is a lower bound on ‖x*‖∞.
	Size float64
	// Sensitivity is how far rounding each input once could move x*. It is the
	// only excuse for missing the tolerance, so it must not be overstated. It
	// counts as at least one rounding of Size.
	Sensitivity float64
	// Floor is the part of Error that more rounds cannot remove. The run ends as
	// soon as the rest is smaller. It may be 0.
	Floor float64
	// Noise is the level at which the method's own errors may hold Error up; see
	// RoundingNoise. An error that stands still below it ends the run, while one
	// above it is taken for slow progress. Overstating it makes no answer wrong.
	Noise float64
}

// RoundingNoise returns the usual Check.Noise of a method that computes with
// numbers of a magnitude.
func RoundingNoise(magnitude float64) float64 {
	return noiseRoundings * max(epsilon*magnitude, math.SmallestNonzeroFloat64)
}

// StoppingRule turns a run's sequence of checks into verdicts, in the same way
// for every family. Its zero value with Stop set is ready.
//
// A run has converged when its error is within the tolerance. If the error can
// fall no further, the run ends all the same: as converged, with
// Verdict.Rounding, if the error is within the inputs' own rounding, and
// otherwise as stalled.
type StoppingRule struct {
	Stop Stop
	// Patience is the least number of rounds for which the error must fail to
	// halve before it counts as stalled. Set it where the rate is known, so that
	// slow progress from a good start is not taken for a stall.
	Patience int

	best      float64 // the error when it last fell by half
	bestRound int
	ceiling   float64
	started   bool
}

// Allowed returns the error that the tolerance allows for an optimum of a size.
func (s Stop) Allowed(size float64) float64 { return float64(s.Tolerance*size) + s.Absolute }

// Judge returns the verdict on one check, with its Status, Error, Rounding and,
// for a stall, a Reason that the family may replace by a more telling one.
func (r *StoppingRule) Judge(c Check) Verdict {
	// A bound that overflowed or is undefined proves nothing.
	if !(max(c.Error, c.Size, c.Sensitivity, c.Floor) <= math.MaxFloat64) {
		return Verdict{Error: math.Inf(1)}
	}
	if !r.started {
		r.started, r.best, r.bestRound = true, c.Error, c.Round
		r.ceiling = blowUp * max(c.Error, c.Size, c.Noise/RoundingNoise(1))
	}
	if c.Error < r.best/2 {
		r.best, r.bestRound = c.Error, c.Round
	}
	sensitivity := max(c.Sensitivity, epsilon*c.Size)
	still := c.Round-r.bestRound > max(leastPatience+r.bestRound/patienceShare, r.Patience)
	// An error whose floor is acceptable goes on until it is acceptable too.
	acceptable := max(r.Stop.Allowed(c.Size), sensitivity)
	atFloor := c.Error <= 2*c.Floor && c.Floor > r.Stop.Allowed(c.Size) && (c.Error <= acceptable || c.Floor > acceptable)
	finished := atFloor || c.Error <= epsilon*c.Size || still && c.Error <= max(c.Noise, sensitivity, 2*c.Floor)
	v := Verdict{Error: c.Error}
	switch {
	case c.Error <= r.Stop.Allowed(c.Size):
		v.Status = Converged
	case r.ceiling > 0 && c.Error > r.ceiling:
		v.Status = Diverged
	case finished && c.Error <= sensitivity:
		v.Status, v.Rounding = Converged, true
	case finished:
		v.Status, v.Reason = Stalled, "the method's own rounding errors keep it from the tolerance; allow a larger tolerance or absolute_tolerance"
	}
	return v
}
