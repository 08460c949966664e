// Package scenarios loads and checks scenario files, and holds the examples.
//
// A scenario names a graph and a problem, and perhaps a method, a stopping rule
// and the faults of the network. docs/scenarios.md describes every key. An error
// from this package names the file, the line and the key, and what would be right.
package scenarios

import (
	"time"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// Scenario is a checked scenario with its files read and its defaults filled
// in. Nodes are named by their places in the graph's node order. It comes from
// Load, Parse or New; a literal is refused. Treat it as read-only; its methods
// are then safe for concurrent use.
type Scenario struct {
	Name string
	Seed uint64
	// Graph is connected and has at least one node.
	Graph *graph.Graph

	// Problem holds the checked costs. Of use to a program are its fields Kind,
	// Private, and Dimension, the length of a shared x or 0.
	Problem    *problem.Problem
	Algorithm  Algorithm
	Stop       Stop
	Network    Network
	Experiment Experiment

	// Notes tell the user what was guessed, folded or left out.
	Notes []string

	source   source
	defaults []string // overrides that spell out what loading chose, and paths that hold from any folder
}

// source is a scenario as written, and the way to the files that it names.
type source struct {
	doc   *document.Document
	name  string // the scenario's name unless it gives one
	files load.Source
}

// Algorithm is the method asked for. A nil parameter is left to be tuned.
type Algorithm struct {
	Name       string // a method, or "auto"
	Weights    string // a rule, or "auto"
	Tuning     string // "coordinator" or "distributed"
	Step       *float64
	Momentum   *float64
	Penalty    *float64
	Relaxation *float64
	// Extrapolation lets the root speed ADMM up. If nil, only auto does that.
	Extrapolation *bool
}

// Stop says when a run ends.
type Stop struct {
	Tolerance         float64 // relative; 0 runs exactly MaxRounds rounds
	AbsoluteTolerance float64
	MaxRounds         int
	MaxTime           time.Duration // 0 for no limit
}

// Place returns where a key such as "algorithm.name" stands, or the nearest key
// above it if it is not written, so that a later refusal can name the line.
func (s *Scenario) Place(key string) input.Place {
	if s.source.doc == nil {
		return input.Place{Key: key}
	}
	return s.source.doc.At().Find(key).Place()
}
