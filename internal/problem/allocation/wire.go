package allocation

import (
	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

func init() { task.Declare(&Setup{}, nil, &Bus{}) }

// Setup is the family's part of a task.Setup, for sharing out a total.
type Setup struct {
	Dimension int `json:"dimension"`
	// AtMost says that the shares may add up to less than the total.
	AtMost bool `json:"at_most,omitempty"`
	// Compliance is the mean of the agents' inverse Hessians, if shares are
	// vectors and costs are definite and unconstrained.
	Compliance []float64 `json:"compliance,omitempty"`

	// Fallbacks are the parameters that heavy-ball takes, one after another,
	// whenever its error has not halved for Patience rounds.
	Fallbacks []algorithms.Parameters `json:"fallbacks,omitempty"`
	Patience  int                     `json:"patience,omitempty"`
	// Ramp is the number of rounds in which heavy-ball's parameters change as in
	// Theorem 3.2. They end at Setup.Parameters.
	Ramp int `json:"ramp,omitempty"`

	ADMM   *pricing.ADMM `json:"market,omitempty"`
	Scales []float64     `json:"scales,omitempty"` // multiply ADMM's weights, for each resource
	Units  []float64     `json:"units,omitempty"`  // of the resources; nil for 1
	// Search is the round after which a search for the price takes over from
	// ADMM, or 0 for never.
	Search int `json:"search,omitempty"`
}

// Key implements task.Section.
func (*Setup) Key() string { return "allocation" }

func setupOf(s *task.Setup) *Setup { return task.As[*Setup](s.Own) }
