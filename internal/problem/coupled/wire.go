package coupled

import (
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

func init() { task.Declare(&Setup{}, &Part{}, Sides{}) }

// Setup is the family's part of a task.Setup, for costs tied by linear constraints.
type Setup struct {
	Slots int `json:"slots"` // the most channels on one edge
	// Period is the number of rounds in an iteration of dual ascent, and
	// Smallest the least eigenvalue of its matrix that is not zero.
	Period   int     `json:"period,omitempty"`
	Smallest float64 `json:"smallest,omitempty"`

	Multipliers bool `json:"multipliers,omitempty"` // answers carry those of the agents' own equalities

	ADMM *pricing.ADMM `json:"market,omitempty"`
}

// Part goes with Setup.
type Part struct {
	Own      int               `json:"own"`             // how many of the cost's variables are the agent's own
	Inner    int               `json:"inner,omitempty"` // how many of those, the last, are left out of its answer
	Rows     []Row             `json:"rows,omitempty"`
	Channels []pricing.Channel `json:"channels,omitempty"` // by row, then by neighbour
}

// Row is an agent's term in one scalar constraint.
type Row struct {
	// Coefficients has a number for each variable of the agent's cost. They are
	// all 0 at an agent that only relays.
	Coefficients []float64 `json:"coefficients"`
	// Unit is the size of the row's terms when each variable is 1 in its own unit.
	Unit float64 `json:"unit"`
	// Weight multiplies the row's step in dual ascent, and in ADMM the penalty
	// of a row that has no channel.
	Weight float64 `json:"weight"`
	// Rank is the number of the row's agents that come before this one.
	Rank int `json:"rank"`
	// Holds says that this agent subtracts the right-hand side, which Constraint
	// and Component name. A row that ties a copy to its variable has none.
	Holds      bool `json:"holds,omitempty"`
	Constraint int  `json:"constraint,omitempty"`
	Component  int  `json:"component,omitempty"`
	// Dependent marks a row that is nearly a combination of others.
	Dependent bool `json:"dependent,omitempty"`
}

// Key implements task.Section.
func (*Setup) Key() string { return "coupled" }

// Key implements task.Section.
func (*Part) Key() string { return "coupled" }

func setupOf(s *task.Setup) *Setup { return task.As[*Setup](s.Own) }

func partOf(p *task.Part) *Part { return task.As[*Part](p.Own) }
