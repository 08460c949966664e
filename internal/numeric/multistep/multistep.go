// Package multistep holds the iteration x ← x − (step/mass)·L∇f(x) + momentum·(x − x₋),
// which is (4.8) in E. Ghadimi, Accelerating Convergence of Large-scale
// Optimization Algorithms, PhD thesis, KTH, 2015. One agent and a block of them
// take the same Step with the same Series, and so have the same iterates.
package multistep

import "github.com/starling-consensus/starling/internal/numeric/method"

// Schedule says how a method uses its step and its momentum.
type Schedule uint8

// The schedules.
const (
	Constant  Schedule = iota // heavy-ball
	Plain                     // no momentum
	LookAhead                 // Nesterov: the gradient is taken after the momentum
	Shifted                   // shift register: the step is scaled by 1 + momentum
	Chebyshev                 // the constants change from round to round
)

// ScheduleOf returns the schedule of a method, and false if it is no multistep method.
func ScheduleOf(name string) (Schedule, bool) {
	switch name {
	case method.HeavyBall:
		return Constant, true
	case method.Gradient, method.Consensus:
		return Plain, true
	case method.Nesterov:
		return LookAhead, true
	case method.ShiftRegister:
		return Shifted, true
	case method.Chebyshev:
		return Chebyshev, true
	}
	return 0, false
}

// Series holds the constants of the coming round, which all agents share. An
// agent's gain is Omega times its Base.
//
// Omega is 1 except in Chebyshev's iteration, where ω₁ = 1, ω₂ = 1/(1 − σ²/2) and
// ωₖ₊₁ = 1/(1 − σ²ωₖ/4), with σ the factor of the plain gradient method, and the
// momentum is ωₖ − 1.
type Series struct {
	Omega, Momentum float64
	quarter         float64 // σ²/4
	Schedule        Schedule
}

// Series returns the constants of the first round.
func (s Schedule) Series(momentum float64) Series {
	series := Series{Omega: 1, Momentum: momentum, Schedule: s}
	if s == Chebyshev {
		series.quarter = momentum / ((1 + momentum) * (1 + momentum))
	}
	if s == Chebyshev || s == Plain {
		series.Momentum = 0
	}
	return series
}

// Base returns an agent's gain in the first round.
func (s Schedule) Base(step, momentum, mass float64) float64 {
	switch s {
	case Shifted:
		return step / mass * (1 + momentum)
	case Chebyshev:
		return step / mass / (1 + momentum)
	default:
		return step / mass
	}
}

// Next moves on by a round.
func (s *Series) Next() {
	if s.Schedule != Chebyshev {
		return
	}
	omega := 1 + s.Momentum
	if s.Momentum == 0 {
		omega = 2
	}
	s.Omega = 1 / (1 - float64(s.quarter*omega))
	s.Momentum = s.Omega - 1
}

// Step updates one coordinate, given pull = Σₖ wₖ(own − theirsₖ). The iteration
// keeps Σ mass·x. The increment is held apart from x and added with a carry, so
// that rounding does not move that sum however small the steps become.
func Step(x, increment, carry, gain, momentum, pull float64) (nextX, nextIncrement, nextCarry float64) {
	increment = float64(momentum*increment) - float64(gain*pull)
	added := increment + carry
	sum := x + added
	part := sum - x
	return sum, increment, (x - (sum - part)) + (added - part)
}
