package convex

import (
	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/task"
)

// motion follows how far an ADMM agent's estimate and scaled multipliers have
// moved since the metric was last set.
type motion struct {
	weights   []float64
	mass      float64
	period    int // rounds in an iteration; the first one's messages show the multipliers
	updates   int
	started   bool
	now, then []float64 // x, then a scaled multiplier for each neighbour
	change    []float64
}

func newMotion(seat *task.Seat) *motion {
	d := seat.Setup.Convex.Dimension
	m := &motion{
		weights: scaled(seat.Setup.Convex.WeightUnit, seat.Part.Weights), mass: seat.Part.Convex.Share, period: 1,
		now: make([]float64, d*(1+seat.Degree)), then: make([]float64, d*(1+seat.Degree)), change: make([]float64, d),
	}
	if seat.Setup.Method == nodeADMM {
		m.period = 2
	}
	return m
}

// observe reads the multipliers off the messages, which are x plus those.
func (m *motion) observe(x, out []float64, width int) {
	if m.updates%m.period != 0 {
		return
	}
	d := copy(m.now, x)
	for k := range m.weights {
		floats.SubTo(m.now[(k+1)*d:][:d], out[k*width:][:d], x)
	}
	if !m.started {
		m.started = true
		copy(m.then, m.now)
	}
}

func (m *motion) witness(e *evidence) {
	if !m.started {
		return
	}
	d := len(m.change)
	addOuter(e.primal, m.mass, floats.SubTo(m.change, m.now[:d], m.then[:d]))
	for k, w := range m.weights {
		at := (k + 1) * d
		addOuter(e.dual, w, floats.SubTo(m.change, m.now[at:at+d], m.then[at:at+d]))
	}
}
