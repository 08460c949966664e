// Package algorithms holds the distributed methods: for each, one agent's
// update and the rule that tunes it. A method is mathematics only. It knows no
// clock, socket or graph.
package algorithms

import "github.com/starling-consensus/starling/algorithms/cost"

// Node is one agent's side of a method. In each round the runtime calls Send,
// exchanges the messages, and calls Update. None of the methods should allocate.
//
// Messages lie side by side in one slice, in the order of Local.Weights: the
// one for or from neighbour k is [k*Width() : (k+1)*Width()].
type Node interface {
	// Width is the count of numbers in a message, the same at every agent.
	Width() int
	// Send fills out with this round's messages.
	Send(out []float64)
	// Update takes one step. heard[k] says whether neighbour k's part of in
	// is news; in sync mode it always is.
	Update(in []float64, heard []bool) error
	// Estimate returns the current answer, valid until the next call.
	Estimate() []float64
}

// Method starts one agent's Node.
type Method func(Local) (Node, error)

// Local is all that a method knows at one agent.
type Local struct {
	Cost       cost.Cost
	Weights    []float64 // of the edge to each neighbour
	Start      []float64 // the first iterate
	Parameters Parameters
}

// Parameters are a method's constants. In the papers the step and the
// relaxation are both α, the momentum is β and the penalty ρ.
type Parameters struct {
	Step       float64 `json:"step,omitempty"`
	Momentum   float64 `json:"momentum,omitempty"`
	Penalty    float64 `json:"penalty,omitempty"`
	Relaxation float64 `json:"relaxation,omitempty"`
}
