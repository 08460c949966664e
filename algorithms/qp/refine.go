package qp

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// A point whose backward error is at most this is as good as a float64 can be.
	// Rounding x and y to float64 alone leaves up to ε.
	backwardStable = 2 * small.Epsilon
	// refineSets bounds the active sets tried at one level, by each rule for correcting them.
	refineSets = 20
	// A search may take as long as refineFactorisations wide factorisations, but need not
	// stop before leastRefineWork products, a moment, nor go past mostRefineWork, some seconds.
	refineFactorisations            = 60
	leastRefineWork, mostRefineWork = 1e7, 1e9
	// A factorisation comes with about this many triangular solves, and wide arithmetic is about this many times slower.
	solvesPerFactorisation, wideSlowdown = 20, 10
	// The interior-point method offers an active set once its residuals are below
	// firstOffer, and again each time that its complementarity falls by offerGain.
	firstOffer = 1e-9
	offerGain  = 1e4
)

// level is an arithmetic, with the regularisation of x and of the rows that suits it.
type level struct {
	precision       precision
	shift, rowShift float64
}

// refineLevels are tried in turn. The first serves well-conditioned problems. The second
// resolves every eigenvalue of P that a float64 can hold. Each later one resolves rows that are
// a hundred times nearer to dependent, and pays for that with four digits of P.
var refineLevels = [...]level{
	{wideResiduals, regularisation, regularisation},
	{wideFactors, 1e-18, 1e-13}, {wideFactors, 1e-18, 1e-17}, {wideFactors, 1e-18, 1e-21}, {wideFactors, 1e-18, 1e-25}, {wideFactors, 1e-18, 1e-29},
}

// refiner serves Solver.Refine. Small residuals do not make a point close to the
// optimum if the problem is badly conditioned. So it polishes in wide arithmetic
// until the point solves a problem whose data differ from the given ones only by
// rounding, and then estimates how far such differences can move the optimum.
type refiner struct {
	*auto
	optimum    candidate
	nearby     candidate // the optimum for perturbed limits
	trial      point
	conditions conditions
	random     rand.PCG
	work       float64 // products left to spend
	given      Result  // the answer before refinement
}

// candidate is the best point of a search that meets the optimality conditions to rounding.
type candidate struct {
	point
	backwardError float64 // +Inf while there is none
	bound         float64 // on its error, as long as no other constraint becomes active
	dependent     bool    // its active rows are
}

func (c *candidate) found() bool { return c.backwardError < infinity }

func newRefiner(a *auto) *refiner {
	r := &refiner{auto: a, trial: a.newPoint(), conditions: newConditions(a.form)}
	r.optimum.point, r.nearby.point = a.newPoint(), a.newPoint()
	r.given.X, r.given.Multipliers = slices.Clone(a.result.X), a.result.Multipliers.clone()
	return r
}

// refine sets the result's ErrorBound. It replaces the point too, unless the user's limit on iterations ended the method.
func (r *refiner) refine(ctx context.Context) {
	result, widening := &r.result, r.checker.widening
	finished := result.Status == Solved || r.stalled
	r.given.copyPoint(result)
	r.adopt(r.trial, result)
	r.checker.widening = 0
	r.allowWork()
	if r.locate(ctx, r.trial, &r.optimum); !r.optimum.found() && finished && widening == 0 {
		r.locateByInterior(ctx)
	}
	bound := r.errorBound(ctx)
	r.polisher.use(level{})

	// Where even the optimum fails the tests of the residuals once it is rounded, its bound vouches for it.
	if r.optimum.found() && (r.passes(r.optimum.point) || bound < infinity) {
		distance := 0.0
		for j, x := range result.X {
			distance = larger(distance, math.Abs(x-r.given.X[j]))
		}
		// A published method keeps its own answer if that is close enough.
		if finished && (r.options.Method == Auto || distance > r.options.Tolerance*largest(result.X)) {
			result.Status, result.ErrorBound, result.Polished, result.Exact = Solved, bound, true, true
			r.admm.set(r.optimum.point)
			return
		}
		result.ErrorBound = bound + distance
	}
	result.copyPoint(&r.given)
	r.checker.widening = widening
	r.checker.measure(result)
}

// passes makes a point the result, and reports whether its residuals are within the tolerance.
func (r *refiner) passes(at point) bool { return r.evaluate(r.form, at) <= r.options.Tolerance }

// locate seeks the optimum from a point near it, at one level after another.
func (r *refiner) locate(ctx context.Context, from point, best *candidate) {
	best.backwardError, best.bound = infinity, infinity
	for _, l := range refineLevels {
		if l.precision == wideFactors && (!r.polisher.canWiden() || r.work < r.wideWork()) {
			return
		}
		r.polisher.use(l)
		if !r.polishExactly(ctx, from, best, (*polisher).correctAll) {
			r.polishExactly(ctx, from, best, (*polisher).correctOne)
		}
		if !best.found() || ctx.Err() != nil {
			continue
		}
		if from = best.point; best.bound == infinity {
			r.localBound(best)
		}
		if best.bound < infinity && best.backwardError <= backwardStable {
			return
		}
	}
}

// wideWork returns the products of a wide factorisation with its solves.
func (r *refiner) wideWork() float64 {
	return r.admm.factor.Work() + float64(solvesPerFactorisation*(r.admm.factor.Entries()+len(r.lower)))
}

func (r *refiner) allowWork() {
	r.work = clamp(refineFactorisations*r.wideWork(), leastRefineWork, mostRefineWork)
}

// spend charges for one factorisation, and reports whether any work is left.
func (r *refiner) spend() bool {
	if r.polisher.precision == wideFactors {
		r.work -= r.wideWork()
	} else {
		r.work -= r.wideWork() / wideSlowdown
	}
	return r.work > 0
}

// polishExactly corrects a point's active set, and keeps each solution that is
// optimal to rounding and no worse than the last. It reports whether another
// rule for the corrections has nothing to gain.
func (r *refiner) polishExactly(ctx context.Context, from point, best *candidate, correct func(*polisher) int) bool {
	p := r.polisher
	p.start(from)
	for range refineSets {
		if ctx.Err() != nil {
			return true
		}
		p.solveActive()
		p.clipped(r.guessed)
		componentwise, normwise := r.conditions.measure(p.system, r.problem, r.guessed)
		if normwise <= noise && componentwise <= larger(best.backwardError, backwardStable) && (r.stalled || r.passes(r.guessed)) {
			best.set(r.guessed)
			best.backwardError, best.bound = componentwise, infinity
		}
		if !r.spend() || componentwise <= backwardStable || correct(p) == 0 {
			return true
		}
	}
	return false
}

// locateByInterior serves where the answer's active set was too far from the
// right one. It follows the central path until that shows the right one.
func (r *refiner) locateByInterior(ctx context.Context) {
	m := r.interior
	if !m.canWiden() || interiorFactorisations*r.wideWork() > mostRefineWork {
		return
	}
	r.allowWork()
	r.polisher.use(wideLevel)
	m.begin(wideLevel.shift)
	nextOffer := infinity
	for k := 0; k < interiorLimit && ctx.Err() == nil && r.spend() && m.iterate() > 0 && !m.noSolution(); k++ {
		m.estimate(r.trial)
		mu := m.complementarity()
		if mu > nextOffer || mu > leastComplementarity && r.evaluate(r.form, r.trial) > larger(firstOffer, r.options.Tolerance) {
			continue
		}
		m.dropSlack(r.trial.y)
		if r.locate(ctx, r.trial, &r.optimum); r.optimum.found() || mu <= leastComplementarity {
			return
		}
		r.polisher.use(wideLevel)
		nextOffer = larger(mu/offerGain, leastComplementarity)
	}
}
