package algorithms

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/multistep"
)

func init() { register(method.ShiftRegister, newShiftRegister, tuneShiftRegister) }

// newShiftRegister starts (4.27), x ← ηQx + (1 − η)x₋, with Q = I − step·L and
// η = 1 + momentum.
func newShiftRegister(l Local) (Node, error) { return newMultistep(l, multistep.Shifted) }

// tuneShiftRegister scales the weights as in Proposition 4.6 and takes η from (4.28).
func tuneShiftRegister(s Spectrum, f Fixed) Tuning {
	step, momentum := valueOr(f.Step, 2/(s.Smallest+s.Largest)), 0.0
	if r := s.contraction(step); r < 1 {
		factor := r / (1 + math.Sqrt((1-r)*(1+r)))
		momentum = factor * factor
	}
	momentum = valueOr(f.Momentum, momentum)
	return Tuning{
		Parameters: Parameters{Step: step, Momentum: momentum},
		Factor:     s.heavyBallFactor((1+momentum)*step, momentum),
	}
}
