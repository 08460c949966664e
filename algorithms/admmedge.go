package algorithms

// edgeADMM is (6.25) for agents that must agree on x: admm.Edge, with the
// proximal step of the agent's cost as its local step.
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

func (a *edgeADMM) Send(out []float64) { a.edge.Reflect(out) }

func (a *edgeADMM) Update(in []float64, heard []bool) error {
	a.edge.Update(in, heard, a.relaxation)
	return a.Refresh()
}
