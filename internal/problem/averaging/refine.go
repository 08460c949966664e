package averaging

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

const (
	// Refinement ends when the bias is this share of the tolerance, which costs
	// the method less than a fifth of a halving.
	biasShare = 1.0 / 8
	// A slope counts as real if it is this many times what rounding explains.
	slopeMargin = 4
)

// refiner makes sure, at the root, that the mean of the targets is the optimum.
//
// The plan's inverse B of the Hessian H is inexact, so the mean m of the targets
// taken at a point p is off by (I − BH)(p − x*). That is a share of the distance
// from p, and the share grows with the condition number. Where it matters, the
// root has the targets taken again at m, which is iterative refinement. The
// method runs on undisturbed, and the agents add the correction to its estimate.
type refiner struct {
	swap       *Swap
	regression bool
	agents     float64

	first  []float64 // the mean that the method converges to
	point  []float64 // where the targets are taken
	step   float64   // the distance from the previous point to this one, in the scaled variables
	best   optimum
	ending task.Verdict // if the first check shows that there is no optimum to find
}

func newRefiner(swap *Swap, regression bool, agents int) *refiner {
	return &refiner{swap: swap, regression: regression, agents: float64(agents), point: make([]float64, len(swap.Root)), step: math.Inf(1)}
}

// hear takes the totals of fresh targets, and reports whether there is advice.
func (r *refiner) hear(t *totals, stop task.Stop) (advise bool) {
	if r.best.settled {
		return false
	}
	step := 0.0
	for j, m := range t.mean {
		step += float64(r.swap.Root[j] * math.Abs(m.High-r.point[j]+m.Low))
		r.point[j] = m.High
	}
	initial := r.first == nil
	if initial {
		r.first = slices.Clone(r.point)
		r.judgeSlopes(t.slopes)
	}
	// A sum of k rows is off by up to k half roundings. A target is a sum of
	// that many terms and more, in doubled precision.
	rounding := r.swap.Rounding + t.rows*small.Epsilon/2
	loss := (t.rows + 2*float64(len(r.point)) + 2) * small.Epsilon
	worst, contraction := r.swap.amplification()
	leverage := 1 / (1 - min(rounding*contraction, provenContraction))
	floor := t.meanError + float64(loss*loss*t.terms)
	removable := float64(rounding * worst * step * leverage)

	// Rounding an agent's linear term, or its rows' targets, moves its first
	// target by a rounding. A Hessian's entries count too where they are inputs.
	sensitivity := r.best.sensitivity
	if initial {
		sensitivity = small.Epsilon * t.magnitude / r.agents
	}
	if !r.regression && !initial {
		sensitivity = small.Epsilon * t.terms / r.agents
	}
	r.best = optimum{x: slices.Clone(t.mean), bias: removable + float64(floor*leverage), sensitivity: sensitivity}
	enough := max(stop.Allowed(r.best.size()), small.Epsilon*r.best.size()) * biasShare
	r.best.settled, r.step = removable <= enough || step > r.step/2, step
	return !r.best.settled || !initial
}

// advise stores the point for the next targets, then the correction.
func (r *refiner) advise(dst []float64) {
	for j, p := range r.point {
		dst[j], dst[len(r.point)+j] = p, p-r.first[j]
	}
}

// judgeSlopes ends the run if the total cost falls along a direction without
// curvature, by more than rounding explains. slopes is the sum of the agents'.
func (r *refiner) judgeSlopes(slopes []float64) {
	if r.regression && r.swap.NearlyFlat { // the rows would tell, but not their Hessian
		r.ending = task.Verdict{Status: task.Stalled, Error: math.Inf(1), Reason: "the columns are too nearly dependent for the normal equations"}
		return
	}
	size := small.DotAbs(r.swap.Root, r.first) // of the optimum, in the scaled variables
	for direction := range slices.Chunk(r.swap.Flat, len(r.point)) {
		slope, noise := slopes[0], slopes[1]+float64(size*small.DotAbs(direction, r.swap.Root))
		if slopes = slopes[2:]; math.Abs(slope) <= slopeMargin*r.swap.Rounding*noise {
			continue
		}
		along := describe(small.Scaled(-math.Copysign(1/small.MaxAbs(direction), slope), direction))
		r.ending = task.Verdict{Status: task.Unbounded, Error: math.Inf(1), Reason: "the total cost falls without end " + along + ", where no agent's cost curves"}
		if r.regression || r.swap.NearlyFlat {
			r.ending.Status = task.Stalled
			r.ending.Reason = "the total cost falls " + along + ", where its curvature is lost in rounding: there is no optimum, or none that float64 can find"
		}
		return
	}
}

// describe names a direction, whose largest entry is ±1, by its larger entries.
func describe(direction []float64) string {
	const slight, mostShown = 1e-6, 6
	var parts []string
	for j, v := range direction {
		if math.Abs(v) > slight {
			parts = append(parts, fmt.Sprintf("x%d by %.4g", j+1, v))
		}
	}
	if len(parts) > mostShown {
		parts = append(parts[:mostShown], "…")
	}
	return "on changing " + strings.Join(parts, ", ")
}

// qualify adds to a verdict what the conditioning means for it.
func (r *refiner) qualify(v *task.Verdict, c task.Check, final bool) {
	if v.Status == task.Stalled && v.Error <= 2*c.Floor {
		v.Reason = "the sum of the Hessians is too ill-conditioned for float64 to reach the tolerance"
	}
	// The answer is an optimum of a problem within rounding of the user's. That of
	// the user's own may be anywhere along the direction that was taken as flat.
	if r.swap.NearlyFlat && (final || v.Status != task.Running) {
		v.Error, v.Rounding = math.Inf(1), v.Status == task.Converged
	}
}
