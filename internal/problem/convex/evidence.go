package convex

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// shape is what every agent knows of the problem. It decides which parts of the
// evidence and of the advice there are.
type shape struct {
	*Setup
	logistic bool
	sparse   bool // there is an ℓ1 term
}

func newShape(setup *Setup, s *task.Settings) shape {
	return shape{setup, s.Kind == problem.Logistic, s.L1 > 0}
}

// hasOwnProx says that constraints, or kinks, are hidden in a program's own proximal step.
func (s shape) hasOwnProx() bool { return s.Varies && s.Constrained }

// hasQPConstraints says that the constraints are those of QPs.
func (s shape) hasQPConstraints() bool { return s.Constrained && !s.Varies }

// evidence names the parts of a check's sums and maxima. Parts that the problem
// does not need are empty.
type evidence struct {
	// The smooth costs' quadratic models about the agents' own estimates, as
	// ½xᵀ·hessian·x + linearᵀx. A Hessian that the plan holds is left out. For a
	// cost with its own proximal step, linear is the sum of the subgradients.
	linear, hessian []float64
	terms           []float64 // the magnitudes that were added up in linear

	// With m the margin of a logistic row a: Σm·a and Σm².
	margins, squaredMargins []float64

	// Over the active constraints aᵀx = b, with multipliers λ: Σaaᵀ,
	// Σ(b − aᵀ·origin)·a, Σλ·a and their number.
	normals, bounds, push, active []float64

	// Σw·ΔΔᵀ for the changes, since the metric was last set, of the estimates and
	// of the scaled multipliers.
	primal, dual []float64
	// In the metric, the squares of ADMM's latest step and of its mean step since
	// then. The second is the step that it would take from its mean state.
	step, meanStep []float64

	found violations

	// Maxima: the box that holds every snapshot, by its upper corner and its lower
	// corner negated.
	high, low []float64
	// Also negated: the least multiplier of an active inequality, and the least
	// distance to an inactive one.
	weakest, nearest []float64
}

// violations are half a sum of squared violations, and its derivatives.
type violations struct {
	value, gradient, hessian []float64
	sizes                    []float64 // of the broken ellipsoids, which set their rounding
	slope                    []float64 // of the cost at 0
}

func (f *violations) add(miss float64, normal []float64, curvature float64) {
	f.value[0] += miss * miss / 2
	small.AddScaled(f.gradient, miss, normal)
	small.AddOuter(f.hessian, curvature, normal)
}

// cutter hands out successive parts of a vector. With none it only counts.
type cutter struct {
	vector []float64
	used   int
}

func (c *cutter) cut(present bool, n int) []float64 {
	if !present {
		return nil
	}
	if c.used += n; c.vector == nil {
		return nil
	}
	return c.vector[c.used-n : c.used]
}

func (s shape) evidence(sums, maxima *cutter) evidence {
	d, k, hasQPConstraints := s.Dimension, s.Probed, s.hasQPConstraints()
	return evidence{
		linear: sums.cut(true, d), hessian: sums.cut(s.Varies != s.Constrained, small.Triangle(d)), terms: sums.cut(true, d),
		margins: sums.cut(s.logistic, d), squaredMargins: sums.cut(s.logistic, 1),
		normals: sums.cut(hasQPConstraints, small.Triangle(d)), bounds: sums.cut(hasQPConstraints, d), push: sums.cut(hasQPConstraints, d), active: sums.cut(hasQPConstraints, 1),
		primal: sums.cut(s.Balance, small.Triangle(d)), dual: sums.cut(s.Balance, small.Triangle(d)),
		step: sums.cut(s.Balance, 1), meanStep: sums.cut(s.Balance, 1),
		found: violations{sums.cut(k > 0, 1), sums.cut(k > 0, k), sums.cut(k > 0, small.Triangle(k)), sums.cut(k > 0, 1), sums.cut(k > 0, k)},
		high:  maxima.cut(true, d), low: maxima.cut(true, d),
		weakest: maxima.cut(hasQPConstraints, 1), nearest: maxima.cut(hasQPConstraints, 1),
	}
}

// hold notes an active constraint that lies offset beyond the origin.
func (e *evidence) hold(normal []float64, offset, multiplier float64, equal bool) {
	small.AddOuter(e.normals, 1, normal)
	small.AddScaled(e.bounds, offset, normal)
	small.AddScaled(e.push, multiplier, normal)
	e.active[0]++
	if !equal {
		e.weakest[0] = max(e.weakest[0], -multiplier)
	}
}

// approach notes an inactive constraint, at a distance in the ∞-norm.
func (e *evidence) approach(distance float64) { e.nearest[0] = max(e.nearest[0], -distance) }

// centre returns the middle of the snapshots' box.
func (e *evidence) centre() []float64 {
	c := make([]float64, len(e.high))
	for j := range c {
		c[j] = e.high[j]/2 - e.low[j]/2
	}
	return c
}

// farthest returns the distance from x to the farthest snapshot.
func (e *evidence) farthest(x []float64) (distance float64) {
	for j, v := range x {
		distance = max(distance, math.Abs(e.high[j]-v), math.Abs(e.low[j]+v))
	}
	return distance
}

// advice names the parts of what the root tells every agent.
type advice struct {
	metric  []float64 // packed; all zero leaves the metric as it is
	restart []float64 // 1 if a new metric is taken up from ADMM's mean state
	zeros   []float64 // 1 for each coefficient that the ℓ1 term holds at zero
	// origin is where active constraints are measured from. Near the optimum it
	// keeps rounding from moving the crossing of nearly parallel ones.
	origin []float64
	// The probe's stage and where to look. An agent whose violation there exceeds
	// a blame above 0 is in conflict.
	stage, point, blame []float64
}

func (s shape) advice(c *cutter) advice {
	probing := s.Probed > 0
	return advice{
		metric: c.cut(s.Window > 0, small.Triangle(s.Dimension)), restart: c.cut(s.Balance, 1),
		zeros: c.cut(s.sparse, s.Dimension), origin: c.cut(s.hasQPConstraints(), s.Dimension),
		stage: c.cut(probing, 1), point: c.cut(probing, s.Probed), blame: c.cut(probing, 1),
	}
}

// layout gives a snapshot room for x and then the agent's conflict.
func (s shape) layout() task.Layout {
	var sums, maxima, told cutter
	s.evidence(&sums, &maxima)
	s.advice(&told)
	return task.Layout{Snapshot: s.Dimension + 1, Sums: sums.used, Maxima: maxima.used, Advice: told.used}
}
