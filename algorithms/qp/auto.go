package qp

import (
	"cmp"
	"context"
)

const (
	checkEvery = 10 // ADMM iterations between looks at the iterate
	// exact is the tolerance at which the polish stops correcting its active set.
	exact = 1e-13
	// The goal is goalMargin times tighter than the tolerance, but no tighter than
	// tightestGoal unless the tolerance is: few iterates can reach that.
	goalMargin   = 1000
	tightestGoal = 1e-10
	// The interior-point method takes some 15 factorisations, with 10 solves each.
	interiorFactorisations = 15
	interiorSolves         = 10 * interiorFactorisations
	// How many active sets a polish tries, changing many constraints at once. If a few do not do, more tend to cycle.
	warmSets, admmSets, interiorSets = 4, 5, 3
	// It then tries up to singleSets that differ by one constraint, if a factorisation takes
	// at most cheapFactorisation products and ADMM's residuals are below nearSolution.
	singleSets         = 20
	cheapFactorisation = 1e5
	nearSolution       = 1e-5
	// A polish that multiplies the size of x or y by this much has run away.
	runaway = 1e5
	// An active set is steady if at most one row in this many changed since the last look.
	steadyShare = 100

	running = Status("")
)

// auto is the default method. ADMM finds the active set and the polish solves
// for it. When ADMM has cost as much as the interior-point method would, that
// takes over.
type auto struct {
	*form
	*run
	admm      *admm
	polisher  *polisher
	interior  *interior
	certifier *certifier
	best      point   // of the interior-point method
	guessed   point   // and its estimate without the multipliers of slack rows
	least     float64 // the tolerance that best meets
	// goal is the tolerance sought first. On a badly conditioned problem a point
	// that only just meets the one asked for can be far from the solution.
	goal         float64
	guess        []side
	startPenalty float64
	stalled      bool // the interior-point method has failed in this Solve
	warm         bool // admm's point is the solution of the last Solve
}

func newAuto(r *run) (*auto, error) {
	f := newForm(r.problem, merged)
	f.equilibrate(r.problem.Linear)
	f.loadLimits(r.problem)
	f.repairTrivialRows(r.options.Tolerance)
	s, err := newSystem(f)
	if err != nil {
		return nil, err
	}
	newton := newExactSystem(s.sibling())
	a := &auto{
		form: f, run: r, admm: newADMM(s, 1, autoRelaxation), polisher: newPolisher(newton), interior: newInterior(newton),
		certifier: newCertifier(f, r.options.Tolerance), best: f.newPoint(), guessed: f.newPoint(), guess: make([]side, len(f.lower)),
	}
	a.goal = larger(r.options.Tolerance/goalMargin, min(r.options.Tolerance, tightestGoal))
	if r.options.Method == Auto {
		a.admm.penalty, a.admm.relaxation = cmp.Or(r.options.Penalty, 1), cmp.Or(r.options.Relaxation, autoRelaxation)
	}
	a.admm.setWeights(true)
	if r.options.Method != Auto || r.options.Penalty == 0 {
		a.admm.penalty = a.admm.estimatePenalty()
	}
	a.startPenalty = a.admm.penalty
	return a, nil
}

// takeLimits gives the form the problem's bounds and right-hand sides, and reports whether each can be met by itself.
func (a *auto) takeLimits() bool {
	a.loadLimits(a.problem)
	return a.repairTrivialRows(a.options.Tolerance) < 0
}

func (a *auto) reset() {
	a.admm.clear()
	a.admm.penalty, a.warm = a.startPenalty, false
}

// solve leaves its last point in the result.
func (a *auto) solve(ctx context.Context) Status {
	a.loadLinear(a.problem)
	status := a.search(ctx)
	if status == Unbounded {
		status = a.confirmUnbounded(ctx)
	}
	a.result.Parameters = Parameters{Penalty: a.admm.penalty, StartPenalty: a.startPenalty, Relaxation: a.admm.relaxation, Factor: nan}
	if a.warm = status == Solved; !a.warm && status != MaxIterations && status != Interrupted {
		a.reset()
	}
	return status
}

// confirmUnbounded looks for a feasible point, without which a ray proves nothing.
func (a *auto) confirmUnbounded(ctx context.Context) Status {
	for j, d := range a.certifier.provedRay {
		a.ray[j] = d * a.columnScale[j]
	}
	setScaled(a.ray, 1/largest(a.ray), a.ray)
	status := a.findFeasible(ctx)
	if status == Solved {
		status, a.result.Direction, a.result.Polished = Unbounded, a.ray, false
	}
	return status
}

// findFeasible solves the problem without its linear term, which bounds it below.
func (a *auto) findFeasible(ctx context.Context) Status {
	linear := a.problem.Linear
	a.problem.Linear = a.zeros
	a.loadLinear(a.problem)
	a.reset()
	status := a.search(ctx)
	a.problem.Linear = linear
	a.loadLinear(a.problem)
	a.checker.measure(&a.result)
	return status
}

func (a *auto) search(ctx context.Context) Status {
	if (a.warm || a.onlyEqualities()) && a.polish(a.admm.point, warmSets, 0) {
		return Solved
	}
	status := a.iterate(ctx, interiorSolves+interiorFactorisations*a.admm.factorCost(), a.goal)
	if status == running {
		status = a.finish(ctx)
	}
	if status == running {
		status = a.iterate(ctx, a.options.MaxIterations, a.options.Tolerance)
	}
	status = cmp.Or(status, MaxIterations)
	if status != Solved && a.evaluate(a.form, a.admm.point) <= a.options.Tolerance && status == MaxIterations {
		return Solved
	}
	return status
}

func (a *auto) onlyEqualities() bool {
	for i := range a.lower {
		if !a.isEquality(i) && !a.isFree(i) {
			return false
		}
	}
	return true
}

// polish tries at's active set and then corrections of it: up to blockSteps sets by
// correctAll, and from the start again up to singleSteps sets by correctOne. If that
// solves the problem, the solution becomes the result and ADMM's point.
func (a *auto) polish(at point, blockSteps, singleSteps int) bool {
	p := a.polisher
	p.steps = 0
	solved := a.correct(at, blockSteps, (*polisher).correctAll) || singleSteps > 0 && a.correct(at, singleSteps, (*polisher).correctOne)
	a.result.PolishSteps += p.steps
	if solved {
		a.admm.set(p.point)
		a.result.Polished = true
	}
	return solved
}

func (a *auto) correct(at point, rounds int, correctAll func(*polisher) int) bool {
	p := a.polisher
	p.start(at)
	violation, fewest := infinity, len(p.active)+1
	for range rounds {
		p.solveActive()
		if violation = a.evaluate(a.form, p.point); violation <= min(exact, a.goal) {
			break
		}
		changes := correctAll(p)
		if changes == 0 || changes > fewest {
			break
		}
		fewest = changes
	}
	return violation <= a.goal && !a.ranAway(at)
}

// ranAway reports whether the polish has slid so far along a set of solutions
// that its residuals pass only as rounding.
func (a *auto) ranAway(from point) bool {
	far := func(now, before []float64) bool { return largest(now) > runaway*(1+largest(before)) }
	violation := a.result.Residuals
	return far(a.polisher.x, from.x) && violation.Primal > a.goal || far(a.polisher.y, from.y) && violation.Dual > a.goal*(1+largest(a.problem.Linear))
}

// singleSteps returns how many single corrections of the active set are affordable.
func (a *auto) singleSteps() int {
	if a.admm.factor.Work()+float64(len(a.lower)) > cheapFactorisation {
		return 0
	}
	return singleSets
}

// iterate runs at most limit iterations of ADMM.
func (a *auto) iterate(ctx context.Context, limit int, tolerance float64) Status {
	m, cost := a.admm, a.admm.factorCost()
	m.begin()
	// A polish waits for twice as many iterations as the last one did.
	nextPolish, nextBalance := 0, cost
	for k := 1; k <= limit; k++ {
		if a.result.Iterations >= a.options.MaxIterations {
			return MaxIterations
		}
		m.iterate()
		a.count(a.form, m.point, m.penalty)
		if k%checkEvery != 0 {
			continue
		}
		if status := a.inspect(ctx); status != running {
			return status
		}
		primal, dual := m.relativeResiduals()
		converged := min(primal, dual) <= tolerance && a.evaluate(a.form, m.point) <= tolerance
		if steady := a.activeSetSteady(cost); converged || k >= nextPolish && steady {
			singleSteps := 0
			if max(primal, dual) < nearSolution {
				singleSteps = a.singleSteps()
			}
			if a.polish(m.point, admmSets, singleSteps) || converged && a.evaluate(a.form, m.point) <= tolerance {
				return Solved
			}
			nextPolish = 2*k + cost
		}
		if k >= nextBalance && (a.options.Penalty == 0 || a.options.Method != Auto) {
			m.balance(primal, dual)
			nextBalance = k + k/2 + cost
		}
	}
	return running
}

// inspect looks for a reason to give up.
func (a *auto) inspect(ctx context.Context) Status {
	m := a.admm
	defer m.previous.set(m.point)
	switch drift := m.drift(); {
	case ctx.Err() != nil:
		return Interrupted
	case !finite(largest(m.x) + largest(m.y)):
		return Diverged
	case a.certifier.infeasible(drift.y, false):
		return Infeasible
	case a.certifier.unbounded(drift.x, false):
		return Unbounded
	}
	return running
}

// activeSetSteady reports whether ADMM's active set is steady enough for a polish.
// Where that costs no more than the iterations between two looks, any set is.
func (a *auto) activeSetSteady(cost int) bool {
	a.polisher.start(a.admm.point)
	changes := 0
	for i, s := range a.polisher.active {
		if s != a.guess[i] {
			changes++
		}
	}
	copy(a.guess, a.polisher.active)
	return cost <= checkEvery/2 || changes <= len(a.guess)/steadyShare
}
