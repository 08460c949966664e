package qp

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/ldl"
	"github.com/starling-consensus/starling/internal/numeric/small"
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

	precision precision
	wide      *ldl.WideFactor // nil until it is needed
	sums      []small.Wide    // scratch, likewise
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
	if s.precision == wideFactors {
		s.factorizeWide(shift)
		return
	}
	s.factor.Factorize(s.diagonal, s.pairs)
}

// solve overwrites the right-hand side v with the solution.
func (s *system) solve(v []float64) {
	x, rows, bounds := v[:s.n], v[s.n:s.n+s.c.rows], v[s.n+s.c.rows:]
	for i := range rows {
		if s.weight[i] == 0 {
			rows[i] = 0
		}
	}
	if s.precision == wideFactors {
		s.solveWide(v)
		return
	}
	weight := s.weight[s.c.rows:]
	for j := range x {
		x[j] += float64(weight[j] * bounds[j])
	}
	s.factor.Solve(v)
	for j := range x {
		bounds[j] = weight[j] * (x[j] - bounds[j])
	}
}

// factorCost returns roughly how many ADMM iterations take as long as a factorisation.
func (s *system) factorCost() int {
	const (
		blockSpeed = 0.6 // a factorisation's products run in dense blocks, so each costs less
		perRow     = 10  // an iteration's products for each row, beside its two triangular solves
		overhead   = 2   // filling the matrix
		most       = 1e4
	)
	return overhead + int(min(most, blockSpeed*s.factor.Work()/float64(2*s.factor.Entries()+perRow*len(s.weight))))
}

const (
	// regularisation makes a system with exact rows and a singular P quasi-definite. It
	// is near √ε, where the error that it adds meets the growth in the factors that it prevents.
	regularisation = 1e-9
	// mostImbalance bounds the ratio of the regularisation of x to that of y.
	mostImbalance = 1e6
	// Iterative refinement takes at most refinementLimit steps, and stops at one
	// that leaves more than refinementGain of the residual: rounding has taken over.
	refinementLimit = 10
	refinementGain  = 0.7
)

// exactSystem solves the equations with no shift and −inverseWeight in the place of
// −1/weight, so that inverseWeight 0 makes a row hold exactly and +Inf removes it.
// It factorises a regularised matrix and corrects by iterative refinement.
type exactSystem struct {
	*system
	inverseWeight   []float64
	right, residual []float64
	trial           []float64
}

func newExactSystem(s *system) *exactSystem {
	e := &exactSystem{system: s, inverseWeight: make([]float64, len(s.weight))}
	allocate(s.n+len(s.weight), &e.right, &e.residual, &e.trial)
	return e
}

func (e *exactSystem) factorizeExact(shift, rowShift float64) {
	for i, inverseWeight := range e.inverseWeight {
		e.weight[i] = 1 / (inverseWeight + rowShift)
	}
	e.factorize(shift)
}

// factorizeBalanced regularises by at most level, for unknowns x and y of the
// given sizes. The errors are shift·x and rowShift·y, so the larger gets less.
func (e *exactSystem) factorizeBalanced(level, x, y float64) {
	ratio := clamp(x/y, 1/mostImbalance, mostImbalance)
	e.factorizeExact(level/larger(1, ratio), level*min(1, ratio))
}

// solveExact overwrites v with the solution, refined until the residual is
// accuracy times the right-hand side or stops falling.
func (e *exactSystem) solveExact(v []float64, accuracy float64) {
	copy(e.right, v)
	size := e.size(e.right)
	e.solve(v)
	violation := e.residualOf(v)
	for step := 0; step < refinementLimit && violation > accuracy*size; step++ {
		copy(e.trial, e.residual)
		e.solve(e.trial)
		small.AddScaled(e.trial, 1, v)
		before := violation
		if after := e.residualOf(e.trial); after < before {
			violation = after
			copy(v, e.trial)
		}
		if !(violation < refinementGain*before) {
			break
		}
	}
}

// residualOf sets the residual of v and returns its size.
func (e *exactSystem) residualOf(v []float64) float64 {
	x, y, top, rows := v[:e.n], v[e.n:], e.residual[:e.n], e.residual[e.n:]
	if e.precision == plain {
		e.p.mul(top, x)
		e.addTransposed(top, y)
		e.mul(rows, x)
		for k, right := range e.right {
			e.residual[k] = right - e.residual[k]
		}
	} else {
		e.multiplyWide(x, y)
		for k, right := range e.right {
			e.residual[k] = shortfall(right, e.sums[k])
		}
	}
	for i, inverseWeight := range e.inverseWeight {
		if rows[i] += float64(inverseWeight * y[i]); inverseWeight == infinity {
			rows[i] = 0
		}
	}
	return e.size(e.residual)
}

// size is the ∞-norm in which a soft row counts by its effect on y.
func (e *exactSystem) size(v []float64) float64 {
	size := largest(v[:e.n])
	for i, inverseWeight := range e.inverseWeight {
		if magnitude := math.Abs(v[e.n+i]); magnitude > size {
			size = larger(size, magnitude/larger(1, inverseWeight))
		}
	}
	return size
}
