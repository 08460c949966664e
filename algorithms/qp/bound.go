package qp

import (
	"context"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// The error bound is that of Arioli, Demmel and Duff, "Solving sparse linear systems
// with sparse backward error" (1989), for the optimality conditions K·(x, y) = b of
// the active set:
//
//	|error| ≤ |K⁻¹|·(|residual| + ε/2·(|K||(x, y)| + |b|)).
//
// The second term covers the rounding of each number of the problem to a float64.

const (
	// safety covers what is estimated or left out: Hager's method may fall short of the
	// norm, K⁻¹ is applied inexactly, and terms of second order are dropped.
	safety = 4
	// Hager's method nearly always ends after two steps, but can end at the wrong row. So it starts afresh that often.
	hagerSteps, hagerRestart = 6, 2
	// An ellipsoid's matrix is factorised, which rounds it about this many times more.
	rootRounding = 4
	// A multiplier is weak, so that rounding might release its constraint, if its
	// share of each entry of the gradient is below this, or if rounding was seen to move it nearly as far as 0.
	weakShare = 1e-10
	// A bound above this share of ‖x‖∞ is outside the reach of a theory of first order.
	firstOrderReach = 0.1
	// A degenerate problem is solved again this many times, with each limit moved by this share of
	// its terms. That is at least sixteen roundings, which makes up for signs that are not the worst.
	perturbations, perturbation = 6, 8 * small.Epsilon
	// The test of the factors plants multipliers plantedMultiplier times as large as x, and must
	// recover x to the share recovered. Together they tell rows that differ
	// in their last digit from rows that are exactly dependent.
	plantedMultiplier = 1e15
	recovered         = 1e-3
)

// conditions are the optimality conditions at a point: first one for each variable, then one for each row.
type conditions struct {
	residual []float64 // a magnitude
	terms    []float64 // the sum of the magnitudes of each condition's terms
	slack    []float64 // of each row, and of each ball at its normal
	doubt    []float64 // how far rounding was seen to move each multiplier
	vector   []float64 // scratch
}

func newConditions(f *form) (c conditions) {
	allocate(f.n+len(f.lower), &c.residual, &c.terms, &c.vector)
	allocate(len(f.lower), &c.slack, &c.doubt)
	return c
}

// measure evaluates the conditions at a point whose multipliers have the right signs.
// It returns the backward error: the largest residual relative to its own terms,
// and relative to the largest terms of its kind.
func (c *conditions) measure(s *system, p *Problem, at point) (componentwise, normwise float64) {
	top, rows := s.multiplyWide(at.x, at.y)
	dual, primal, dualTerms, primalTerms := c.residual[:s.n], c.residual[s.n:], c.terms[:s.n], c.terms[s.n:]
	for j, q := range s.q {
		dual[j], dualTerms[j] = math.Abs(shortfall(-q, top[j])), math.Abs(q)+math.Abs(at.y[s.c.rows+j])
		if s.p.rows > 0 {
			_, terms := s.p.rowTerms(j, at.x)
			dualTerms[j] += terms
		}
	}
	for i, y := range at.y {
		if primal[i], primalTerms[i], c.slack[i] = 0, 0, infinity; s.inBall(i) {
			continue
		}
		if i < s.linear {
			s.c.addRow(c.vector, dualTerms, i, y)
		}
		if s.isFree(i) {
			continue
		}
		side, value := y, rows[i].Value()
		if y == 0 {
			side = (value - s.lower[i]) - (s.upper[i] - value) // the nearer end
		}
		end, sign := s.lower[i], -1.0
		if side > 0 {
			end, sign = s.upper[i], 1
		}
		terms := math.Abs(value)
		if i < s.linear {
			_, terms = s.c.rowTerms(i, at.x)
		}
		// A far bound must not set the scale of the other rows.
		c.set(i, sign*shortfall(end, rows[i]), terms+min(terms, math.Abs(end)), y != 0 || s.isEquality(i))
	}
	for k, b := range s.balls {
		c.measureBall(s.form, b, &p.Ellipsoids[k], at, rows)
	}
	for _, part := range [...][2][]float64{{dual, dualTerms}, {primal, primalTerms}} {
		most := largest(part[1])
		for i, residual := range part[0] {
			if residual != 0 {
				// Terms that are themselves only noise are no measure.
				componentwise, normwise = max(componentwise, residual/(part[1][i]+float64(noise*most))), max(normwise, residual/most)
			}
		}
	}
	return componentwise, normwise
}

// set records row i. Its slack is a residual if it is negative, or if the row is active.
func (c *conditions) set(i int, slack, terms float64, active bool) {
	n := len(c.residual) - len(c.slack)
	c.slack[i], c.residual[n+i], c.terms[n+i] = slack, larger(0, -slack), terms
	if active {
		c.residual[n+i] = math.Abs(slack)
	}
}

func (c *conditions) measureBall(f *form, b ball, e *Ellipsoid, at point, rows []small.Wide) {
	multiplier := small.Norm(at.y[b.from:b.to])
	var square, spread, shiftedSpread float64
	for i := b.from; i < b.to; i++ {
		index, value := f.c.row(i)
		var terms, shifted float64 // |L|(|x| + |offset|) and |L||x + offset|
		for k, j := range index {
			offset := e.offset(j) / f.columnScale[j]
			terms += math.Abs(value[k] * (math.Abs(at.x[j]) + math.Abs(offset)))
			shifted += math.Abs(value[k] * (at.x[j] + offset))
		}
		out := shortfall(f.lower[i], rows[i])
		square, spread, shiftedSpread = square+float64(out*out), spread+float64(terms*terms), shiftedSpread+float64(shifted*shifted)
		f.c.addRow(c.vector, c.terms, i, rootRounding*multiplier*terms/b.radius)
	}
	c.set(b.normal(), b.radius-math.Sqrt(square), rootRounding*(b.radius+math.Sqrt(spread)+shiftedSpread/b.radius), multiplier > 0)
}

// errorBound bounds the error of the optimum, or returns +Inf.
//
// At a degenerate optimum, rounding the data can make other constraints active,
// and those may be far worse conditioned. So there the problem is solved again with its limits
// moved by several roundings in several ways, and the bound covers each of those optima.
func (r *refiner) errorBound(ctx context.Context) float64 {
	bound := r.optimum.bound
	if bound == infinity {
		return infinity
	}
	r.conditions.measure(r.polisher.system, r.problem, r.optimum.point)
	switch ties := r.countTies(bound); {
	case ties > refineSets:
		return infinity
	case ties > 0:
		for pattern := 0; pattern < perturbations && bound < infinity; pattern++ {
			bound = max(bound, r.boundPerturbed(ctx, pattern))
		}
	}
	size := 0.0
	for j, x := range r.optimum.x {
		size = larger(size, math.Abs(x*r.columnScale[j]))
	}
	if !(bound <= larger(firstOrderReach*size, r.options.Tolerance)) {
		return infinity
	}
	return bound
}

// countTies counts the inactive constraints that a move of x by the bound could
// reach, and adds 1 if the active inequalities may depend on each other.
func (r *refiner) countTies(bound float64) (ties int) {
	p, c := r.polisher, &r.conditions
	move := c.vector[:r.n]
	for j := range move {
		move[j] = bound / r.columnScale[j]
	}
	p.start(r.optimum.point)
	inequalities := false
	count := func(i int, reach float64) {
		if p.active[i] != inactive {
			inequalities = inequalities || !r.isEquality(i)
		} else if c.slack[i] <= reach+float64(rounding*c.terms[r.n+i]) {
			ties++
		}
	}
	for i := range r.linear {
		_, reach := r.c.rowTerms(i, move)
		count(i, reach)
	}
	for _, b := range r.balls {
		reach := 0.0
		for i := b.from; i < b.to; i++ {
			_, terms := r.c.rowTerms(i, move)
			reach += terms
		}
		count(b.normal(), reach)
	}
	for j, reach := range move {
		count(r.c.rows+j, reach)
	}
	if inequalities && r.optimum.dependent {
		ties++
	}
	return ties
}

// boundPerturbed returns how far the optimum for perturbed limits can be from the optimum.
// Pattern 0 tightens every inequality, 1 loosens them, and later ones do each in turn at random.
func (r *refiner) boundPerturbed(ctx context.Context, pattern int) float64 {
	r.conditions.measure(r.polisher.system, r.problem, r.optimum.point)
	r.random.Seed(uint64(pattern/2), 0)
	for i, terms := range r.conditions.terms[r.n:] {
		// Each odd pattern is the opposite of the one before.
		size := float64(perturbation * terms * float64(1-pattern%2*2))
		shift := float64(r.uneven() * size)
		switch {
		case r.inBall(i):
		case r.isEquality(i):
			r.lower[i], r.upper[i] = r.lower[i]+shift, r.upper[i]+shift
		case pattern < 2:
			r.lower[i], r.upper[i] = r.lower[i]+size, r.upper[i]-size
		default:
			r.lower[i], r.upper[i] = r.lower[i]+shift, r.upper[i]-shift
		}
	}
	r.locate(ctx, r.optimum.point, &r.nearby)
	r.takeLimits()
	if r.nearby.backwardError > backwardStable {
		return infinity
	}
	distance := 0.0
	for j, scale := range r.columnScale {
		distance = larger(distance, math.Abs(scale*(r.nearby.x[j]-r.optimum.x[j])))
	}
	return float64(2*distance) + r.nearby.bound // another corner of the feasible set may have stopped it short
}

// uneven draws a sign and a size from 1 to 2. Equal sizes would cancel where rows are alike.
func (r *refiner) uneven() float64 {
	u := r.uniform()
	return math.Copysign(1, u) + u
}

// uniform draws from [−1, 1).
func (r *refiner) uniform() float64 { return float64(float64(int64(r.random.Uint64())) / (1 << 63)) }

// localBound sets a candidate's bound, if the polisher's level can tell how it responds to the
// data. Rounding may release the constraints whose multipliers are weak, so it allows for that too.
func (r *refiner) localBound(c *candidate) {
	r.conditions.measure(r.polisher.system, r.problem, c.point)
	r.polisher.start(c.point)
	if c.bound, c.dependent = r.sensitivity(); c.bound < infinity && r.releaseWeak() {
		released, _ := r.sensitivity()
		c.bound = max(c.bound, released)
	}
}

// releaseWeak releases the constraints whose multipliers are weak, and reports whether there are any.
func (r *refiner) releaseWeak() (changed bool) {
	p, terms := r.polisher, r.conditions.terms[:r.n]
	least := noise * largest(p.y)
	p.linearize()
	for _, b := range r.balls {
		p.setNormal(b, p.u[b.from:b.to], p.trial)
	}
	for i, s := range p.active {
		if s == inactive || r.isEquality(i) {
			continue
		}
		y, strong := p.signedMultiplier(i), false
		if i >= r.c.rows {
			strong = y > weakShare*terms[i-r.c.rows]
		} else {
			index, value := r.c.row(i)
			for k, j := range index {
				strong = strong || math.Abs(y*value[k]) > weakShare*terms[j]
			}
		}
		if !strong || y <= larger(least, safety*r.conditions.doubt[i]) {
			p.release(i)
			changed = true
		}
	}
	return changed
}

// sensitivity returns the bound for the polisher's active set, in the problem's own units,
// or +Inf, and whether the set's rows are dependent.
// It finds the row of |K⁻¹| that gives the most by Hager's method, "Condition estimates" (1984).
func (r *refiner) sensitivity() (bound float64, dependent bool) {
	p, c := r.polisher, &r.conditions
	r.random.Seed(1, 1)
	r.spend()
	clear(c.doubt)
	if p.linearize(); !slices.Equal(p.active, p.factored) || len(r.balls) > 0 {
		p.refactor()
	}
	if !r.resolves() {
		return infinity, false
	}
	v, last := c.vector, -1
	dependent = largest(v[r.n:]) > recovered*plantedMultiplier
	uncertainty := func(k int) float64 {
		if k >= r.n && p.active[k-r.n] == inactive {
			return 0
		}
		return c.residual[k] + float64(small.Epsilon/2*c.terms[k])
	}
	for step := range hagerSteps {
		for k, sign := range v {
			if v[k] = math.Copysign(uncertainty(k), sign); step%hagerRestart == 0 {
				v[k] *= r.uneven()
			}
		}
		p.solveExact(v, recovered)
		for i, change := range v[r.n:] {
			if !dependent { // or else the multipliers are not determined
				c.doubt[i] = larger(c.doubt[i], math.Abs(change))
			}
		}
		worst := 0
		for j, scale := range r.columnScale {
			if math.Abs(v[j]*scale) > math.Abs(v[worst]*r.columnScale[worst]) {
				worst = j
			}
		}
		if worst == last {
			continue
		}
		clear(v)
		v[worst], last = r.columnScale[worst], worst
		p.solveExact(v, recovered) // K is symmetric, so this is a row of its inverse
		sum := 0.0
		for k, entry := range v {
			sum += math.Abs(entry * uncertainty(k))
		}
		bound = max(bound, safety*sum)
	}
	if !finite(bound) {
		return infinity, dependent
	}
	return bound, dependent
}

// resolves reports whether the factors determine x. It starts iterative refinement
// for K·(x, y) = 0 from a random point, and sees whether x goes to 0. That fails along a
// direction that is flat, or whose eigenvalue the regularisation hides. Rows that are
// truly dependent leave only y undetermined, which does no harm.
func (r *refiner) resolves() bool {
	p, v := r.polisher, r.conditions.vector
	for k := range v {
		if v[k] = r.uniform(); k >= r.n {
			if v[k] *= plantedMultiplier; p.active[k-r.n] == inactive {
				v[k] = 0
			}
		}
	}
	clear(p.right)
	before := infinity
	for step := range refinementLimit {
		p.residualOf(v)
		p.solve(p.residual)
		small.AddScaled(v, 1, p.residual)
		size := largest(v[:r.n])
		if size <= recovered/float64(r.n) && step > 0 {
			return true
		}
		if !(size < refinementGain*before) {
			break
		}
		before = size
	}
	return false
}
