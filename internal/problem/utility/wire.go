package utility

import (
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

func init() { task.Declare(&Setup{}, &Part{}, &Flow{}, &Link{}) }

// Setup is the family's part of a task.Setup, for congestion control.
type Setup struct {
	// Scaled says that each link divides its step by the slope of its load.
	Scaled bool `json:"scaled,omitempty"`
	// Smallest and Largest are the eigenvalues that dual ascent starts from.
	Smallest      float64 `json:"smallest,omitempty"`
	Largest       float64 `json:"largest,omitempty"`
	FixedStep     bool    `json:"fixed_step,omitempty"`
	FixedMomentum bool    `json:"fixed_momentum,omitempty"`

	ADMM *pricing.ADMM `json:"market,omitempty"`
}

// Part goes with Setup.
type Part struct {
	Partners []Partner `json:"partners,omitempty"`
}

// Partner is one of a flow's links, or one of a link's flows.
type Partner struct {
	Node      int     `json:"node"`      // in the scenario's node order
	Neighbour int     `json:"neighbour"` // its place among the agent's neighbours
	Weight    float64 `json:"weight,omitempty"`
}

// Key implements task.Section.
func (*Setup) Key() string { return "utility" }

// Key implements task.Section.
func (*Part) Key() string { return "utility" }

func setupOf(s *task.Setup) *Setup { return task.As[*Setup](s.Own) }

func partOf(p *task.Part) *Part { return task.As[*Part](p.Own) }
