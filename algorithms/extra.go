package algorithms

import "github.com/starling-consensus/starling/internal/numeric/method"

func init() { register(method.Extra, newExtra, tuneExtra) }

// extra is EXTRA with W = I − L and W̃ = (I + W)/2:
//
//	x ← Wx − step·∇f(x) − v,    v ← v + ½Lx.
type extra struct{ corrected }

func newExtra(l Local) (Node, error) {
	e := &extra{}
	if err := e.start(&l, 1); err != nil {
		return nil, err
	}
	e.message = e.x
	return e, nil
}

func (e *extra) Update(in []float64, _ []bool) error {
	laplacian(e.pull, e.x, in, e.weights)
	for i, pull := range e.pull {
		e.x[i] -= pull + e.descent[i]
		e.correct(i, float64(pull/2))
	}
	e.descend()
	return nil
}

// tuneExtra stays below the bound of Shi, Ling, Wu and Yin (2015), (1 + λmin(W))/Smoothness.
func tuneExtra(s Spectrum, f Fixed) Tuning {
	const margin = 0.9 // at the bound itself the fastest mode does not decay
	return tuneCorrected(s, f, margin*min(2-s.Largest, 1), func(lambda, c float64) float64 {
		return radius(2-lambda-c, 1-lambda/2-c)
	})
}
