// Package plan is the contract between the coordinator and the planners of each
// family of problems. A planner is a function
//
//	func(context.Context, *Request) (*Plan, error)
//
// that is deterministic, never reads the clock, and never solves the problem.
package plan

import (
	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Auto is the name that leaves a method or its weights to the planner.
const Auto = "auto"

// Request is what a plan is made from.
type Request struct {
	// Graph is connected and holds the agents and links that are there in this
	// epoch. Nodes gives each one's place in the scenario's node order.
	Graph *graph.Graph
	Nodes []int
	// Curvatures are in the order of Graph. Where all agents share one x, their
	// dimensions agree.
	Curvatures []task.Curvature
	Settings   task.Settings
	// Problem is the whole scenario's, for its structure alone: routes, uses
	// and the coefficients of constraints.
	Problem *problem.Problem

	Method, Weights                     string   // the user's choice, or Auto
	Step, Momentum, Penalty, Relaxation *float64 // nil unless the user fixed it
	Extrapolation                       *bool    // likewise
	Distributed                         bool     // tuning: distributed
	CustomMethod                        bool     // a program brings its own method, and Method is its name
	Async                               bool
	Tracking                            bool    // values change as the run goes
	Loss                                float64 // the mean share of messages lost, as far as it is declared
	Bits                                int     // in which links carry each number, or 0 for all of them
	Lag                                 int     // in async mode: the rounds that the declared delay spans, if the period is fixed
	Noise                               float64 // the standard deviation of what links add to each number
	Tolerance                           float64 // to predict rounds for; never 0
	MaxRounds                           int     // the most that the run may take

	// Progress, never nil, is told of long work. done runs from 0 to 1.
	Progress func(stage string, done float64)
}

// Extrapolates reports whether ADMM is to be extrapolated, where a family can do
// that. By default a named method or a fixed parameter means the published iteration.
func (r *Request) Extrapolates() bool {
	if r.Extrapolation != nil {
		return *r.Extrapolation
	}
	return r.Method == Auto && r.Penalty == nil && r.Relaxation == nil
}

// Plan is a planner's decision.
type Plan struct {
	Setup task.Setup  `json:"setup"`
	Parts []task.Part `json:"parts"` // in the order of the graph

	Weights string `json:"weights"` // the name of the design
	Reason  string `json:"reason"`  // why this method: a clause such as "fewest predicted rounds of 9 candidates"
	// Certified says that the stopping rule proves its error bound.
	Certified bool `json:"certified"`
	// Factor is the predicted convergence factor per iteration, or 0 with
	// Unpredicted where no theorem gives one.
	Factor      float64 `json:"factor"`
	Unpredicted bool    `json:"unpredicted,omitempty"`
	// Extrapolated says that the root extrapolates the iteration.
	Extrapolated bool `json:"extrapolated,omitempty"`
	// RoundsPerIteration is 1 for most methods and 2 for node ADMM.
	RoundsPerIteration int `json:"rounds_per_iteration"`
	// Rounds is the predicted number to reach Request.Tolerance, before the
	// agents agree to stop.
	Rounds int `json:"rounds"`

	// TreeRounds is what the method tree would take, stopping included, where it can solve the problem.
	TreeRounds int `json:"tree_rounds,omitempty"`

	Spectrum   Spectrum    `json:"spectrum"`
	Candidates []Candidate `json:"candidates,omitempty"` // what Auto weighed, best first
	Notes      []string    `json:"notes,omitempty"`      // warnings for standard error
}

// Spectrum describes the matrix that a method iterates on. All may be 0 where
// there is no such matrix.
type Spectrum struct {
	Smallest float64 `json:"smallest"` // eigenvalue that is not zero
	Largest  float64 `json:"largest"`
	// For ADMM: the eigenvalues λ₁ and λₙ₋₁ that tune it, and which case of the
	// tuning theorem they fall in, "I", "II" or "III".
	Lowest        *float64 `json:"lowest,omitempty"`
	SecondHighest *float64 `json:"second_highest,omitempty"`
	Case          string   `json:"case,omitempty"`
}

// Candidate is a method and weights that Auto weighed.
type Candidate struct {
	Method  string  `json:"algorithm"`
	Weights string  `json:"weights"`
	Factor  float64 `json:"predicted_factor"`
	Rounds  int     `json:"predicted_rounds"`
}

// Refuse returns the error for a scenario key, such as "algorithm.name", whose
// value cannot be honoured. The coordinator adds the file and the line. The
// refusal of a method gives the reason and the methods that can.
func Refuse(key, format string, args ...any) error {
	return input.Place{Key: key}.Errorf(format, args...)
}
