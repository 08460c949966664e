package qp

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/ldl"
)

// system solves the linear equations behind every kind of step,
//
//	[P + shift·I   Cᵀ        ] [x]   [a]
//	[C             −1/weight ] [y] = [b],
//
// in which a row of weight 0 is absent and has y = 0. The identity's rows are
// eliminated by hand. A vector holds x or a, followed by y or b.
type system struct {
	*form
	factor   *ldl.Factor
	weight   []float64
	hessian  []float64 // P's diagonal
	diagonal []float64
	pairs    []float64 // P's entries below the diagonal, then c's
}

func newSystem(f *form) (*system, error) {
	s := &system{form: f, hessian: make([]float64, f.n), diagonal: make([]float64, f.n+f.c.rows), weight: make([]float64, f.c.rows+f.n)}
	pairs, values := splitSymmetric(&f.p, s.hessian, len(f.c.index))
	for i := range f.c.rows {
		index, _ := f.c.row(i)
		for _, j := range index {
			pairs = append(pairs, ldl.Pair{Row: int32(f.n + i), Column: int32(j)})
		}
	}
	pattern, err := ldl.Analyze(len(s.diagonal), pairs)
	if err != nil {
		return nil, fieldErrorf("hessian", "the problem is too large: %v", err)
	}
	s.factor, s.pairs = pattern.NewFactor(), append(values, f.c.value...)
	return s, nil
}

// sibling returns a system that shares the pattern but has its own factor.
func (s *system) sibling() *system {
	other := *s
	other.factor, other.weight = s.factor.NewFactor(), slices.Clone(s.weight)
	return &other
}

// factorize uses the current weights.
func (s *system) factorize(shift float64) {
	for j, curvature := range s.hessian {
		s.diagonal[j] = larger(curvature, 0) + shift + s.weight[s.c.rows+j]
	}
	rows := s.pairs[len(s.pairs)-len(s.c.value):]
	copy(rows, s.c.value)
	for i, weight := range s.weight[:s.c.rows] {
		if s.diagonal[s.n+i] = -1 / weight; weight == 0 {
			s.diagonal[s.n+i] = -1
			clear(rows[s.c.start[i]:s.c.start[i+1]])
		}
	}
	s.factor.Factorize(s.diagonal, s.pairs)
}

// solve overwrites the right-hand side v with the solution.
func (s *system) solve(v []float64) {
	x, rows, bounds := v[:s.n], v[s.n:s.n+s.c.rows], v[s.n+s.c.rows:]
	weight := s.weight[s.c.rows:]
	for j := range x {
		x[j] += weight[j] * bounds[j]
	}
	for i := range rows {
		if s.weight[i] == 0 {
			rows[i] = 0
		}
	}
	s.factor.Solve(v)
	for j := range x {
		bounds[j] = weight[j] * (x[j] - bounds[j])
	}
}

// factorCost returns roughly how many solves take as long as a factorisation.
func (s *system) factorCost() int {
	return 2 + int(min(1e4, 0.6*s.factor.Work()/float64(2*s.factor.Entries()+10*len(s.weight))))
}

// regularisation makes a system with exact rows and a singular P quasi-definite.
const regularisation = 1e-9

// exactSystem solves the equations with no shift and −softness in the place of
// −1/weight, so that softness 0 makes a row hold exactly and +Inf removes it.
// It factorises a regularised matrix and corrects by iterative refinement.
type exactSystem struct {
	*system
	softness        []float64
	right, residual []float64
	trial           []float64
}

func newExactSystem(s *system) *exactSystem {
	e := &exactSystem{system: s, softness: make([]float64, len(s.weight))}
	allocate(s.n+len(s.weight), &e.right, &e.residual, &e.trial)
	return e
}

func (e *exactSystem) factorizeExact(shift, soften float64) {
	for i, softness := range e.softness {
		e.weight[i] = 1 / (softness + soften)
	}
	e.factorize(shift)
}

// factorizeBalanced regularises by at most level, for unknowns x and y of the
// given sizes. The errors are shift·x and soften·y, so the larger gets less.
func (e *exactSystem) factorizeBalanced(level, x, y float64) {
	ratio := clamp(x/y, 1e-6, 1e6)
	e.factorizeExact(level/larger(1, ratio), level*min(1, ratio))
}

// solveExact overwrites v with the solution, refined until the residual is
// accuracy times the right-hand side or stops falling.
func (e *exactSystem) solveExact(v []float64, accuracy float64) {
	copy(e.right, v)
	size := e.size(e.right)
	e.solve(v)
	miss := e.missBy(v)
	for step := 0; step < 10 && miss > accuracy*size; step++ {
		copy(e.trial, e.residual)
		e.solve(e.trial)
		addScaled(e.trial, 1, v)
		before := miss
		if after := e.missBy(e.trial); after < before {
			miss = after
			copy(v, e.trial)
		}
		if !(miss < 0.7*before) {
			break
		}
	}
}

// missBy sets the residual of v and returns its size.
func (e *exactSystem) missBy(v []float64) float64 {
	x, y, top, rows := v[:e.n], v[e.n:], e.residual[:e.n], e.residual[e.n:]
	e.p.mul(top, x)
	e.addTransposed(top, y)
	for j := range top {
		top[j] = e.right[j] - top[j]
	}
	e.mul(rows, x)
	for i, softness := range e.softness {
		if rows[i] = e.right[e.n+i] - rows[i] + softness*y[i]; softness == infinity {
			rows[i] = 0
		}
	}
	return e.size(e.residual)
}

// size is the ∞-norm in which a soft row counts by its effect on y.
func (e *exactSystem) size(v []float64) float64 {
	size := largest(v[:e.n])
	for i, softness := range e.softness {
		if magnitude := math.Abs(v[e.n+i]); magnitude > size {
			size = larger(size, magnitude/larger(1, softness))
		}
	}
	return size
}
