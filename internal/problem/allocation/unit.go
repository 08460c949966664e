package allocation

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// unit is one number between bounds with a smooth convex cost: a polynomial and
// perhaps a softplus term. An agent's share is the sum of its units. A generator
// with a piecewise linear cost has a unit for each piece.
type unit struct {
	lower, upper float64
	polynomial   []float64 // the constant first; at least three numbers
	softplus     task.Softplus
	output       int // the entry of the answer that it adds to
	// from and to are the prices between which the unit is off its bounds. They
	// are equal if its cost is linear.
	from, to float64
}

func newUnit(lower, upper float64, polynomial []float64, softplus *task.Softplus, output int) unit {
	u := unit{lower: lower, upper: upper, output: output, polynomial: make([]float64, max(3, len(polynomial)))}
	copy(u.polynomial, polynomial)
	for last := len(u.polynomial) - 1; last > 2 && u.polynomial[last] == 0; last-- {
		u.polynomial = u.polynomial[:last]
	}
	if softplus != nil {
		u.softplus = *softplus
		if softplus.Slope == 0 {
			u.polynomial[0] += math.Ln2
		}
	}
	u.from, u.to = u.limit(lower), u.limit(upper)
	return u
}

// quadratic reports a cost of degree 2 or less.
func (u *unit) quadratic() bool { return len(u.polynomial) == 3 && u.softplus.Slope == 0 }

func (u *unit) linear() bool { return u.from == u.to }

// limit returns the marginal cost at a bound, which may be infinite.
func (u *unit) limit(bound float64) float64 {
	switch {
	case !math.IsInf(bound, 0):
		return u.marginal(bound)
	case len(u.polynomial) > 3 || u.polynomial[2] > 0:
		return bound
	case u.softplus.Slope*bound > 0:
		return u.polynomial[1] + u.softplus.Slope
	}
	return u.polynomial[1]
}

func (u *unit) value(x float64) (v float64) {
	for k := len(u.polynomial) - 1; k >= 0; k-- {
		v = float64(v*x) + u.polynomial[k]
	}
	if u.softplus.Slope != 0 {
		t := u.softplus.Slope * (x - u.softplus.Shift)
		v += max(t, 0) + small.Log1p(small.Exp(-math.Abs(t)))
	}
	return v
}

func (u *unit) marginal(x float64) (v float64) {
	for k := len(u.polynomial) - 1; k >= 1; k-- {
		v = float64(v*x) + float64(float64(k)*u.polynomial[k])
	}
	if b := u.softplus.Slope; b != 0 {
		v += b / (1 + small.Exp(-b*(x-u.softplus.Shift)))
	}
	return v
}

// terms returns the size against which the marginal cost is rounded.
func (u *unit) terms(x float64) (v float64) {
	for k := len(u.polynomial) - 1; k >= 1; k-- {
		v = float64(v*math.Abs(x)) + float64(float64(k)*math.Abs(u.polynomial[k]))
	}
	if b := u.softplus.Slope; b != 0 {
		v += math.Abs(b) / (1 + small.Exp(-b*(x-u.softplus.Shift)))
	}
	return v
}

func (u *unit) curvature(x float64) (v float64) {
	for k := len(u.polynomial) - 1; k >= 2; k-- {
		v = float64(v*x) + float64(float64(k*(k-1))*u.polynomial[k])
	}
	if b := u.softplus.Slope; b != 0 {
		e := small.Exp(-math.Abs(b * (x - u.softplus.Shift)))
		v += b * b * e / ((1 + e) * (1 + e))
	}
	return v
}

// leastCurvature returns the least curvature within some radius of x, and the change
// of price that it takes to leave that radius. The least lies at an end for a
// softplus term or a cubic; for higher degrees it is an estimate.
func (u *unit) leastCurvature(x float64) (least, reach float64) {
	if u.quadratic() {
		return 2 * u.polynomial[2], math.Inf(1)
	}
	radius := math.Abs(x) / 8
	if u.softplus.Slope != 0 {
		radius = 1 / math.Abs(u.softplus.Slope)
	} else if radius == 0 {
		radius = min(1, u.upper-u.lower)
	}
	least = min(u.curvature(max(x-radius, u.lower)), u.curvature(x), u.curvature(min(x+radius, u.upper)))
	if len(u.polynomial) > 4 {
		least /= 2
	}
	return least, least * radius
}

// floor returns a bound on the curvature everywhere.
func (u *unit) floor() float64 {
	if len(u.polynomial) > 3 {
		return 0
	}
	return 2 * u.polynomial[2]
}

// supply returns the largest x that minimises the cost less price·x.
func (u *unit) supply(price float64) float64 {
	switch {
	case price >= u.to:
		return u.upper
	case price <= u.from:
		return u.lower
	case u.quadratic():
		return u.clamp((price - u.polynomial[1]) / (2 * u.polynomial[2]))
	}
	return root(u.lower, u.upper, u.clamp(u.softplus.Shift), func(x float64) (float64, float64) {
		return u.marginal(x) - price, u.curvature(x)
	})
}

func (u *unit) clamp(x float64) float64 { return min(max(x, u.lower), u.upper) }

// root returns the zero of a rising function between low and high, which may be
// infinite, by Newton's method from x, kept within a bracket.
func root(low, high, x float64, f func(float64) (value, slope float64)) float64 {
	// Bisection gains 120 digits in mostSteps. Without a bracket, a Newton
	// step beyond farthest strides gives way to a stride, which then grows.
	const mostSteps, farthest, growth = 400, 1e6, 8
	stride, last := 1+math.Abs(x), math.Inf(1)
	for range mostSteps {
		value, slope := f(x)
		switch {
		case value > 0:
			high = x
		case value < 0:
			low = x
		default:
			return x
		}
		next := x - value/slope
		if math.Abs(next-x) <= small.Epsilon*math.Abs(x) && !math.IsInf(slope, 1) {
			return x
		}
		open := math.IsInf(high-low, 1)
		if !(next > low && next < high) || !open && math.Abs(next-x) > last/2 || open && math.Abs(next-x) > farthest*stride {
			next = low + (high-low)/2
			if open {
				stride *= growth
				next = x - math.Copysign(stride, value)
			}
		}
		if next <= low || next >= high {
			return x
		}
		last, x = math.Abs(next-x), next
	}
	return x
}

// unitsOf returns the units of a generator.
func unitsOf(g Generator, output int) ([]unit, error) {
	points := len(g.Powers)
	switch {
	case points != len(g.Costs) || points == 1 || !(g.Min <= g.Max):
		return nil, pricing.ErrPlan
	case points == 0:
		return []unit{newUnit(g.Min, g.Max, g.Polynomial, nil, output)}, nil
	}
	var units []unit
	start := g.Min
	for k := 1; k < points; k++ {
		end := min(g.Powers[k], g.Max)
		if k == points-1 {
			end = g.Max
		} else if g.Powers[k] <= start {
			continue
		}
		slope := (g.Costs[k] - g.Costs[k-1]) / (g.Powers[k] - g.Powers[k-1])
		if units == nil {
			units = append(units, newUnit(start, end, []float64{g.Costs[k] - float64(slope*g.Powers[k]), slope}, nil, output))
		} else if end > start {
			// Rounding must not let a piece fill before the one below it.
			slope = max(slope, units[len(units)-1].to)
			units = append(units, newUnit(0, end-start, []float64{0, slope}, nil, output))
		}
		start = end
	}
	return units, nil
}
