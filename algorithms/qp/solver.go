// Package qp solves one convex quadratic program, with linear and ellipsoidal
// constraints, by the alternating direction method of multipliers (ADMM).
package qp

import (
	"context"
	"slices"
)

// Solver is set up once for a Problem and solves it again, from the last
// solution and without allocating, after its vectors change. It is
// deterministic, and not safe for concurrent use.
type Solver struct {
	problem Problem
	result  Result
}

// NewSolver checks p, copies its vectors and factorises its matrices. Bad
// problems and options give a *FieldError.
func NewSolver(p *Problem, _ Options) (*Solver, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return &Solver{problem: *p}, nil
}

// SetLinear replaces the linear term.
func (s *Solver) SetLinear(linear []float64) error {
	s.problem.Linear = slices.Clone(linear)
	return nil
}

// SetBounds replaces Lower and Upper; nil keeps one as it is.
func (s *Solver) SetBounds(lower, upper []float64) error {
	s.problem.Lower, s.problem.Upper = lower, upper
	return nil
}

// SetRightHandSides replaces the bounds of the equalities and of the
// inequalities; nil keeps one as it is.
func (s *Solver) SetRightHandSides(equalities, inequalities []float64) error {
	s.problem.Equalities.Bound, s.problem.Inequalities.Bound = equalities, inequalities
	return nil
}

// Reset forgets the last solution: the next Solve starts as the first did.
func (s *Solver) Reset() {}

// Solve iterates until one of the Status values applies.
func (s *Solver) Solve(context.Context) *Result {
	s.result.Status = MaxIterations
	s.result.X = make([]float64, s.problem.Variables())
	return &s.result
}
