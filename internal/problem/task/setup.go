package task

import "github.com/starling-consensus/starling/algorithms"

// Setup is the part of a plan that all agents share.
// Like Part, it travels as MessagePack and is saved as JSON, under its json
// names, so its numbers must be finite. It depends on the graph and on
// curvature, never on values, linear terms, totals or tolerances.
type Setup struct {
	Method     string                `json:"method"`
	Parameters algorithms.Parameters `json:"parameters"`
	Agents     int                   `json:"agents"`
	Async      bool                  `json:"async,omitempty"`
	Tracking   bool                  `json:"tracking,omitempty"` // values change as the run goes

	Own Builder `json:"-"` // the family's
}

// Part is one agent's own part of a plan.
type Part struct {
	Weights []float64 `json:"weights,omitempty"` // of the edge to each neighbour
	Mass    float64   `json:"mass,omitempty"`
	Self    float64   `json:"self,omitempty"` // the weight of its self-loop

	Own Section `json:"-"` // the family's, if it has one
}

// Stop is the accuracy asked for: Tolerance·‖x*‖∞ + Absolute, in the ∞-norm.
type Stop struct {
	Tolerance float64 `json:"tolerance"`
	Absolute  float64 `json:"absolute_tolerance"`
}
