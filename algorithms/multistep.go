package algorithms

import "github.com/starling-consensus/starling/algorithms/cost"

// schedule says how a multistep method uses its parameters.
type schedule uint8

const (
	constant  schedule = iota // heavy-ball
	plain                     // no momentum
	lookAhead                 // Nesterov: the gradient is taken after the momentum
	shifted                   // shift register: the step is scaled by 1 + momentum
	chebyshev                 // the constants change from round to round
)

// multistep is the iteration (4.8), x ← x − (step/mass)·L∇f(x) + momentum·(x − x₋).
// It keeps Σ mass·x. The increment is held apart from x and added with a carry,
// so that rounding does not move that sum however small the steps become.
type multistep struct {
	// state holds x, the increment, the carry and the message; and for vectors
	// or with a cost, room to work.
	state          []float64
	weights        []float64
	cost           cost.Cost
	gain, momentum float64 // of the coming round
	mass           float64
	series         chebyshevSeries
	width          int32
	schedule       schedule
}

func newMultistep(l Local, s schedule) (Node, error) {
	if err := l.check(false); err != nil {
		return nil, err
	}
	d, vectors := len(l.Start), 5
	if d == 1 && l.Cost == nil {
		vectors = 4
	}
	m := &multistep{
		state: make([]float64, vectors*d), weights: l.Weights, cost: l.Cost,
		mass: l.Mass, width: int32(d), schedule: s,
	}
	if m.mass == 0 {
		m.mass = 1
	}
	copy(m.state, l.Start)
	return m, m.Retune(l.Parameters, nil)
}

func (m *multistep) vector(i int) []float64 {
	d := int(m.width)
	return m.state[i*d : (i+1)*d]
}

func (m *multistep) Width() int          { return int(m.width) }
func (m *multistep) Estimate() []float64 { return m.vector(0) }
func (m *multistep) Send(out []float64)  { broadcast(out, m.vector(3)) }

func (m *multistep) Retune(p Parameters, _ []float64) error {
	m.gain, m.momentum = p.Step/m.mass, p.Momentum
	switch m.schedule {
	case plain:
		m.momentum = 0
	case shifted:
		m.gain *= 1 + p.Momentum
	case chebyshev:
		m.series = newChebyshevSeries(m.gain, p.Momentum)
		m.gain, m.momentum = m.series.base, 0
	case constant, lookAhead:
	}
	clear(m.vector(1))
	m.compose()
	return nil
}

func (m *multistep) Update(in []float64, _ []bool) error {
	if len(m.state) == 4 {
		m.updateScalar(in)
	} else {
		x, increment, carry, pull := m.vector(0), m.vector(1), m.vector(2), m.vector(4)
		laplacian(pull, m.vector(3), in, m.weights)
		for i := range x {
			increment[i] = float64(m.momentum*increment[i]) - float64(m.gain*pull[i])
			x[i], carry[i] = twoSum(x[i], increment[i]+carry[i])
		}
		m.compose()
	}
	if m.schedule == chebyshev {
		m.gain, m.momentum = m.series.next(m.momentum)
	}
	return nil
}

// updateScalar is Update for the average of numbers, the inner loop of large simulations.
func (m *multistep) updateScalar(in []float64) {
	s := (*[4]float64)(m.state)
	s[1] = float64(m.momentum*s[1]) - float64(m.gain*scalarLaplacian(s[3], in, m.weights))
	s[0], s[2] = twoSum(s[0], s[1]+s[2])
	s[3] = s[0]
	if m.schedule == lookAhead {
		s[3] += float64(m.momentum * s[1])
	}
}

// compose prepares the message: the gradient at x, or at Nesterov's point beyond it.
func (m *multistep) compose() {
	at := m.vector(3)
	if m.cost != nil {
		at = m.vector(4)
	}
	copy(at, m.vector(0))
	if m.schedule == lookAhead {
		for i, increment := range m.vector(1) {
			at[i] += float64(m.momentum * increment)
		}
	}
	if m.cost != nil {
		m.cost.Gradient(m.vector(3), at)
	}
}
