package averaging

import "github.com/starling-consensus/starling/internal/problem/task"

func init() { task.Declare(&Setup{}, &Part{}) }

// Setup is the family's part of a task.Setup, for a problem that comes down to a mean.
type Setup struct {
	// MeanMass is the mean of the agents' masses. An agent scales its value by
	// MeanMass over its own mass, so that the limit is the plain mean.
	MeanMass float64 `json:"mean_mass"`
	// Factor is the predicted convergence factor per round.
	Factor float64 `json:"factor"`
	// Gain is how much the weights may amplify rounding errors, at least 1.
	Gain float64 `json:"gain"`
	// Damp lets the root lower ADMM's relaxation when the error stops falling.
	Damp bool `json:"damp,omitempty"`
	// Plain says that the user fixed the method and a parameter, and so wants that
	// iteration alone: the root never hands down the answer.
	Plain bool `json:"plain,omitempty"`

	Swap   *Swap   `json:"swap,omitempty"`
	Search *Search `json:"search,omitempty"`
}

// Swap turns quadratic costs into values to be averaged. H is the sum of all
// Hessians, and matrices are row by row.
type Swap struct {
	Root    []float64 `json:"root"`           // the square roots of H's diagonal
	Inverse []float64 `json:"inverse"`        // a generalised inverse of H
	Flat    []float64 `json:"flat,omitempty"` // the directions in which H has no curvature
	// NearlyFlat says that H does curve in some of those, but by less than its rounding.
	NearlyFlat bool `json:"nearly_flat,omitempty"`
	// Rounding says that Inverse is as good as the exact inverse of a matrix whose
	// entry (j, k) is off by at most Rounding·Root[j]·Root[k].
	Rounding float64 `json:"rounding"`
}

// Search tells the root to estimate the smallest eigenvalue as the run goes.
type Search struct {
	Smallest float64 `json:"smallest"` // the first guess
	Largest  float64 `json:"largest"`  // a bound
	// Fixed holds the parameters that are not to be tuned.
	Step       *float64 `json:"step,omitempty"`
	Momentum   *float64 `json:"momentum,omitempty"`
	Penalty    *float64 `json:"penalty,omitempty"`
	Relaxation *float64 `json:"relaxation,omitempty"`
}

// Part goes with Setup. Only edge ADMM has one.
type Part struct {
	// Far holds the weights at the neighbours' ends of the edges.
	Far []float64 `json:"far,omitempty"`
	// With Matrices, the agent keeps its own cost, and these weigh its edges.
	Matrices    [][]float64 `json:"matrices,omitempty"`
	FarMatrices [][]float64 `json:"far_matrices,omitempty"`
}

// Key implements task.Section.
func (*Setup) Key() string { return "averaging" }

// Key implements task.Section.
func (*Part) Key() string { return "averaging" }

func setupOf(s *task.Setup) *Setup { return task.As[*Setup](s.Own) }

func partOf(p *task.Part) *Part { return task.As[*Part](p.Own) }
