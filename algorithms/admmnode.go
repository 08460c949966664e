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
	if a.far == nil {
		a.far = a.weights
	}
	return a, nil
}

func (a *nodeADMM) Send(out []float64) {
	if a.second {
		broadcast(out, a.z)
	} else {
		a.reflect(out)
	}
}

func (a *nodeADMM) Update(in []float64, _ []bool) error {
	if a.second = !a.second; a.second {
		a.gather(in)
		return nil
	}
	d := len(a.x)
	for at := 0; at < len(in); at += d {
		a.absorb(a.s[at:at+d], in[at:at+d])
	}
	a.absorb(a.loop(), a.z)
	if err := a.Refresh(); err != nil || a.waiting == nil {
		return err
	}
	retune := a.waiting
	a.waiting = nil
	return retune()
}

func (a *nodeADMM) gather(in []float64) {
	total := a.self
	for _, w := range a.far {
		total += w
	}
	if total == 0 {
		copy(a.z, a.x)
		return
	}
	laplacian(a.z, a.x, in, a.far)
	for i, s := range a.loop() {
		a.z[i] += float64(a.self * (s - a.x[i]))
	}
	for i, x := range a.x {
		a.z[i] = x - a.z[i]/total
	}
}

func (a *nodeADMM) absorb(s, z []float64) {
	for i := range s {
		s[i] += float64(a.relaxation * (z[i] - a.x[i]))
	}
}

func (a *nodeADMM) Retune(p Parameters, metric []float64) error {
	if !a.second {
		return a.splitting.Retune(p, metric)
	}
	a.waiting = func() error { return a.splitting.Retune(p, metric) }
	return nil
}
