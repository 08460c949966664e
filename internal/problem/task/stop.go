package task

import "math"

const (
	// epsilon is the spacing of float64 values near 1.
	epsilon = 0x1p-52
	// An error of this many roundings is as good as none.
	cleanRoundings = 4
	// An error of this many is accepted once it has stopped falling.
	stalledRoundings = 1 << 12
	// A run whose error has grown by this factor from its best has diverged.
	blowUp = 1e12
)

// StoppingRule turns a run's sequence of error bounds into statuses, in the same
// way for every family. Its zero value with Stop set is ready.
type StoppingRule struct {
	Stop Stop
	// Patience is the least number of rounds for which the error must fail to
	// halve before it counts as stalled. Set it where the rate is known, so that
	// slow progress from a good start is not taken for rounding.
	Patience int
	// Gain, if above 1, is how much the method may amplify rounding errors. It
	// widens only what is accepted after a stall.
	Gain float64

	best      float64 // the error when it last fell by half
	bestRound int
	ceiling   float64
	started   bool
}

// Decide judges one check. distance bounds the worst agent's distance from the
// optimum x*, size is a lower bound on ‖x*‖∞, and magnitude is that of the
// numbers whose rounding limits the accuracy, in the units of x.
func (r *StoppingRule) Decide(round int, distance, size, magnitude float64) Status {
	// A bound that overflowed or is undefined proves nothing.
	if !(max(distance, size, magnitude) <= math.MaxFloat64) {
		return Running
	}
	rounding := max(epsilon*magnitude, math.SmallestNonzeroFloat64)
	if !r.started {
		r.started, r.best, r.bestRound = true, distance, round
		r.ceiling = blowUp * max(distance, magnitude)
	}
	if distance < r.best/2 {
		r.best, r.bestRound = distance, round
	}
	stalled := round-r.bestRound > max(10+r.bestRound/4, r.Patience)
	switch {
	case r.ceiling > 0 && distance > r.ceiling:
		return Diverged
	case distance <= r.Stop.Tolerance*size+r.Stop.Absolute,
		distance <= cleanRoundings*rounding,
		stalled && distance <= stalledRoundings*max(r.Gain, 1)*rounding:
		return Converged
	}
	return Running
}
