package convex

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// location is what the root concludes about the optimum from one check. Distances
// are in the ∞-norm of the user's variables.
type location struct {
	x []float64 // nil if the evidence points nowhere
	// distance is that of the farthest snapshot from x, and radius bounds that of x
	// from an optimum. radius is +Inf while x is only a guess.
	distance, radius float64
	// These are as in task.Check.
	floor, sensitivity, noise float64
	patience                  int
	// ready says that x may be handed out as the answer without more ado.
	ready bool
	// unsettled holds up a verdict of Converged.
	unsettled bool
	// stuck ends the run although nothing is known; stall explains that or any stall.
	stuck bool
	stall string
	// conflict says that some constraints have no common point.
	conflict bool
	// unbounded, if not empty, says why there is no optimum.
	unbounded string
}

// locator is the root's part of a class of problems.
type locator interface {
	locate(e *evidence, check *task.Evidence) location
}

// guide is a locator that has advice of its own.
type guide interface {
	// guide is called after locate, for a fresh check. It changes told, and returns
	// the kind of help that this is, or 0 if nothing is new.
	guide(told *advice, e *evidence, at *location) task.Help
	// conclude changes told for a run that ends. With answer, that is the location.
	conclude(told *advice, answer bool)
}

// judge is the root's part of the stopping rule.
type judge struct {
	shape
	locator
	layout   task.Layout
	stopping task.StoppingRule
	changes  bool // the costs do, so the run has no end and no lasting optimum
	stable   bool // the method converges whatever its error does on the way
	// bias, if not empty, says why the method settles beside the optimum.
	bias  string
	probe *probe // nil if the problem surely has an optimum
	tuner *tuner // nil if the metric never changes

	said []float64 // the latest advice
	told advice    // its parts
}

func newJudge(a *agent) *judge {
	s, spec := a.shape, &a.spec
	j := &judge{
		shape: s, changes: spec.Setup.Tracking, layout: a.layout, stopping: task.StoppingRule{Stop: spec.Stop}, said: make([]float64, a.layout.Advice),
		stable: spec.Method == nil && method.Of(spec.Setup.Method).IsADMM() && spec.Setup.Parameters.Relaxation <= 2,
	}
	j.told = s.advice(&cutter{vector: j.said})
	if spec.Noise > 0 {
		j.bias = "the noise on the links keeps the estimates from the optimum; allow a larger tolerance"
	} else if spec.Method == nil && method.Of(spec.Setup.Method).Inexact && spec.Setup.Parameters.Decay == 0 {
		j.bias = "a fixed step leaves " + spec.Setup.Method + " beside the optimum; shorten it, or leave it out for a falling one"
	}
	if s.Window > 0 {
		j.tuner = newTuner(s, a.legacy, j.changes)
	}
	switch s.class {
	case smooth:
		j.locator = newSmoothLocator(s, spec.Setup.Agents)
	case ownProx:
		j.locator = &proxLocator{metric: func() []float64 { return a.metric }}
	case constrained:
		if j.locator = newActiveLocator(s); j.changes {
			j.locator = spreadLocator{}
		}
	case whitened:
		j.locator = newNewtonLocator(s, spec, a.legacy.warm)
	case scaled:
		j.locator = &gradientLocator{regression: newRegression(s, spec)}
	}
	if s.Probed > 0 && !j.changes {
		j.probe = newProbe(s, spec)
	}
	return j
}

func (j *judge) decide(check task.Evidence) task.Verdict {
	if !small.Finite(check.Sums) || !small.Finite(check.Maxima) {
		return task.Verdict{Status: task.Diverged, Error: math.Inf(1)}
	}
	parts := cutCheck(j.layout, check.Sums, check.Maxima)
	e := j.evidence(&parts)
	at := j.locate(&e, &check)
	switch {
	case at.unbounded != "":
		return task.Verdict{Status: task.Unbounded, Error: math.Inf(1), Reason: at.unbounded}
	case check.Final && at.x != nil:
		return task.Verdict{Error: at.distance + at.radius}
	}
	if j.bias != "" {
		at.noise, at.patience, at.stall = math.MaxFloat64, max(at.patience, stallRounds), j.bias
	}
	verdict := j.measure(&at, check.Round)
	if j.changes {
		verdict = task.Verdict{Error: verdict.Error}
	}
	// What the agents cannot improve on by themselves, the root may.
	limited := verdict.Status == task.Stalled || verdict.Rounding
	if !check.Fresh || check.Final {
		if limited {
			verdict.Status, verdict.Rounding = task.Running, false
		}
		return verdict
	}
	if j.Refine && at.ready && verdict.Status == task.Running || (j.Refine || j.Rescue) && limited {
		if finished, ok := j.finish(at, check.Round, limited); ok {
			return finished
		}
	}
	// The probe names a conflict among all constraints, but misses the smallest gaps.
	if at.conflict && j.probe.started && j.probe.stage != seekingPoint {
		verdict = task.Verdict{Status: task.Infeasible, Error: math.Inf(1)}
	}
	if own, ok := j.locator.(guide); ok && (verdict.Status == task.Stalled || verdict.Status == task.Infeasible) {
		own.conclude(&j.told, false)
		verdict.Advice, verdict.Help = j.said, task.Judging
		return verdict
	}
	if j.probe != nil && verdict.Status == task.Running {
		if status := j.probe.hear(&e, at.x != nil && at.radius < math.Inf(1)); status != task.Running {
			return task.Verdict{Status: status, Error: math.Inf(1), Reason: j.probe.reason}
		}
	}
	if verdict.Status == task.Running || j.stopping.Stop.Tolerance == 0 {
		verdict.Advice, verdict.Help = j.advise(&e, &at, check.Round)
	}
	return verdict
}

// checkOf states a location for the stopping rule, with the given error.
func checkOf(at *location, round int, bound float64) task.Check {
	return task.Check{
		Round: round, Error: bound, Size: max(small.MaxAbs(at.x)-at.radius, 0),
		Sensitivity: at.sensitivity, Floor: at.floor, Noise: at.noise,
	}
}

// measure gives the verdict on the snapshots. While there is no bound, its Error
// is their distance from the root's guess, and it has no status but Diverged.
func (j *judge) measure(at *location, round int) task.Verdict {
	known := at.x != nil && at.radius < math.Inf(1)
	v := task.Verdict{Error: math.Inf(1)}
	j.stopping.Patience = at.patience
	switch {
	case known:
		v = j.stopping.Judge(checkOf(at, round, at.distance+at.radius))
	case at.stuck:
		v.Status = task.Stalled
	case at.x != nil:
		if v.Error = at.distance; v.Error > 0 && j.stopping.Judge(checkOf(at, round, at.distance)).Status == task.Diverged {
			v.Status = task.Diverged
		}
	}
	if v.Status == task.Converged && at.unsettled || v.Status == task.Diverged && j.stable {
		v.Status, v.Rounding = task.Running, false
	}
	if v.Status == task.Stalled {
		v.Reason = cmp.Or(at.stall, v.Reason)
	}
	return v
}

// finish hands out the root's own point, if that ends the run. last says that
// no better one will come.
func (j *judge) finish(at location, round int, last bool) (task.Verdict, bool) {
	own, ok := j.locator.(guide)
	if !ok || at.x == nil {
		return task.Verdict{}, false
	}
	if last {
		at.floor = at.radius
	}
	rule := task.StoppingRule{Stop: j.stopping.Stop}
	v := rule.Judge(checkOf(&at, round, at.radius))
	if v.Status == task.Running {
		return v, false
	}
	if v.Status == task.Stalled {
		v.Reason = cmp.Or(at.stall, v.Reason)
	}
	clear(j.told.metric)
	own.conclude(&j.told, true)
	j.told.use[0] = pointAnswered
	v.Advice, v.Help = j.said, task.Refinement
	return v, true
}

// advise returns what the agents should hear next, or nil if nothing is new.
func (j *judge) advise(e *evidence, at *location, round int) (vector []float64, help task.Help) {
	if clear(j.told.metric); j.tuner != nil {
		if metric, restart := j.tuner.next(e, round); metric != nil {
			small.AddPacked(j.told.metric, 1, metric, j.metricSize())
			j.told.restart[0], help = restart, task.Tuning
		}
	}
	if own, ok := j.locator.(guide); ok {
		help |= own.guide(&j.told, e, at)
	}
	if j.probe != nil && j.probe.news {
		j.probe.tell(&j.told)
		help |= task.Judging
	}
	if help == 0 {
		return nil, 0
	}
	return slices.Clone(j.said), help
}
