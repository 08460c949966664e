package algorithms

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/multistep"
)

func init() { register(method.HeavyBall, newHeavyBall, tuneHeavyBall) }

// newHeavyBall starts the multi-step weighted gradient method (4.8).
func newHeavyBall(l Local) (Node, error) { return newMultistep(l, multistep.Constant) }

// tuneHeavyBall applies Theorem 4.1. An eigenvalue λ contributes the roots of
// z² − (1 + momentum − step·λ)z + momentum, whose modulus is √momentum for as
// long as they are complex.
func tuneHeavyBall(s Spectrum, f Fixed) Tuning {
	low, high := math.Sqrt(s.Smallest), math.Sqrt(s.Largest)
	factor := (high - low) / (high + low)
	if f.Step != nil {
		factor = max(math.Abs(1-math.Sqrt(*f.Step)*low), math.Abs(1-math.Sqrt(*f.Step)*high))
	}
	if factor >= 1 { // no momentum rescues this step
		factor = 0
	}
	momentum := valueOr(f.Momentum, factor*factor)
	step := valueOr(f.Step, 2*(1+momentum)/(s.Smallest+s.Largest))
	return Tuning{Parameters: Parameters{Step: step, Momentum: momentum}, Factor: s.heavyBallFactor(step, momentum)}
}

func (s Spectrum) heavyBallFactor(step, momentum float64) float64 {
	return max(radius(1+momentum-step*s.Smallest, momentum), radius(1+momentum-step*s.Largest, momentum))
}
