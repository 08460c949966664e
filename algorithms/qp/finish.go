package qp

import "context"

const (
	interiorLimit = 200 // iterations of one attempt
	// An attempt ends when it has gone this long without progress.
	interiorPatience = 10
)

// Too much regularisation hides a badly conditioned problem's small
// eigenvalues, and too little makes the factors unstable. These are tried in turn.
var interiorLevels = [...]float64{regularisation, 1e-12, 1e-7}

// finish runs the interior-point method. If that fails, ADMM gets its best point.
func (a *auto) finish(ctx context.Context) Status {
	at := a.admm.point
	a.best.set(at)
	a.least = a.judge(a.form, at)
	for k, level := range interiorLevels {
		status := a.attempt(ctx, level)
		if status == Solved {
			return Solved
		}
		if at.set(a.best); status != running {
			return status
		}
		if a.judge(a.form, at) <= a.options.Tolerance {
			return Solved
		}
		if status = a.disprove(true); status == running && k == 0 {
			status = a.disproveWithoutCurvature(ctx)
		}
		if status != running {
			return status
		}
	}
	return running
}

// attempt notes its best point. Only a polished one makes it return Solved.
func (a *auto) attempt(ctx context.Context, level float64) Status {
	m, at := a.interior, a.admm.point
	m.begin(level)
	a.polisher.forget()
	lowest, idle := m.complementarity(), 0
	nextPolish := larger(a.options.Tolerance, 1e-6)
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
		miss := a.judge(a.form, at)
		improved := miss < a.least/2
		if miss < a.least {
			a.least = miss
			a.best.set(at)
		}
		if miss <= nextPolish {
			if a.polishInterior() {
				return Solved
			}
			nextPolish = miss / 10
		}
		if miss <= a.aim || length == 0 {
			break
		}
		if status := a.disprove(false); status != running {
			return status
		}
		idle++
		if mu := m.complementarity(); improved || mu < 0.8*lowest && mu > 1e-24 {
			lowest, idle = min(mu, lowest), 0
		}
	}
	return running
}

func (a *auto) polishInterior() bool {
	at := a.guessed
	a.interior.estimate(at)
	a.interior.dropSlack(at.y)
	solved := a.polish(at, 3, a.careful())
	if !solved {
		a.polisher.forget() // the next iteration overwrites its factors
	}
	return solved
}

// disprove tests the interior-point iterate as a certificate.
func (a *auto) disprove(loose bool) Status {
	m := a.interior
	m.multipliers(m.rows, 1)
	switch {
	case a.prover.infeasible(m.rows, loose):
		return Infeasible
	case a.prover.unbounded(m.now.x, loose):
		return Unbounded
	}
	return running
}

// disproveWithoutCurvature seeks the certificates in linear programs of their
// own. With a Hessian the iterate nears one only as fast as √τ.
func (a *auto) disproveWithoutCurvature(ctx context.Context) Status {
	if len(a.p.value) == 0 {
		return running
	}
	bare := *a.problem
	bare.Hessian, bare.Linear = Matrix{}, a.zeros
	if solveAside(ctx, &bare, a.options.Tolerance).Status == Infeasible {
		return Infeasible
	}
	if r := solveAside(ctx, a.recession(), a.options.Tolerance); r.Status == Unbounded && a.prover.unbounded(r.Direction, true) {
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
