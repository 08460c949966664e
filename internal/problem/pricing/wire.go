package pricing

// ADMM is the Setup of edge ADMM on prices.
type ADMM struct {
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
