package scenariofile

import (
	"time"

	"github.com/starling-consensus/starling/internal/format/document"
)

// Network is the network section.
type Network struct {
	Mode      string        `json:"mode,omitempty" help:"In sync mode lost messages are sent again; in async mode nobody waits."`
	Loss      float64       `json:"loss,omitempty" help:"The share of messages lost on each link." jsonschema:"minimum=0,exclusiveMaximum=1"`
	Burst     float64       `json:"burst,omitempty" help:"The mean run of losses. Default: losses are independent." jsonschema:"minimum=0"`
	Duplicate float64       `json:"duplicate,omitempty" help:"The share of messages that arrive twice." jsonschema:"minimum=0,maximum=1"`
	Delay     time.Duration `json:"delay,omitempty" help:"Added to each message's journey."`
	Jitter    time.Duration `json:"jitter,omitempty" help:"The random part of the delay."`
	Bits      int           `json:"bits,omitempty" help:"Numbers cross a link in this many bits. Default: as a float64." jsonschema:"minimum=1,maximum=32"`
	Noise     float64       `json:"noise,omitempty" help:"The standard deviation of Gaussian noise added to each number sent." jsonschema:"minimum=0"`
	Trace     string        `json:"trace,omitempty" help:"A k7 file whose delivery ratios give each link's loss."`
	Period    time.Duration `json:"period,omitempty" help:"The shortest time between an agent's rounds."`
	Timeout   time.Duration `json:"timeout,omitempty" help:"The silence after which an agent counts as lost."`
	Events    []Event       `json:"events,omitempty" help:"Crashes, joins, cuts and repairs."`

	Patience    int           `json:"patience,omitempty" help:"The rounds of silence after which an agent goes on without a neighbour. Default: it suits the links' loss." jsonschema:"minimum=1"`
	Churn       Churn         `json:"churn,omitzero" help:"Links and agents fail and recover at random."`
	Mobility    *Mobility     `json:"mobility,omitempty" help:"Nodes walk about, and graph.radius decides who hears whom."`
	Open        bool          `json:"open,omitempty" help:"Agents that the scenario lacks may join a live run."`
	StartWithin time.Duration `json:"start_within,omitempty" help:"After this long, start without the agents that have not come."`
}

// Churn is network.churn.
type Churn struct {
	Links  *Spells `json:"links,omitempty" help:"Each link fails and recovers by itself."`
	Agents *Spells `json:"agents,omitempty" help:"Each agent fails and recovers by itself."`
}

// Spells is one part of network.churn.
type Spells struct {
	Up   float64 `json:"up" help:"The mean rounds for which it works." jsonschema:"minimum=1"`
	Down float64 `json:"down" help:"The mean rounds for which it is down." jsonschema:"minimum=1"`
}

// Mobility is network.mobility.
type Mobility struct {
	Speed float64 `json:"speed" help:"How far each node walks in a round, in the unit of its position; on the globe, in metres." jsonschema:"minimum=0"`
}

// Event is one of network.events.
type Event struct {
	Round   int             `json:"round" help:"When it happens." jsonschema:"minimum=0"`
	Crash   document.ID     `json:"crash,omitempty" help:"This agent dies."`
	Join    document.ID     `json:"join,omitempty" help:"This agent, absent or crashed until now, starts."`
	Cut     *[2]document.ID `json:"cut,omitempty" help:"This link fails."`
	Restore *[2]document.ID `json:"restore,omitempty" help:"This link works again."`
}
