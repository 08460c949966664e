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

// Referee turns a run's sequence of error bounds into statuses, in the same
// way for every family. Its zero value with Stop set is ready.
type Referee struct {
	Stop Stop

	best      float64 // the error when it last fell by half
	bestRound int
	ceiling   float64
	started   bool
}

// Decide judges one check. distance bounds the worst agent's distance from the
// optimum x*, size is a lower bound on ‖x*‖∞, and magnitude is that of the
// numbers whose rounding limits the accuracy, in the units of x.
func (r *Referee) Decide(round int, distance, size, magnitude float64) Status {
	if math.IsInf(distance, 1) {
		return Running
	}
	rounding := epsilon * magnitude
	if !r.started {
		r.started, r.best, r.bestRound = true, distance, round
		r.ceiling = blowUp * max(distance, magnitude)
	}
	if distance < r.best/2 {
		r.best, r.bestRound = distance, round
	}
	stalled := round-r.bestRound > 10+r.bestRound/4
	switch {
	case r.ceiling > 0 && distance > r.ceiling:
		return Diverged
	case distance <= r.Stop.Tolerance*size+r.Stop.Absolute,
		distance <= cleanRoundings*rounding,
		stalled && distance <= stalledRoundings*rounding:
		return Converged
	}
	return Running
}
