package task

import "github.com/starling-consensus/starling/algorithms"

// Market is the Setup of edge ADMM on prices.
type Market struct {
	// Adaptive lets the root change the penalty and restart from an average.
	Adaptive bool `json:"adaptive,omitempty"`
	// Conditioning, at least 1, is how much the constraints magnify a residual.
	Conditioning float64 `json:"conditioning"`
}

// Channel is a link on which two agents agree about one row's price.
type Channel struct {
	Row       int     `json:"row"`       // among the agent's own
	Neighbour int     `json:"neighbour"` // its place among the agent's neighbours
	Slot      int     `json:"slot"`      // among the channels of that edge
	Weight    float64 `json:"weight,omitempty"`
	Role      Role    `json:"role,omitempty"`
}

// Role is what the far end of a Channel does when dual ascent adds up a row.
type Role string

// The terms of a row are all one another's peers, or else they form a tree.
const (
	Peer   Role = ""
	Parent Role = "parent"
	Child  Role = "child"
)

// Allocation is the Setup for sharing out a total.
type Allocation struct {
	Dimension int `json:"dimension"`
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

	Market *Market   `json:"market,omitempty"`
	Scales []float64 `json:"scales,omitempty"` // multiply ADMM's weights, for each resource
	// Search is the round after which a search for the price takes over from
	// ADMM, or 0 for never.
	Search int `json:"search,omitempty"`
}

// Utility is the Setup of congestion control.
type Utility struct {
	// Scaled says that each link divides its step by the slope of its load.
	Scaled bool `json:"scaled,omitempty"`
	// Smallest and Largest are the eigenvalues that dual ascent starts from.
	Smallest      float64 `json:"smallest,omitempty"`
	Largest       float64 `json:"largest,omitempty"`
	FixedStep     bool    `json:"fixed_step,omitempty"`
	FixedMomentum bool    `json:"fixed_momentum,omitempty"`

	Market *Market `json:"market,omitempty"`
}

// UtilityPart goes with Utility.
type UtilityPart struct {
	Partners []Partner `json:"partners,omitempty"`
}

// Partner is one of a flow's links, or one of a link's flows.
type Partner struct {
	Node      int     `json:"node"`      // in the scenario's node order
	Neighbour int     `json:"neighbour"` // its place among the agent's neighbours
	Weight    float64 `json:"weight,omitempty"`
}

// Coupled is the Setup of costs tied by linear constraints.
type Coupled struct {
	Slots int `json:"slots"` // the most channels on one edge
	// Period is the number of rounds in an iteration of dual ascent, and
	// Smallest the least eigenvalue of its matrix that is not zero.
	Period   int     `json:"period,omitempty"`
	Smallest float64 `json:"smallest,omitempty"`

	Market *Market `json:"market,omitempty"`
}

// CoupledPart goes with Coupled.
type CoupledPart struct {
	Own      int       `json:"own"` // how many of the cost's variables are the agent's own
	Rows     []Row     `json:"rows,omitempty"`
	Channels []Channel `json:"channels,omitempty"` // by row, then by neighbour
}

// Row is an agent's term in one scalar constraint.
type Row struct {
	// Coefficients has a number for each variable of the agent's cost. They are
	// all 0 at an agent that only relays.
	Coefficients []float64 `json:"coefficients"`
	// Unit is the row's largest coefficient at any agent.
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
}
