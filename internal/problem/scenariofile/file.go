// Package scenariofile holds the keys of a scenario as they are written. The
// loader decodes into these types, and the JSON Schema is generated from them:
// a help tag is what an editor shows for the key.
package scenariofile

import (
	"time"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem/design"
)

// Version is the newest version of the format.
const Version = 1

// The names that keys with a fixed choice take.
var (
	Algorithms = append([]string{"auto"}, method.Names()...)
	Weights    = append([]string{"auto"}, design.Names()...)
	Tunings    = []string{"coordinator", "distributed"}
	Modes      = []string{"sync", "async"}
	Components = []string{"largest"}
)

// File is a whole scenario.
type File struct {
	Schema     string     `json:"$schema,omitempty" help:"For editors; Starling ignores it."`
	Version    int        `json:"version,omitempty" help:"The version of the format."`
	Name       string     `json:"name,omitempty" help:"Default: the file's name."`
	Seed       uint64     `json:"seed,omitempty" help:"Seeds random graphs, values and faults."`
	Graph      Graph      `json:"graph,omitzero" help:"Who talks to whom: one of kind, edges, file and positions."`
	Problem    Problem    `json:"problem" help:"What the agents solve."`
	Algorithm  Algorithm  `json:"algorithm,omitzero" help:"The method. Whatever is left out is chosen for the fewest rounds."`
	Stop       Stop       `json:"stop,omitzero" help:"When the run ends."`
	Network    Network    `json:"network,omitzero" help:"The faults and timing of the links."`
	Experiment Experiment `json:"experiment,omitzero" help:"The runs that compare makes."`
}

// Defaults returns a File with every default that depends on nothing else.
func Defaults() File {
	return File{
		Version:   Version,
		Seed:      1,
		Algorithm: Algorithm{Name: "auto", Weights: "auto", Tuning: "coordinator"},
		Stop:      Stop{Tolerance: 1e-8, AbsoluteTolerance: 1e-12, MaxRounds: 100_000},
		Network:   Network{Mode: "sync", Timeout: 10 * time.Second},
	}
}

// Algorithm is the algorithm section.
type Algorithm struct {
	Name          string   `json:"name,omitempty" help:"The method."`
	Weights       string   `json:"weights,omitempty" help:"The rule for the edges' weights."`
	Tuning        string   `json:"tuning,omitempty" help:"Who computes the parameters."`
	Step          *float64 `json:"step,omitempty" help:"Fixes the step size." jsonschema:"exclusiveMinimum=0"`
	Momentum      *float64 `json:"momentum,omitempty" help:"Fixes the momentum; 0 gives the plain method." jsonschema:"minimum=0"`
	Penalty       *float64 `json:"penalty,omitempty" help:"Fixes ADMM's penalty." jsonschema:"exclusiveMinimum=0"`
	Relaxation    *float64 `json:"relaxation,omitempty" help:"Fixes ADMM's relaxation." jsonschema:"exclusiveMinimum=0"`
	Extrapolation *bool    `json:"extrapolation,omitempty" help:"Lets the root speed ADMM up from sums over the tree. Default: only under name auto."`
}

// Stop is the stop section.
type Stop struct {
	Tolerance         float64       `json:"tolerance,omitempty" help:"The error allowed, relative to the optimum. 0 runs exactly max_rounds rounds." jsonschema:"minimum=0"`
	AbsoluteTolerance float64       `json:"absolute_tolerance,omitempty" help:"Added to the error allowed." jsonschema:"minimum=0"`
	MaxRounds         int           `json:"max_rounds,omitempty" help:"The most exchanges between neighbours." jsonschema:"minimum=0"`
	MaxTime           time.Duration `json:"max_time,omitempty" help:"Bounds the whole run, waiting included. Default: no limit."`
}
