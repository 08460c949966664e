package qp

import "slices"

// Status says why Solve stopped.
type Status string

// The ways in which Solve ends.
const (
	Solved        Status = "solved"      // the residuals of the problem as given are within the tolerance
	Infeasible    Status = "infeasible"  // no point meets the constraints
	Unbounded     Status = "unbounded"   // the cost falls without end over feasible points
	MaxIterations Status = "max_rounds"  // Options.MaxIterations came first
	Interrupted   Status = "interrupted" // the context ended
	Diverged      Status = "diverged"    // the iterates left the range of float64
)

// Result is the outcome of one Solve. The Solver owns it and its slices, and
// overwrites them in the next Solve.
type Result struct {
	Status Status
	// X is the solution, or else the last iterate.
	X []float64
	// Objective is the cost at X, or NaN if the problem is Infeasible or Unbounded.
	Objective float64
	// ErrorBound is how far X can be from the optimum in the ∞-norm, the rounding of the
	// problem's numbers to float64 included. It comes from an estimate of the condition number.
	// It is +Inf if unknown: before Solver.Refine, or if the optimum may not be unique.
	ErrorBound  float64
	Multipliers Multipliers
	// Iterations is 0 when the polish alone was enough, as when the previous
	// solution's active set is still right. It includes InteriorIterations.
	Iterations         int
	InteriorIterations int
	// PolishSteps counts the factorisations that the polish made.
	PolishSteps int
	Residuals   Residuals
	Method      Method
	Parameters  Parameters
	// Polished reports that X solves the optimality conditions of its active
	// set directly, which makes it accurate to rounding.
	Polished bool
	// Exact reports that Solver.Refine found X optimal for data that differ from
	// the problem's only by rounding, so that no float64 answer can be trusted further.
	Exact bool
	// Widening is 0 unless the rows have no common point, but do once each bound b
	// gives way by Widening·(1 + |b|), which is within the tolerance. X then solves that
	// problem. Degenerate problems whose data were rounded are often like this.
	Widening float64
	// Separation is set when the status is Infeasible, unless the search for
	// the nearest points was interrupted or failed.
	Separation *Separation
	// Direction is set when the status is Unbounded: from the feasible point X
	// the cost falls along it for ever.
	Direction []float64
}

// copyPoint copies X and the multipliers into r's own slices.
func (r *Result) copyPoint(from *Result) {
	copy(r.X, from.X)
	copy(r.Multipliers.Equalities, from.Multipliers.Equalities)
	copy(r.Multipliers.Inequalities, from.Multipliers.Inequalities)
	copy(r.Multipliers.Bounds, from.Multipliers.Bounds)
	copy(r.Multipliers.Ellipsoids, from.Multipliers.Ellipsoids)
}

// Multipliers y make the gradient of the Lagrangian vanish:
//
//	Hx + q + Aᵀ·Equalities + Gᵀ·Inequalities + Bounds + Σ Ellipsoids[i]·Qᵢ(x + bᵢ) = 0.
type Multipliers struct {
	Equalities   []float64
	Inequalities []float64 // not negative
	Bounds       []float64 // negative at a lower bound, positive at an upper one
	Ellipsoids   []float64 // not negative
}

func (m Multipliers) clone() Multipliers {
	return Multipliers{slices.Clone(m.Equalities), slices.Clone(m.Inequalities), slices.Clone(m.Bounds), slices.Clone(m.Ellipsoids)}
}

// Residuals measure a point against the optimality conditions of the problem
// as given, in the ∞-norm.
type Residuals struct {
	Primal float64 // the violation of the constraints
	Dual   float64 // the gradient of the Lagrangian
	Gap    float64 // between the primal and the dual objective
}

// Parameters are the values that a method ran with.
type Parameters struct {
	Penalty      float64 // at the end, where it adapts
	StartPenalty float64
	Relaxation   float64
	// Factor is the convergence factor that the method's theorem predicts, or
	// NaN where there is none.
	Factor float64
}

// Separation shows how far an infeasible problem's constraints are apart.
type Separation struct {
	Distance float64 // Euclidean, between the two Points
	// Points are the nearest points of the two sets that Sets names. A row of
	// zeros has no points, and its Distance is its right-hand side's from 0.
	Points [2][]float64
	Sets   [2]string
}
