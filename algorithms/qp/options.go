package qp

import (
	"cmp"
	"slices"
	"strings"
)

// Method names a way to solve a Problem.
type Method string

// The methods. Numbers of theorems and equations are those of Ghadimi's thesis,
// "Accelerating convergence of large-scale optimization algorithms" (2015).
const (
	// Auto solves every Problem. It equilibrates, starts from the papers'
	// penalty for the problem's form and adapts it, and polishes the answer. An
	// interior-point method finishes the problems on which ADMM is slow.
	Auto Method = "auto"
	// Ridge is (5.6), for no constraints and a Hessian Q + δI, tuned by
	// Theorem 5.2, or by Theorem 5.1 when the relaxation is 1.
	Ridge Method = "ridge"
	// Ghadimi is (5.21), for inequalities and bounds, tuned by Theorem 5.7.
	Ghadimi Method = "ghadimi"
	// GhadimiScaled adds the optimal scaling of the rows of Theorem 5.8.
	GhadimiScaled Method = "ghadimi-scaled"
	// FastADMM is (5.30), with Nesterov's momentum and restarts, at Ghadimi's penalty.
	FastADMM Method = "fast-admm"
	// Raghunathan is Raghunathan and Di Cairano's iteration (2014, 2015) for
	// equalities and bounds, with their step and their test of infeasibility.
	// Inequalities get slack variables.
	Raghunathan Method = "raghunathan"
	// Nguyen is Algorithms 1 and 3 of Nguyen (2025), for ellipsoids,
	// inequalities and bounds, with the optimal fixed penalty.
	Nguyen Method = "nguyen"
	// NguyenAdaptive is Algorithms 2 and 4, in which each ellipsoid's penalty
	// first moves towards its multiplier.
	NguyenAdaptive Method = "nguyen-adaptive"
)

// Methods lists every Method.
func Methods() []Method {
	return []Method{Auto, Ridge, Ghadimi, GhadimiScaled, FastADMM, Raghunathan, Nguyen, NguyenAdaptive}
}

func joinMethods(methods []Method) string {
	names := make([]string, len(methods))
	for i, m := range methods {
		names[i] = string(m)
	}
	return strings.Join(names, ", ")
}

// DefaultTolerance is that of the zero Options.
const DefaultTolerance = 1e-8

// Options tune a Solver. The zero value is a good default.
type Options struct {
	Method Method // default Auto
	// Tolerance bounds the residuals of a solved problem, each relative to 1
	// plus the size of its own row, column or objective. Default 1e-8.
	Tolerance float64
	// Penalty (ρ or β in the papers) and Relaxation (α) replace the method's
	// own choice when they are not zero. Under Auto the penalty is that of the
	// equilibrated problem, and no longer adapts.
	Penalty, Relaxation float64
	// Ridge is the δ that the method Ridge splits off the Hessian. Default:
	// half the Hessian's smallest eigenvalue.
	Ridge float64
	// MaxIterations bounds each call of Solve. Default 20,000 under Auto
	// and 200,000 otherwise.
	MaxIterations int
	// Trace, if set, is called after every iteration.
	Trace func(Iteration)
}

// Iteration is what Options.Trace is told.
type Iteration struct {
	Number int // from 1
	// Residuals are those of Result under Auto. A published method gives the
	// primal and dual residuals of its paper, and no gap (NaN).
	Residuals Residuals
	Penalty   float64 // NaN in an interior-point iteration
}

// Validate returns a *FieldError for an option that is out of range.
func (o Options) Validate() error {
	o = o.withDefaults()
	switch {
	case !slices.Contains(Methods(), o.Method):
		return fieldErrorf("method", "%q is not one of %s", o.Method, joinMethods(Methods()))
	case !(o.Tolerance > 0 && o.Tolerance < 1):
		return fieldErrorf("tolerance", "is %v; it must lie between 0 and 1", o.Tolerance)
	case o.Penalty != 0 && !(o.Penalty >= 1e-100 && o.Penalty <= 1e100):
		return fieldErrorf("penalty", "is %v; it must be positive, between 1e-100 and 1e100", o.Penalty)
	case !(o.Relaxation >= 0 && o.Relaxation <= 2):
		return fieldErrorf("relaxation", "is %v; it must be above 0 and at most 2", o.Relaxation)
	case o.Method == FastADMM && o.Relaxation != 0 && o.Relaxation != 1:
		return fieldErrorf("relaxation", "fast-admm sets its own in every iteration; leave it out, or use ghadimi")
	case !(o.Ridge >= 0 && finite(o.Ridge)):
		return fieldErrorf("ridge", "is %v; it must be positive", o.Ridge)
	case o.Ridge != 0 && o.Method != Ridge:
		return fieldErrorf("ridge", "belongs to the method ridge, not to %s", o.Method)
	case o.MaxIterations < 0:
		return fieldErrorf("max-iterations", "is %d; it must be positive", o.MaxIterations)
	}
	return nil
}

func (o Options) withDefaults() Options {
	o.Method, o.Tolerance = cmp.Or(o.Method, Auto), cmp.Or(o.Tolerance, DefaultTolerance)
	if o.Method == Auto {
		o.MaxIterations = cmp.Or(o.MaxIterations, 20_000)
	}
	o.MaxIterations = cmp.Or(o.MaxIterations, 200_000)
	return o
}
