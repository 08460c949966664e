package averaging

import (
	"math"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
)

const (
	// patientFall is the predicted fall of the error within which a run must halve it.
	patientFall = 1e-3
	// longestPatience keeps sums of rounds within 32 bits.
	longestPatience = math.MaxInt32 / 8
	// A run whose parameters are known to diverge ends once its error has grown this much.
	evidentGrowth = 1e3
	// Below this many times its noise, or its bias, an error says nothing about the parameters.
	informative = 4
	// Noise on the links may hold the error at this many times its standard
	// deviation for each agent: the spread of masses allows as much.
	noiseGain = 1e4
	// No method brings its error much below closeRoundings of the largest value,
	// and none can be expected to meet a tolerance below unreachableRoundings.
	closeRoundings, unreachableRoundings = 16, 4
)

// judge is what the root keeps from check to check. It works on shrunk values.
type judge struct {
	*agent
	stopping task.StoppingRule
	totals   totals
	advice   []float64

	refiner   *refiner // for quadratics
	tuner     tuner    // nil if the parameters are final
	mayFinish bool     // the root may yet hand down the answer
	unstable  bool     // the parameters are known to diverge
	magnitude float64  // of the values that the method works on
	first     float64  // the first error
}

// tuner may change the parameters in view of the errors since the last change.
type tuner interface {
	// observe is told a fresh error. It returns a new tuning if ok.
	observe(round int, distance float64) (t algorithms.Tuning, ok bool)
}

// optimum is the root's knowledge of x*.
type optimum struct {
	x           []small.Wide
	bias        float64 // bounds the distance from x to x*
	sensitivity float64 // as in task.Check
	settled     bool    // the bias will not fall
}

// size returns a lower bound on ‖x*‖∞.
func (o *optimum) size() float64 {
	most := 0.0
	for _, x := range o.x {
		most = max(most, math.Abs(x.High))
	}
	return max(0, most-o.bias)
}

func newJudge(a *agent) *judge {
	shared := setupOf(a.setup)
	j := &judge{
		agent: a, advice: make([]float64, a.Layout().Advice), unstable: shared.Factor > 1,
		stopping:  task.StoppingRule{Stop: shrunk(a.stop), Patience: patience(shared.Factor, a.height)},
		mayFinish: a.direct() || a.revised && !shared.Plain && !a.setup.Tracking && a.stop.Tolerance > 0 && a.noise == 0,
	}
	if a.own != nil {
		j.refiner = newRefiner(shared.Swap, a.own.local.QP == nil, a.setup.Agents)
	}
	switch {
	case shared.Search != nil:
		j.tuner, j.unstable = newSearch(a.setup, a.height), false
	case shared.Damp:
		j.tuner = &damper{parameters: a.setup.Parameters, patience: j.stopping.Patience}
	}
	return j
}

func shrunk(s task.Stop) task.Stop {
	return task.Stop{Tolerance: s.Tolerance, Absolute: s.Absolute * shrink}
}

// patience returns the rounds within which a sound run certainly halves its
// error: those predicted for a thousandfold fall, and time to cross the network.
func patience(factor float64, height int) int {
	if factor >= 1 {
		return longestPatience
	}
	return min(plan.Iterations(factor, patientFall), longestPatience) + 2*height
}

func (j *judge) decide(e task.Evidence) task.Verdict {
	t := &j.totals
	t.read(j.agent, e)
	j.magnitude = max(j.magnitude, t.magnitude) // refinement takes new targets, but the method keeps the first
	// Rounding the largest value alone moves the mean by this sensitivity.
	best := optimum{x: t.mean, bias: t.meanError, sensitivity: small.Epsilon * t.magnitude / float64(j.setup.Agents), settled: true}
	refined := false
	if r := j.refiner; r != nil {
		if e.Fresh || r.first == nil {
			refined = r.hear(t, j.stopping.Stop)
		}
		if best = r.best; r.ending.Status != task.Running {
			return r.ending
		}
	}
	distance := t.distance(best.x)
	// The last term makes the bound hold for the optimum as a float64 gives it, too.
	bound := distance + best.bias + float64(small.Epsilon/2*best.size())
	c := task.Check{
		Round: t.clock, Error: bound, Size: best.size(), Sensitivity: best.sensitivity,
		Noise: task.RoundingNoise(j.magnitude) * max(setupOf(j.setup).Gain, 1),
	}
	if best.settled {
		c.Floor = best.bias
	}
	v := j.rule(c)
	clear(j.advice)
	switch {
	case e.Final:
	case j.mayFinish && best.settled && (j.direct() || j.heldUpByRounding(v, c)):
		v = j.finish(&best, c)
	case v.Status != task.Running && j.stop.Tolerance > 0 && !refined: // the run is over
	default:
		if e.Fresh && distance > informative*max(c.Noise, best.bias) && j.retune(t.clock, distance) {
			v.Help, v.Advice = task.Tuning, j.advice
		}
		if refined {
			v.Help, v.Advice = v.Help|task.Refinement, j.advice
		}
		if v.Advice != nil && j.refiner != nil {
			j.refiner.advise(j.advice[adviceHeader:])
		}
	}
	if j.refiner != nil {
		j.refiner.qualify(&v, c, e.Final)
	}
	v.Error /= shrink
	return v
}

// rule applies the stopping rule, and cuts short a run that is bound to diverge.
func (j *judge) rule(c task.Check) task.Verdict {
	if j.first == 0 {
		j.first = max(c.Error, j.magnitude)
	}
	if j.unstable && c.Error > evidentGrowth*j.first {
		return task.Verdict{Status: task.Diverged, Error: c.Error}
	}
	if j.noise == 0 {
		return j.stopping.Judge(c)
	}
	c.Noise = max(c.Noise, noiseGain*j.noise*shrink*float64(j.setup.Agents))
	v := j.stopping.Judge(c)
	if v.Status == task.Stalled {
		v.Reason = "the error has stopped falling" // the result names the noise
	}
	return v
}

// heldUpByRounding reports whether the method has come as near to the optimum
// as its rounding errors let it, and that is not near enough. It happens where
// large values cancel: the method's errors are in proportion to the values.
func (j *judge) heldUpByRounding(v task.Verdict, c task.Check) bool {
	rounding := small.Epsilon * j.magnitude
	hopeless := j.stopping.Stop.Allowed(c.Size) < unreachableRoundings*rounding && c.Error <= closeRoundings*rounding
	return v.Status == task.Stalled || v.Rounding || v.Status == task.Running && hopeless
}

// finish hands down the optimum that the root has from the tree's sums.
func (j *judge) finish(best *optimum, c task.Check) task.Verdict {
	j.mayFinish, j.advice[0], c.Error = false, adviceAnswer, 0
	for i, x := range best.x {
		j.advice[adviceHeader+i], c.Error = x.High, max(c.Error, math.Abs(x.Low))
	}
	c.Error = max(c.Error+best.bias, small.Epsilon*c.Size)
	c.Floor = c.Error
	last := task.StoppingRule{Stop: j.stopping.Stop}
	v := last.Judge(c)
	v.Help, v.Advice = task.Summation, j.advice
	return v
}

// retune asks the tuner for new parameters, and puts them in the advice.
func (j *judge) retune(round int, distance float64) bool {
	if j.tuner == nil {
		return false
	}
	t, ok := j.tuner.observe(round, distance)
	if ok {
		p := t.Parameters
		copy(j.advice, []float64{adviceParameters, p.Step, p.Momentum, p.Penalty, p.Relaxation})
		j.stopping.Patience = max(j.stopping.Patience, patience(t.Factor, j.height))
	}
	return ok
}
