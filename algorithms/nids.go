package algorithms

import "github.com/starling-consensus/starling/internal/numeric/method"

func init() { register(method.NIDS, newNIDS, tuneNIDS) }

// nids is NIDS, which descends before it mixes:
//
//	z = x − step·∇f(x) − v,    x ← z − ½Lz,    v ← v + ½Lz.
type nids struct{ corrected }

func newNIDS(l Local) (Node, error) {
	n := &nids{}
	if err := n.start(&l, 1); err != nil {
		return nil, err
	}
	n.compose()
	return n, nil
}

func (n *nids) compose() {
	for i, x := range n.x {
		n.message[i] = x - n.descent[i]
	}
}

func (n *nids) Update(in []float64, _ []bool) error {
	laplacian(n.pull, n.message, in, n.weights)
	for i, pull := range n.pull {
		half := float64(pull / 2)
		n.x[i] = n.message[i] - half
		n.correct(i, half)
	}
	n.descend()
	n.compose()
	return nil
}

// tuneNIDS stays below the bound of Li, Shi and Yan (2019), 2/Smoothness, which holds on any graph.
func tuneNIDS(s Spectrum, f Fixed) Tuning {
	const longestStep = 1.5 // over Smoothness; the stiffest direction then still halves in a round
	return tuneCorrected(s, f, longestStep, func(lambda, c float64) float64 {
		w := 1 - lambda/2
		return radius(w*(2-c), w*(1-c))
	})
}
