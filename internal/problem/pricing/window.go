package pricing

import (
	"errors"
	"math"

	"github.com/starling-consensus/starling/internal/numeric/anderson"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// The sums that a Controller reads. An energy weighs the square of a price by
// its channel's gain, and that of a flow by the inverse. In that norm an iteration
// brings no two states farther apart.
const (
	sumEnergy        = iota // of the last exchange's residuals
	sumAverageEnergy        // of the mean residuals in the window
	sumFlowTravel           // of the flows' change in the window
	sumPriceTravel
	sumFlowEnergy // of the flows themselves
	sumPriceEnergy
	sumChannels
	sumChanges  // of the agents' costs, since the start
	controlSums // the extrapolation's follow
)

// The advice of a Controller.
const (
	advisedPenalty = iota
	advisedMove
	// The travel of the flows and of the prices in a mean channel, if channels are
	// to balance their own weights.
	advisedFlowTravel
	advisedPriceTravel
	controlAdvice // the extrapolation's follows
)

// What advice may do. All but carryOn begin a new window.
const (
	carryOn = iota
	stay
	restart // from the means in the window
	save
	restore
	startOver
)

// window is what an agent keeps of the rounds since the penalty was last reviewed.
type window struct {
	rounds   int
	channels []channelWindow
	prices   []float64 // their sums
}

type channelWindow struct {
	first, saved        point
	flow, gap, mismatch float64 // their sums
}

func (w *window) add(x *Exchange) {
	for i := range x.channels {
		c, s := &x.channels[i], &w.channels[i]
		s.flow, s.gap, s.mismatch = s.flow+c.flow, s.gap+c.gap, s.mismatch+c.mismatch
	}
	small.AddScaled(w.prices, 1, x.step.Price)
	w.rounds++
}

// Layout returns the lengths of what AddControl fills and Retune reads.
func (x *Exchange) Layout() task.Layout {
	if x.cycle != nil {
		return task.Layout{Sums: controlSums + anderson.Sums(x.cycle.memory), Advice: controlAdvice + anderson.Advice(x.cycle.memory)}
	}
	return task.Layout{Sums: controlSums, Advice: controlAdvice}
}

// travel returns the energies of a channel's change in the window.
func (x *Exchange) travel(i int) (flow, price float64) {
	c, first := &x.channels[i], x.window.channels[i].first
	flow, price = c.agreed.flow-first.flow, c.agreed.price-first.price
	return flow * flow / x.gain(c), float64(price * price * x.gain(c))
}

// AddControl adds the agent's evidence for a Controller to sums.
func (x *Exchange) AddControl(sums []float64) {
	rounds := float64(max(1, x.window.rounds))
	for i := range x.channels {
		c, s := &x.channels[i], &x.window.channels[i]
		gain := x.gain(c)
		energy := func(price, flow float64) float64 { return float64(gain*price*price) + flow*flow/gain }
		sums[sumEnergy] += energy(c.gap, c.mismatch)
		sums[sumAverageEnergy] += energy(s.gap/rounds, s.mismatch/rounds)
		flow, price := x.travel(i)
		sums[sumFlowTravel] += flow
		sums[sumPriceTravel] += price
		sums[sumFlowEnergy] += energy(0, c.flow)
		sums[sumPriceEnergy] += energy(x.step.Price[c.row], 0)
	}
	sums[sumChannels] += float64(len(x.channels))
	sums[sumChanges] += x.changes
	if x.cycle != nil {
		x.cycle.AddEvidence(sums[controlSums:])
	}
}

// Retune follows the advice of a Controller.
func (x *Exchange) Retune(advice []float64) error {
	if len(advice) < x.Layout().Advice || !(advice[advisedPenalty] > 0) || math.IsInf(advice[advisedPenalty], 1) {
		return errors.New("the advice holds no penalty")
	}
	x.advised++
	moved := x.cycle != nil && x.cycle.follow(x, advice[controlAdvice:])
	if advice[advisedMove] != carryOn {
		x.review(advice)
	} else if !moved {
		return nil
	}
	return x.solve()
}

// review ends the window. The prices and flows stay through a change of the gains.
func (x *Exchange) review(advice []float64) {
	// A channel's weight is multiplied by the fourth root of its own ratio of travels over
	// the typical one, which goes half the way to balance. Adding quiet times the typical
	// travel leaves alone a channel on which little has happened.
	const quiet, mostReweighting = 0.1, 4
	w, rounds := &x.window, float64(x.window.rounds)
	for i := range x.channels {
		c, s := &x.channels[i], &w.channels[i]
		price, flow := &x.step.Price[c.row], x.gain(c)*x.state[i]
		if typical := (point{advice[advisedFlowTravel], advice[advisedPriceTravel]}); typical.flow > 0 && typical.price > 0 && c.neighbour != loop {
			f, p := x.travel(i)
			*c.weight *= min(max(math.Sqrt(math.Sqrt((f/typical.flow+quiet)/(p/typical.price+quiet))), 1.0/mostReweighting), mostReweighting)
		}
		switch move := advice[advisedMove]; {
		case move == restart && rounds > 0:
			flow, *price = s.flow/rounds, w.prices[c.row]/rounds
		case move == save:
			s.saved = point{flow, *price}
		case move == restore:
			flow, *price = s.saved.flow, s.saved.price
			c.agreed = s.saved
		case move == startOver:
			flow, *price, c.agreed = 0, 0, point{}
		}
		x.state[i], c.stride = flow/(advice[advisedPenalty]**c.weight), 0
		*s = channelWindow{first: c.agreed, saved: s.saved}
	}
	x.parameters.Penalty, w.rounds = advice[advisedPenalty], 0
	clear(w.prices)
	for r := range x.rows {
		x.rows[r].Reweigh(x.rows[r].Weights)
	}
}
