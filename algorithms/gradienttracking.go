package algorithms

import "github.com/starling-consensus/starling/internal/numeric/method"

func init() { register(method.GradientTracking, newGradientTracking, tuneGradientTracking) }

// gradientTracking is DIGing. With W = I − L,
//
//	x ← Wx − step·y,    y ← Wy + ∇f(x₊) − ∇f(x),
//
// so y follows the mean gradient. A message holds x and step·y.
type gradientTracking struct{ corrected }

func newGradientTracking(l Local) (Node, error) {
	g := &gradientTracking{}
	if err := g.start(&l, 2); err != nil {
		return nil, err
	}
	g.compose()
	return g, nil
}

func (g *gradientTracking) compose() { copy(g.message[copy(g.message, g.x):], g.descent) }

func (g *gradientTracking) Update(in []float64, _ []bool) error {
	laplacian(g.pull, g.message, in, g.weights)
	for i := range g.x {
		g.x[i] -= g.pull[i] + g.descent[i]
		g.correct(i, -g.pull[len(g.x)+i])
	}
	g.descend()
	g.compose()
	return nil
}

// tuneGradientTracking keeps to half of (1 + λmin(W))²/(2·Smoothness), below
// which the method is stable on all quadratic costs.
func tuneGradientTracking(s Spectrum, f Fixed) Tuning {
	const mostRoom = 1.4 // below √2, so that the step stays under 1/(2·Smoothness) on the best of graphs
	room := min(2-s.Largest, mostRoom)
	return tuneCorrected(s, f, room*room/4, func(lambda, c float64) float64 {
		w := 1 - lambda
		return radius(2*w-c, w*w-c)
	})
}
