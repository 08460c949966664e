package control

import (
	"github.com/starling-consensus/starling/internal/problem/coupled"
	"github.com/starling-consensus/starling/internal/problem/task"
)

func init() { task.Declare(&Setup{}, &Part{}, &Local{}) }

// Setup is the kind's part of a task.Setup.
type Setup struct {
	Coupled *coupled.Setup `json:"coupled"`
	Budget  int            `json:"budget,omitempty"` // the rounds of a step, or 0 to solve each to the tolerance
	Signal  int            `json:"signal"`           // the most numbers in one signal
}

// Part goes with Setup.
type Part struct {
	Coupled    *coupled.Part `json:"coupled"`
	Neighbours []int         `json:"neighbours,omitempty"` // each one's node
}

// Local is what an agent knows beside its QP. Matrices are held row by row, and act on
// distances from the operating point. It only ever travels as MessagePack, so bounds may be infinite.
type Local struct {
	Sides coupled.Sides `json:"sides"`
	Shift []int         `json:"shift"` // for each of its rows, the one that it takes over from at the next step
	Steps int           `json:"steps"`

	State []float64 `json:"state"` // of the operating point
	Input []float64 `json:"input"`
	Lower []float64 `json:"lower"` // of an input
	Upper []float64 `json:"upper"`

	Model        []float64 `json:"model"` // [A B]
	Sent         []Signal  `json:"sent"`
	Received     []Signal  `json:"received"`
	Disturbances []float64 `json:"disturbances"` // step after step; empty if there are none
}

// Signal is one that an agent sends to a node or receives from it.
type Signal struct {
	Node int `json:"node"`
	// Matrix gives a sent signal from (x, u), and from a received one what it adds to the next state.
	Matrix []float64 `json:"matrix"`
	// Planned is the place of a received signal's first value among the agent's variables.
	Planned int `json:"planned"`
}

// Key implements task.Section.
func (*Setup) Key() string { return string(Kind) }

// Key implements task.Section.
func (*Part) Key() string { return string(Kind) }

// Key implements task.Section.
func (*Local) Key() string { return string(Kind) }
