package algorithms

// nodeADMM is (6.28): each agent owns a variable z that it and its neighbours
// must agree with. In an iteration's first round an agent sends 2x − sₖ and
// makes z the weighted mean of what it hears. In the second it sends z and takes
// sₖ += relaxation·(zₖ − x).
type nodeADMM struct {
	splitting
	z       []float64
	second  bool
	waiting func() error // a Retune that came between the two rounds
}

func newNodeADMM(l Local) (Node, error) {
	a := &nodeADMM{z: make([]float64, len(l.Start))}
	if err := a.start(&l); err != nil {
		return nil, err
	}
	if a.edge.Far == nil {
		a.edge.Far = a.edge.Weights
	}
	return a, nil
}

func (a *nodeADMM) Send(out []float64) {
	if a.second {
		broadcast(out, a.z)
	} else {
		a.edge.Reflect(out)
	}
}

func (a *nodeADMM) Update(in []float64, _ []bool) error {
	if a.second = !a.second; a.second {
		a.gather(in)
		return nil
	}
	d := len(a.edge.X)
	for at := 0; at < len(in); at += d {
		a.absorb(a.edge.State[at:at+d], in[at:at+d])
	}
	a.absorb(a.edge.Loop(), a.z)
	if err := a.Refresh(); err != nil || a.waiting == nil {
		return err
	}
	retune := a.waiting
	a.waiting = nil
	return retune()
}

func (a *nodeADMM) gather(in []float64) {
	total := a.edge.Self
	for _, w := range a.edge.Far {
		total += w
	}
	if total == 0 {
		copy(a.z, a.edge.X)
		return
	}
	laplacian(a.z, a.edge.X, in, a.edge.Far)
	for i, s := range a.edge.Loop() {
		a.z[i] += float64(a.edge.Self * (s - a.edge.X[i]))
	}
	for i, x := range a.edge.X {
		a.z[i] = x - a.z[i]/total
	}
}

func (a *nodeADMM) absorb(s, z []float64) {
	for i := range s {
		s[i] += float64(a.relaxation * (z[i] - a.edge.X[i]))
	}
}

func (a *nodeADMM) Retune(p Parameters, metric []float64) error {
	if !a.second {
		return a.splitting.Retune(p, metric)
	}
	a.waiting = func() error { return a.splitting.Retune(p, metric) }
	return nil
}
