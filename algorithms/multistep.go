package algorithms

import (
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/multistep"
)

// multistepNode is one agent of the iteration (4.8),
// x ← x − (step/mass)·L∇f(x) + momentum·(x − x₋), which keeps Σ mass·x.
type multistepNode struct {
	// state holds x, the increment, the carry and the message; and for vectors
	// or with a cost, room to work.
	state      []float64
	weights    []float64
	cost       cost.Cost
	base, mass float64 // base is the gain of the first round
	series     multistep.Series
	width      int32
}

func newMultistep(l Local, s multistep.Schedule) (Node, error) {
	if err := l.check(false); err != nil {
		return nil, err
	}
	d, vectors := len(l.Start), 5
	if d == 1 && l.Cost == nil {
		vectors = 4
	}
	m := &multistepNode{
		state: make([]float64, vectors*d), weights: l.Weights, cost: l.Cost,
		mass: l.Mass, width: int32(d), series: multistep.Series{Schedule: s},
	}
	if m.mass == 0 {
		m.mass = 1
	}
	copy(m.state, l.Start)
	return m, m.Retune(l.Parameters, nil)
}

func (m *multistepNode) vector(i int) []float64 {
	d := int(m.width)
	return m.state[i*d : (i+1)*d]
}

func (m *multistepNode) Width() int          { return int(m.width) }
func (m *multistepNode) Estimate() []float64 { return m.vector(0) }
func (m *multistepNode) Send(out []float64)  { broadcast(out, m.vector(3)) }

func (m *multistepNode) Retune(p Parameters, _ []float64) error {
	schedule := m.series.Schedule
	m.series, m.base = schedule.Series(p.Momentum), schedule.Base(p.Step, p.Momentum, m.mass)
	clear(m.vector(1))
	m.compose()
	return nil
}

func (m *multistepNode) Update(in []float64, _ []bool) error {
	if len(m.state) == 4 {
		m.updateScalar(in)
	} else {
		x, increment, carry, pull := m.vector(0), m.vector(1), m.vector(2), m.vector(4)
		laplacian(pull, m.vector(3), in, m.weights)
		for i := range x {
			x[i], increment[i], carry[i] = m.step(x[i], increment[i], carry[i], pull[i])
		}
		m.compose()
	}
	m.series.Next()
	return nil
}

func (m *multistepNode) step(x, increment, carry, pull float64) (float64, float64, float64) {
	return multistep.Step(x, increment, carry, m.series.Omega*m.base, m.series.Momentum, pull)
}

// updateScalar is Update for the average of numbers, the inner loop of large simulations.
func (m *multistepNode) updateScalar(in []float64) {
	s := (*[4]float64)(m.state)
	s[0], s[1], s[2] = m.step(s[0], s[1], s[2], scalarLaplacian(s[3], in, m.weights))
	s[3] = s[0]
	if m.series.Schedule == multistep.LookAhead {
		s[3] += float64(m.series.Momentum * s[1])
	}
}

// compose prepares the message: the gradient at x, or at Nesterov's point beyond it.
func (m *multistepNode) compose() {
	at := m.vector(3)
	if m.cost != nil {
		at = m.vector(4)
	}
	copy(at, m.vector(0))
	if m.series.Schedule == multistep.LookAhead {
		for i, increment := range m.vector(1) {
			at[i] += float64(m.series.Momentum * increment)
		}
	}
	if m.cost != nil {
		m.cost.Gradient(m.vector(3), at)
	}
}
