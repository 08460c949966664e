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
	for k, c := range p.Coupling.Constraints {
		if _, in := slices.BinarySearchFunc(c.Terms, node, func(t problem.Term, n int) int { return t.Node - n }); in {
			sides = append(sides, Side{k, c.Equals})
		}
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
		fmt.Fprintln(w)
	}
}

// Sides are those of an agent's constraints, in their order.
type Sides []Side

// Side is the right-hand side of a constraint in which an agent has a term.
type Side struct {
	Constraint int       `json:"constraint"`
	Equals     []float64 `json:"equals"`
}

// Key implements task.Section.
func (Sides) Key() string { return "sides" }
