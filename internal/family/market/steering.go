package market

import (
	"math"

	"github.com/starling-consensus/starling/internal/task"
)

// The sums that steer an Exchange. An energy weighs the square of a price by
// its channel's gain, and that of a flow by the inverse.
const (
	sumEnergy        = iota // of the last exchange's residuals
	sumAverageEnergy        // of the mean residuals since the last advice
	sumFlowTravel           // of the flows' change since then
	sumPriceTravel
	sumStateEnergy // of the prices and flows themselves

	// SteeringSums is the number of sums that Exchange.Steer fills.
	SteeringSums
)

const (
	advisedPenalty = iota
	advisedRestart

	// Advice is the length of a Steering's advice.
	Advice
)

// Steer adds the agent's evidence for a Steering to sums.
func (x *Exchange) Steer(sums []float64) {
	rounds := float64(max(1, x.averaged))
	for i := range x.channels {
		c := &x.channels[i]
		gain, price := x.parameters.Penalty*c.weight, x.offer.Price[c.row]
		energy := func(price, flow float64) float64 { return gain*price*price + flow*flow/gain }
		sums[sumEnergy] += energy(c.gap, c.mismatch)
		sums[sumAverageEnergy] += energy(c.sums.gap/rounds, c.sums.mismatch/rounds)
		sums[sumFlowTravel] += energy(0, c.flow-c.first.flow)
		sums[sumPriceTravel] += energy(price-c.first.price, 0)
		sums[sumStateEnergy] += energy(price, c.flow)
	}
}

// Steering is the root's control of an Exchange.
//
// In a mode that creeps only the prices or only the flows travel, and a penalty
// that balances the two speeds it up. In a mode that circles, as with linear
// costs, both do whatever the penalty, and a restart from the mean iterate
// cancels it. Advice comes ever more rarely, so ADMM's own convergence takes over.
type Steering struct {
	adaptive bool
	penalty  float64
	first    float64
	height   int
	since    int // the round of the first evidence after the last advice, or −1
}

// NewSteering returns the Steering for a seat, which gives no advice unless the
// plan allows it.
func NewSteering(seat task.Seat, m *task.Market) Steering {
	penalty := seat.Setup.Parameters.Penalty
	return Steering{adaptive: m.Adaptive, penalty: penalty, first: penalty, height: seat.Height}
}

// Keep returns advice that changes nothing.
func (s *Steering) Keep() []float64 { return []float64{s.penalty, 0} }

// Advise returns advice or nil. With tighten it raises the penalty, whatever the
// balance, to make prices agree that have grown without end.
func (s *Steering) Advise(e task.Evidence, sums []float64, tighten bool) []float64 {
	const (
		balanced    = 2
		damping     = 0.3 // ½ would balance at once
		mostChange  = 30
		widest      = 1e30
		worthwhile  = 0.3
		roundingsSq = 1e3 * Epsilon * Epsilon
	)
	if !s.adaptive || !e.Fresh {
		return nil
	}
	if s.since < 0 {
		s.since = e.Round
	}
	age, window := e.Round-s.since, max(6, s.height*3/2, s.since/16)
	if age < window || sums[sumEnergy] <= roundingsSq*sums[sumStateEnergy] {
		return nil
	}
	change := 1.0
	if ratio := sums[sumFlowTravel] / sums[sumPriceTravel]; tighten {
		change = mostChange
	} else if ratio > balanced || ratio < 1.0/balanced {
		change = min(max(math.Pow(ratio, damping), 1.0/mostChange), mostChange)
	}
	restart := sums[sumAverageEnergy] < worthwhile*sums[sumEnergy]
	if change == 1 && !restart && age < 6*window {
		return nil
	}
	s.penalty, s.since = min(max(s.penalty*change, s.first/widest), s.first*widest), -1
	advice := s.Keep()
	if restart {
		advice[advisedRestart] = 1
	}
	return advice
}
