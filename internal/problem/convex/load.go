package convex

import (
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/problem/costfile"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// Keys are those of the kind quadratic.
type Keys struct {
	Agents map[string]costfile.Cost `json:"agents,omitempty" load:"cost" help:"Each agent's cost, by id."`
}

// Load implements load.Keys.
func (k Keys) Load(l *load.Loader, at document.Cursor) error {
	if err := l.LoadGraph(nil); err != nil || l.Problem.Private {
		return err
	}
	return l.SameSizedCosts(k.Agents, at, "")
}

// CustomKeys are those of the kind custom, whose costs a program brings.
type CustomKeys struct{}

// Load implements load.Keys.
func (CustomKeys) Load(l *load.Loader, _ document.Cursor) error {
	l.Problem.Private = true
	return l.LoadGraph(nil)
}
