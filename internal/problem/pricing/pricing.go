// Package pricing holds what allocation, congestion control and coupled costs
// share. Each has the form
//
//	minimise Σ fᵢ(xᵢ)  subject to  Σ eᵢ(xᵢ) = 0,
//
// where eᵢ, agent i's excess, is affine and has an entry for each row in which
// the agent takes part. The multiplier of a row is its price.
package pricing

import "errors"

// ErrPlan is the error for a plan that was not made for the agent that got it.
var ErrPlan = errors.New("the plan does not fit this agent's cost or neighbours; plan again")

// ErrOwnCost is the error for a cost that a program brought.
var ErrOwnCost = errors.New("this plan cannot run a cost that a program brought; plan again with that cost")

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
	// Keys tell the rows apart from one epoch to the next.
	Keys []uint64
	// Loops holds the weight of each row that has no channel. The agent enforces
	// such a row alone, by the method of multipliers.
	Loops []float64
}

// Fits reports whether a channel stays within an agent's rows and messages.
func Fits(c Channel, rows, degree, slots int) bool {
	return min(c.Row, c.Neighbour, c.Slot) >= 0 && c.Row < rows && c.Neighbour < degree && c.Slot < slots
}
