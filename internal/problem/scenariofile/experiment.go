package scenariofile

import "github.com/starling-consensus/starling/internal/format/document"

// Experiment is the experiment section.
type Experiment struct {
	Algorithms []string                           `json:"algorithms,omitempty" help:"The methods to compare."`
	Weights    []string                           `json:"weights,omitempty" help:"The rules for weights to compare."`
	Cases      map[string]map[string]document.Raw `json:"cases,omitempty" help:"Variants to compare: each name has the scenario keys that it sets."`
	Sweep      map[string][]document.Raw          `json:"sweep,omitempty" help:"Scenario keys, such as network.loss, each with the values to try. A value may be a range: 1..5, 0..0.5/6 or 0.1..10/21 log."`
	Seeds      []uint64                           `json:"seeds,omitempty" help:"Repeat each run with these seeds."`
	Repeats    int                                `json:"repeats,omitempty" help:"Repeat each run with this many seeds, counting up from seed." jsonschema:"minimum=1"`
	Processes  int                                `json:"processes,omitempty" help:"Run over NATS with this many processes. Default: the simulator." jsonschema:"minimum=1"`
}
