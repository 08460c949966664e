package convex

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// gradientLocator bounds the error of a regression with many features from the sum
// of the agents' gradients, with no d×d matrix.
type gradientLocator struct {
	regression
	progress progress
	scale    lengthScale
}

func (l *gradientLocator) locate(e *evidence, check *task.Evidence) location {
	if reason := l.missingClass(e); reason != "" {
		return location{unbounded: reason}
	}
	// The point w is the middle of the estimates. It is 0 where a proximal gradient
	// step would take it there; the frame gives every coordinate unit curvature at 0.
	f, w := l.Frame, e.box.centre()
	width, residual, stepped := f.Width(), make([]float64, len(w)), make([]float64, len(w))
	for j, slope := range e.linear {
		l1 := float64(l.l1[j] * f.Scale[j%width])
		if stepped[j] = w[j] - slope; l1 > 0 && math.Abs(stepped[j]) <= l1 {
			w[j], stepped[j] = 0, 0
		}
		residual[j] = leastSubgradient(slope, w[j], l1)
	}
	// A coefficient that the agents show as 0 on the root's advice is let go once that step would move it.
	at := location{x: make([]float64, len(w)), unsettled: l.sparse && l.noteZeros(stepped, e.box)}
	f.Centred(at.x, w)
	f.Uncentre(at.x)
	apart, shown := e.box.reach(w), make([]float64, len(w))
	f.Centred(shown, apart)
	for k := range e.shown.high {
		last := k*width + width - 1
		shown[last] = max(math.Abs(e.shown.high[k]-at.x[last]), math.Abs(e.shown.low[k]+at.x[last]))
	}
	at.distance = small.MaxAbs(shown)
	unit, output := l.scale.of(at.x, e, nil), f.Rounding(at.x)
	if l.l2[0] == 0 {
		f.Centred(shown, residual)
		f.UncentreStep(shown)
		step := small.MaxAbs(shown)
		at.radius, at.noise = step+l.progress.radius(check.Round, at.distance+step, unit)+output, rateCaution*task.RoundingNoise(unit)
		return at
	}
	at.floor = l.radius(e, nil, 0) + output
	at.radius = l.radius(e, residual, small.Norm(apart)) + output
	if math.IsInf(at.floor, 1) {
		at.floor = 0
	}
	at.noise = task.RoundingNoise(max(unit, at.floor/small.Epsilon))
	at.stall = "with so many features the error is bounded through l2 alone, and rounding keeps that bound from the tolerance; " +
		"raise l2, scale large columns down, or allow a larger tolerance"
	return at
}

// radius bounds the distance to the optimum from a point with the given residual,
// from which the estimates are at most apart in the frame's 2-norm.
//
// The agents' gradients were taken at their own estimates, which makes an error of
// at most √L·apart in the norm of the inverse Hessian, where L is the sum of their
// largest curvatures. Let ν be the whole error in that norm. The features curve by
// at least l2, also once the intercepts are eliminated, so they are within ν/√l2.
func (l *gradientLocator) radius(e *evidence, residual []float64, apart float64) float64 {
	f, rows := l.Frame, &e.rows
	width, features, l2 := f.Width(), len(f.Shift), l.l2[0]
	// A gradient is rounded by about Epsilon times the lengths of the slopes and of its
	// column. The frame leaves that near 1, or else L shows that it does not.
	const usualSmoothness = 128
	rounding := float64(gradientRoundings * small.Epsilon * math.Sqrt(rows.squaredSlopes[0]/l.loss.AtZero()*max(1, rows.smoothness[0]/usualSmoothness)))
	var ofFeatures, ofIntercepts float64 // squared residuals
	for j := range l.Dimension {
		r := rounding
		if residual != nil {
			r += math.Abs(residual[j])
		}
		if j%width == features {
			ofIntercepts += float64(r * r)
		} else {
			r /= f.Scale[j%width]
			ofFeatures += float64(r * r)
		}
	}
	nu := math.Sqrt(ofFeatures/l2) + float64(math.Sqrt(rows.smoothness[0])*apart) + float64(gradientRoundings*small.Epsilon*math.Sqrt(rows.squaredPredictions[0]))
	if width == features {
		return nu / math.Sqrt(l2)
	}
	// The intercepts have the curvature c. Least squares centres them apart from the
	// features; otherwise the two are coupled by at most √(L·c).
	own, softest := f.Scale[features], slices.Min(f.Scale)
	c, coupling := own*own*l.leastCurvature(rows.curvature), 1.0
	if l.Varies {
		// Half of c is left if no prediction moves by more than ln 2, which is checked below.
		c, coupling = c/2, 1+math.Sqrt(rows.smoothness[0]/l2)/softest
	}
	nu += float64(coupling * math.Sqrt(ofIntercepts/c))
	feature, intercept := nu/math.Sqrt(l2), coupling*nu/math.Sqrt(c)
	if !(c > 0) || l.loss.Logistic && !(rows.reach[0]*(apart+feature/softest+intercept) <= math.Ln2) {
		return math.Inf(1)
	}
	return max(feature, float64(own*intercept)+float64(small.Norm(f.Shift)*feature))
}

// leastCurvature returns the least eigenvalue of the intercepts' packed Hessian,
// leaving out the direction that adds the same to every class.
func (l *gradientLocator) leastCurvature(packed []float64) float64 {
	n := l.loss.Outputs
	values, _ := small.Eigen(small.Unpack(packed, n), n)
	return values[min(1, n-1)]
}

// guide names the zeros only once they matter: with many features, some change in
// every check, and each piece of advice is as long as a message.
func (l *gradientLocator) guide(told *advice, _ *evidence, at *location) task.Help {
	if !(at.radius <= small.MaxAbs(at.x)) && small.MaxAbs(at.x) > 0 && small.MaxAbs(told.zeros) == 0 {
		return 0
	}
	return l.adviseZeros(told)
}

func (*gradientLocator) conclude(*advice, bool) {}
