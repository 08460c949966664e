package utility

import (
	"math"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// headroom is kept above the largest eigenvalue, which moves with the rates.
const headroom = 1.05

// supervisor is the root's part in dual ascent: it judges the error, and keeps
// the step and the momentum tuned.
//
// The eigenvalues that Theorem 4.2 needs depend on which links are full and on
// the rates, so the plan has only a guess. While the smallest is guessed too
// high its mode is the last to die, and the Rayleigh quotient of the prices'
// movement finds it.
type supervisor struct {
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

func newSupervisor(spec task.Spec) (*supervisor, error) {
	setup, p := setupOf(spec.Setup), spec.Setup.Parameters
	if !(setup.Smallest > 0 && setup.Largest >= setup.Smallest) {
		return nil, pricing.ErrPlan
	}
	s := &supervisor{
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

func (s *supervisor) Judge(e task.Evidence) task.Verdict {
	c, ok := s.checkpoints.Common(e)
	if !ok {
		return task.Verdict{Error: math.Inf(1)}
	}
	distance := estimate(c)
	magnitude := max(c.Maxima[maxRate], pricing.Ratio(distance, pricing.Epsilon*max(4, c.Maxima[maxRoundings]))/2)
	v := task.Verdict{Error: distance}
	if s.stopping.Decide(e.Round, distance, max(0, c.Maxima[maxRate]-distance), magnitude) == task.Converged {
		v.Status = task.Converged
	}
	if e.Fresh && c.Iteration > s.seen && c.Maxima[maxRoundings] > 1e3 {
		s.seen = c.Iteration
		v.Advice = s.advise(c, e.Round/2)
		if s.diverges(c) && v.Status == task.Running {
			v.Status = task.Diverged
		}
	}
	return v
}

// estimate returns the distance from the optimum, in units of rate.
//
// The rates of a checkpoint are exactly optimal for capacities that differ from
// the true ones by the residuals. How far optimal rates move with capacities is
// bounded by the routes alone, whatever the utilities: by the residuals' sum if
// routes are stretches of one line. Other networks are given a margin. A price
// is held to the same relative accuracy as the rates.
func estimate(c pricing.Checkpoint) float64 {
	const margin = 10
	m := c.Maxima
	rates := margin * c.Sums[sumResidual]
	prices := rates*m[maxStiffness] + c.Drift[linkKind]
	scale := max(m[maxPrice], m[maxRate]*min(1, m[maxStiffness]))
	return max(rates+c.Drift[flowKind], m[maxRate]*max(pricing.Ratio(prices, scale), margin*m[maxOverload]))
}

// memory returns the iterations in which the slowest mode should fall by e.
func (s *supervisor) memory() int {
	rate := s.current.Step * s.low / (1 - min(s.current.Momentum, 0.999999))
	return int(min(1/min(rate, 1-math.Sqrt(min(s.current.Momentum, 0.999999))), 1e7)) + 1
}

// advise returns new parameters or nil. now is the iteration of the evidence.
func (s *supervisor) advise(c pricing.Checkpoint, now int) []float64 {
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
	case high > 1.05*s.high || high > 0 && high < s.high/4:
		s.low, s.high = min(s.low*high/s.high, high), high
	case quotient < 0.9*s.low && s.low > 1e-13*s.high && (age >= memory/4 || s.fixed.Momentum != nil):
		s.low, s.measured = max(0.8*quotient, s.low/4), c.Sums[sumActive]
	case age > memory/2 && s.least > 2*s.low && s.measured != c.Sums[sumActive]:
		s.low = min(s.least/1.2, 16*s.low)
	case c.Iteration-max(s.bestAt, s.advised) > 8*memory+20+s.delay: // cycling
		s.caution, s.low, s.best = s.caution*1.3, min(4*s.low, s.high), c.Sums[sumEnergy]
	default:
		if age > 2*memory+4 { // look afresh, so that the past does not hide a change
			s.since, s.least = c.Iteration-s.delay, math.Inf(1)
		}
		return nil
	}
	s.advised, s.since, s.least = now, now, math.Inf(1)
	spectrum := algorithms.Spectrum{Smallest: min(s.low, s.high), Largest: s.high * s.caution}
	t, err := algorithms.Tune(pricing.DualAscent, spectrum, s.fixed)
	if err != nil {
		return nil
	}
	s.current = t.Parameters
	return []float64{s.current.Step, s.current.Momentum}
}

// diverges reports fixed parameters under which the prices swing for ever.
// Bounds keep the swing finite, so it would never overflow.
func (s *supervisor) diverges(c pricing.Checkpoint) bool {
	const patience = 500
	unstable := s.current.Momentum >= 1 || s.fixed.Step != nil && s.current.Step*s.high > 2*headroom*(1+s.current.Momentum)
	return unstable && c.Iteration-s.bestAt > patience
}
