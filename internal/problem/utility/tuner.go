package utility

import (
	"math"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// The constants of the tuner. The factors were measured on random networks, where
// the rounds change little with any of them.
const (
	// headroom is kept above the largest eigenvalue, which moves with the rates.
	headroom = 1.05
	// An estimate of an eigenvalue falls, or after cycling rises, by at most this factor at a time.
	eigenvalueStep = 4
	// A quotient below tooHigh times the smallest eigenvalue lowers that to undercut times
	// the quotient, since a Rayleigh quotient only bounds it from above.
	tooHigh, undercut = 0.9, 0.8
	// A quotient that stays above tooLow times the smallest eigenvalue raises that to the
	// quotient over overcut.
	tooLow, overcut = 2, 1.2
	// widestSpectrum is the largest ratio of eigenvalues that float64 can still measure.
	widestSpectrum = 1e13
	// The prices cycle if their residual has not halved in cycleMemories times the
	// slowest mode's memory plus cycleIterations. The step then shrinks by moreCaution.
	cycleMemories, cycleIterations, moreCaution = 8, 20, 1.3
	// Residuals within this many roundings say nothing about the spectrum.
	noiseRoundings = 1e3
	// mostMomentum and longestMemory keep the memory finite.
	mostMomentum, longestMemory = 0.999999, 1e7
)

// tuner is the root's part in dual ascent: it judges the error, and keeps
// the step and the momentum tuned.
//
// The eigenvalues that Theorem 4.2 needs depend on which links are full and on
// the rates, so the plan has only a guess. While the smallest is guessed too
// high its mode is the last to die, and the Rayleigh quotient of the prices'
// movement finds it.
type tuner struct {
	checkpoints *pricing.Checkpoints
	stopping    task.StoppingRule
	fixed       algorithms.Fixed
	current     algorithms.Parameters
	low, high   float64
	caution     float64 // multiplies high; it grows whenever the prices cycle
	delay       int     // the iterations before a checkpoint shows only the effect of advice

	seen     int     // the last checkpoint
	advised  int     // the iteration of the last advice
	since    int     // the same, or when least was last reset
	least    float64 // the lowest quotient since
	measured float64 // the active set for which low was measured, or −1
	best     float64 // the energy when it last fell by half, and when that was
	bestAt   int
}

func newTuner(spec task.Spec) (*tuner, error) {
	setup, p := setupOf(spec.Setup), spec.Setup.Parameters
	if !(setup.Smallest > 0 && setup.Largest >= setup.Smallest) {
		return nil, pricing.ErrPlan
	}
	s := &tuner{
		checkpoints: pricing.NewCheckpoints(spec.Height, 2, task.Layout{Snapshot: 1, Sums: allSums, Maxima: allMaxima}),
		stopping:    task.StoppingRule{Stop: spec.Stop}, current: p, low: setup.Smallest, high: setup.Largest,
		caution: 1, least: math.Inf(1), measured: -1, best: math.Inf(1),
	}
	s.delay = spec.Height + s.checkpoints.Every()
	if setup.FixedStep {
		s.fixed.Step = &p.Step
	}
	if setup.FixedMomentum {
		s.fixed.Momentum = &p.Momentum
	}
	return s, nil
}

func (s *tuner) Judge(e task.Evidence) task.Verdict {
	c, ok := s.checkpoints.Common(e)
	if !ok {
		return task.Verdict{Error: math.Inf(1)}
	}
	check := estimate(c)
	check.Round = e.Round
	v := s.stopping.Judge(check)
	if v.Status == task.Diverged { // bounds keep every swing finite, so diverges decides that
		v.Status = task.Running
	}
	if v.Status == task.Running && e.Fresh && c.Iteration > s.seen && c.Maxima[maxRoundings] > noiseRoundings {
		s.seen = c.Iteration
		v.Advice = s.advise(c, e.Round/2)
		if s.diverges(c) {
			v.Status = task.Diverged
		}
	}
	return v
}

// estimate returns the distance of the rates and the prices from the optimum.
//
// The rates of a checkpoint are exactly optimal for capacities that differ from
// the true ones by the residuals. How far optimal rates move with capacities is
// bounded by the routes alone, whatever the utilities: by the residuals' sum if
// routes are stretches of one line. Other networks are given a margin. A price
// is held to the same relative accuracy as the rates.
func estimate(c pricing.Checkpoint) task.Check {
	const margin = 10
	m := c.Maxima
	rates := margin * c.Sums[sumResidual]
	prices := rates*m[maxStiffness] + c.Drift[linkKind]
	scale := max(m[maxPrice], m[maxRate]*min(1, m[maxStiffness]))
	// The residuals leave out the rounding of the loads, which comes back here.
	floor := margin * max(pricing.Ratio(m[maxRateRounding], m[maxRate]), margin*small.Epsilon)
	relative := max(pricing.Ratio(rates+c.Drift[flowKind], m[maxRate]), pricing.Ratio(prices, scale), margin*m[maxOverload]) + floor
	size := max(m[maxRate], m[maxPrice])
	check := task.Check{Error: relative * size, Size: max(0, 1-relative) * size, Floor: floor * size}
	if m[maxRoundings] <= noiseRoundings {
		check.Noise = check.Error
	}
	return check
}

// memory returns the iterations in which the slowest mode should fall by e.
func (s *tuner) memory() int {
	rate := s.current.Step * s.low / (1 - min(s.current.Momentum, mostMomentum))
	return int(min(1/min(rate, 1-math.Sqrt(min(s.current.Momentum, mostMomentum))), longestMemory)) + 1
}

// advise returns new parameters or nil. now is the iteration of the evidence.
func (s *tuner) advise(c pricing.Checkpoint, now int) []float64 {
	if energy := c.Sums[sumEnergy]; energy < s.best/2 {
		s.best, s.bestAt = energy, c.Iteration
	}
	age := c.Iteration - s.since - s.delay
	if age < 0 {
		return nil
	}
	quotient, memory := s.low, s.memory()
	if c.Sums[sumMovement] > 0 {
		quotient = max(0, c.Sums[sumResponse]/c.Sums[sumMovement])
	}
	s.least = min(s.least, quotient)
	switch high := headroom * c.Maxima[maxSlope]; {
	case high > headroom*s.high || high > 0 && high < s.high/eigenvalueStep:
		s.low, s.high = min(s.low*high/s.high, high), high
	case quotient < tooHigh*s.low && s.low > s.high/widestSpectrum && (age >= memory/4 || s.fixed.Momentum != nil):
		s.low, s.measured = max(undercut*quotient, s.low/eigenvalueStep), c.Sums[sumActive]
	case age > memory/2 && s.least > tooLow*s.low && s.measured != c.Sums[sumActive]:
		s.low = min(s.least/overcut, eigenvalueStep*eigenvalueStep*s.low)
	case c.Iteration-max(s.bestAt, s.advised) > cycleMemories*memory+cycleIterations+s.delay:
		s.caution, s.low, s.best = s.caution*moreCaution, min(eigenvalueStep*s.low, s.high), c.Sums[sumEnergy]
	default:
		if age > 2*memory+4 { // look afresh, so that the past does not hide a change
			s.since, s.least = c.Iteration-s.delay, math.Inf(1)
		}
		return nil
	}
	s.advised, s.since, s.least = now, now, math.Inf(1)
	spectrum := algorithms.Spectrum{Smallest: min(s.low, s.high), Largest: s.high * s.caution}
	t, err := algorithms.Tune(method.DualAscent, spectrum, s.fixed)
	if err != nil {
		return nil
	}
	s.current = t.Parameters
	return []float64{s.current.Step, s.current.Momentum}
}

// diverges reports fixed parameters under which the prices swing for ever.
// Bounds keep the swing finite, so it would never overflow.
func (s *tuner) diverges(c pricing.Checkpoint) bool {
	const patience = 500 // iterations without progress
	unstable := s.current.Momentum >= 1 || s.fixed.Step != nil && s.current.Step*s.high > 2*headroom*(1+s.current.Momentum)
	return unstable && c.Iteration-s.bestAt > patience
}
