package wire

import "time"

// A report holds the views of at most ViewedAgents, and of each estimate or
// reading the first ViewedNumbers.
const (
	ViewedAgents  = 128
	ViewedNumbers = 8
)

// Sensor says whether an agent's reading counts in a live average.
type Sensor string

// The states of a sensor. An agent whose reading does not count only relays.
const (
	Counting Sensor = "ok"
	Unread   Sensor = "none"    // there has been no reading yet
	Stale    Sensor = "stale"   // it is older than problem.max_age
	Invalid  Sensor = "invalid" // it is outside problem.valid, or has the wrong length
)

// View is what one agent shows to those who watch a run. All but ID, Node,
// Estimate and Silent belong to live runs.
type View struct {
	ID       string    `json:"id"`
	Node     int       `json:"node"`
	Estimate []float64 `json:"estimate,omitempty"`
	Silent   []int     `json:"silent,omitempty"` // the nodes of the neighbours that it goes without

	Sensor  Sensor        `json:"sensor,omitempty"`
	Reading []float64     `json:"reading,omitempty"` // left out of reports if values are private
	Age     time.Duration `json:"age,omitempty"`     // of a reading that came from a sensor

	Part *Part `json:"part,omitempty"`
	// Neighbours are the nodes that it hears now, if they may differ from the graph's.
	Neighbours []int `json:"neighbours,omitempty"`
}

// Part is the connected part of a live network that an agent finds itself in.
type Part struct {
	Leader   int `json:"leader"`   // its lowest node, which tells it from other parts
	Agents   int `json:"agents"`   // how many it has
	Counting int `json:"counting"` // how many of their readings count
	Planned  int `json:"planned"`  // how many the scenario names
}
