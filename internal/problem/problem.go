// Package problem holds what a network is asked to solve, as plain data that
// has been checked. Slices with an entry for each node are in node order, and a
// node is named by its place in that order. Nothing here may be modified once
// loaded: problems share memory.
package problem

import (
	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/matpower"
)

// Kind names a family of problems as a scenario does.
type Kind string

// The kinds of problem.
const (
	Average      Kind = "average"
	Quadratic    Kind = "quadratic"
	LeastSquares Kind = "least-squares"
	Logistic     Kind = "logistic"
	Allocation   Kind = "allocation"
	Utility      Kind = "utility"
	Coupled      Kind = "coupled"
	Custom       Kind = "custom" // a Go program supplies the costs, so it is always private
)

// Problem is one problem. Which fields are set follows from Kind.
type Problem struct {
	Kind Kind
	// Private says that each agent reads its own cost. Values, Costs and
	// Regression.Data are then nil.
	Private bool
	// Dimension is the length of the shared x, or of each share of an
	// allocation. It is 0 for Utility and Coupled, and for a private problem
	// whose scenario does not tell.
	Dimension int

	Values     [][]float64 // Average: each node's vector; with a Stream, its first sample
	Stream     *Stream     // Average, if the values change
	Costs      []Cost      // Quadratic, Coupled, and Allocation without Buses: each node's cost
	Regression *Regression // LeastSquares and Logistic
	Total      []float64   // Allocation: what the shares add up to; with Buses, their demand
	Buses      []Bus       // Allocation from a MATPOWER case: each node's bus
	Links      []Link      // Utility, in node order
	Flows      []Flow      // Utility, in node order
	Coupling   *Coupling   // Coupled
}

// Stream is a sequence of readings, one number for each node.
type Stream struct {
	Samples         [][]float64 // by sample, then by node
	RoundsPerSample int
}

// Cost is one node's convex, though perhaps not strictly convex, cost and its
// constraints. QP.Linear always has one entry for each variable, and no lower
// bound lies above its upper bound.
type Cost struct {
	QP       qp.Problem
	Softplus *Softplus // only in an allocation of one variable
}

// Softplus is the term log(1 + exp(Slope·(x − Shift))).
type Softplus struct{ Slope, Shift float64 }

// Regression is a model fitted to rows that are spread over the nodes. Its x has
// a coefficient for each of Features and then, with Intercept, one more that is
// never penalised. The penalty ½·L2·‖x‖² + L1·‖x‖₁ counts once for the whole network.
type Regression struct {
	Target    string
	Features  []string // if private and nil: every column but Target and Node
	Node      string   // the column that names each row's node, if any
	Intercept bool
	L1, L2    float64
	Data      []Rows // for each node; some may have no rows
}

// Rows are one node's observations.
type Rows struct {
	Features [][]float64 // by row, without a column for the intercept
	Targets  []float64   // for Logistic, −1 or +1
}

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
}

// Covered returns the number of variables in a node's cost.
func (c *Coupling) Covered(node int) int {
	n := c.Sizes[node]
	for _, other := range c.Uses[node] {
		n += c.Sizes[other]
	}
	return n
}

// Constraint is Σ Coefficient·x = Equals over its Terms. The terms' nodes are
// connected by edges among themselves, though not always each pair.
type Constraint struct {
	Terms  []Term // in node order; at least one
	Equals []float64
}

// Term is one node's part in a Constraint.
type Term struct {
	Node        int
	Coefficient [][]float64 // len(Equals) rows of Sizes[Node] numbers
}

// Own is the cost of one agent of a private problem, as it reads it.
type Own struct {
	Value    []float64 // Average
	Cost     *Cost     // Quadratic, Allocation and Coupled
	Rows     *Rows     // LeastSquares and Logistic
	Features []string  // the columns of Rows
}
