// Package load holds what every kind of problem needs to check its section of a
// scenario: the graph, the files that it names, and errors that name their place.
package load

import (
	"fmt"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
)

// Keys are one kind's keys in the problem section, beside kind and private: a
// struct with json tags, and help tags for the schema. A tag load:"cost" marks a
// key that a private problem may not have, and load:"file" one that names a file,
// unless its value is among those of its words tag.
type Keys interface {
	// Load checks the keys, which stand at at, calls l.LoadGraph, and fills in l.Problem.
	Load(l *Loader, at document.Cursor) error
}

// Loader is a scenario's graph and problem while they are being loaded.
type Loader struct {
	Doc       *document.Document
	Source    Source
	Seed      uint64
	GraphKeys scenariofile.Graph

	Problem *problem.Problem
	Graph   *graph.Graph    // set by LoadGraph, as are the next two
	Whole   *graph.Graph    // the graph before its largest component was taken
	Dropped map[string]bool // the nodes outside the largest component

	Notes []string
	// Recorded holds overrides that spell out what loading chose, and paths that
	// hold from any folder.
	Recorded []string
}

// Record notes the value that a key has, written or not, for the resolved scenario.
func (l *Loader) Record(key string, value any) {
	l.Recorded = append(l.Recorded, fmt.Sprintf("%s=%v", key, value))
}
