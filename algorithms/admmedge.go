package algorithms

// edgeADMM is (6.25) with one message for each neighbour. An agent sends
// rₖ = 2x − sₖ, and on hearing the neighbour's r′ₖ takes
//
//	sₖ += relaxation·((wₖrₖ + w′ₖr′ₖ)/(wₖ + w′ₖ) − x).
//
// A missing message leaves sₖ alone. No invariant ties the agents' states
// together, so the method converges from any state and under loss.
type edgeADMM struct{ splitting }

func newEdgeADMM(l Local) (Node, error) {
	if l.Matrices != nil {
		return newMatrixADMM(&l)
	}
	a := &edgeADMM{}
	if err := a.start(&l); err != nil {
		return nil, err
	}
	return a, nil
}

func (a *edgeADMM) Send(out []float64) { a.reflect(out) }

func (a *edgeADMM) Update(in []float64, heard []bool) error {
	d, half := len(a.x), a.relaxation/2
	if d == 1 && a.far == nil {
		s := a.s[:len(in)]
		for k, theirs := range in {
			if heard[k] {
				s[k] += float64(half * (theirs - s[k]))
			}
		}
	} else {
		for k := range a.weights {
			if heard[k] {
				a.absorb(k, in[k*d:(k+1)*d])
			}
		}
	}
	copy(a.loop(), a.x)
	return a.Refresh()
}

func (a *edgeADMM) absorb(k int, theirs []float64) {
	share := 0.5 // the neighbour's, of the agreed value
	if a.far != nil && a.far[k] != a.weights[k] {
		share = a.far[k] / (a.far[k] + a.weights[k])
	}
	pull, tilt := a.relaxation*share, a.relaxation*(1-float64(2*share))
	s := a.s[k*len(a.x):]
	for i, x := range a.x {
		s[i] += float64(pull*(theirs[i]-s[i])) + float64(tilt*(x-s[i]))
	}
}
