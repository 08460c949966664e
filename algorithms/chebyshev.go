package algorithms

import "github.com/starling-consensus/starling/internal/numeric/method"

func init() { register(method.Chebyshev, newChebyshev, tuneHeavyBall) }

// newChebyshev starts Chebyshev's iteration. After k rounds its error is the
// polynomial of degree k that is smallest on the spectrum: at most 2qᵏ times the
// first, where heavy-ball's grows like k·qᵏ. Its step and momentum tend to
// heavy-ball's, and those limits are its Parameters.
func newChebyshev(l Local) (Node, error) { return newMultistep(l, chebyshev) }

// chebyshevSeries yields ω₁ = 1, ω₂ = 1/(1 − σ²/2), ωₖ₊₁ = 1/(1 − σ²ωₖ/4), where σ
// is the factor of the plain gradient method. Round k has the step ωₖ·base and
// the momentum ωₖ − 1.
type chebyshevSeries struct {
	base    float64
	quarter float64 // σ²/4
}

func newChebyshevSeries(step, momentum float64) chebyshevSeries {
	limit := 1 + momentum
	return chebyshevSeries{base: step / limit, quarter: momentum / (limit * limit)}
}

// next returns the constants of the round after one with the given momentum.
func (c chebyshevSeries) next(momentum float64) (float64, float64) {
	omega := 1 + momentum
	if momentum == 0 {
		omega = 2
	}
	omega = 1 / (1 - float64(c.quarter*omega))
	return omega * c.base, omega - 1
}
