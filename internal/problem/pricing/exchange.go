package pricing

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/admm"
	"github.com/starling-consensus/starling/internal/problem/task"
)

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
	step     Step
	own      Subproblem
	rows     []admm.Edge
	channels []channel // row by row, as are the next three
	// state is that of all the rows' Edges. With the prices, which follow it in
	// whole, it is all that the iteration carries on from.
	state, reflected []float64
	heard            []bool
	whole            []float64
	units            []float64
	keys             []uint64
	width, degree    int
	parameters       algorithms.Parameters

	// advised counts the advice followed. In async mode an extrapolation reaches two
	// neighbours at different times, so messages are tagged with that count, and one
	// from the other side of it counts as lost.
	advised float64
	tagged  bool
	changes float64 // of the subproblem
	warm    bool    // it carries on from an earlier epoch
	window  window
	cycle   *cycle // nil without extrapolation
}

const loop = -1

type channel struct {
	row, neighbour, at int // at is the place of its pair in the messages
	weight             *float64
	flow, stride       float64 // stride is how far the last step took the price from the agreed one
	change             float64 // and how far it moved the flow
	// The residuals of the last exchange: the far price less the near one, and
	// the sum of the two flows.
	gap, mismatch float64
	agreed        point // the mean of the two ends in that exchange
	heard         bool
}

type point struct{ flow, price float64 }

// NewExchange starts with no prices and no flows.
func NewExchange(spec task.Spec, setup *ADMM, w Wiring, own Subproblem) (*Exchange, error) {
	rows, p := len(w.Units), spec.Setup.Parameters
	if len(w.Loops) != rows || len(w.Keys) != rows || w.Slots < 1 || setup.Memory < 0 || setup.Memory > longestMemory || !(p.Penalty > 0 && p.Relaxation > 0) {
		return nil, ErrPlan
	}
	x := &Exchange{rows: make([]admm.Edge, rows), own: own, units: w.Units, keys: w.Keys, width: 2 * w.Slots, degree: spec.Degree, parameters: p}
	if x.tagged = spec.Setup.Async && setup.Memory > 0 && !setup.Inexact; x.tagged {
		x.width++
	}
	if err := x.connect(w, spec.Degree); err != nil {
		return nil, err
	}
	vector := func() []float64 { return make([]float64, rows) }
	n := len(x.channels)
	x.whole, x.reflected, x.heard = make([]float64, n+rows), make([]float64, n), make([]bool, n)
	x.state, x.step = x.whole[:n], Step{vector(), vector(), vector(), vector(), x.whole[n:]}
	origin, centres, at := []float64{0}, vector(), 0
	for r := range x.rows {
		e := &x.rows[r]
		e.X, e.Centre, e.State = origin, centres[r:r+1], x.state[at:][:max(1, len(e.Weights))]
		e.Reweigh(e.Weights)
		x.channels[at].weight = &e.Self
		for k := range e.Weights {
			x.channels[at+k].weight = &e.Weights[k]
		}
		at += len(e.State)
	}
	x.window = window{channels: make([]channelWindow, n), prices: vector()}
	if setup.Memory > 0 {
		x.cycle = newCycle(spec, setup.Memory, n, rows)
	}
	return x, x.solve()
}

// connect gives each row its channels, or a self-loop if it has none.
func (x *Exchange) connect(w Wiring, degree int) error {
	for _, c := range w.Channels {
		if !Fits(c, len(x.rows), degree, w.Slots) || !(c.Weight > 0) {
			return ErrPlan
		}
		x.rows[c.Row].Weights = append(x.rows[c.Row].Weights, c.Weight)
		x.channels = append(x.channels, channel{row: c.Row, neighbour: c.Neighbour, at: c.Neighbour*x.width + 2*c.Slot})
	}
	for r, weight := range w.Loops {
		alone := x.rows[r].Weights == nil
		if !(w.Units[r] > 0) || alone && !(weight > 0) {
			return ErrPlan
		}
		if alone {
			x.rows[r].Self, x.channels = weight, append(x.channels, channel{row: r, neighbour: loop})
		}
	}
	slices.SortStableFunc(x.channels, func(a, b channel) int { return a.row - b.row })
	return nil
}

// Prices returns the agent's price for each of its rows.
func (x *Exchange) Prices() []float64 { return x.step.Price }

// Width is that of task.Task.
func (x *Exchange) Width() int { return x.width }

// Quantities is that of task.Mixed. In these units all prices weigh the same in an energy, and so do all flows.
func (x *Exchange) Quantities() (count int, units []float64) {
	units = slices.Repeat([]float64{1}, x.degree*x.width)
	for i := range x.channels {
		if c := &x.channels[i]; c.neighbour != loop {
			units[c.at], units[c.at+1] = 1/math.Sqrt(*c.weight), math.Sqrt(*c.weight)
		}
	}
	return 2, units
}

// Send is that of task.Task.
func (x *Exchange) Send(out []float64) {
	clear(out)
	for at := x.width - 1; x.tagged && at < len(out); at += x.width {
		out[at] = x.advised
	}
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
		price := x.step.Price[c.row]
		x.heard[i] = c.neighbour != loop && heard[c.neighbour] && (!x.tagged || in[(c.neighbour+1)*x.width-1] == x.advised)
		switch c.stride = 0; {
		case c.neighbour == loop:
			c.mismatch, c.agreed, c.heard = c.flow, point{0, price}, true
		case x.heard[i]:
			far := point{in[c.at+1], in[c.at]}
			c.gap, c.mismatch, c.heard = far.price-price, far.flow+c.flow, true
			c.agreed = point{(c.flow - far.flow) / 2, (price + far.price) / 2}
			c.stride, x.reflected[i] = -float64(x.parameters.Relaxation/2*c.gap), c.gap-far.flow/x.gain(c)
		}
	}
	x.window.add(x)
	if x.cycle != nil {
		x.cycle.add(x)
	}
	at := 0
	for r := range x.rows {
		e := &x.rows[r]
		e.Update(x.reflected[at:][:len(e.Weights)], x.heard[at:], x.parameters.Relaxation)
		at += len(e.State)
	}
	return x.solve()
}

func (x *Exchange) gain(c *channel) float64 { return float64(x.parameters.Penalty * *c.weight) }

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
		x.state[i] -= (s.Target[c.row] - s.Excess[c.row]) / s.Gain[c.row]
		flow := float64(x.gain(c) * x.state[i])
		c.flow, c.change, c.stride = flow, math.Abs(flow-c.flow), c.stride+(s.Price[c.row]-s.Centre[c.row])
	}
	return nil
}
