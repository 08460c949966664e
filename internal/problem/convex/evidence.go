package convex

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/glm"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// class says how a problem's error is bounded. Each has its own share for the
// agents and its own locator for the root.
type class int

const (
	smooth      class = iota // by Newton's step: quadratics, averages and a program's smooth costs
	ownProx                  // from the rate of progress, since constraints or kinks are hidden in a proximal step
	constrained              // by the optimality conditions of QPs
	whitened                 // by Newton's step, for a regression in a whole frame
	scaled                   // from the gradient, for a regression with too many features for that
)

// shape is what every agent knows of the problem. It decides which parts of the
// evidence and of the advice there are.
type shape struct {
	*Setup
	class  class
	loss   glm.Loss // of a regression
	sparse bool     // there is an ℓ1 term
}

func newShape(setup *Setup, s *task.Settings) shape {
	sh := shape{Setup: setup, sparse: s.L1 > 0}
	switch f := setup.Frame; {
	case f != nil:
		sh.class, sh.loss = whitened, glm.Loss{Logistic: s.Kind == problem.Logistic, Outputs: setup.Dimension / f.Width()}
		if f.Scale != nil {
			sh.class = scaled
		}
	case setup.Constrained && setup.Varies:
		sh.class = ownProx
	case setup.Constrained:
		sh.class = constrained
	}
	return sh
}

// metricSize is the order of the matrices by which the metric is tuned. With many
// features it is 1: the metric is a multiple of the identity.
func (s shape) metricSize() int {
	if s.class == scaled {
		return 1
	}
	return s.Dimension
}

// evidence names the parts of a check's sums and maxima. Parts that the problem
// does not need are empty. Symmetric matrices are packed.
type evidence struct {
	// The sum of the smooth costs' quadratic models about the agents' own estimates,
	// as ½xᵀ·hessian·x + linearᵀx. A Hessian that the plan holds is left out. Where
	// there is no model, linear is the sum of the gradients or subgradients.
	linear, hessian []float64
	terms           []float64 // the magnitudes that were added up in linear
	// exact is linear with twice the digits. With constraints it is the gradient of
	// the Lagrangian at the root's point.
	exact wideSums

	rows   rowEvidence
	active activeEvidence
	found  violations

	// Σw·ΔΔᵀ for the changes, since the metric was last set, of the estimates and
	// of the scaled multipliers.
	primal, dual []float64
	// In the metric, the squares of ADMM's latest step and of its mean step since
	// then. The second is the step that it would take from its mean state.
	step, meanStep []float64

	// box holds every agent's estimate, in a regression's frame. shown holds the
	// snapshots, as the user sees them.
	box, shown box
}

// wideSums are sums that the network keeps with twice the digits of a float64.
type wideSums struct{ high, low []float64 }

func (w wideSums) at(i int) small.Wide { return small.Wide{High: w.high[i], Low: w.low[i]}.Normal() }

func (w wideSums) add(i int, v small.Wide) {
	v = v.Plus(small.Wide{High: w.high[i], Low: w.low[i]})
	w.high[i], w.low[i] = v.High, v.Low
}

// addOuter adds vvᵀ to a packed matrix.
func (w wideSums) addOuter(v []small.Wide) {
	for j, a := range v {
		for k := 0; k <= j && a.High != 0; k++ {
			w.add(small.Triangle(j)+k, a.Times(v[k]))
		}
	}
}

func (w wideSums) all() []small.Wide {
	v := make([]small.Wide, len(w.high))
	for i := range v {
		v[i] = w.at(i)
	}
	return v
}

// box is made of maxima: its upper corner, and its lower corner negated.
type box struct{ high, low []float64 }

func (b box) set(x []float64) {
	for j, v := range x {
		b.high[j], b.low[j] = v, -v
	}
}

func (b box) centre() []float64 {
	c := make([]float64, len(b.high))
	for j := range c {
		c[j] = float64(b.high[j]/2) - float64(b.low[j]/2)
	}
	return c
}

func (b box) size() float64 { return max(small.MaxAbs(b.high), small.MaxAbs(b.low)) }

// reach returns how far the box reaches from x in each coordinate.
func (b box) reach(x []float64) []float64 {
	r := make([]float64, len(x))
	for j, v := range x {
		r[j] = max(math.Abs(b.high[j]-v), math.Abs(b.low[j]+v))
	}
	return r
}

// violations are half a sum of squared violations, and its derivatives.
type violations struct {
	value, gradient, hessian []float64
	sizes                    []float64 // of the broken ellipsoids, which set their rounding
	slope                    []float64 // of the cost at 0
}

func (f *violations) add(miss float64, normal []float64, curvature float64) {
	f.value[0] += float64(miss * miss / 2)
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

// cutters divide a check as task.Layout describes it.
type cutters struct{ high, low, sums, maxima cutter }

func cutCheck(l task.Layout, sums, maxima []float64) cutters {
	return cutters{cutter{vector: sums}, cutter{vector: sums[l.Wide:]}, cutter{vector: sums[2*l.Wide:]}, cutter{vector: maxima}}
}

func (c *cutters) wide(present bool, n int) wideSums {
	return wideSums{c.high.cut(present, n), c.low.cut(present, n)}
}

func (c *cutters) box(present bool, n int) box {
	return box{c.maxima.cut(present, n), c.maxima.cut(present, n)}
}

func (s shape) evidence(c *cutters) evidence {
	d, sums := s.Dimension, &c.sums
	exact, probing := s.class == constrained || s.class == smooth && !s.Varies, s.Probed > 0
	modelled := s.class == constrained || s.Varies && (s.class == smooth || s.class == whitened)
	moves := small.Triangle(s.metricSize())
	e := evidence{
		linear: sums.cut(!exact, d), hessian: sums.cut(modelled, small.Triangle(d)), terms: sums.cut(s.class != scaled, d),
		exact: c.wide(exact, d), rows: s.rowEvidence(c), active: s.activeEvidence(c),
		found: violations{
			sums.cut(probing, 1), sums.cut(probing, d), sums.cut(probing, small.Triangle(d)), sums.cut(probing, 1), sums.cut(probing, d),
		},
		primal: sums.cut(s.Balance, moves), dual: sums.cut(s.Balance, moves),
		step: sums.cut(s.Balance, 1), meanStep: sums.cut(s.Balance, 1),
		box: c.box(true, d),
	}
	switch e.shown = e.box; s.class {
	case whitened:
		e.shown = c.box(true, d)
	case scaled: // the root works out all but the intercepts from box
		e.shown = c.box(true, s.loss.Outputs)
	}
	return e
}

// What agents do with the root's point.
const (
	pointIgnored  = iota
	pointShown    // their snapshots are taken there
	pointAnswered // and it is the answer
)

// advice names the parts of what the root tells every agent.
type advice struct {
	metric  []float64 // packed; all zero leaves the metric as it is
	restart []float64 // the state from which a new metric is taken up
	zeros   []float64 // 1 for each coefficient that the ℓ1 term holds at zero

	use, point []float64 // the root's point, and what to do with it
	active     activeAdvice

	// The probe's stage and where to look. An agent whose violation there exceeds
	// a blame above 0 is in conflict.
	stage, trial, blame []float64
}

func (s shape) advice(c *cutter) advice {
	d, probing := s.Dimension, s.Probed > 0
	pointed := s.class == constrained || s.class == whitened && (s.Refine || s.Rescue)
	return advice{
		metric: c.cut(s.Window > 0, small.Triangle(s.metricSize())), restart: c.cut(true, 1), zeros: c.cut(s.sparse, d),
		use: c.cut(true, 1), point: c.cut(pointed, d), active: s.activeAdvice(c),
		stage: c.cut(probing, 1), trial: c.cut(probing, d), blame: c.cut(probing, 1),
	}
}

func (s shape) layout() task.Layout {
	var check cutters
	var told cutter
	s.evidence(&check)
	s.advice(&told)
	wide := check.high.used
	return task.Layout{Snapshot: s.Dimension, Wide: wide, Sums: 2*wide + check.sums.used, Maxima: check.maxima.used, Advice: told.used}
}
