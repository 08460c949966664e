package scenariofile

import "github.com/starling-consensus/starling/internal/document"

// Experiment is the experiment section.
type Experiment struct {
	Algorithms []string                  `json:"algorithms,omitempty" help:"The methods to compare."`
	Weights    []string                  `json:"weights,omitempty" help:"The rules for weights to compare."`
	Sweep      map[string][]document.Raw `json:"sweep,omitempty" help:"Scenario keys, such as network.loss, each with the values to try."`
	Seeds      []uint64                  `json:"seeds,omitempty" help:"Repeat each run with these seeds."`
	Repeats    int                       `json:"repeats,omitempty" help:"Repeat each run with this many seeds, counting up from seed." jsonschema:"minimum=1"`
}
