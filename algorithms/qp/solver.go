// Package qp solves one convex quadratic program, with linear and ellipsoidal
// constraints, by the alternating direction method of multipliers (ADMM).
//
// The default method takes any such Problem and needs no tuning. The others are
// the optimally tuned iterations of Ghadimi et al., Raghunathan and Di Cairano,
// and Nguyen, as published. Whatever the method, Solved means that the
// optimality conditions were checked on the problem as given, and Infeasible
// and Unbounded that a certificate was.
package qp

import (
	"context"
	"slices"
)

// Solver is set up once for a Problem and solves it again, from the last
// solution and without allocating, after its vectors change. It is
// deterministic, and not safe for concurrent use.
type Solver struct {
	run
	auto      *auto
	published *published // nil under Auto
	refiner   *refiner   // nil until Refine is called
	warning   string
	// limitsChanged is set while the forms lag behind the bounds or right-hand sides.
	limitsChanged bool
	contradiction bool // one row or bound is infeasible by itself
}

// run is what the methods of one Solver share.
type run struct {
	problem    *Problem // with every vector at its full length
	options    Options
	checker    *checker
	result     Result
	ray, zeros []float64
}

// NewSolver checks p, copies its vectors and factorises its matrices. Bad
// problems and options give a *FieldError.
func NewSolver(p *Problem, options Options) (*Solver, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if err := p.Validate(); err != nil {
		return nil, err
	}
	warning, err := p.CheckConvex()
	if err != nil {
		return nil, err
	}
	s := &Solver{run: run{problem: p.complete(), options: options.withDefaults()}, warning: warning, limitsChanged: true}
	s.checker = newChecker(s.problem)
	m := &s.result.Multipliers
	allocate(p.Variables(), &s.result.X, &m.Bounds, &s.ray, &s.zeros)
	m.Equalities, m.Inequalities = make([]float64, len(p.Equalities.Bound)), make([]float64, len(p.Inequalities.Bound))
	m.Ellipsoids = make([]float64, len(p.Ellipsoids))
	if s.auto, err = newAuto(&s.run); err == nil && s.options.Method != Auto {
		s.published, err = newPublished(s.auto)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// complete returns a copy that owns its vectors and leaves none out.
func (p *Problem) complete() *Problem {
	c := *p
	c.Hessian = p.Hessian.symmetrised()
	allocate(p.Variables(), &c.Linear, &c.Lower, &c.Upper)
	copy(c.Linear, p.Linear)
	for j := range c.Lower {
		c.Lower[j], c.Upper[j] = p.bounds(j)
	}
	c.Equalities.Bound, c.Inequalities.Bound = slices.Clone(p.Equalities.Bound), slices.Clone(p.Inequalities.Bound)
	copyLimits(c.Inequalities.Bound, p.Inequalities.Bound, 1)
	c.Ellipsoids = slices.Clone(p.Ellipsoids)
	for k, e := range c.Ellipsoids {
		c.Ellipsoids[k] = Ellipsoid{e.Matrix.symmetrised(), slices.Clone(e.Offset)}
	}
	return &c
}

// Warning returns what CheckConvex said of the problem, which is usually nothing.
func (s *Solver) Warning() string { return s.warning }

// SetLinear replaces the linear term.
func (s *Solver) SetLinear(linear []float64) error {
	err := checkReplacement("linear", s.problem.Linear, linear, 0)
	if err == nil {
		copy(s.problem.Linear, linear)
	}
	return err
}

// SetBounds replaces Lower and Upper; nil keeps one as it is.
func (s *Solver) SetBounds(lower, upper []float64) error {
	if err := checkReplacement("lower", s.problem.Lower, lower, -infinity); err != nil {
		return err
	}
	if err := checkReplacement("upper", s.problem.Upper, upper, infinity); err != nil {
		return err
	}
	copyLimits(s.problem.Lower, lower, -1)
	copyLimits(s.problem.Upper, upper, 1)
	s.limitsChanged = true
	return nil
}

// SetRightHandSides replaces the bounds of the equalities and of the
// inequalities; nil keeps one as it is.
func (s *Solver) SetRightHandSides(equalities, inequalities []float64) error {
	if err := checkReplacement("equalities.bound", s.problem.Equalities.Bound, equalities, 0); err != nil {
		return err
	}
	if err := checkReplacement("inequalities.bound", s.problem.Inequalities.Bound, inequalities, infinity); err != nil {
		return err
	}
	copy(s.problem.Equalities.Bound, equalities)
	copyLimits(s.problem.Inequalities.Bound, inequalities, 1)
	s.limitsChanged = true
	return nil
}

func checkReplacement(field string, old, v []float64, allowed float64) error {
	if v != nil && len(v) != len(old) {
		return fieldErrorf(field, "has %d numbers but needs %d", len(v), len(old))
	}
	return checkFinite(field, v, allowed)
}

// Start makes the next Solve under Auto begin from a guess at the solution and its
// multipliers, such as the Result of a Solver whose Hessian was a little different, or
// a controller's last plan moved on by one step. The multipliers that are not 0 tell the active
// set, and if that is right no iteration is needed. Multipliers that are nil count as 0.
func (s *Solver) Start(x []float64, multipliers Multipliers) error {
	r := &s.result
	parts := [...]struct {
		field     string
		own, from []float64
	}{
		{"x", r.X, x},
		{"multipliers.equalities", r.Multipliers.Equalities, multipliers.Equalities},
		{"multipliers.inequalities", r.Multipliers.Inequalities, multipliers.Inequalities},
		{"multipliers.bounds", r.Multipliers.Bounds, multipliers.Bounds},
		{"multipliers.ellipsoids", r.Multipliers.Ellipsoids, multipliers.Ellipsoids},
	}
	for _, part := range parts {
		if err := checkReplacement(part.field, part.own, part.from, 0); err != nil {
			return err
		}
	}
	for _, part := range parts {
		clear(part.own[copy(part.own, part.from):])
	}
	s.auto.adopt(s.auto.admm.point, r)
	s.auto.warm = true
	return nil
}

// Reset forgets the last solution: the next Solve starts as the first did.
func (s *Solver) Reset() {
	s.auto.reset()
	if s.published != nil {
		s.published.warm = false
	}
}

// Solve iterates until one of the Status values applies. It allocates only to
// find an infeasible problem's Separation, or when its methods have stalled.
func (s *Solver) Solve(ctx context.Context) *Result {
	r := s.decide(ctx)
	if r.Status == Infeasible {
		r.Separation = separate(ctx, s.problem)
	}
	if r.Status == Infeasible || r.Status == Unbounded {
		r.Objective = nan
	}
	return r
}

// Refine goes on from the last Solve to the optimum itself, in extended precision,
// and sets the ErrorBound of its Result. Solve vouches only for the residuals, which
// on a badly conditioned problem can be small far from the optimum.
//
// An iterate that Options.MaxIterations cut short gets a bound but stays as it is. So
// does a published method's answer that is within the tolerance. The problem must not
// have changed since Solve.
func (s *Solver) Refine(ctx context.Context) *Result {
	r := &s.result
	// Where the problem is not quite convex, a stationary point need not be near the optimum.
	if r.Status != Solved && r.Status != MaxIterations || s.warning != "" {
		return r
	}
	if s.refiner == nil {
		s.refiner = newRefiner(s.auto)
	}
	s.refiner.refine(ctx)
	return r
}

func (s *Solver) decide(ctx context.Context) *Result {
	r := &s.result
	*r = Result{X: r.X, ErrorBound: infinity, Multipliers: r.Multipliers, Method: s.options.Method, Parameters: Parameters{nan, nan, nan, nan}}
	s.checker.widening, s.auto.stalled = 0, false
	if s.limitsChanged {
		s.contradiction, s.limitsChanged = !s.auto.takeLimits(), false
	}
	switch {
	case s.contradiction:
		s.Reset()
		s.evaluate(s.auto.form, s.auto.admm.point)
		r.Status = Infeasible
	case s.published != nil:
		r.Status = s.published.solve(ctx)
	default:
		r.Status = s.auto.solve(ctx)
	}
	return r
}

// evaluate makes a point the result, and returns the least tolerance that it meets.
func (r *run) evaluate(f *form, at point) float64 {
	f.export(&r.result, at)
	return r.checker.measure(&r.result)
}

// count notes an iteration that ended at a point.
func (r *run) count(f *form, at point, penalty float64) {
	r.result.Iterations++
	if r.options.Trace != nil {
		r.evaluate(f, at)
		r.options.Trace(Iteration{Number: r.result.Iterations, Residuals: r.result.Residuals, Penalty: penalty})
	}
}
