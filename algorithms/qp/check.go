package qp

import "math"

// mostForgiven bounds, relative to the problem's data, the residual that is put down to rounding.
const mostForgiven = 1e-6

// checker measures a Result against the problem as given: no scaling, merging
// or factorisation stands between the two.
type checker struct {
	problem *Problem
	// The Lagrangian's gradient, the magnitudes of its terms, and the size of the cost's share.
	gradient, terms, own []float64
	shifted              []float64 // x + an ellipsoid's offset
	units                []float64 // of the equalities, then the inequalities
	curvature            float64   // the Hessian's largest entry
	// widening is Result.Widening. The gap is that of the widened problem.
	widening float64

	// What one measurement has gathered so far.
	residuals   Residuals
	worst       float64 // the least tolerance that they meet
	gapRounding float64
	largestSide float64
}

func newChecker(p *Problem) *checker {
	eq, in := &p.Equalities.Matrix, &p.Inequalities.Matrix
	c := &checker{problem: p, curvature: largest(p.Hessian.value), units: make([]float64, 0, eq.rows+in.rows)}
	allocate(p.Variables(), &c.gradient, &c.terms, &c.own, &c.shifted)
	for _, m := range [...]*Matrix{eq, in} {
		for i := range m.rows {
			c.units = append(c.units, m.rowUnit(i))
		}
	}
	return c
}

// measure sets r's objective and residuals, and returns the least tolerance
// that they meet. Each row and each variable is held to its own scale, so that
// large numbers elsewhere excuse nothing.
func (c *checker) measure(r *Result) float64 {
	p, x, m := c.problem, r.X, &r.Multipliers
	c.residuals, c.worst, c.gapRounding = Residuals{}, 0, 0
	c.largestSide = largest(p.Equalities.Bound)
	variable := 0.0 // the objective without its constant
	for j, q := range p.Linear {
		var hx, terms float64
		if p.Hessian.rows > 0 {
			hx, terms = p.Hessian.rowTerms(j, x)
		}
		c.gradient[j], c.terms[j], c.own[j] = hx+q, terms+math.Abs(q), larger(math.Abs(hx), math.Abs(q))
		variable += float64(x[j] * (float64(hx/2) + q))
	}
	r.Objective = variable + p.Constant
	c.rows(&p.Equalities, c.units, x, m.Equalities, true)
	c.rows(&p.Inequalities, c.units[len(m.Equalities):], x, m.Inequalities, false)
	for k := range p.Ellipsoids {
		c.ellipsoid(&p.Ellipsoids[k], x, m.Ellipsoids[k])
	}
	unit := min(1, larger(c.curvature, largest(p.Linear)))
	if unit == 0 {
		unit = 1
	}
	c.variables(x, m.Bounds, unit)
	scale := unit + min(math.Abs(r.Objective), math.Abs(variable))
	c.hold(c.residuals.Gap, scale, c.gapRounding, scale+math.Abs(p.Constant))
	r.Residuals, r.Widening = c.residuals, c.widening
	if !finite(r.Objective + c.residuals.Gap + c.worst) {
		return infinity
	}
	return c.worst
}

// hold notes a violation relative to its scale. The rounding of the terms that made
// it is forgiven, but not so far that an iterate could pass by being huge.
func (c *checker) hold(violation, scale, terms, data float64) {
	if violation > c.worst*scale {
		c.worst = larger(c.worst, (violation-min(rounding*terms, mostForgiven*data))/scale)
	}
}

func (c *checker) rows(set *Constraints, units, x, y []float64, equal bool) {
	for i, bound := range set.Bound {
		if bound == infinity {
			continue
		}
		value, terms := set.Matrix.rowTerms(i, x)
		violation, scale := value-bound, units[i]+math.Abs(bound)
		c.residuals.Gap += math.Abs(y[i] * larger(0, math.Abs(violation)-float64(c.widening*scale)))
		c.gapRounding += float64(math.Abs(y[i]) * (terms + scale))
		if equal {
			violation = math.Abs(violation)
		}
		c.residuals.Primal = larger(c.residuals.Primal, violation)
		c.hold(violation, scale, terms, scale+c.largestSide)
		set.Matrix.addRow(c.gradient, c.terms, i, y[i])
	}
}

func (c *checker) ellipsoid(e *Ellipsoid, x []float64, multiplier float64) {
	for j := range x {
		c.shifted[j] = x[j] + e.offset(j)
	}
	var square, squareTerms float64
	for j, v := range c.shifted {
		if e.Matrix.start[j] == e.Matrix.start[j+1] {
			continue
		}
		sum, terms := e.Matrix.rowTerms(j, c.shifted)
		terms += math.Abs(e.Matrix.At(j, j) * x[j]) // x + offset may have cancelled
		square, squareTerms = square+float64(v*sum), squareTerms+float64(math.Abs(v)*terms)
		c.gradient[j], c.terms[j] = c.gradient[j]+float64(multiplier*sum), c.terms[j]+float64(multiplier*terms)
	}
	violation := math.Sqrt(larger(0, square)) - 1
	c.residuals.Primal = larger(c.residuals.Primal, violation)
	c.residuals.Gap += float64(multiplier * math.Abs(square-1) / 2)
	c.gapRounding += float64(multiplier * squareTerms)
	c.hold(violation, 1, squareTerms, 1)
}

// variables takes in the bounds and then the finished gradient.
func (c *checker) variables(x, y []float64, unit float64) {
	p, size, slope := c.problem, largest(c.own), 0.0
	for j, v := range x {
		if violation := larger(p.Lower[j]-v, v-p.Upper[j]); violation > 0 {
			c.residuals.Primal = larger(c.residuals.Primal, violation)
			c.hold(violation, 1+math.Abs(v), 0, 0)
		}
		if y[j] > 0 {
			c.residuals.Gap += math.Abs(y[j] * (p.Upper[j] - v))
		} else if y[j] < 0 {
			c.residuals.Gap += math.Abs(y[j] * (v - p.Lower[j]))
		}
		violation, terms := c.gradient[j]+y[j], c.terms[j]+math.Abs(y[j])
		slope, c.gapRounding = slope+float64(violation*v), c.gapRounding+float64(terms*math.Abs(v))
		c.residuals.Dual = larger(c.residuals.Dual, math.Abs(violation))
		c.hold(math.Abs(violation), unit+min(terms, size), terms, unit+size)
	}
	c.residuals.Gap += math.Abs(slope)
}
