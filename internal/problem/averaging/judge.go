package averaging

import (
	"math"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// judge is what the root keeps from check to check. It works on shrunk values.
type judge struct {
	agents   float64
	stopping task.StoppingRule
	mean     []float64
	advice   []float64
	failure  error

	rebaser    *rebaser // nil unless a second start may yet help
	refiner    *refiner // for quadratics
	regression bool

	tuner    tuner // nil if the parameters are final
	unstable bool  // the parameters are known to diverge
	first    float64
	height   int
}

// tuner may change the parameters in view of the errors since the last change.
type tuner interface {
	// observe is told a fresh error. It returns a new tuning if ok.
	observe(round int, distance float64) (t algorithms.Tuning, ok bool)
}

func newJudge(a *agent) *judge {
	shared := setupOf(a.setup)
	j := &judge{
		agents: float64(a.setup.Agents), mean: make([]float64, len(a.value)), advice: make([]float64, a.Layout().Advice),
		height: a.height, unstable: shared.Factor > 1,
		stopping: task.StoppingRule{
			Stop: task.Stop{Tolerance: a.stop.Tolerance, Absolute: a.stop.Absolute * shrink},
			Gain: shared.Gain, Patience: patience(shared.Factor, a.height),
		},
	}
	if a.own != nil {
		j.refiner, j.regression = newRefiner(shared.Swap), a.own.local.QP == nil
	}
	if a.mayRebase() {
		j.rebaser = &rebaser{}
	}
	switch {
	case shared.Search != nil:
		j.tuner, j.unstable = newSearch(a.setup, a.height), false
	case shared.Damp:
		j.tuner = &damper{parameters: a.setup.Parameters, patience: j.stopping.Patience}
	}
	return j
}

const (
	// patientFall is the predicted fall of the error within which a run must halve it.
	patientFall = 1e-3
	// A run whose parameters are known to diverge ends once its error has grown this much.
	evidentGrowth = 1e3
	// An error below this many roundings says nothing about the parameters.
	noisyRoundings = 0x1p14
)

// patience returns the rounds within which a sound run certainly halves its
// error: those predicted for a thousandfold fall, and time to cross the network.
func patience(factor float64, height int) int {
	if factor >= 1 {
		return math.MaxInt32 / 8
	}
	return min(plan.Iterations(factor, patientFall), math.MaxInt32/8) + 2*height
}

func (j *judge) decide(e task.Evidence) task.Verdict {
	d := len(j.mean)
	for i := range j.mean {
		j.mean[i] = (e.Sums[i] + e.Sums[d+i]) / j.agents
	}
	magnitude, clock := e.Maxima[2*d], e.Round
	if len(e.Maxima) > 2*d+1 {
		clock = int(-e.Maxima[2*d+1])
	}
	optimum, bias, advise := j.mean, 0.0, false
	if r := j.refiner; r != nil {
		if e.Fresh || r.first == nil {
			var status task.Status
			if advise, status = j.refine(e.Sums[2*d:], magnitude); status != task.Running {
				return task.Verdict{Status: status, Error: math.Inf(1)}
			}
		}
		if optimum, bias = r.mean, r.bias; j.failure != nil {
			return task.Verdict{Error: math.Inf(1)}
		}
	}
	distance := 0.0
	for i, m := range optimum {
		distance = max(distance, e.Maxima[i]-m, m+e.Maxima[d+i])
	}
	size := small.MaxAbs(optimum)
	bound := distance + bias + float64(small.Epsilon*size)
	v := task.Verdict{Status: j.status(clock, bound, max(0, size-bias), magnitude), Error: bound / shrink}
	kind := float64(adviceNone)
	if e.Fresh && distance > noisyRoundings*small.Epsilon*magnitude*j.stopping.Gain && distance > 4*bias && j.retune(clock, distance) {
		kind = adviceParameters
	} else if j.rebaser != nil {
		r := &j.stopping
		stalled := v.Status == task.Converged && bound > max(r.Stop.Tolerance*(size-bias)+r.Stop.Absolute, closeRoundings*small.Epsilon*magnitude)
		var done bool
		if kind, done = j.rebaser.intervene(&v, stalled, e.Fresh); done {
			j.rebaser, j.stopping = nil, task.StoppingRule{Stop: r.Stop, Patience: r.Patience, Gain: r.Gain}
		}
	}
	if kind != adviceNone || advise {
		j.advice[0] = kind
		if j.refiner != nil {
			j.refiner.advise(j.advice[adviceHeader:])
		}
		v.Advice = j.advice
	}
	return v
}

func (j *judge) status(round int, bound, size, magnitude float64) task.Status {
	if j.first == 0 {
		j.first = max(bound, magnitude)
	}
	if j.unstable && bound > evidentGrowth*j.first {
		return task.Diverged
	}
	return j.stopping.Decide(round, bound, size, magnitude)
}

// refine passes a check to the refiner, and ends the run if it has no optimum
// that float64 can find.
func (j *judge) refine(slopes []float64, magnitude float64) (advise bool, status task.Status) {
	stop, initial := j.stopping.Stop, j.refiner.first == nil
	enough := max((float64(stop.Tolerance*small.MaxAbs(j.mean))+stop.Absolute)/8, small.Epsilon*magnitude)
	advise, ok := j.refiner.hear(j.mean, enough)
	sloped := initial && j.refiner.sloped(slopes)
	switch {
	case sloped && !j.regression:
		return false, task.Unbounded
	case j.regression && (sloped || !ok):
		j.failure = &task.Ending{Status: task.Failed, Reason: "the columns are so nearly dependent that float64 cannot find " +
			"the coefficients; subtract a constant from a column that hardly varies, drop one, or set l2"}
	case !ok:
		j.failure = &task.Ending{Status: task.Failed, Reason: "the sum of the Hessians is too ill-conditioned for float64"}
	}
	return advise, task.Running
}

// retune asks the tuner for new parameters, and puts them in the advice.
func (j *judge) retune(round int, distance float64) bool {
	if j.tuner == nil {
		return false
	}
	t, ok := j.tuner.observe(round, distance)
	if ok {
		p := t.Parameters
		copy(j.advice[1:], []float64{p.Step, p.Momentum, p.Penalty, p.Relaxation})
		j.stopping.Patience = max(j.stopping.Patience, patience(t.Factor, j.height))
	}
	return ok
}

// damper guards async ADMM. With long delays a relaxation near 2 rings for a long
// time, and no theorem covers every schedule, so an error that grows or stands
// still brings the relaxation down.
type damper struct {
	parameters algorithms.Parameters
	patience   int
	best       float64
	bestRound  int
}

const (
	dampingCut      = 0.8 // five cuts take the relaxation from 1.8 to below 0.6
	leastRelaxation = 0.5 // a quarter of a full step: lower only slows the run
	calmRelaxation  = 1.2 // up to here delays were not seen to make ADMM ring
	ringingGrowth   = 100 // above the tenfold swings that loss alone causes
)

func (d *damper) observe(round int, distance float64) (algorithms.Tuning, bool) {
	if d.best == 0 || distance < d.best/2 {
		d.best, d.bestRound = distance, round
	}
	if d.parameters.Relaxation < leastRelaxation || distance < ringingGrowth*d.best && round-d.bestRound <= d.patience {
		return algorithms.Tuning{}, false
	}
	if d.parameters.Relaxation <= calmRelaxation && distance < d.best { // slow, but falling
		d.best, d.bestRound = distance, round
		return algorithms.Tuning{}, false
	}
	d.parameters.Relaxation *= dampingCut
	d.best, d.patience = 0, min(2*d.patience, math.MaxInt32/2)
	return algorithms.Tuning{Parameters: d.parameters}, true
}
