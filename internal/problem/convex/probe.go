package convex

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// What the probe is looking for.
const (
	resting = iota
	seekingPoint
	seekingRay
)

const (
	// maxTrials bounds each of the probe's searches, which usually take under 20.
	maxTrials = 400
	// A search has settled once Newton's step promises less than this share of Φ.
	settledShare = 1e-9
	// Armijo's condition asks for this share of the decrease that the slope promises.
	armijo = 0.01
	// A rejected trial is shortened by at least this share, so that the search moves.
	leastBacktrack = 1.0 / 16
	// Near its minimum Φ may rise by this share through rounding alone.
	valueRounding = 1e-6
	// A certificate of infeasibility must rule out every point up to this many
	// times the size of the best compromise.
	certifiedReach = 1e6
	// An agent is blamed for a violation this many times what Newton's next step
	// could still change, so that the certificate's multipliers stay positive.
	blameMargin = 100
	// A point is feasible if it misses by this many times the rounding of a violation.
	feasibleRoundings = 16
	// A ray along which the cost falls by 1 may break the constraints by no more.
	rayViolation = 1e-7
)

// probe looks for proof that a problem has no optimum, alongside the method and
// independently of it. The root names a point, and every agent measures by how
// much that breaks its own constraints. Newton's method minimises Φ, half the
// sum of the squares.
//
// If the minimum is above 0, the agents' gradients of Φ are directions that add
// up to 0, each separating the point from that agent's set: by convexity a common
// point x would have 2Φ + ∇Φᵀ(x − point) ≤ 0. If it is 0, the same search is made
// for a ray that breaks no constraint and along which the cost falls for ever.
type probe struct {
	rays     small.Basis // the directions in which the cost does not curve
	size     int
	started  bool
	feasible bool // a common point is known, or none is needed
	news     bool // the agents have yet to hear of the trial

	separation *separation // of a regression
	reason     string      // why there is no optimum, if the probe can say

	stage  float64
	space  small.Basis
	trial  []float64
	trials int
	blame  float64 // above 0 while a certificate of infeasibility is checked
	start  float64 // the size of the first trial

	// The best point so far, with Φ, the Newton step, and the decrease that the
	// step's slope promises.
	point, step      []float64
	value, decrement float64
	length           float64 // of the trial, in steps
}

func newProbe(s shape, spec *task.Spec) *probe {
	p := &probe{size: s.Dimension, feasible: !s.Constrained}
	if s.Frame != nil {
		p.rays, p.separation = small.Axes(p.size), &separation{regression: newRegression(s, spec)}
	} else {
		p.rays = small.SplitAll(s.Hessian, p.size).Flat
	}
	return p
}

func (p *probe) tell(told *advice) {
	told.stage[0], told.blame[0], p.news = p.stage, p.blame, false
	copy(told.trial, p.trial)
}

// hear takes evidence that was gathered after the latest advice. solved says that
// an optimum is known to exist.
func (p *probe) hear(e *evidence, solved bool) task.Status {
	switch {
	case solved && p.started && p.stage == resting:
	case solved:
		p.rest()
	case p.blame > 0:
		return p.confirm(&e.found)
	case !p.started && !p.feasible:
		p.begin(seekingPoint, small.Axes(p.size), make([]float64, p.size))
	case !p.started:
		p.seekRay()
	case p.stage == seekingPoint:
		p.hearPoint(&e.found)
	case p.stage == seekingRay:
		found := p.hearRay(&e.found, e.terms)
		if p.separation != nil && (found || p.stage == resting) {
			found = p.narrow(found)
		}
		if found {
			return task.Unbounded
		}
	}
	return task.Running
}

// narrow follows a search for a direction that separates labels with one among
// fewer columns, and reports whether all are done and one was found.
func (p *probe) narrow(found bool) bool {
	if p.rays, p.reason = p.separation.next(found, p.trial); p.rays != nil {
		p.seekRay()
	}
	return p.reason != ""
}

func (p *probe) begin(stage float64, space small.Basis, from []float64) {
	p.stage, p.space, p.trial, p.trials, p.start = stage, space, from, 0, small.MaxAbs(from)
	p.started, p.news, p.point, p.blame = true, true, nil, 0
}

func (p *probe) rest() { p.begin(resting, nil, nil) }

func (p *probe) seekRay() {
	if len(p.rays) == 0 {
		p.rest()
		return
	}
	p.begin(seekingRay, p.rays, make([]float64, p.size))
}

func (p *probe) hearPoint(f *violations) {
	value, gradient, hessian := f.value[0], f.gradient, small.Unpack(f.hessian, p.size)
	miss := math.Sqrt(2 * value)
	if p.trials == 0 {
		p.start = max(p.start, miss)
	}
	reach := max(small.MaxAbs(p.trial), miss)
	rounding := small.Flat * (f.sizes[0] + float64(reach*small.Trace(hessian, p.size)))
	if miss <= feasibleRoundings*rounding || miss <= small.Epsilon*p.start {
		p.feasible = true
		p.seekRay()
		return
	}
	at := p.trial
	if !p.descend(value, gradient, hessian) {
		p.giveUpLate()
		return
	}
	// Go there once more, to ask who is to blame.
	if p.settled() && small.MaxAbs(gradient) <= rounding {
		p.trial, p.blame = at, max(blameMargin*math.Sqrt(p.decrement), rounding, settledShare*miss)
		return
	}
	p.giveUpLate()
}

// confirm checks the certificate that the violations above blame make up. They
// are its multipliers. Newton's step corrects them for rounding, and must leave
// them positive; what gradient remains bounds how near a common point could be.
func (p *probe) confirm(f *violations) task.Status {
	hessian := small.Unpack(f.hessian, p.size)
	curved := small.SplitAll(hessian, p.size).Curved
	t, step := curved.Project(f.gradient), make([]float64, p.size)
	curved.Add(step, -1, t)
	remaining := small.SumAbs(small.Affine(hessian, step, f.gradient))
	reach := max(small.MaxAbs(p.trial), math.Sqrt(f.value[0]))
	if small.Norm(t) < p.blame/2 && f.value[0] > certifiedReach*reach*remaining {
		return task.Infeasible
	}
	p.rest()
	return task.Running
}

// hearRay reports whether the trial is a ray along which the cost falls for ever.
func (p *probe) hearRay(f *violations, terms []float64) bool {
	if (small.Split{Flat: p.rays}).Level(f.slope, terms) {
		p.rest()
		return false
	}
	// One more constraint asks the cost to fall by a set amount along the ray.
	fall := make([]float64, p.size)
	for _, z := range p.rays {
		small.AddScaled(fall, small.Dot(z, f.slope)/small.Dot(z, z), z)
	}
	normal := small.Scaled(small.Norm(fall)/small.Dot(fall, f.slope), f.slope)
	all := violations{value: slices.Clone(f.value), gradient: slices.Clone(f.gradient), hessian: slices.Clone(f.hessian)}
	all.add(small.Dot(normal, p.trial)+1, normal, 1)
	value, hessian := all.value[0], small.Unpack(all.hessian, p.size)
	if math.Sqrt(2*value) <= min(rayViolation, small.Flat*small.MaxAbs(p.trial)*math.Sqrt(small.Trace(hessian, p.size))) {
		return true
	}
	if p.descend(value, all.gradient, hessian) && p.settled() {
		p.rest()
	}
	p.giveUpLate()
	return false
}

// settled says that Newton's step from the best point promises next to nothing.
func (p *probe) settled() bool { return p.decrement <= settledShare*p.value }

func (p *probe) giveUpLate() {
	if p.trials > maxTrials {
		p.rest()
	}
}

// descend chooses the next trial, and reports whether the last one was an
// improvement, from which that is a full Newton step.
func (p *probe) descend(value float64, gradient, hessian []float64) (improved bool) {
	p.trials++
	p.news = true
	// Φ is convex, so it has fallen if it still slopes down.
	improved = p.point == nil || value < p.value-float64(armijo*p.length*p.decrement) || small.Dot(gradient, p.step) <= 0 ||
		p.settled() && value <= p.value*(1+valueRounding)
	if improved {
		curved := small.SplitWithin(hessian, p.size, p.space).Curved
		t := curved.Project(gradient)
		p.point, p.value, p.decrement, p.length = p.trial, value, small.Dot(t, t), 1
		p.step = make([]float64, p.size)
		curved.Add(p.step, -1, t)
	} else {
		// The slope along the step is piecewise linear: go back to where its
		// latest piece or its secant is zero, whichever comes first.
		slope := small.Dot(gradient, p.step)
		back := p.length * slope / (slope + p.decrement)
		if piece := slope / small.Form(hessian, p.step); piece < back {
			back = piece
		}
		p.length -= max(back, float64(leastBacktrack*p.length))
	}
	p.trial = slices.Clone(p.point)
	small.AddScaled(p.trial, p.length, p.step)
	return improved
}
