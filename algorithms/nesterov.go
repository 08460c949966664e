package algorithms

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/multistep"
)

func init() { register(method.Nesterov, newNesterov, tuneNesterov) }

// newNesterov starts (4.29): y = x + momentum·(x − x₋), x ← y − step·L∇f(y).
func newNesterov(l Local) (Node, error) { return newMultistep(l, multistep.LookAhead) }

// tuneNesterov returns the constants of (4.29), whose factor is 1 − 1/√κ, or
// searches for the best partner of a fixed one.
func tuneNesterov(s Spectrum, f Fixed) Tuning {
	factor := func(step, momentum float64) float64 {
		low, high := 1-step*s.Smallest, 1-step*s.Largest
		return max(radius((1+momentum)*low, momentum*low), radius((1+momentum)*high, momentum*high))
	}
	root := math.Sqrt(s.Largest / s.Smallest)
	step, momentum := valueOr(f.Step, 1/s.Largest), valueOr(f.Momentum, (root-1)/(root+1))
	switch {
	case f.Step != nil && f.Momentum == nil:
		momentum = minimise(0, 1, func(m float64) float64 { return factor(step, m) })
	case f.Step == nil && f.Momentum != nil:
		step = minimise(0.5/s.Largest, 2/s.Largest, func(a float64) float64 { return factor(a, momentum) })
	}
	return Tuning{Parameters: Parameters{Step: step, Momentum: momentum}, Factor: factor(step, momentum)}
}
