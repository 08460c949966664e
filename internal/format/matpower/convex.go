package matpower

import (
	"math"
	"slices"
)

// makeConvex refuses a cost that is not convex, unless only rounding has bent it.
func (r *reader) makeConvex(g *Generator) {
	if g.Min >= g.Max {
		return
	}
	hull := lowerHull(g.Piecewise)
	if !curvesUp(g.Polynomial, g.Min, g.Max) || !withinRounding(g.Piecewise, hull) {
		r.failf(g.Line, "the cost of the generator at bus %s is not convex; its marginal cost must not fall as its output rises", g.Bus)
	}
	g.Piecewise = hull
}

func slope(a, b Point) float64 { return (b.Cost - a.Cost) / (b.Power - a.Power) }

// lowerHull returns the corners of the greatest convex function below a piecewise linear one.
func lowerHull(corners []Point) (hull []Point) {
	for _, p := range corners {
		for n := len(hull); n >= 2 && slope(hull[n-1], p) < slope(hull[n-2], hull[n-1]); n-- {
			hull = hull[:n-1]
		}
		hull = append(hull, p)
	}
	return hull
}

// withinRounding reports whether no corner lies further above the hull than it
// could if the file were written with two decimals, or with six digits.
func withinRounding(corners, hull []Point) bool {
	const twoDecimals, sixDigits = 0.01, 1e-5 // twice the most that each rounding moves a number
	whole := !slices.ContainsFunc(corners, func(p Point) bool { return p.Power != math.Trunc(p.Power) })
	k := 1
	for _, p := range corners {
		for hull[k].Power < p.Power {
			k++
		}
		s := slope(hull[k-1], hull[k])
		allowed := twoDecimals + sixDigits*(math.Abs(p.Cost)+math.Abs(s)*(hull[k].Power-hull[k-1].Power))
		if !whole {
			allowed += twoDecimals * math.Abs(s)
		}
		if p.Cost-hull[k-1].Cost-s*(p.Power-hull[k-1].Power) > allowed {
			return false
		}
	}
	return true
}

// curvesUp samples a polynomial's second derivative across a range. That is
// exact up to the third degree, beyond which no real cost goes.
func curvesUp(coefficients []float64, low, high float64) bool {
	const steps, far = 256, 1e9
	low, high = max(low, -far), min(high, far)
	for step := range steps + 1 {
		x, curvature := low+(high-low)*float64(step)/steps, 0.0
		for k := len(coefficients) - 1; k >= 2; k-- {
			curvature = curvature*x + float64(k*(k-1))*coefficients[k]
		}
		if curvature < 0 {
			return false
		}
	}
	return true
}
