package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// Each window is this much longer than the last, so that ADMM's own
	// convergence has the last word.
	lengthening = 1.1
	// While costs change there is no last word, and a window grows only this much.
	followingWindows = 4
	// One balancing changes the metric by at most this factor in any direction.
	stride = 4
	// A direction with less than this share of all movement is too weakly excited
	// to be balanced on its own evidence.
	faint = 3e-3
	// The ratio of dual to primal movement counts as at most this, either way.
	widestRatio = 100
	// A metric whose diagonal has changed by this factor has run away, and is dropped.
	runaway = 1e30
	// A measured curvature replaces the metric once they differ by this factor. It
	// lowers the metric by at most softestStep at a time, and not at all in a
	// direction where it is below flatCurvature of the metric.
	staleFactor, softestStep, flatCurvature = 1.5, 1e-2, 1e-9
	// A metric with a condition number below this does not limit the accuracy.
	harmlessCondition = 100
	// The least eigenvalue of a metric whose diagonal is scaled to 1: for one that
	// is balanced, and for one that is a measured curvature.
	softestBalanced = 1e-7
	softestMeasured = 1e-13
)

// tuner chooses ADMM's metric as the run goes.
type tuner struct {
	shape
	metric, first []float64 // now, and at the start
	legacy        legacy
	started       bool
	longest       float64
	window        float64
	since         int       // the round in which the metric was last advised
	reach         []float64 // the largest that each variable has been
}

func newTuner(s shape, inherited legacy, changes bool) *tuner {
	t := &tuner{shape: s, metric: s.Metric, first: s.Metric, legacy: inherited, longest: math.Inf(1), window: float64(s.Window)}
	if changes {
		t.longest = followingWindows * t.window
	}
	switch s.class {
	case scaled:
		t.metric = []float64{1}
	case constrained:
		t.reach = make([]float64, s.Dimension)
	}
	return t
}

// next returns a new metric and the state to take it up from, or nil to keep the old one.
func (t *tuner) next(e *evidence, round int) (metric []float64, restart float64) {
	first := !t.started
	switch t.started = true; {
	case first && t.legacy.metric != nil:
		metric = t.legacy.metric
	case first && !t.legacy.warm && t.class == constrained:
		metric, restart = t.fitUnits(e), zeroState
	case float64(round-t.since) < t.window && (!first || !t.legacy.warm || t.Balance):
	case t.class == scaled:
		metric = t.balancePenalty(e)
	default:
		if metric = t.reshape(e); t.oscillates(e) {
			restart = meanState
		}
	}
	if metric != nil {
		if t.metric, t.since = metric, round; first {
			t.first = metric
		} else {
			t.window = min(t.window*lengthening, t.longest)
		}
	}
	return metric, restart
}

// balancePenalty is balance for a multiple of the identity.
func (t *tuner) balancePenalty(e *evidence) []float64 {
	change := math.Sqrt(math.Sqrt(e.dual[0] / e.primal[0]))
	penalty := t.metric[0] * min(max(change, 1.0/stride), stride)
	if !(math.Sqrt(e.dual[0]+e.primal[0]) > small.Flat*small.Norm(e.box.centre()) && penalty > 1/runaway && penalty < runaway) {
		return nil
	}
	return []float64{penalty}
}

// reshape returns the next whole metric, or nil.
func (t *tuner) reshape(e *evidence) []float64 {
	d := t.Dimension
	var metric []float64
	floor := softestBalanced
	if !t.Balance {
		metric, floor = t.remeasure(e), softestMeasured
	} else if metric = t.limitCondition(e); metric == nil {
		metric = t.balance(e)
	}
	if t.class == constrained {
		metric = t.stiffenFlat(metric, e)
	}
	if metric == nil || !small.Finite(metric) {
		return nil
	}
	for j := range d {
		if growth := metric[j*d+j] / t.first[j*d+j]; !(growth > 1/runaway && growth < runaway) {
			return nil
		}
	}
	return raiseEigenvalues(metric, d, floor)
}

// oscillates reports whether ADMM would do better from its mean state. Active
// constraints reflect errors, which under a stiff metric or with no curvature run
// to and fro as waves. Balancing cannot tell, since in a wave estimates and
// multipliers move equally far whatever the metric; but the mean cancels it.
func (t *tuner) oscillates(e *evidence) bool {
	const worthwhile = 0.7 // the mean must shorten the squared step to this share
	return t.Balance && t.Constrained && e.meanStep[0] < worthwhile*e.step[0]
}

// remeasure returns the summed curvature at the agents' estimates, if that is
// far from the metric. Curvature that vanishes is only followed by degrees.
func (t *tuner) remeasure(e *evidence) []float64 {
	d := t.Dimension
	f := newFrame(t.metric, d)
	if len(f.root) < d {
		return nil
	}
	curvature := small.Unpack(e.hessian, d)
	values, vectors := small.Eigen(f.inverse.Reduce(curvature), d)
	changed := false
	for k, v := range values {
		if v < flatCurvature { // flat, as between two equal columns
			v = 1
		}
		values[k], changed = max(v, softestStep), changed || v > staleFactor || v < 1/staleFactor
	}
	if !changed {
		return nil
	}
	return f.restore(vectors, values)
}

// balance goes halfway to the metric in which the estimates and the scaled
// multipliers would have moved equally far, in every direction. It stiffens the
// directions in which constraints pull against each other, and softens those in
// which the estimates creep.
func (t *tuner) balance(e *evidence) []float64 {
	d := t.Dimension
	f := newFrame(t.metric, d)
	if len(f.root) < d {
		return nil
	}
	primal, dual := f.root.Reduce(small.Unpack(e.primal, d)), f.root.Reduce(small.Unpack(e.dual, d))
	inPrimal, inDual := small.Trace(primal, d), small.Trace(dual, d)
	moved := inPrimal + inDual
	size := floats.Norm(f.root.ProjectAbs(e.box.centre()), 2) + floats.Norm(f.inverse.ProjectAbs(e.terms), 2)
	if !(math.Sqrt(moved) > small.Flat*size) {
		return nil
	}
	// Weakly excited directions follow the ratio of the totals.
	lean := math.Sqrt(math.Sqrt((inDual + moved/widestRatio) / (inPrimal + moved/widestRatio)))
	for j := range d {
		primal[j*d+j] += faint * moved / lean
		dual[j*d+j] += float64(faint * moved * lean)
	}
	correction := geometricQuotient(primal, dual, d)
	if correction == nil {
		return nil
	}
	values, vectors := small.Eigen(correction, d)
	for k, v := range values {
		values[k] = min(max(math.Sqrt(v), 1.0/stride), stride)
	}
	return f.restore(vectors, values)
}

// limitCondition lowers the metric's condition if that is what limits the accuracy:
// rounding in its stiffest directions pushes the estimates along the softest.
func (t *tuner) limitCondition(e *evidence) []float64 {
	d, centre := t.Dimension, e.box.centre()
	f := unitFrame(t.metric, d)
	values, vectors := small.Eigen(f.inverse.Reduce(t.metric), d)
	softest, stiffest := floats.Min(values), floats.Max(values)
	size, pull := small.MaxAbs(f.root.Project(centre)), small.MaxAbs(f.inverse.Project(e.terms))/softest
	spread := small.MaxAbs(f.root.Project(floats.AddTo(centre, e.box.high, e.box.low)))
	if stiffest < harmlessCondition*softest || spread == 0 || spread > small.Epsilon*(size+pull)/softest {
		return nil
	}
	for k, v := range values {
		if values[k] = min(v, stiffest/stride); pull > size {
			values[k] = max(v, softest*stride)
		}
	}
	return f.restore(vectors, values)
}

// stiffenFlat stiffens a metric, nil for the present one, in each variable that the
// agents' slopes alone would throw far beyond where it has ever been. That finds
// the units of variables without curvature.
func (t *tuner) stiffenFlat(metric []float64, e *evidence) []float64 {
	const far = 100 // times the largest that the variable has been
	d := t.Dimension
	for j, slope := range e.terms {
		t.reach[j] = max(t.reach[j], math.Abs(e.box.high[j]), math.Abs(e.box.low[j]))
		if t.reach[j] == 0 || metric == nil && slope <= 2*far*t.reach[j]*t.metric[j*d+j] {
			continue
		}
		if metric == nil {
			metric = slices.Clone(t.metric)
		}
		metric[j*d+j] = max(metric[j*d+j], min(slope/(far*t.reach[j]), far*metric[j*d+j]))
	}
	return metric
}
