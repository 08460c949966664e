package market

import (
	"math"

	"github.com/starling-consensus/starling/internal/task"
)

// The sums that steer an Exchange. Energies weigh a gap by its channel's gain
// and a mismatch by the inverse; ADMM never lets their total rise.
const (
	sumEnergy         = iota // of the last exchange
	sumGapEnergy             // the mean since the last advice
	sumMismatchEnergy        // likewise
	sumAverageEnergy         // of the mean iterate since the last advice
	sumStateEnergy           // of the prices and flows themselves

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
		gain, s, price := x.parameters.Penalty*c.weight, &c.sums, x.offer.Price[c.row]
		sums[sumEnergy] += gain*c.gap*c.gap + c.mismatch*c.mismatch/gain
		sums[sumGapEnergy] += gain * s.gapSquared / rounds
		sums[sumMismatchEnergy] += s.mismatchSquared / gain / rounds
		sums[sumAverageEnergy] += (gain*s.gap*s.gap + s.mismatch*s.mismatch/gain) / rounds / rounds
		sums[sumStateEnergy] += gain*price*price + c.flow*c.flow/gain
	}
}

// Steering is the root's control of an Exchange.
//
// A mode that creeps has its energy in one residual only, and a penalty that
// balances the two speeds it up. A mode that circles, as with linear costs, has
// it in both whatever the penalty, and a restart from the mean iterate cancels
// it. Advice comes ever more rarely, so that ADMM's own convergence takes over.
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

// Advise returns advice or nil. With hold, the penalty does not fall.
func (s *Steering) Advise(e task.Evidence, sums []float64, hold bool) []float64 {
	const widest = 1e30
	if !s.adaptive || !e.Fresh {
		return nil
	}
	if s.since < 0 {
		s.since = e.Round
	}
	gap, mismatch := sums[sumGapEnergy], sums[sumMismatchEnergy]
	if e.Round-s.since < max(K0, int(K1*float64(s.height)), int(float64(s.since)/K2)) || gap+mismatch <= 1e3*Epsilon*Epsilon*sums[sumStateEnergy] {
		return nil
	}
	change := 1.0
	if ratio := gap / mismatch; ratio > K3 || ratio < 1/K3 {
		change = min(max(math.Pow(ratio, K4), 1/K5), K5)
	}
	if hold {
		change = max(change, 1)
	}
	restart := sums[sumAverageEnergy] < K6*sums[sumEnergy]
	if change == 1 && !restart && e.Round-s.since < 4*max(K0, s.height, s.since/8) {
		return nil
	}
	s.penalty = min(max(s.penalty*change, s.first/widest), s.first*widest)
	s.since = -1
	advice := s.Keep()
	if restart {
		advice[advisedRestart] = 1
	}
	return advice
}

var (
	K0                     = 10
	K1, K2, K3, K4, K5, K6 = 2.0, 16.0, 2.0, 0.5, 10.0, 0.5
)
