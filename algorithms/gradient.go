package algorithms

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/multistep"
)

func init() {
	register(method.Gradient, newGradient, tuneGradient)
	register(method.Consensus, newGradient, tuneConsensus)
}

// newGradient starts the weighted gradient method (4.6), x ← x − step·L∇f(x).
// With step 1 and no cost it is consensus (4.20), x ← Qx with Q = I − L.
func newGradient(l Local) (Node, error) { return newMultistep(l, multistep.Plain) }

func tuneGradient(s Spectrum, f Fixed) Tuning {
	step := valueOr(f.Step, 2/(s.Smallest+s.Largest))
	return Tuning{Parameters: Parameters{Step: step}, Factor: s.contraction(step)}
}

func tuneConsensus(s Spectrum, _ Fixed) Tuning {
	return Tuning{Parameters: Parameters{Step: 1}, Factor: s.contraction(1)}
}

// contraction returns the largest |1 − step·λ|.
func (s Spectrum) contraction(step float64) float64 {
	return max(math.Abs(1-step*s.Smallest), math.Abs(1-step*s.Largest))
}
