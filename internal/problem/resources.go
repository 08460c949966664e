package problem

import "github.com/starling-consensus/starling/internal/format/matpower"

// Bus is a node of a power network. Its share is the sum of its generators' outputs.
type Bus struct {
	Demand     float64              // MW
	Generators []matpower.Generator // those in service, in the order of the file; their costs are convex
}

// Link is a node that carries flows. Some links may carry none.
type Link struct {
	Node     int
	Capacity float64 // positive
}

// Flow is a node that chooses a rate x between Lower and Upper.
type Flow struct {
	Node      int
	Route     []int   // the nodes of its links: at least one, each once, all its neighbours
	Quadratic bool    // its utility is −Weight·(Upper − x)²/2, and not Weight·log x
	Weight    float64 // positive
	Lower     float64 // at least 0
	Upper     float64 // +Inf if there is none, which a Quadratic flow never has
}

// Coupling says how the variables of a Coupled problem hang together.
type Coupling struct {
	// Sizes is the length of each node's own x.
	Sizes []int
	// Uses lists for each node the neighbours whose variables follow its own in
	// its cost, in that order.
	Uses        [][]int
	Constraints []Constraint
	// Shown, if not nil, is how many of each node's variables are its answer.
	Shown []int
	// Multipliers asks for those of the agents' own equalities in their answers.
	Multipliers bool
}

// Covered returns the number of variables in a node's cost.
func (c *Coupling) Covered(node int) int {
	n := c.Sizes[node]
	for _, other := range c.Uses[node] {
		n += c.Sizes[other]
	}
	return n
}

// Constraint is Σ Coefficient·x = Equals over its Terms, or if Equals is nil,
// Lower ≤ Σ Coefficient·x ≤ Upper. The terms' nodes are connected by edges among
// themselves, though not always each pair.
type Constraint struct {
	Terms        []Term // in node order; at least one
	Equals       []float64
	Lower, Upper []float64 // of one length, and infinite where there is no limit
	// Whole says that the constraint is dropped when any of its terms' agents is absent.
	Whole bool
}

// Limits returns the least and the most that each row may add up to.
func (c *Constraint) Limits() (lower, upper []float64) {
	if c.Equals != nil {
		return c.Equals, c.Equals
	}
	return c.Lower, c.Upper
}

// Rows returns the number of the constraint's rows.
func (c *Constraint) Rows() int { return max(len(c.Equals), len(c.Lower)) }

// Term is one node's part in a Constraint.
type Term struct {
	Node        int
	Coefficient [][]float64 // a row for each of the constraint's, of Sizes[Node] numbers
}
