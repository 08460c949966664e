package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/problem/task"
)

// stage says what the probe is looking for.
type stage int

const (
	resting stage = iota
	seekingPoint
	seekingRay
)

// maxTrials bounds each of the probe's searches.
const maxTrials = 400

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
	rays     basis // the directions in which the cost does not curve
	size     int
	started  bool
	feasible bool // a common point is known, or none is needed
	bounded  bool // the search for a ray found none
	news     bool // the agents have yet to hear of the trial

	stage  stage
	space  basis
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

func newProbe(s shape, flat basis) *probe {
	if s.logistic {
		flat = axes(s.Probed)
	}
	return &probe{rays: flat, size: s.Probed, feasible: !s.Constrained}
}

func (p *probe) tell(told *advice) {
	told.stage[0], told.blame[0], p.news = float64(p.stage), p.blame, false
	copy(told.point, p.trial)
}

// hear takes evidence that was gathered after the latest advice.
func (p *probe) hear(e *evidence) task.Status {
	switch {
	case p.blame > 0:
		return p.confirm(&e.found)
	case !p.started && !p.feasible:
		p.begin(seekingPoint, axes(p.size), e.centre())
	case !p.started:
		p.seekRay()
	case p.stage == seekingPoint:
		p.hearPoint(&e.found)
	case p.stage == seekingRay:
		return p.hearRay(&e.found, e.terms[len(e.terms)-p.size:])
	}
	return task.Running
}

func (p *probe) begin(s stage, space basis, from []float64) {
	p.stage, p.space, p.trial, p.trials, p.start = s, space, from, 0, largest(from)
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

func (p *probe) hearPoint(f *findings) {
	value, gradient, hessian := f.value[0], f.gradient, unpack(f.hessian, p.size)
	miss := math.Sqrt(2 * value)
	if p.trials == 0 {
		p.start = max(p.start, miss)
	}
	reach := max(largest(p.trial), miss)
	rounding := flat * (f.sizes[0] + reach*floats.Sum(diagonal(hessian, p.size)))
	if miss <= 16*rounding || miss <= epsilon*p.start {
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
	if p.settled() && largest(gradient) <= rounding {
		p.trial, p.blame = at, max(100*math.Sqrt(p.decrement), rounding, 1e-9*miss)
		return
	}
	p.giveUpLate()
}

// confirm checks the certificate that the violations above blame make up. They
// are its multipliers. Newton's step corrects them for rounding, and must leave
// them positive; what gradient remains bounds how near a common point could be.
func (p *probe) confirm(f *findings) task.Status {
	hessian := unpack(f.hessian, p.size)
	curved := splitAll(hessian, p.size).curved
	t, step := curved.project(f.gradient), make([]float64, p.size)
	curved.add(step, -1, t)
	remaining := floats.Norm(affine(hessian, step, f.gradient), 1)
	reach := max(largest(p.trial), math.Sqrt(f.value[0]))
	if floats.Norm(t, 2) < p.blame/2 && f.value[0] > 1e6*reach*remaining {
		return task.Infeasible
	}
	p.rest()
	return task.Running
}

func (p *probe) hearRay(f *findings, terms []float64) task.Status {
	if (split{flat: p.rays}).level(f.slope, terms) {
		p.bounded = true
		p.rest()
		return task.Running
	}
	// One more constraint asks the cost to fall by a set amount along the ray.
	fall := make([]float64, p.size)
	for _, z := range p.rays {
		floats.AddScaled(fall, floats.Dot(z, f.slope)/floats.Dot(z, z), z)
	}
	normal := scaled(floats.Norm(fall, 2)/floats.Dot(fall, f.slope), f.slope)
	all := findings{value: slices.Clone(f.value), gradient: slices.Clone(f.gradient), hessian: slices.Clone(f.hessian)}
	all.add(floats.Dot(normal, p.trial)+1, normal, 1)
	value, hessian := all.value[0], unpack(all.hessian, p.size)
	if math.Sqrt(2*value) <= min(1e-7, flat*largest(p.trial)*math.Sqrt(floats.Sum(diagonal(hessian, p.size)))) {
		return task.Unbounded
	}
	if p.descend(value, all.gradient, hessian) && p.settled() {
		p.bounded = true
		p.rest()
	}
	p.giveUpLate()
	return task.Running
}

// settled says that Newton's step from the best point promises next to nothing.
func (p *probe) settled() bool { return p.decrement <= 1e-9*p.value }

// undecided says that the agents' sets may yet prove to have no common point.
func (p *probe) undecided() bool { return !p.feasible && (!p.started || p.stage == seekingPoint) }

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
	improved = p.point == nil || value < p.value-p.length*p.decrement/100 || floats.Dot(gradient, p.step) <= 0 ||
		p.settled() && value <= p.value*(1+1e-6)
	if improved {
		curved := splitWithin(hessian, p.size, p.space).curved
		t := curved.project(gradient)
		p.point, p.value, p.decrement, p.length = p.trial, value, floats.Dot(t, t), 1
		p.step = make([]float64, p.size)
		curved.add(p.step, -1, t)
	} else {
		// The slope along the step is piecewise linear: go back to where its
		// latest piece or its secant is zero, whichever comes first.
		slope := floats.Dot(gradient, p.step)
		back := p.length * slope / (slope + p.decrement)
		if piece := slope / form(hessian, p.step); piece < back {
			back = piece
		}
		p.length -= max(back, p.length/16)
	}
	p.trial = floats.AddScaledTo(make([]float64, p.size), p.point, p.length, p.step)
	return improved
}
