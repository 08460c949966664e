package averaging

import (
	"math"
	"slices"
)

// refiner makes sure, at the root, that the mean of the targets is the optimum.
// The inverse Hessian is inexact, so that mean is off by a share of its distance
// from the point at which the targets were taken; the share grows with the
// condition number. Where that matters, the root has them taken again at the
// mean, which is iterative refinement. The method runs on undisturbed, and the
// agents add the correction to its estimate.
type refiner struct {
	swap        *Swap
	first       []float64 // the mean that the method converges to
	point, mean []float64 // where the targets were last taken, and their mean
	bias        float64   // bounds the distance of mean from the optimum
	step        float64   // the distance from point to mean, in the scaled variables
	done        bool
}

func newRefiner(swap *Swap) *refiner {
	return &refiner{swap: swap, point: make([]float64, len(swap.Root)), step: math.Inf(1)}
}

// hear takes the mean of fresh targets; enough is the bias that can be ignored.
// It reports whether there is advice, and false for ok if refinement has broken down.
func (r *refiner) hear(mean []float64, enough float64) (advise, ok bool) {
	if r.done {
		return false, true
	}
	initial := r.first == nil
	if r.mean = slices.Clone(mean); initial {
		r.first = r.mean
	}
	step, reach := 0.0, 0.0
	for j, m := range mean {
		step += float64(r.swap.Root[j] * math.Abs(m-r.point[j]))
		reach = max(reach, math.Abs(m-r.point[j]))
	}
	r.bias = r.swap.Rounding * step * r.sensitivity()
	stuck := step > r.step/2
	if stuck { // what is left is rounding, and no bigger than the step
		r.bias = min(r.bias, 2*reach)
	}
	r.step, r.point, r.done = step, r.mean, stuck || r.bias <= enough
	return !r.done || !initial, !stuck || r.bias <= 64*enough
}

// sensitivity returns the largest change of the optimum that a gradient within
// the roots of H's diagonal can cause.
func (r *refiner) sensitivity() float64 {
	most := 0.0
	for row := range slices.Chunk(r.swap.Inverse, len(r.point)) {
		sum := 0.0
		for k, v := range row {
			sum += math.Abs(v * r.swap.Root[k])
		}
		most = max(most, sum)
	}
	return most
}

// advise stores the point for the next targets, then the correction.
func (r *refiner) advise(dst []float64) {
	for j, p := range r.point {
		dst[j], dst[len(r.point)+j] = p, p-r.first[j]
	}
}

// sloped reports whether the total cost falls along a direction without
// curvature, by more than rounding explains. slopes is the sum of the agents'.
func (r *refiner) sloped(slopes []float64) bool {
	size := 0.0 // of the optimum, in the scaled variables
	for j, m := range r.first {
		size += math.Abs(r.swap.Root[j] * m)
	}
	for direction := range slices.Chunk(r.swap.Flat, len(r.point)) {
		noise := slopes[1]
		for j, v := range direction {
			noise += math.Abs(v * r.swap.Root[j] * size)
		}
		if math.Abs(slopes[0]) > 4*r.swap.Rounding*noise {
			return true
		}
		slopes = slopes[2:]
	}
	return false
}
