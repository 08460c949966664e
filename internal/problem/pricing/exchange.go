// Package pricing holds what allocation, congestion control and coupled costs
// share. Each has the form
//
//	minimise Σ fᵢ(xᵢ)  subject to  Σ eᵢ(xᵢ) = 0,
//
// where eᵢ, agent i's excess, is affine and has an entry for each row in which
// the agent takes part. The multiplier of a row is its price.
package pricing

import (
	"errors"
	"math"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Epsilon is the spacing of float64 values near 1.
const Epsilon = 0x1p-52

// ErrPlan is the error for a plan that was not made for the agent that got it.
var ErrPlan = errors.New("the plan does not fit this agent's cost or neighbours; plan again")

// ErrOwnCost is the error for a cost that a program brought.
var ErrOwnCost = errors.New("a program's own cost must be of one variable that all agents share; write this one as a QP")

// Offer is one step's terms, and the agent's reply. Each slice has an entry for
// each of the agent's rows.
type Offer struct {
	Centre, Target, Gain []float64
	// Excess and Price are the reply: Price = Centre + (Target − Excess)/Gain.
	Excess, Price []float64
}

// Trader is an agent's own problem.
type Trader interface {
	// Trade minimises f(x) − Centreᵀe(x) + ½Σ(e(x) − Target)²/Gain. That x also
	// minimises f(x) − Priceᵀe(x).
	Trade(*Offer) error
}

// Wiring says how an agent's rows are tied to its neighbours'.
type Wiring struct {
	Channels []Channel
	Slots    int // the most channels on one edge, anywhere
	// Units holds for each row the size of a unit of excess.
	Units []float64
	// Loops holds the weight of each row that has no channel. The agent enforces
	// such a row alone, by the method of multipliers.
	Loops []float64
}

// Exchange is edge ADMM, (6.25) of Ghadimi's thesis, on the dual problem, with
// a price for each row at each of the row's agents.
//
// The one-message form would send price − flow/gain on a channel. Here the two
// travel apart, flow being the part of the agent's excess that the channel
// carries. The iterates are the same, but each end sees both residuals, and the
// fixed point does not move when the penalty changes, even at one end only.
type Exchange struct {
	offer      Offer
	trader     Trader
	channels   []channel
	units      []float64
	width      int
	parameters algorithms.Parameters
	averaged   int       // rounds since the last advice
	priceSums  []float64 // over those rounds
}

const loop = -1

type channel struct {
	row, neighbour, at int // at is the place of its pair in the messages
	weight             float64
	centre, target     float64
	flow               float64
	// The residuals of the last exchange: the far price less the near one, and
	// the sum of the two flows.
	gap, mismatch float64
	heard         bool
	// What the last advice left, and the sums over the rounds since.
	first state
	sums  channelSums
	saved state
}

type state struct{ flow, price float64 }

type channelSums struct{ flow, gap, mismatch float64 }

// NewExchange starts with no prices and no flows.
func NewExchange(spec task.Spec, w Wiring, trader Trader) (*Exchange, error) {
	rows, p := len(w.Units), spec.Setup.Parameters
	if len(w.Loops) != rows || w.Slots < 1 || !(p.Penalty > 0 && p.Relaxation > 0) {
		return nil, ErrPlan
	}
	vector := func() []float64 { return make([]float64, rows) }
	x := &Exchange{
		offer:  Offer{vector(), vector(), vector(), vector(), vector()},
		trader: trader, units: w.Units, width: 2 * w.Slots, parameters: p, priceSums: vector(),
	}
	tied := make([]bool, rows)
	for _, c := range w.Channels {
		if !Fits(c, rows, spec.Degree, w.Slots) || !(c.Weight > 0) {
			return nil, ErrPlan
		}
		tied[c.Row] = true
		x.channels = append(x.channels, channel{row: c.Row, neighbour: c.Neighbour, at: c.Neighbour*x.width + 2*c.Slot, weight: c.Weight})
	}
	for r, weight := range w.Loops {
		if !(w.Units[r] > 0) || !tied[r] && !(weight > 0) {
			return nil, ErrPlan
		}
		if !tied[r] {
			x.channels = append(x.channels, channel{row: r, neighbour: loop, weight: weight})
		}
	}
	return x, x.settle()
}

// Fits reports whether a channel stays within an agent's rows and messages.
func Fits(c Channel, rows, degree, slots int) bool {
	return min(c.Row, c.Neighbour, c.Slot) >= 0 && c.Row < rows && c.Neighbour < degree && c.Slot < slots
}

// Prices returns the agent's price for each of its rows.
func (x *Exchange) Prices() []float64 { return x.offer.Price }

// Width is that of task.Task.
func (x *Exchange) Width() int { return x.width }

// Send is that of task.Task.
func (x *Exchange) Send(out []float64) {
	clear(out)
	for i := range x.channels {
		if c := &x.channels[i]; c.neighbour != loop {
			out[c.at], out[c.at+1] = x.offer.Price[c.row], c.flow
		}
	}
}

// Update is that of task.Task. A silent channel keeps its state.
func (x *Exchange) Update(in []float64, heard []bool) error {
	half := x.parameters.Relaxation / 2
	for i := range x.channels {
		c := &x.channels[i]
		price := x.offer.Price[c.row]
		switch {
		case c.neighbour == loop:
			c.mismatch, c.centre, c.target, c.heard = c.flow, price, 0, true
		case heard[c.neighbour]:
			c.gap, c.mismatch, c.heard = in[c.at]-price, in[c.at+1]+c.flow, true
			c.centre, c.target = price+half*c.gap, c.flow-half*c.mismatch
		default:
			c.centre, c.target = price, c.flow
		}
		s := &c.sums
		s.flow, s.gap, s.mismatch = s.flow+c.flow, s.gap+c.gap, s.mismatch+c.mismatch
	}
	for r, price := range x.offer.Price {
		x.priceSums[r] += price
	}
	x.averaged++
	return x.step()
}

// settle trades again from the present prices and flows.
func (x *Exchange) settle() error {
	for i := range x.channels {
		c := &x.channels[i]
		c.centre, c.target = x.offer.Price[c.row], c.flow
	}
	return x.step()
}

func (x *Exchange) step() error {
	o, penalty := &x.offer, x.parameters.Penalty
	clear(o.Centre)
	clear(o.Target)
	clear(o.Gain)
	for i := range x.channels {
		c := &x.channels[i]
		o.Gain[c.row] += penalty * c.weight
		o.Centre[c.row] += penalty * c.weight * (c.centre - o.Price[c.row])
		o.Target[c.row] += c.target
	}
	for r, gain := range o.Gain {
		o.Centre[r] = o.Price[r] + o.Centre[r]/gain
	}
	if err := x.trader.Trade(o); err != nil {
		return err
	}
	// Written so that the flows add up to the excess even when the price cannot
	// move by less than a rounding.
	for i := range x.channels {
		c := &x.channels[i]
		c.flow = c.target + penalty*c.weight*(c.centre-o.Centre[c.row]+(o.Excess[c.row]-o.Target[c.row])/o.Gain[c.row])
	}
	return nil
}

// Retune follows the advice of a Steering.
func (x *Exchange) Retune(advice []float64) error {
	if len(advice) < Advice || !(advice[advisedPenalty] > 0) || math.IsInf(advice[advisedPenalty], 1) {
		return errors.New("the advice holds no penalty")
	}
	x.parameters.Penalty = advice[advisedPenalty]
	rounds := float64(x.averaged)
	for i := range x.channels {
		c := &x.channels[i]
		switch move, price := advice[advisedMove], &x.offer.Price[c.row]; {
		case move == restart && rounds > 0:
			c.flow, *price = c.sums.flow/rounds, x.priceSums[c.row]/rounds
		case move == save:
			c.saved = state{c.flow, *price}
		case move == restore:
			c.flow, *price = c.saved.flow, c.saved.price
		}
		c.sums = channelSums{}
	}
	clear(x.priceSums)
	x.averaged = 0
	err := x.settle()
	for i := range x.channels {
		c := &x.channels[i]
		c.first = state{c.flow, x.offer.Price[c.row]}
	}
	return err
}
