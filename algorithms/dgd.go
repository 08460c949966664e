package algorithms

import (
	"cmp"

	"github.com/starling-consensus/starling/internal/numeric/method"
)

func init() { register(method.DGD, newDGD, tuneDGD) }

// dgd is distributed gradient descent (Nedić and Ozdaglar, 2009). In round k, from 0,
//
//	x ← x − Lx − step/(1 + decay·k)·∇f(x).
//
// Nothing cancels an agent's own gradient, so with a fixed step the agents settle
// at a distance from the optimum that is in proportion to the step. With a
// falling one they reach it, and their error falls like 1/k.
type dgd struct {
	corrected           // with no correction
	first, decay, round float64
}

func newDGD(l Local) (Node, error) {
	g := &dgd{first: l.Parameters.Step, decay: l.Parameters.Decay}
	if err := g.start(&l, 1); err != nil {
		return nil, err
	}
	g.message = g.x
	return g, nil
}

func (g *dgd) Update(in []float64, _ []bool) error {
	laplacian(g.pull, g.x, in, g.weights)
	for i, pull := range g.pull {
		g.x[i] -= pull + g.descent[i]
	}
	g.round++
	g.step = g.first / (1 + float64(g.decay*g.round))
	g.descend()
	return nil
}

// tuneDGD keeps a step that the user fixed. Its own starts at half the bound of
// Yuan, Ling and Yin (2016), (1 + λmin(W))/Smoothness, and tends to 2/(Convexity·k):
// a step that falls faster than 1/(Convexity·k) loses the rate 1/k.
func tuneDGD(s Spectrum, f Fixed) Tuning {
	// assumedCondition stands in for Smoothness/Convexity where that is not known.
	const assumedCondition = 100
	if !(s.Smoothness > 0) {
		s.Smoothness = 1
	}
	p := Parameters{Step: valueOr(f.Step, min(2-s.Largest, 1)/2/s.Smoothness)}
	if f.Step == nil {
		p.Decay = p.Step * cmp.Or(s.Convexity, s.Smoothness/assumedCondition) / 2
	}
	return Tuning{Parameters: p, Factor: max(1, s.Largest+p.Step*s.Smoothness-1)}
}
