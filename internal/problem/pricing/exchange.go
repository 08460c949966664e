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
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/admm"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// ErrPlan is the error for a plan that was not made for the agent that got it.
var ErrPlan = errors.New("the plan does not fit this agent's cost or neighbours; plan again")

// ErrOwnCost is the error for a cost that a program brought.
var ErrOwnCost = errors.New("a program's own cost must be of one variable that all agents share; write this one as a QP")

// Step holds the terms of one local step, and its result. Each slice has an entry for
// each of the agent's rows.
type Step struct {
	Centre, Target, Gain []float64
	// Excess and Price are the result: Price = Centre + (Target − Excess)/Gain.
	Excess, Price []float64
}

// Subproblem is an agent's own problem.
type Subproblem interface {
	// Solve minimises f(x) − Centreᵀe(x) + ½Σ(e(x) − Target)²/Gain. That x also
	// minimises f(x) − Priceᵀe(x).
	Solve(*Step) error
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

// Exchange is edge ADMM, (6.25) of Ghadimi's thesis, on the dual problem: the
// agents of each row agree on its price, each with an admm.Edge of its own.
//
// A channel's multiplier is its flow, the part of the agent's excess that it
// carries, and its gain is the penalty times its weight. The Edge measures from
// the present price, so its state is flow/gain, which keeps all the digits of a
// small flow beside a large price. For the same reason price and flow travel
// apart, not as price − flow/gain. Each end then sees both residuals, and the
// fixed point does not move when the penalty changes, even at one end only.
type Exchange struct {
	step       Step
	own        Subproblem
	rows       []admm.Edge
	channels   []channel // row by row, as are the next three
	state      []float64
	reflected  []float64
	heard      []bool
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
	flow, stride       float64 // stride is how far the last step took the price from the agreed one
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
func NewExchange(spec task.Spec, w Wiring, own Subproblem) (*Exchange, error) {
	rows, p := len(w.Units), spec.Setup.Parameters
	if len(w.Loops) != rows || w.Slots < 1 || !(p.Penalty > 0 && p.Relaxation > 0) {
		return nil, ErrPlan
	}
	vector := func() []float64 { return make([]float64, rows) }
	x := &Exchange{
		step: Step{vector(), vector(), vector(), vector(), vector()}, rows: make([]admm.Edge, rows),
		own: own, units: w.Units, width: 2 * w.Slots, parameters: p, priceSums: vector(),
	}
	for _, c := range w.Channels {
		if !Fits(c, rows, spec.Degree, w.Slots) || !(c.Weight > 0) {
			return nil, ErrPlan
		}
		x.rows[c.Row].Weights = append(x.rows[c.Row].Weights, c.Weight)
		x.channels = append(x.channels, channel{row: c.Row, neighbour: c.Neighbour, at: c.Neighbour*x.width + 2*c.Slot, weight: c.Weight})
	}
	for r, weight := range w.Loops {
		alone := x.rows[r].Weights == nil
		if !(w.Units[r] > 0) || alone && !(weight > 0) {
			return nil, ErrPlan
		}
		if alone {
			x.rows[r].Self, x.channels = weight, append(x.channels, channel{row: r, neighbour: loop, weight: weight})
		}
	}
	slices.SortStableFunc(x.channels, func(a, b channel) int { return a.row - b.row })
	n := len(x.channels)
	x.state, x.reflected, x.heard = make([]float64, n), make([]float64, n), make([]bool, n)
	origin, centres, rest := []float64{0}, vector(), x.state
	for r := range x.rows {
		e := &x.rows[r]
		n := max(1, len(e.Weights))
		e.X, e.Centre, e.State, rest = origin, centres[r:r+1], rest[:n], rest[n:]
		e.Reweigh(e.Weights)
	}
	return x, x.solve()
}

// Fits reports whether a channel stays within an agent's rows and messages.
func Fits(c Channel, rows, degree, slots int) bool {
	return min(c.Row, c.Neighbour, c.Slot) >= 0 && c.Row < rows && c.Neighbour < degree && c.Slot < slots
}

// Prices returns the agent's price for each of its rows.
func (x *Exchange) Prices() []float64 { return x.step.Price }

// Width is that of task.Task.
func (x *Exchange) Width() int { return x.width }

// Send is that of task.Task.
func (x *Exchange) Send(out []float64) {
	clear(out)
	for i := range x.channels {
		if c := &x.channels[i]; c.neighbour != loop {
			out[c.at], out[c.at+1] = x.step.Price[c.row], c.flow
		}
	}
}

// Update is that of task.Task. A silent channel keeps its state.
func (x *Exchange) Update(in []float64, heard []bool) error {
	for i := range x.channels {
		c := &x.channels[i]
		switch x.heard[i] = c.neighbour != loop && heard[c.neighbour]; {
		case c.neighbour == loop:
			c.mismatch, c.heard = c.flow, true
		case x.heard[i]:
			c.gap, c.mismatch, c.heard = in[c.at]-x.step.Price[c.row], in[c.at+1]+c.flow, true
			x.reflected[i] = c.gap - in[c.at+1]/x.gain(c)
			c.stride = -float64(x.parameters.Relaxation / 2 * c.gap)
		default:
			c.stride = 0
		}
		s := &c.sums
		s.flow, s.gap, s.mismatch = s.flow+c.flow, s.gap+c.gap, s.mismatch+c.mismatch
	}
	at := 0
	for r := range x.rows {
		e := &x.rows[r]
		e.Update(x.reflected[at:][:len(e.Weights)], x.heard[at:], x.parameters.Relaxation)
		at += len(e.State)
		x.priceSums[r] += x.step.Price[r]
	}
	x.averaged++
	return x.solve()
}

func (x *Exchange) gain(c *channel) float64 { return x.parameters.Penalty * c.weight }

// solve takes the local step, and measures the state from the new prices.
func (x *Exchange) solve() error {
	s := &x.step
	for r := range x.rows {
		e := &x.rows[r]
		e.Recentre()
		s.Centre[r], s.Gain[r] = s.Price[r], x.parameters.Penalty*e.Degree
		s.Target[r] = s.Gain[r] * e.Centre[0]
	}
	if err := x.own.Solve(s); err != nil {
		return err
	}
	// The flows add up to the excess even when the price cannot move by less than a rounding.
	for i := range x.channels {
		c := &x.channels[i]
		if c.neighbour == loop {
			c.stride = 0
		}
		x.state[i] -= (s.Target[c.row] - s.Excess[c.row]) / s.Gain[c.row]
		c.flow, c.stride = x.gain(c)*x.state[i], c.stride+(s.Price[c.row]-s.Centre[c.row])
	}
	return nil
}

// Retune follows the advice of a Balancer.
func (x *Exchange) Retune(advice []float64) error {
	if len(advice) < Advice || !(advice[advisedPenalty] > 0) || math.IsInf(advice[advisedPenalty], 1) {
		return errors.New("the advice holds no penalty")
	}
	x.parameters.Penalty = advice[advisedPenalty]
	rounds := float64(x.averaged)
	for i := range x.channels {
		c := &x.channels[i]
		switch move, price := advice[advisedMove], &x.step.Price[c.row]; {
		case move == restart && rounds > 0:
			c.flow, *price = c.sums.flow/rounds, x.priceSums[c.row]/rounds
		case move == save:
			c.saved = state{c.flow, *price}
		case move == restore:
			c.flow, *price = c.saved.flow, c.saved.price
		}
		c.sums, c.stride, x.state[i] = channelSums{}, 0, c.flow/x.gain(c)
	}
	clear(x.priceSums)
	x.averaged = 0
	err := x.solve()
	for i := range x.channels {
		c := &x.channels[i]
		c.first = state{c.flow, x.step.Price[c.row]}
	}
	return err
}
