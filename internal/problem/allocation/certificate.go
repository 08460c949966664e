package allocation

import (
	"fmt"
	"math"
	"strconv"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// The certificate for shares of one number.
//
// Each unit's value is its best response to an interval of prices. If one price
// lies in all the intervals, the shares are optimal for their own sum, and since
// every response rises with the price, no share is farther from an optimum than
// that sum is from the total. If the intervals miss each other by a spread, a
// unit with curvature h must first move by spread/h at most. Units with no
// curvature cannot be moved that way: they are rigid, and theirs must meet.
const (
	sumExcess = iota
	sumTerms
	sumSlope       // Σ 1/h over the units that are not rigid, near x
	sumGlobalSlope // the same, with bounds on h that hold everywhere
	sumLeast       // the excess with every unit at its lower bound
	sumMost
	sumBounds
	sumDemand
	sumAgents
	certificateSums
)

// Maxima of negated numbers stand for minima.
const (
	maxSoftFloor = iota // the highest lower end of an interval
	maxSoftCeiling
	maxRigidFloor
	maxRigidCeiling
	maxPrice
	maxNegatedPrice
	maxSlope
	maxInverseReach // 1/(the spread up to which sumSlope holds)
	maxSize
	maxGradientTerms
	maxFreeGradientTerms
	maxSink   // the dearest marginal cost of a unit that can fall for ever
	maxSource // negated: the cheapest of one that can rise for ever
	maxNoLower
	maxNoUpper
	certificateMaxima
)

const (
	// A price that differs from a unit's marginal cost by this share of its terms
	// holds the unit firmly at its bound.
	firmly = 1e-6
	// A price near 0 is measured against this share of the marginal costs' terms.
	leastPrice = 1e-3
	// mostAmplification is the most that rounding is ever allowed to be magnified.
	mostAmplification = 1e9
)

// far stands for infinity in evidence, which must be finite.
const far = 1e150

func finite(v float64) float64 { return min(max(v, -far), far) }

// evidence stores the evidence about the units' values x and the agent's price.
func (p *supplier) evidence(x []float64, price float64, sums, maxima []float64) {
	for _, k := range [...]int{maxSoftFloor, maxSoftCeiling, maxRigidFloor, maxRigidCeiling, maxSink, maxSource} {
		maxima[k] = -far
	}
	maxima[maxPrice], maxima[maxNegatedPrice] = price, -price
	sums[sumExcess], sums[sumLeast], sums[sumMost] = -p.demand, -p.demand, -p.demand
	sums[sumTerms], sums[sumBounds] = math.Abs(p.demand), math.Abs(p.demand)
	sums[sumDemand], sums[sumAgents] = p.demand, 1
	output := 0.0
	for k := range p.units {
		u := &p.units[k]
		u.boundsEvidence(sums, maxima)
		u.intervalEvidence(x[k], price, sums, maxima)
		sums[sumExcess] += x[k]
		sums[sumTerms] += math.Abs(x[k])
		if u.output != unused {
			output += x[k]
		}
		if k+1 == len(p.units) || p.units[k+1].output != u.output {
			maxima[maxSize], output = max(maxima[maxSize], math.Abs(output)), 0
		}
	}
}

func (u *unit) boundsEvidence(sums, maxima []float64) {
	from, to := u.from, u.to
	if !u.linear() { // a softplus term only tends to these
		nudge := 16 * small.Epsilon * max(math.Abs(finite(from)), math.Abs(finite(to)))
		from, to = from+nudge, to-nudge
	}
	if math.IsInf(u.lower, -1) {
		maxima[maxNoLower], maxima[maxSink] = 1, max(maxima[maxSink], from)
	} else {
		sums[sumLeast] += u.lower
		sums[sumBounds] += math.Abs(u.lower)
	}
	if math.IsInf(u.upper, 1) {
		maxima[maxNoUpper], maxima[maxSource] = 1, max(maxima[maxSource], -to)
	} else {
		sums[sumMost] += u.upper
	}
}

func (u *unit) intervalEvidence(x, price float64, sums, maxima []float64) {
	if u.lower == u.upper {
		return
	}
	marginal, terms := u.marginal(x), u.terms(x)
	least, reach := u.leastCurvature(x)
	maxima[maxGradientTerms] = max(maxima[maxGradientTerms], terms)
	floor, ceiling := maxSoftFloor, maxSoftCeiling
	// A unit that the price holds firmly at a bound need not be moved either.
	if pressed := (x == u.lower || x == u.upper) && math.Abs(marginal-price) > firmly*terms; pressed || !(least > 0) {
		floor, ceiling = maxRigidFloor, maxRigidCeiling
	} else {
		sums[sumSlope] += finite(1 / least)
		sums[sumGlobalSlope] += finite(1 / u.floor())
		maxima[maxSlope] = max(maxima[maxSlope], finite(1/least))
		maxima[maxInverseReach] = max(maxima[maxInverseReach], finite(1/reach))
		maxima[maxFreeGradientTerms] = max(maxima[maxFreeGradientTerms], terms)
	}
	if x > u.lower {
		maxima[floor] = max(maxima[floor], marginal)
	}
	if x < u.upper {
		maxima[ceiling] = max(maxima[ceiling], -marginal)
	}
}

// noOptimum returns the verdict if the evidence proves that there is none.
func (p *supplier) noOptimum(sums, maxima []float64) task.Verdict {
	const roundings = 64 // of the sums over the tree
	slack, demand := roundings*small.Epsilon*sums[sumBounds], sums[sumDemand]
	short, over := "the total of %s exceeds the %s that the agents can take at most", "the total of %s is below the %s that the agents must take at least"
	if p.bus {
		short, over = "the demand of %s MW exceeds the generators' capacity of %s MW", "the demand of %s MW is below the generators' least output of %s MW"
	}
	v := task.Verdict{Status: task.Infeasible, Error: math.Inf(1)}
	switch {
	case maxima[maxNoLower] == 0 && sums[sumLeast] > slack:
		v.Reason = compare(over, demand, demand+sums[sumLeast])
	case maxima[maxNoUpper] == 0 && sums[sumMost] < -slack:
		v.Reason = compare(short, demand, demand+sums[sumMost])
	case maxima[maxSink] > -maxima[maxSource]:
		v.Status, v.Reason = task.Unbounded, compare("one share can fall without limit, which saves %s for each unit, and another can rise without limit at a cost of %s",
			maxima[maxSink], -maxima[maxSource])
	default:
		return task.Verdict{}
	}
	return v
}

// compare formats two numbers with enough digits to tell them apart.
func compare(format string, a, b float64) string {
	const usual, all = 10, 17
	text := func(v float64, digits int) string { return strconv.FormatFloat(v, 'g', digits, 64) }
	digits := usual
	for digits < all && text(a, digits) == text(b, digits) {
		digits++
	}
	return fmt.Sprintf(format, text(a, digits), text(b, digits))
}

// certify bounds the distance from an optimum. Linear costs that differ by no more than
// their rounding count as tied.
func certify(sums, maxima []float64) task.Check {
	softFloor, softCeiling := maxima[maxSoftFloor], -maxima[maxSoftCeiling]
	rigidFloor, rigidCeiling := maxima[maxRigidFloor], -maxima[maxRigidCeiling]
	if rigidFloor-rigidCeiling > 8*small.Epsilon*math.Abs(rigidFloor) {
		return task.Check{Error: math.Inf(1)}
	}
	floor, ceiling := max(softFloor, min(rigidFloor, rigidCeiling)), min(softCeiling, rigidCeiling)
	spread, slope := max(0, floor-ceiling), sums[sumSlope]
	rounding := float64(2 * small.Epsilon * maxima[maxFreeGradientTerms]) // of a soft unit's marginal cost
	if rigidFloor+rounding <= min(softFloor, softCeiling) && max(softFloor, softCeiling) <= rigidCeiling-rounding {
		// The common price can be the softest unit's own, which then stays put.
		slope = max(0, slope-maxima[maxSlope]*(1-4*small.Epsilon))
	}
	magnitude := sums[sumTerms] + float64(2*slope*maxima[maxFreeGradientTerms])
	if spread*maxima[maxInverseReach] > 1 {
		if slope = sums[sumGlobalSlope]; slope >= far {
			return task.Check{Error: math.Inf(1)}
		}
	}
	// The excess and each marginal cost are rounded. The errors of a sum grow like the root of its terms' number.
	floorOfError := float64(small.Epsilon * (magnitude + float64(math.Sqrt(sums[sumAgents])*sums[sumTerms])))
	distance := math.Abs(sums[sumExcess]) + float64(2*spread*slope) + floorOfError

	// The price is part of the answer, and is held to the same relative accuracy.
	high, low := maxima[maxPrice], -maxima[maxNegatedPrice]
	if scale := max(math.Abs(high), math.Abs(low), leastPrice*maxima[maxGradientTerms]); maxima[maxGradientTerms] > 0 {
		miss := max(high-low, floor-low, high-ceiling) - 8*small.Epsilon*max(scale, maxima[maxFreeGradientTerms])
		distance = max(distance, miss/scale*maxima[maxSize])
	}
	return task.Check{
		Error: distance, Size: max(0, maxima[maxSize]-distance), Floor: floorOfError,
		Noise: task.RoundingNoise(min(magnitude, mostAmplification*max(sums[sumTerms], 1))),
	}
}

// judge applies the certificate to one check.
func (p *supplier) judge(r *task.StoppingRule, e task.Evidence) task.Verdict {
	if v := p.noOptimum(e.Sums, e.Maxima); v.Status != task.Running {
		return v
	}
	c := certify(e.Sums, e.Maxima)
	c.Round = e.Round
	return r.Judge(c)
}
