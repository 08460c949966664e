// Package algorithms holds the distributed methods: for each, one agent's
// update and the rule that tunes it. A method is mathematics only. It knows no
// clock, socket or graph.
//
// Theorems and equations are numbered as in E. Ghadimi, Accelerating
// Convergence of Large-scale Optimization Algorithms, PhD thesis, KTH, 2015.
// Every product is rounded before it is added, so that the iterates are the
// same on every processor.
package algorithms

import (
	"errors"
	"fmt"

	"github.com/starling-consensus/starling/algorithms/cost"
)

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

// Retuner is a Node whose constants may change between an Update and the next
// Send. Both kinds of ADMM keep their multipliers and their estimate; node ADMM
// waits for the end of its iteration. Methods with momentum forget it.
type Retuner interface {
	// Retune replaces Local.Parameters and Local.Metric.
	Retune(p Parameters, metric []float64) error
}

// Splitting is a Node whose estimate comes from a proximal step: ADMM.
type Splitting interface {
	// Subgradient stores in dst the subgradient of the cost at Estimate that
	// the proximal step implies, the push of any constraints included.
	Subgradient(dst []float64)
	// State returns the vectors that the iteration carries on from: for each
	// neighbour, and last for a self-loop, the agreed value less the scaled
	// multiplier. ADMM converges from any state, so they may be overwritten
	// between two iterations.
	State() []float64
	// Refresh takes the proximal step again, after the cost or the state has changed.
	Refresh() error
}

// Local is all that a method knows at one agent. A Node may keep its slices,
// and never changes them. Matrices are dense and row by row.
type Local struct {
	// Cost is the agent's own. For consensus, gradient, heavy-ball, nesterov,
	// chebyshev and shift-register, nil stands for ½‖x‖², which averages Start.
	Cost       cost.Cost
	Weights    []float64 // of the edge to each neighbour
	Start      []float64 // the first iterate; for ADMM, the first proximal centre
	Parameters Parameters

	// Mass divides the step of consensus and its five relatives. 0 stands for 1.
	Mass float64
	// Metric is a positive definite matrix shared by all agents, or nil for the
	// identity. It multiplies the weights of ADMM and dual ascent, and its
	// inverse the gradients of gradient-tracking, extra, nids, dgd and push-pull.
	Metric []float64

	// Far holds the weights that the neighbours give to the same edges, where
	// they differ from Weights. ADMM allows that. Push-sum and push-pull read only
	// signs from the two: an agent hears neighbour k if Weights[k] is above 0, and
	// is heard by it if Far is nil or Far[k] is above 0.
	Far []float64
	// Self is the weight of ADMM's self-loop. In edge ADMM it holds x near its
	// last value, which an agent with no neighbours and a flat cost needs.
	Self float64
	// Matrices and FarMatrices give edge ADMM a positive definite matrix for
	// each end of each edge, in place of Weights, Far, Self and Metric. Such a
	// Node is neither a Retuner nor a Splitting.
	Matrices, FarMatrices [][]float64
}

// check returns an error if the lengths in l disagree.
func (l *Local) check(needsCost bool) error {
	d := len(l.Start)
	switch {
	case d == 0:
		return errors.New("the first iterate is empty")
	case l.Cost == nil && needsCost:
		return errors.New("the method needs a cost")
	case l.Cost != nil && l.Cost.Dimension() != d:
		return fmt.Errorf("the first iterate has %d entries and the cost %d variables", d, l.Cost.Dimension())
	case l.Metric != nil && len(l.Metric) != d*d:
		return fmt.Errorf("the metric has %d entries, not %d×%d", len(l.Metric), d, d)
	case l.Far != nil && len(l.Far) != len(l.Weights):
		return fmt.Errorf("%d weights at this end of the edges and %d at the far end", len(l.Weights), len(l.Far))
	}
	return nil
}

// Parameters are a method's constants. In the papers the step and the
// relaxation are both α, the momentum is β and the penalty ρ.
type Parameters struct {
	Step       float64 `json:"step,omitempty"`
	Momentum   float64 `json:"momentum,omitempty"`
	Penalty    float64 `json:"penalty,omitempty"`
	Relaxation float64 `json:"relaxation,omitempty"`
	// Decay makes the step of dgd fall: in round k, from 0, it is Step/(1 + Decay·k).
	Decay float64 `json:"decay,omitempty"`
}
