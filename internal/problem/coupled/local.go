package coupled

import (
	"fmt"
	"io"
	"slices"

	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Family is this package's entry in the table of kinds.
type Family struct{}

// Own returns what a node knows of the problem beside its cost.
func (Family) Own(p *problem.Problem, node int) task.Section {
	var sides Sides
	first := 0
	for k, c := range p.Coupling.Constraints {
		if _, in := slices.BinarySearchFunc(c.Terms, node, func(t problem.Term, n int) int { return t.Node - n }); in {
			lower, upper := c.Limits()
			sides = append(sides, Side{k, first, lower, upper})
		}
		first += c.Rows()
	}
	return sides
}

// WriteStructure writes what the planner reads of p beside the curvatures.
func (Family) WriteStructure(w io.Writer, p *problem.Problem) {
	c := p.Coupling
	fmt.Fprintln(w, c.Sizes, c.Uses)
	for _, constraint := range c.Constraints {
		for _, term := range constraint.Terms {
			fmt.Fprint(w, term.Node, term.Coefficient)
		}
		if constraint.Equals == nil {
			fmt.Fprint(w, "inequality")
		}
		fmt.Fprintln(w)
	}
}

// Sides are those of an agent's constraints, in their order.
type Sides []Side

// Side is the right-hand side of a constraint in which an agent has a term.
type Side struct {
	Constraint int `json:"constraint"`
	First      int `json:"first"` // the number of rows in the constraints before it
	// Lower and Upper are equal in an equation. They only ever travel as MessagePack, so they may be infinite.
	Lower []float64 `json:"lower"`
	Upper []float64 `json:"upper"`
}

// Key implements task.Section.
func (Sides) Key() string { return "sides" }
