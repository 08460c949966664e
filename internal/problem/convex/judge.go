package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Where the model may mislead, its distance counts caution times over, and the
// estimates must in any case come this near to it, relatively.
const (
	caution        = 10
	doubtfulWithin = 1e-8
	customWithin   = 1e-5
)

// judge is the root's part of the stopping rule.
type judge struct {
	shape
	spec     *task.Spec
	stopping task.StoppingRule
	whole    penalties // of the whole network
	probe    *probe    // nil if the problem surely has an optimum
	tuner    *tuner    // nil if the metric never changes
	zeros    []float64 // as last advised
	origin   []float64 // likewise
	moving   bool      // some agents may still measure from the origin before

	planned small.Split // of the plan's Hessian
	steady  []float64   // that Hessian, made definite
	seen    float64     // the largest estimate so far
	pace    pace
}

func newJudge(spec *task.Spec, s shape) *judge {
	d := s.Dimension
	j := &judge{shape: s, spec: spec, stopping: task.StoppingRule{Stop: spec.Stop}, whole: newPenalties(spec.Settings, d, 1)}
	j.origin = make([]float64, d)
	if len(s.Hessian) > 0 {
		j.planned = small.SplitAll(s.Hessian, d)
	}
	if s.sparse {
		j.zeros, j.steady = make([]float64, d), definite(s.Hessian, d, 1e-6)
	}
	if s.Probed > 0 {
		j.probe = newProbe(s, j.planned.Flat)
	}
	if s.Window > 0 {
		j.tuner = newTuner(s)
	}
	return j
}

func (j *judge) decide(check task.Evidence) task.Verdict {
	if !small.Finite(check.Sums) || !small.Finite(check.Maxima) {
		return task.Verdict{Status: task.Diverged, Error: math.Inf(1)}
	}
	e := j.evidence(&cutter{vector: check.Sums}, &cutter{vector: check.Maxima})
	j.seen = max(j.seen, small.MaxAbs(e.high), small.MaxAbs(e.low))
	j.moving = j.moving && !check.Fresh
	best := j.locate(&e)
	verdict := task.Verdict{Error: math.Inf(1)}
	if best.x != nil {
		verdict.Error, verdict.Status = j.measure(&e, &best, check.Round)
	}
	if !check.Fresh {
		return verdict
	}
	if j.probe != nil {
		if status := j.probe.hear(&e); status != task.Running {
			return task.Verdict{Status: status, Error: math.Inf(1)}
		}
	}
	verdict.Advice = j.advise(&e, &best, check.Round)
	return verdict
}

// locate finds the optimum of the model that the evidence describes.
func (j *judge) locate(e *evidence) optimum {
	d, centre := j.Dimension, e.centre()
	if len(j.Hessian) == 0 {
		n := float64(j.spec.Setup.Agents)
		return optimum{x: small.Scaled(-1/n, e.linear), rounding: small.MaxAbs(e.terms) / n}
	}
	if j.hasOwnProx() {
		return j.extrapolate(e, centre)
	}
	m := model{j.Hessian, e.linear, e.terms}
	if len(e.hessian) > 0 {
		if m.hessian = small.Unpack(e.hessian, d); !j.Varies {
			floats.Add(m.hessian, j.Hessian)
		}
	}
	switch {
	case j.moving:
		return optimum{}
	case j.Constrained:
		return m.constrained(e, j.origin)
	case j.sparse && j.Varies:
		return m.sparse(centre, j.whole.l1, definite(m.hessian, d, 1e-6))
	case j.sparse:
		return m.sparse(centre, j.whole.l1, j.steady)
	case j.Varies:
		return m.minimise(centre, small.SplitAll(m.hessian, d))
	}
	return m.minimise(centre, j.planned)
}

// extrapolate is for costs that cannot be modelled: it takes one step against
// the summed subgradients, in the metric.
func (j *judge) extrapolate(e *evidence, centre []float64) optimum {
	factor, err := small.Factorise(j.metric(), j.Dimension)
	if err != nil {
		return optimum{}
	}
	step := slices.Clone(e.linear)
	factor.Solve(step)
	floats.Sub(centre, step)
	return optimum{x: centre, doubtful: true}
}

// measure returns the distance of the worst snapshot, and the status.
func (j *judge) measure(e *evidence, best *optimum, round int) (float64, task.Status) {
	distance, size := e.farthest(best.x)+best.blur, small.MaxAbs(best.x)
	// An optimum at 0 has no size of its own to set rounding and nearness by.
	unit := size
	if pull := j.pull(e); size <= 1e-12*pull {
		unit = pull
	}
	allowed := j.spec.Stop.Tolerance*size + j.spec.Stop.Absolute
	inflate := func(least, within float64) float64 {
		if max(distance, size) <= 1e-12*min(j.seen, 1) || distance == 0 {
			return 4 * distance
		}
		return distance * max(least, allowed/(within*max(unit, distance)))
	}
	bound := distance
	switch {
	case j.hasOwnProx():
		bound = inflate(caution*max(10, j.pace.patience(round, distance/(unit+math.SmallestNonzeroFloat64))), doubtfulWithin)
	case best.doubtful || j.Constrained && j.probe != nil && !j.probe.feasible:
		bound = inflate(caution, doubtfulWithin)
	case j.Constrained:
		bound = 2 * distance
	case j.logistic:
		bound += j.logisticRemainder(e, best)
	case j.Varies:
		bound = inflate(10, customWithin)
	}
	// The rounding of an ill-conditioned optimum is a worst case, and seldom met.
	magnitude := max(unit, best.rounding/j.conditioning(best))
	status := j.stopping.Decide(round, bound, max(size-(bound-distance), size/2), magnitude)
	early := j.probe != nil && j.probe.undecided() || !j.zerosAgree(e, best.x)
	if status == task.Converged && early || status == task.Diverged && j.stable() {
		status = task.Running
	}
	return distance, status
}

func (j *judge) metric() []float64 {
	if j.tuner != nil {
		return j.tuner.metric
	}
	return j.Metric
}

// pull is how far from 0 the agents' own slopes take the method's numbers.
func (j *judge) pull(e *evidence) (far float64) {
	metric := j.metric()
	if metric == nil {
		return j.seen
	}
	for k, term := range e.terms {
		far = max(far, term/metric[k*j.Dimension+k])
	}
	return min(far, j.seen)
}

// conditioning discounts the part of an optimum's rounding that is due to the
// Hessian's condition.
func (j *judge) conditioning(best *optimum) float64 {
	worst := 1.0
	for _, z := range best.free.Curved {
		for k, v := range z {
			worst = max(worst, v*v*j.Hessian[k*j.Dimension+k])
		}
	}
	return min(worst, 256)
}

func (j *judge) logisticRemainder(e *evidence, best *optimum) float64 {
	// Rows that are separated by a wide margin vanish from the model.
	if len(best.free.Flat) > len(j.planned.Flat) && j.probe != nil && !j.probe.bounded {
		return math.Inf(1)
	}
	return remainder(e, best, j.Hessian, j.whole.l2)
}

// stable says that the method converges whatever its error does on the way.
func (j *judge) stable() bool {
	setup := j.spec.Setup
	return j.spec.Method == nil && method.Of(setup.Method).IsADMM() && setup.Parameters.Relaxation <= 2
}

// zerosAgree reports whether every snapshot is exactly 0 wherever the ℓ1 term
// holds the optimum x there.
func (j *judge) zerosAgree(e *evidence, x []float64) bool {
	for k := range j.zeros {
		if j.heldAtZero(x, k) && (e.high[k] != 0 || e.low[k] != 0) {
			return false
		}
	}
	return true
}

func (j *judge) heldAtZero(x []float64, k int) bool { return x[k] == 0 && j.whole.l1[k] > 0 }

// advise returns what the agents should hear next, or nil if nothing is new.
func (j *judge) advise(e *evidence, best *optimum, round int) []float64 {
	var metric []float64
	if j.tuner != nil {
		metric = j.tuner.next(e, round)
	}
	if best.blur > 16*small.Epsilon*small.MaxAbs(best.x) && best.blur > e.farthest(best.x)/8 {
		j.origin, j.moving = best.x, true
	}
	news := metric != nil || j.moving || j.probe != nil && j.probe.news
	for k, old := range j.zeros {
		if j.zeros[k] = 0; best.x != nil && j.heldAtZero(best.x, k) {
			j.zeros[k] = 1
		}
		news = news || j.zeros[k] != old
	}
	if !news {
		return nil
	}
	vector := make([]float64, j.layout().Advice)
	told := j.advice(&cutter{vector: vector})
	if metric != nil {
		small.AddPacked(told.metric, 1, metric, j.Dimension)
	}
	if metric != nil && j.tuner.oscillates(e) {
		told.restart[0] = 1
	}
	copy(told.zeros, j.zeros)
	copy(told.origin, j.origin)
	if j.probe != nil {
		j.probe.tell(&told)
	}
	return vector
}

// pace follows a residual from check to check.
type pace struct {
	rounds    []int
	residuals []float64
}

// patience returns the rounds in which a relative residual has lately fallen by
// a factor e: a step of its length may be followed by as many more.
func (p *pace) patience(round int, residual float64) float64 {
	if n := len(p.rounds); n == 0 || round > p.rounds[n-1]+p.rounds[n-1]/32 {
		p.rounds, p.residuals = append(p.rounds, round), append(p.residuals, residual)
	}
	if residual <= 16*small.Flat {
		return 0
	}
	after, _ := slices.BinarySearch(p.rounds, round-round/4)
	if after == 0 || p.residuals[after-1] <= residual {
		return math.Inf(1)
	}
	return float64(round-p.rounds[after-1]) / math.Log(p.residuals[after-1]/residual)
}
