package problem

import (
	"time"

	"github.com/starling-consensus/starling/algorithms/qp"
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
	AtMost     bool        // Allocation: the shares may add up to less than Total
	Buses      []Bus       // Allocation from a MATPOWER case: each node's bus
	Links      []Link      // Utility, in node order
	Flows      []Flow      // Utility, in node order
	Coupling   *Coupling   // Coupled
	Replay     *Replay     // if the costs change
	Detail     Detail      // of a kind that is stated in the terms of another

	// The rest is for Average.
	Components []string      // the names of a vector's entries, if a table gives them
	Valid      *[2]float64   // the least and the greatest reading that counts; infinite where open
	MaxAge     time.Duration // after which a live reading no longer counts; 0 for never
}

// Detail is what a kind keeps of the user's own terms, to give its result in them.
type Detail interface {
	// Describe says in a phrase what the problem is made of.
	Describe() string
}

// Cost is one node's convex, though perhaps not strictly convex, cost and its
// constraints. QP.Linear always has one entry for each variable, and no lower
// bound lies above its upper bound.
type Cost struct {
	QP       qp.Problem
	Softplus *Softplus // only in an allocation of one variable
	Demands  []Demand  // that a live run may change
	State    []float64 // of a controlled plant, at the start
}

// Softplus is the term log(1 + exp(Slope·(x − Shift))).
type Softplus struct{ Slope, Shift float64 }
