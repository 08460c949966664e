package pricing

// ADMM is the Setup of edge ADMM on prices.
type ADMM struct {
	// Adaptive lets the root change the penalty and restart from an average.
	Adaptive bool `json:"adaptive,omitempty"`
	// Memory is the number of cycles that extrapolation combines, or 0 for none.
	Memory int `json:"memory,omitempty"`
	// Inexact says that links change the numbers that they carry, by coding or by noise.
	Inexact bool `json:"inexact,omitempty"`
	// Calibrate says that the weights were planned without any curvature, so the root
	// sets the first penalty from the sizes of the agents' data.
	Calibrate bool `json:"calibrate,omitempty"`
	// Conditioning, at least 1, is how much the equations magnify a residual.
	Conditioning float64 `json:"conditioning"`
	// WithLimits is the same with the inequalities counted too, if that is much more.
	WithLimits float64 `json:"with_limits,omitempty"`
	// Dependent names the constraints that are nearly dependent, if any, in a sentence.
	Dependent string `json:"dependent,omitempty"`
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
