package pricing

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Iterate is what a subproblem tells about its present x.
type Iterate struct {
	Size  float64 // ‖x‖∞, over what the user is given
	Speed float64 // of x, in the last step
	// Terms is the largest number that went into an excess, and Reach the largest
	// of them that is constant or a bound, both in the rows' units.
	Terms, Reach float64
	// Gradient is ‖∇f(x)‖₁, and GradientTerms the largest number that went into it.
	Gradient, GradientTerms float64
	// Compliance and Softness bound how far x moves with a price: the first in
	// absolute terms, the second relative to x.
	Compliance, Softness float64
	// Linear and Curved are qᵀx and xᵀHx.
	Linear, Curved float64
	// Inexactness is the residual of an inexact step, relative to its terms.
	Inexactness float64
}

const (
	sumMismatch = BalancerSums + iota
	sumGap
	sumStride // of the prices
	sumGradient
	sumRayProduct // −Σ price·excess
	sumLinear
	sumCurved
	allSums
)

const (
	maxUnheard = iota
	maxSize
	maxSpeed
	maxTerms
	maxReach
	maxGradientTerms
	maxPrice
	maxCompliance
	maxSoftness
	maxInexactness
	allMaxima
)

// Estimator judges an Exchange whose error cannot be certified.
//
// The residuals say that the answer is the optimum of a slightly different
// problem. The estimate multiplies them by a wide margin, by the conditioning
// of the rows and by the compliance of the costs, and adds the distance that x
// would still go at its present speed.
type Estimator struct {
	balancer     Balancer
	stopping     task.StoppingRule
	conditioning float64
	height       int
	unstable     bool

	// The residual at the last two times that it had fallen tenfold.
	marks     [2]mark
	suspicion task.Status
	suspected int
}

type mark struct {
	round    int
	residual float64
}

const (
	margin = 100
	// loosest is the largest relative residual ever accepted, whatever the
	// tolerance: with linear costs a small residual can hide a far optimum.
	loosest = 1e-9
	// A problem is infeasible once no feasible point lies within this multiple
	// of the size of its data, and unbounded once x is that large.
	horizon = 1e7
	// stalled is the number of roundings below which progress cannot be expected.
	stalled = 1 << 10
)

// NewEstimator returns the Estimator for a spec.
func NewEstimator(spec task.Spec, m *ADMM) *Estimator {
	return &Estimator{
		balancer: NewBalancer(spec, m), stopping: task.StoppingRule{Stop: spec.Stop},
		conditioning: max(1, m.Conditioning), height: spec.Height,
		unstable: spec.Setup.Parameters.Relaxation > 2,
		marks:    [2]mark{{0, math.Inf(1)}, {0, math.Inf(1)}},
	}
}

// addEvidence stores the agent's evidence for an Estimator.
func (x *Exchange) addEvidence(p Iterate, sums, maxima []float64) {
	x.AddBalance(sums)
	sums[sumGradient], sums[sumLinear], sums[sumCurved] = p.Gradient, p.Linear, p.Curved
	maxima[maxSize], maxima[maxSpeed], maxima[maxTerms], maxima[maxReach] = p.Size, p.Speed, p.Terms, p.Reach
	maxima[maxGradientTerms], maxima[maxCompliance], maxima[maxSoftness], maxima[maxInexactness] = p.GradientTerms, p.Compliance, p.Softness, p.Inexactness
	for i := range x.channels {
		c := &x.channels[i]
		unit := x.units[c.row]
		sums[sumMismatch] += math.Abs(c.mismatch) / unit
		// Prices that only rounding keeps apart may never meet exactly.
		sums[sumGap] += max(0, math.Abs(c.gap)-4*small.Epsilon*(math.Abs(x.step.Price[c.row])+math.Abs(x.state[i]))) * unit
		sums[sumStride] += math.Abs(c.stride) * unit
		maxima[maxTerms] = max(maxima[maxTerms], math.Abs(c.flow)/unit)
		// Taken edge by edge, since the agents' own terms are large, of either
		// sign, and from different rounds.
		if product := -x.step.Price[c.row] * c.mismatch; c.neighbour == loop {
			sums[sumRayProduct] += product
		} else {
			sums[sumRayProduct] += product / 2
		}
		if !c.heard {
			maxima[maxUnheard] = 1
		}
	}
	for r, price := range x.step.Price {
		maxima[maxPrice] = max(maxima[maxPrice], math.Abs(price)*x.units[r])
	}
}

// Judge is that of task.Task.
func (j *Estimator) Judge(e task.Evidence) task.Verdict {
	s, m := e.Sums, e.Maxima
	if m[maxUnheard] > 0 {
		return task.Verdict{Error: math.Inf(1)}
	}
	// Prices can grow without end, and must not make errors look like rounding.
	pull := min(max(m[maxGradientTerms], m[maxPrice]), margin*m[maxGradientTerms])
	dual := Ratio(s[sumGap], pull)
	if pull == 0 { // with no costs, any feasible point is optimal
		dual = 0
	}
	dual = max(dual, m[maxInexactness])
	residual := max(Ratio(s[sumMismatch], m[maxTerms]), dual)
	factor := margin * j.conditioning
	size := m[maxSize]
	sensitivity := j.conditioning*m[maxCompliance] + factor*size*m[maxSoftness]
	distance := factor*residual*size + 4*s[sumGap]*sensitivity + 4*m[maxSpeed]*j.tenfold(e.Round, residual)

	v := task.Verdict{Error: distance}
	v.Status = j.stopping.Decide(e.Round, distance, max(0, size-distance), factor*size+pull*sensitivity)
	// An optimum of 0 is held in place by prices, whose rounding then sets the scale.
	blur := stalled * small.Epsilon * pull * m[maxCompliance]
	still := dual <= loosest && s[sumMismatch] <= max(loosest*m[maxTerms], blur) || j.vanishes(e)
	if v.Status == task.Converged && !still || v.Status == task.Diverged && !j.unstable {
		v.Status = task.Running
	}
	if v.Status == task.Running {
		v.Status = j.suspect(e)
	}
	v.Advice = j.balancer.Advise(e, s, PriceGrowth{
		Large: m[maxPrice] > 10*m[maxGradientTerms], NoRay: s[sumRayProduct] <= 0,
		NearlyRay: s[sumRayProduct] > 10*horizon*m[maxTerms]*s[sumGradient],
	})
	return v
}

// vanishes reports that x and its residuals are far within the absolute
// tolerance, where relative residuals mean nothing.
func (j *Estimator) vanishes(e task.Evidence) bool {
	s, m := e.Sums, e.Maxima
	return max(m[maxSize], s[sumMismatch], m[maxSpeed]) <= j.stopping.Stop.Absolute/margin && e.Round > 2*j.height+2
}

// tenfold returns the rounds in which the residual has lately fallen tenfold.
func (j *Estimator) tenfold(round int, residual float64) float64 {
	if residual < j.marks[1].residual/10 {
		j.marks[0], j.marks[1] = j.marks[1], mark{round, residual}
	}
	return float64(max(1, j.marks[1].round-j.marks[0].round, round-j.marks[1].round))
}

// suspect returns Infeasible or Unbounded once the evidence has said so for
// longer than the snapshots of one check lie apart.
//
// Each x minimises f − priceᵀe. So any feasible point is at least
// product/(‖∇f‖₁ + gaps) away: Farkas's lemma with the prices as the ray. The
// gaps include how far prices move between the snapshots.
func (j *Estimator) suspect(e task.Evidence) task.Status {
	s, m := e.Sums, e.Maxima
	status, gaps := task.Running, s[sumGap]+float64(j.height+2)*s[sumStride]
	switch {
	case s[sumRayProduct] > horizon*m[maxTerms]*(s[sumGradient]+gaps) && s[sumRayProduct] > 1e-10*m[maxTerms]*m[maxPrice]:
		status = task.Infeasible
	case m[maxSize] > horizon*max(m[maxReach], 1) && s[sumMismatch] < m[maxSize]/horizon &&
		-s[sumLinear] > max(horizon*s[sumCurved], m[maxGradientTerms]*m[maxSize]/1e5):
		status = task.Unbounded
	}
	if status != j.suspicion {
		j.suspicion, j.suspected = status, e.Round
	}
	if e.Round-j.suspected < 2*j.height+5 {
		return task.Running
	}
	return status
}

// Ratio returns part/whole, taking 0/0 as 0 and keeping the result finite.
func Ratio(part, whole float64) float64 {
	if part == 0 {
		return 0
	}
	return min(part/whole, 1e100)
}
