package algorithms

import (
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/multistep"
)

func init() { register(method.Chebyshev, newChebyshev, tuneHeavyBall) }

// newChebyshev starts Chebyshev's iteration. After k rounds its error is the
// polynomial of degree k that is smallest on the spectrum: at most 2qᵏ times the
// first, where heavy-ball's grows like k·qᵏ. Its step and momentum tend to
// heavy-ball's, and those limits are its Parameters.
func newChebyshev(l Local) (Node, error) { return newMultistep(l, multistep.Chebyshev) }
