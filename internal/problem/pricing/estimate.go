package pricing

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Estimator judges an Exchange whose error cannot be certified.
//
// The residuals say that the answer is the optimum of a slightly different problem.
// How far that lies from the true one is estimated twice, and the two are added:
//
//   - from the problem: the residuals times a wide margin, the conditioning of the
//     rows and the compliance of the costs;
//   - from the run: how far x has moved since an earlier round, scaled down by the fall
//     of the residuals since then, and times a margin; or if more, the residuals times the most
//     that x has ever moved for them.
type Estimator struct {
	controller *Controller
	stopping   task.StoppingRule
	setup      *ADMM
	height     int
	unstable   bool

	// amplification is the farthest that x has yet moved for a unit of relative residual.
	amplification float64

	noRay     int // the last round in which the prices did not pull against the excess
	suspicion task.Status
	suspected int // the round since which it has held
}

const (
	// margin allows for the conditioning of the constraints that the plan does not know,
	// and travelMargin for modes that are slower than those seen so far. In the property
	// tests the error stays below a tenth of the estimate.
	margin, travelMargin = 100, 30
	// leastMargin is what is left of margin once the residuals are only rounding.
	leastMargin = 4
	// loosest is the largest relative residual ever accepted, whatever the
	// tolerance: with linear costs a small residual can hide a far optimum.
	loosest = 1e-9
	// noise is the relative residual below which progress cannot be expected.
	noise = 1 << 10 * small.Epsilon
	// A problem is infeasible once no feasible point lies within this multiple
	// of the size of its data, and unbounded once x is that large.
	horizon = 1e7
	// Prices dwarf the costs at this multiple of their gradients.
	largePrices = 10
	// A ray's product with the excess must be this far above the rounding of its terms.
	clearOfRounding = 1e-10
	// It is steady once it has been positive for this many times the rounds that a check spans.
	steadyRay = 16
	// A cost falls along x if its slope there is this share of its steepest.
	clearlyFalling = 1e-5
	// dependentPatience is the least number of rounds for which a residual that nearly
	// dependent rows explain must stand still before the run gives up.
	dependentPatience = 1000
)

// NearlyDependent is the condition number from which rows lose half their digits to the margins
// of an estimate, and are named to the user.
const NearlyDependent = 1e5

// NewEstimator returns the Estimator for a spec.
func NewEstimator(spec task.Spec, setup *ADMM) *Estimator {
	return &Estimator{
		controller: NewController(spec, setup), stopping: task.StoppingRule{Stop: spec.Stop},
		setup: setup, height: spec.Height, unstable: spec.Setup.Parameters.Relaxation > 2,
	}
}

// Judge is that of task.Task.
func (j *Estimator) Judge(e task.Evidence) task.Verdict {
	s, m := e.Sums, e.Maxima
	if e.Fresh && !e.Final {
		// The gains of a typical row should be its typical excess over its typical price.
		factor := small.Exp(s[sumLogExcess]/s[sumExcesses] - s[sumLogSlope]/s[sumSlopes] - s[sumLogGain]/s[sumRows])
		if advice := j.controller.Calibrate(factor, m[maxWarm] > 0); advice != nil {
			return task.Verdict{Error: math.Inf(1), Advice: advice, Help: task.Tuning}
		}
	}
	if m[maxUnheard] > 0 {
		return task.Verdict{Error: math.Inf(1)}
	}
	if s[sumRayProduct] <= 0 {
		j.noRay = e.Round
	}
	v := j.verdict(e)
	if v.Status == task.Running && !e.Final {
		v.Advice, v.Help = j.controller.Advise(e, s[estimateSums:], PriceGrowth{
			Large: m[maxPrice] > largePrices*m[maxGradientTerms], NoRay: s[sumRayProduct] <= 0,
			NearlyRay: j.rayProduct(e.Round, s) > largePrices*horizon*m[maxTerms]*s[sumGradient],
		})
	}
	return v
}

func (j *Estimator) verdict(e task.Evidence) task.Verdict {
	s, m := e.Sums, e.Maxima
	c, residual, settled := j.estimate(e)
	if e.Final && !settled && m[maxFlat] > 0 {
		return task.Verdict{Error: math.Inf(1)}
	}
	// Snapshots from both sides of an extrapolation may lie near different optima.
	if m[maxAdvised] != -m[maxNegatedAdvised] {
		return task.Verdict{Error: c.Error + m[maxTravel]}
	}
	named := j.setup.Dependent != "" && j.conditioning(m) >= NearlyDependent
	dependent := named && residual > noise && residual*j.conditioning(m) < margin
	if j.stopping.Patience = 2 * margin; dependent {
		c.Noise, j.stopping.Patience = c.Error, dependentPatience+margin*j.height
	}
	v := j.stopping.Judge(c)
	switch {
	case v.Status == task.Converged && !settled, v.Status == task.Diverged && !j.unstable:
		v = task.Verdict{Error: v.Error}
	case v.Status == task.Stalled && named:
		if v.Reason = j.setup.Dependent; !settled && m[maxFlat] > 0 {
			v.Error = math.Inf(1)
		}
	}
	if v.Status == task.Running {
		if v.Status = j.suspect(e.Round, s, m); v.Status != task.Running {
			v.Error = math.Inf(1)
		}
	}
	return v
}

// conditioning returns that of the equations, or that of all rows unless one of the nearly
// dependent inequalities is so slack that x would have to move many times its size to reach it.
func (j *Estimator) conditioning(m []float64) float64 {
	const far = 10
	if with := j.setup.WithLimits; m[maxSlack]*with <= far*m[maxTerms] {
		return max(1, j.setup.Conditioning, with)
	}
	return max(1, j.setup.Conditioning)
}

// estimate returns the check, the relative residual, and whether that is small enough to trust.
func (j *Estimator) estimate(e task.Evidence) (c task.Check, residual float64, settled bool) {
	s, m := e.Sums, e.Maxima
	// Prices can grow without end, and must not make errors look like rounding.
	slope := min(max(m[maxGradientTerms], m[maxPrice]), margin*m[maxGradientTerms])
	dual := func(gap float64) float64 {
		if slope == 0 { // with no costs, any feasible point is optimal
			return 0
		}
		return Ratio(gap, slope)
	}
	relative := func(mismatch, gap float64) float64 {
		return max(Ratio(mismatch, m[maxTerms]), dual(gap), m[maxInexactness], small.Epsilon)
	}
	residual = relative(s[sumMismatch], s[sumGap])
	size, conditioning, stop := m[maxSize], j.conditioning(m), j.stopping.Stop

	// At an optimum of 0 a relative mismatch means nothing. There x and the mismatch must
	// be within the absolute tolerance, after time enough to hear of every constraint.
	atZero := max(size, s[sumMismatch], m[maxSpeed]) <= stop.Absolute && e.Round > 2*j.height+2
	settled = max(residual, m[maxFlatGap]) <= loosest || residual <= noise || atZero

	byMismatch := float64(m[maxUnit] * (s[sumMismatch] + float64(small.Epsilon*m[maxTerms])))
	byGap := float64(m[maxCompliance] * (s[sumGap] + s[sumRoundedGap] + float64(small.Epsilon*slope)))
	fromProblem := float64(margin * conditioning * residual * size)
	if (residual <= noise || atZero) && stop.Tolerance > 0 {
		// That margin is for what more rounds could still reveal, and now none could.
		fromProblem = min(fromProblem, stop.Allowed(size)/2) + float64(leastMargin*conditioning*residual*size)
	}
	fromProblem += float64(leastMargin * (float64(conditioning*byMismatch) + byGap + m[maxInaccuracy]))
	earlier := relative(s[sumEarlierMismatch], s[sumEarlierGap])
	fall := min(1, residual/earlier)
	// A residual that has risen since then shows a jump, not a slow mode.
	if residual <= earlier && s[sumEarlierMismatch]+s[sumEarlierGap] > 0 {
		j.amplification = max(j.amplification, m[maxTravel]/earlier)
	}
	// The residuals are those of the x before the last step, in rounds that differ by the tree's height.
	fromRun := max(travelMargin*m[maxTravel]*fall, leastMargin*j.amplification*residual) + float64(float64(j.height+2)*m[maxSpeed])
	c = task.Check{Round: e.Round, Error: fromProblem + fromRun}
	if c.Size = max(0, size-c.Error); residual <= noise {
		c.Noise = c.Error
	}
	return c, residual, settled
}

// rayProduct returns −Σ priceᵀe, less what flows that still move could add to it by being
// heard in different rounds. Flows are bounded, so that part changes its sign now and then,
// and a product that has kept its own for long needs no allowance.
func (j *Estimator) rayProduct(round int, s []float64) float64 {
	if round-j.noRay > steadyRay*(j.height+2) {
		return s[sumRayProduct]
	}
	return s[sumRayProduct] - float64(float64(j.height+2)*s[sumRayChange])
}

// suspect returns Infeasible or Unbounded once the evidence has said so for
// longer than the snapshots of one check lie apart.
//
// Each x minimises f − priceᵀe. So any feasible point is at least
// −Σ priceᵀe/(‖∇f‖₁ + gaps) away: Farkas's lemma with the prices as the ray. The
// gaps include how far prices move between the snapshots.
func (j *Estimator) suspect(round int, s, m []float64) task.Status {
	status, gaps := task.Running, s[sumGap]+float64(float64(j.height+2)*s[sumStride])
	switch terms, product := m[maxTerms], j.rayProduct(round, s); {
	case product > horizon*terms*(s[sumGradient]+gaps) && product > clearOfRounding*terms*m[maxPrice]:
		status = task.Infeasible
	case terms > horizon*max(m[maxReach], 1) && s[sumMismatch] < terms/horizon &&
		-s[sumLinear] > max(horizon*s[sumCurved], clearlyFalling*m[maxGradientTerms]*terms):
		status = task.Unbounded
	}
	if status != j.suspicion {
		j.suspicion, j.suspected = status, round
	}
	const spare = 5 // rounds
	if round-j.suspected < 2*j.height+spare {
		return task.Running
	}
	return status
}

// Ratio returns part/whole, taking 0/0 as 0 and keeping the result finite.
func Ratio(part, whole float64) float64 {
	const largest = 1e100 // its cube is finite
	if part == 0 {
		return 0
	}
	return min(part/whole, largest)
}
