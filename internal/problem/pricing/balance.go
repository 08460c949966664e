package pricing

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// The sums that steer an Exchange. An energy weighs the square of a price by
// its channel's gain, and that of a flow by the inverse.
const (
	sumEnergy        = iota // of the last exchange's residuals
	sumAverageEnergy        // of the mean residuals since the last advice
	sumFlowTravel           // of the flows' change since then
	sumPriceTravel
	sumFlowEnergy // of the flows themselves
	sumPriceEnergy

	// BalancerSums is the number of sums that Exchange.AddBalance fills.
	BalancerSums
)

const (
	advisedPenalty = iota
	advisedMove

	// Advice is the length of a Balancer's advice.
	Advice
)

// What advice may do to the prices and flows.
const (
	stay    = iota
	restart // from their means since the last advice
	save
	restore
)

// AddBalance adds the agent's evidence for a Balancer to sums.
func (x *Exchange) AddBalance(sums []float64) {
	rounds := float64(max(1, x.averaged))
	for i := range x.channels {
		c := &x.channels[i]
		gain, price := x.parameters.Penalty*c.weight, x.step.Price[c.row]
		energy := func(price, flow float64) float64 { return gain*price*price + flow*flow/gain }
		sums[sumEnergy] += energy(c.gap, c.mismatch)
		sums[sumAverageEnergy] += energy(c.sums.gap/rounds, c.sums.mismatch/rounds)
		sums[sumFlowTravel] += energy(0, c.flow-c.first.flow)
		sums[sumPriceTravel] += energy(price-c.first.price, 0)
		sums[sumFlowEnergy] += energy(0, c.flow)
		sums[sumPriceEnergy] += energy(price, 0)
	}
}

// Balancer is the root's control of an Exchange.
//
// In a mode that creeps only the prices or only the flows travel, and a penalty
// that balances the two speeds it up. In a mode that circles, as with linear
// costs, both do whatever the penalty, and a restart from the mean iterate
// cancels it. Advice comes ever more rarely, so ADMM's own convergence takes over.
type Balancer struct {
	adaptive bool
	penalty  float64
	first    float64
	height   int
	since    int // the round of the first evidence after the last advice, or −1
	given    int

	saved    float64 // the penalty at which a probe began, or 0
	floor    float64 // after a probe that failed, the least penalty until a round
	floorFor int
}

// PriceGrowth is what an Estimator tells a Balancer about the size of the prices.
//
// If the problem is infeasible they drift for ever, and a falling penalty lets
// them grow fast enough to prove it. If it is only nearly so, each fall wipes
// out the progress made. So that is a probe, which is undone if it fails.
type PriceGrowth struct {
	Large     bool // they dwarf the costs
	NoRay     bool // they do not pull against the excess, so they prove nothing
	NearlyRay bool // they are large enough for a proof, and need only agree
}

// NewBalancer returns the Balancer for a spec, which gives no advice unless the
// plan allows it.
func NewBalancer(spec task.Spec, m *ADMM) Balancer {
	penalty := spec.Setup.Parameters.Penalty
	return Balancer{adaptive: m.Adaptive, penalty: penalty, first: penalty, height: spec.Height}
}

// Keep returns advice that changes nothing.
func (s *Balancer) Keep() []float64 { return []float64{s.penalty, stay} }

// Advise returns advice or nil.
func (s *Balancer) Advise(e task.Evidence, sums []float64, growth PriceGrowth) []float64 {
	const widest, worthwhile, probed = 1e30, 0.3, 100
	if !s.adaptive || !e.Fresh {
		return nil
	}
	if s.since < 0 {
		s.since = e.Round
	}
	age, window := e.Round-s.since, max(6, s.height*3/2, s.since/16)
	if age < window {
		return nil
	}
	penalty, move := s.penalty*s.change(sums), stay
	if e.Round < s.floorFor {
		penalty = max(penalty, s.floor)
	}
	switch {
	case growth.Large && s.saved == 0 && penalty < s.penalty:
		s.saved, move = s.penalty, save
	case growth.NoRay && s.penalty < s.saved/probed:
		penalty, move = s.saved, restore
		s.floor, s.floorFor, s.saved = s.saved, 4*min(e.Round, 1<<28), 0
	case growth.NearlyRay:
		penalty = s.penalty * mostChange
	case sums[sumAverageEnergy] < worthwhile*sums[sumEnergy]:
		move = restart
	case penalty == s.penalty && age < 6*window:
		return nil
	}
	if !growth.Large {
		s.saved = 0
	}
	s.penalty, s.since = min(max(penalty, s.first/widest), s.first*widest), -1
	s.given++
	return []float64{s.penalty, float64(move)}
}

const mostChange = 30

// change returns the factor for the penalty. The imbalance that it overlooks
// grows as the run goes, so that chance cannot walk the penalty away.
func (s *Balancer) change(sums []float64) float64 {
	const (
		damping = 0.3 // ½ would balance at once
		noise   = 100 * small.Epsilon
	)
	flows, prices := sums[sumFlowEnergy], sums[sumPriceEnergy]
	ratio, balanced := sums[sumFlowTravel]/sums[sumPriceTravel], 2+float64(s.given*s.given)/32
	if sums[sumEnergy] <= noise*noise*(flows+prices) {
		// Only rounding moves them now. It does least harm if they weigh the same.
		ratio, balanced = flows/prices, 4
		if flows == 0 || prices == 0 {
			return 1
		}
	}
	if ratio > balanced || ratio < 1/balanced {
		return min(max(math.Pow(ratio, damping), 1.0/mostChange), mostChange)
	}
	return 1
}
