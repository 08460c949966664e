package convex

import (
	"github.com/starling-consensus/starling/internal/numeric/glm"
	"github.com/starling-consensus/starling/internal/problem/task"
)

func init() {
	task.Declare(&Setup{}, &Part{})
	task.Declare(&LeastSquares{}, nil)
}

// Setup is the family's part of a task.Setup, for a problem with one shared x and
// general convex costs. Matrices are dense and row by row.
type Setup struct {
	Dimension int `json:"dimension"`
	// Frame is a regression's change of variables. Hessian is in its coordinates,
	// and so are the method and its Metric unless AsGiven is set.
	Frame   *glm.Frame `json:"frame,omitempty"`
	AsGiven bool       `json:"as_given,omitempty"`
	// Hessian is the sum of the agents' at x = 0, with a regression's l2. It is nil
	// for an average, for a logistic regression, and with a Frame that only scales.
	Hessian []float64 `json:"hessian,omitempty"`
	// Metric is the method's at the start; nil is the identity.
	Metric []float64 `json:"metric,omitempty"`
	// WeightUnit multiplies every weight, so that ADMM's masses add up to 1.
	WeightUnit float64 `json:"weight_unit"`
	// Varies says that some cost is not quadratic, and Constrained that some has
	// constraints. Both together mean a program's own proximal step.
	Varies      bool `json:"varies,omitempty"`
	Constrained bool `json:"constrained,omitempty"`
	// Swap has each agent take its Share of Hessian in place of its own.
	Swap bool `json:"swap,omitempty"`
	// Probed is Dimension if the agents look for proof that there is no optimum,
	// and otherwise 0.
	Probed int `json:"probed,omitempty"`
	// Window is the least number of rounds between two changes of the metric, or
	// 0 if it never changes. With Balance it also follows the iterates.
	Window  int  `json:"window,omitempty"`
	Balance bool `json:"balance,omitempty"`
	// Refine lets the root finish the answer from the tree's sums as soon as it can,
	// and Rescue once the method has stalled.
	Rescue bool `json:"rescue,omitempty"`
	Refine bool `json:"refine,omitempty"`
}

// Part goes with Setup.
type Part struct {
	// Share is the agent's part of a regression's penalties. Shares add up to 1.
	Share float64 `json:"share"`
	// Far holds the weights that the neighbours give to the agent's edges, if
	// they differ from its own.
	Far []float64 `json:"far,omitempty"`
}

// Key implements task.Section.
func (*Setup) Key() string { return "convex" }

// Key implements task.Section.
func (*Part) Key() string { return "convex" }

func setupOf(s *task.Setup) *Setup { return task.As[*Setup](s.Own) }

func partOf(p *task.Part) *Part { return task.As[*Part](p.Own) }
