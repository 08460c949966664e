package weights

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// objective returns a smooth function's value at x, +Inf if it has none, and
// writes its gradient.
type objective func(gradient, x []float64) float64

// box bounds each variable.
type box struct{ lower, upper []float64 }

func (b box) clamp(x []float64) {
	for i := range x {
		x[i] = min(max(x[i], b.lower[i]), b.upper[i])
	}
}

// descent is L-BFGS with projection onto a box, which gonum's does not offer.
type descent struct {
	box
	steps, changes [][]float64 // the latest of x and of the gradient
}

const (
	descentMemory = 12 // pairs of steps and changes; Nocedal and Wright advise 3 to 20

	// The backtracking search, with Armijo's usual constant.
	sufficientDecrease = 1e-4
	backtrack          = 0.3
	shortestStep       = 1e-5

	// The variables are logarithms, so these limit the factor by which a weight
	// changes: in the first step, when no curvature is known, and in any other.
	firstMove, longestMove = 0.2, 3
)

// descend improves x in place, within a fixed number of evaluations.
func (j job) descend(f objective, x []float64, bounds box, evaluations int) error {
	d := descent{box: bounds}
	d.clamp(x)
	gradient, trialGradient, trial := make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))
	value := f(gradient, x)
	direction, length := d.direction(x, gradient), 1.0
	for used := 1; used < evaluations && length > shortestStep && !math.IsInf(value, 1); used++ {
		if err := j.ctx.Err(); err != nil {
			return err
		}
		j.progress(float64(used) / float64(evaluations))
		if floats.Dot(direction, gradient) > -1e-9 {
			break
		}
		d.clamp(floats.AddScaledTo(trial, x, length, direction))
		step := floats.SubTo(make([]float64, len(x)), trial, x)
		next := f(trialGradient, trial)
		if !(next <= value+sufficientDecrease*min(0, floats.Dot(step, gradient))) {
			length *= backtrack
			continue
		}
		d.remember(step, floats.SubTo(make([]float64, len(x)), trialGradient, gradient))
		copy(x, trial)
		value, gradient, trialGradient = next, trialGradient, gradient
		direction, length = d.direction(x, gradient), 1
	}
	return nil
}

func (d *descent) remember(step, change []float64) {
	for i, s := range step {
		if s == 0 { // held at a bound
			change[i] = 0
		}
	}
	if floats.Dot(step, change) <= 1e-10*floats.Dot(change, change) {
		return
	}
	if len(d.steps) == descentMemory {
		d.steps, d.changes = slices.Delete(d.steps, 0, 1), slices.Delete(d.changes, 0, 1)
	}
	d.steps, d.changes = append(d.steps, step), append(d.changes, change)
}

// direction is the two-loop recursion, over the variables that are free to move.
func (d *descent) direction(x, gradient []float64) []float64 {
	q := scaled(gradient, -1)
	hold := func() {
		for i, g := range gradient {
			if x[i] <= d.lower[i] && g > 0 || x[i] >= d.upper[i] && g < 0 {
				q[i] = 0
			}
		}
	}
	hold()
	if len(d.steps) == 0 {
		return scaled(q, firstMove/max(1e-9, floats.Norm(q, math.Inf(1))))
	}
	shares, curvatures := make([]float64, len(d.steps)), make([]float64, len(d.steps))
	for k, step := range slices.Backward(d.steps) {
		curvatures[k] = floats.Dot(step, d.changes[k])
		shares[k] = floats.Dot(step, q) / curvatures[k]
		floats.AddScaled(q, -shares[k], d.changes[k])
	}
	last := len(d.steps) - 1
	floats.Scale(curvatures[last]/floats.Dot(d.changes[last], d.changes[last]), q)
	for k, step := range d.steps {
		floats.AddScaled(q, shares[k]-floats.Dot(d.changes[k], q)/curvatures[k], step)
	}
	hold()
	return scaled(q, min(1, longestMove/floats.Norm(q, math.Inf(1))))
}
