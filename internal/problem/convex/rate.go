package convex

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

const (
	// Where only the rate of progress is known, a step counts rateCaution times the
	// steps that are still to come, and those count as at least leastSteps. That is
	// trusted only once the step is within rateWithin of the optimum's size: a slow
	// direction that has not shown by then moves a hundred million times more
	// slowly than the rest.
	rateCaution, leastSteps, rateWithin = 10, 10, 1e-8
	// A step of up to this share of the optimum's size is rounding, and has no rate.
	roundingStep = 16 * small.Flat
	// The rate is measured over the last 1/rateWindow of the run, at rounds that
	// differ by 1/rateSamples.
	rateWindow, rateSamples = 4, 32
)

// progress follows a residual from check to check.
type progress struct {
	rounds    []int
	residuals []float64
}

// radius estimates how far the optimum may be, if the estimates are a distance from
// where one more step would take them. unit is the optimum's size.
func (p *progress) radius(round int, distance, unit float64) float64 {
	residual := distance / (unit + math.SmallestNonzeroFloat64)
	if n := len(p.rounds); n == 0 || round > p.rounds[n-1]+p.rounds[n-1]/rateSamples {
		p.rounds, p.residuals = append(p.rounds, round), append(p.residuals, residual)
	}
	if residual <= roundingStep {
		return rateCaution * distance
	}
	after, _ := slices.BinarySearch(p.rounds, round-round/rateWindow)
	if residual > rateWithin || after == 0 || p.residuals[after-1] <= residual {
		return math.Inf(1)
	}
	// The residual has lately fallen by a factor e in this many rounds.
	steps := float64(round-p.rounds[after-1]) / small.Log(p.residuals[after-1]/residual)
	return rateCaution * max(steps, leastSteps) * distance
}

// proxLocator is for costs that cannot be modelled. It takes one step against the
// summed subgradients, in ADMM's metric, and judges by the rate of progress.
type proxLocator struct {
	metric   func() []float64
	scale    lengthScale
	progress progress
}

func (l *proxLocator) locate(e *evidence, check *task.Evidence) location {
	x, step := e.box.centre(), slices.Clone(e.linear)
	factor, err := small.Factorise(l.metric(), len(x))
	if err != nil {
		return location{}
	}
	factor.Solve(step)
	small.AddScaled(x, -1, step)
	distance, unit := small.MaxAbs(e.box.reach(x)), l.scale.of(x, e, l.metric())
	return location{
		x: x, distance: distance, radius: l.progress.radius(check.Round, distance, unit),
		sensitivity: small.Epsilon * unit, noise: rateCaution * task.RoundingNoise(unit),
	}
}
