package qp

import (
	"cmp"
	"context"
)

const (
	interiorLimit = 200 // iterations of one attempt
	// An attempt ends when it has gone this long without progress.
	interiorPatience = 10
	// Progress is halving the residuals, or leaving at most this share of the
	// complementarity while that is above leastComplementarity, about ε^1.5.
	interiorGain         = 0.8
	leastComplementarity = 1e-24
	// The first polish comes at these residuals, and another each time that they fall by polishGain.
	firstPolish = 1e-6
	polishGain  = 10
)

const (
	// firstWidening is the share of the tolerance by which the rows are first widened,
	// too little to show in the duality gap. mostWidening leaves the rest to the iterate.
	firstWidening, mostWidening = 1e-5, 0.5
	// Rows that prove infeasible are widened by this multiple of what the proof demands, to leave an interior.
	wideningMargin = 3
)

// The regularisation of plain factors hides a badly conditioned problem's small eigenvalues,
// and much less would make them unstable. Wide factors escape both.
var (
	plainLevel = level{plain, regularisation, regularisation}
	wideLevel  = level{wideFactors, 1e-16, 1e-16}
	riskyLevel = level{wideResiduals, 1e-12, 1e-12} // for where wide factors do not fit
)

// finish runs the interior-point method. If that fails, ADMM gets its best point.
//
// Plain arithmetic serves most problems, and wide arithmetic most others. But a
// degenerate problem may have no interior, and then its multipliers grow without end.
// Once its data are rounded it may even have no point at all. So its rows are
// widened, by no more than is needed and always by less than the tolerance.
func (a *auto) finish(ctx context.Context) Status {
	a.best.set(a.admm.point)
	if status := a.attempt(ctx, plainLevel, 0); status != running {
		return status
	}
	precise, suspected := wideLevel, a.certify(true)
	if !a.interior.canWiden() {
		precise = riskyLevel
	}
	for widening := firstWidening * a.options.Tolerance; ; a.checker.widening = widening {
		if status := a.attempt(ctx, precise, widening); status != running {
			return status
		}
		needed := a.interior.wideningNeeded()
		widening += max(widening, float64(wideningMargin*needed))
		if !(needed > 0 && widening <= mostWidening*a.options.Tolerance) {
			break
		}
	}
	a.checker.widening = 0
	status := a.certify(true)
	if status == running {
		status = a.attempt(ctx, precise, 0)
	}
	if status = cmp.Or(status, suspected); status == running {
		status = a.certifyByLP(ctx)
	}
	a.stalled = status == running
	return status
}

// attempt runs the interior-point method once, and leaves ADMM the best point so far.
func (a *auto) attempt(ctx context.Context, l level, widening float64) Status {
	if widening > 0 {
		a.widen(widening, a.best.x)
		defer a.takeLimits()
	}
	a.polisher.use(l)
	defer a.polisher.use(level{})
	a.least = a.evaluate(a.form, a.best)
	status := a.runInterior(ctx, l.shift)
	if status == Solved {
		return Solved
	}
	if a.admm.set(a.best); status == running && a.evaluate(a.form, a.best) <= a.options.Tolerance {
		return Solved
	}
	return status
}

// runInterior notes its best point. Only a polished one makes it return Solved.
func (a *auto) runInterior(ctx context.Context, shift float64) Status {
	m, at := a.interior, a.admm.point
	m.begin(shift)
	lowest, idle := m.complementarity(), 0
	nextPolish := larger(a.options.Tolerance, firstPolish)
	for k := 0; k < interiorLimit && idle < interiorPatience; k++ {
		if ctx.Err() != nil {
			return Interrupted
		} else if a.result.Iterations >= a.options.MaxIterations {
			return MaxIterations
		}
		length := m.iterate()
		m.estimate(at)
		a.result.InteriorIterations++
		a.count(a.form, at, nan)
		violation := a.evaluate(a.form, at)
		improved := violation < a.least/2
		if violation < a.least {
			a.least = violation
			a.best.set(at)
		}
		if violation <= nextPolish {
			if a.polishInterior() {
				return Solved
			}
			nextPolish = violation / polishGain
		}
		if violation <= a.goal || length == 0 {
			break
		}
		if status := a.certify(false); status != running {
			return status
		}
		if m.noSolution() {
			break
		}
		idle++
		if mu := m.complementarity(); improved || mu < interiorGain*lowest && mu > leastComplementarity {
			lowest, idle = min(mu, lowest), 0
		}
	}
	return running
}

func (a *auto) polishInterior() bool {
	at := a.guessed
	a.interior.estimate(at)
	a.interior.dropSlack(at.y)
	solved := a.polish(at, interiorSets, a.singleSteps())
	if !solved {
		a.polisher.forget() // the next iteration overwrites its factors
	}
	return solved
}

// certify tests the interior-point iterate as a certificate.
func (a *auto) certify(loose bool) Status {
	m := a.interior
	m.multipliers(m.rows, 1)
	switch {
	case a.certifier.infeasible(m.rows, loose):
		return Infeasible
	case a.certifier.unbounded(m.now.x, loose):
		return Unbounded
	}
	return running
}

// certifyByLP seeks the certificates in linear programs of their
// own. With a Hessian the iterate nears one only as fast as √τ.
func (a *auto) certifyByLP(ctx context.Context) Status {
	if len(a.p.value) == 0 {
		return running
	}
	bare := *a.problem
	bare.Hessian, bare.Linear = Matrix{}, a.zeros
	if solveAuxiliary(ctx, &bare, a.options.Tolerance).Status == Infeasible {
		return Infeasible
	}
	if r := solveAuxiliary(ctx, a.recession(), a.options.Tolerance); r.Status == Unbounded && a.certifier.unbounded(r.Direction, true) {
		return Unbounded
	}
	return running
}

// recession returns the least slope of the cost over the directions that meet
// no curvature and no constraint. It is 0 or unbounded.
func (f *form) recession() *Problem {
	p := &Problem{Linear: f.q, Lower: make([]float64, f.n), Upper: make([]float64, f.n)}
	flat, falling := NewMatrix(0, f.n, nil), NewMatrix(0, f.n, nil)
	for j := range f.n {
		if f.p.start[j] < f.p.start[j+1] {
			flat.push(f.p.row(j))
		}
		if !finite(f.lower[f.c.rows+j]) {
			p.Lower[j] = -infinity
		}
		if !finite(f.upper[f.c.rows+j]) {
			p.Upper[j] = infinity
		}
	}
	for i := range f.c.rows {
		switch lower, upper := finite(f.lower[i]), finite(f.upper[i]); {
		case lower && upper:
			flat.push(f.c.row(i))
		case upper:
			falling.push(f.c.row(i))
		case lower:
			falling.push(f.c.row(i))
			_, value := falling.row(falling.rows - 1)
			setScaled(value, -1, value)
		}
	}
	p.Equalities, p.Inequalities = Constraints{flat, make([]float64, flat.rows)}, Constraints{falling, make([]float64, falling.rows)}
	return p
}
