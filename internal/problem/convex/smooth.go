package convex

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

const (
	// A program's smooth cost may be flatter at its optimum than its Hessians say.
	// For |x|ᵖ Newton's step is 1/(p − 1) of the way, so counting the distance this
	// many times covers powers up to 11. That is trusted only once the estimates
	// are within smoothWithin of the model's optimum, relatively.
	smoothCaution, smoothWithin = 10, 1e-5
	// An optimum this much smaller than the agents' own pull counts as 0.
	negligibleSize = 1e-12
)

// smoothLocator minimises the quadratic that the agents' evidence adds up to. For
// quadratic costs that is the problem's own objective.
type smoothLocator struct {
	shape
	agents  float64
	planned small.Split // of the plan's Hessian
	scale   lengthScale
}

func newSmoothLocator(s shape, agents int) *smoothLocator {
	l := &smoothLocator{shape: s, agents: float64(agents)}
	if len(s.Hessian) > 0 && !s.Varies {
		l.planned = small.SplitAll(s.Hessian, s.Dimension)
	}
	return l
}

func (l *smoothLocator) locate(e *evidence, _ *task.Evidence) (at location) {
	switch d := l.Dimension; {
	case len(l.Hessian) == 0: // an average
		at.x = small.Scaled(-1/l.agents, small.Rounded(e.exact.all()))
		at.floor, at.sensitivity = small.Epsilon*small.MaxAbs(at.x), small.Epsilon/2*small.MaxAbs(e.terms)/l.agents
	case l.Varies:
		linear, hessian := make([]small.Wide, d), small.Unpack(e.hessian, d)
		for j, v := range e.linear {
			linear[j].High = v
		}
		at = minimise(hessian, linear, e, small.SplitAll(hessian, d))
		at.floor = at.sensitivity // the gradients were rounded too
	default:
		at = minimise(l.Hessian, e.exact.all(), e, l.planned)
	}
	if at.x == nil {
		return at
	}
	at.distance, at.radius = small.MaxAbs(e.box.reach(at.x)), at.floor
	unit := l.scale.of(at.x, e, l.Metric)
	if at.noise = task.RoundingNoise(max(unit, at.sensitivity/small.Epsilon)); l.Varies {
		if at.radius += (smoothCaution - 1) * at.distance; at.distance > smoothWithin*unit {
			at.radius = math.Inf(1)
		}
	}
	return at
}

// minimise locates the minimiser of ½xᵀ·hessian·x + linearᵀx, if there is one. In
// flat directions it stays in the middle of the estimates.
func minimise(hessian []float64, linear []small.Wide, e *evidence, free small.Split) location {
	// Each step of iterative refinement gains a factor of the condition number times
	// Epsilon, which is below 1/64 in the directions that count as curved.
	const mostSteps = 10
	x := e.box.centre()
	d := len(x)
	gradient, curved, step := make([]float64, d), make([]float64, d), make([]float64, d)
	for range mostSteps {
		for j := range gradient {
			gradient[j] = small.WideDot(x, hessian[j*d:]).Plus(linear[j]).Value()
		}
		clear(step)
		free.Curved.Add(step, -1, free.Curved.Project(gradient))
		if small.AddScaled(x, 1, step); small.MaxAbs(step) <= small.Epsilon*small.MaxAbs(x) {
			break
		}
	}
	terms := slices.Clone(e.terms)
	for j := range terms {
		curved[j] = small.DotAbs(x, hessian[j*d:])
		terms[j] += curved[j]
	}
	if !small.Finite(x) || !free.Level(gradient, terms) {
		return location{}
	}
	// The summed Hessian has been rounded once.
	return location{
		x: x, floor: float64(small.Epsilon/2*free.Amplify(curved)) + small.MaxAbs(step),
		sensitivity: small.Epsilon / 2 * free.Amplify(terms),
	}
}

// lengthScale gives the length by which nearness to an optimum is measured.
type lengthScale struct{ seen float64 } // the largest estimate so far

// of returns the optimum's size. One at 0 has none, and gets how far from it the
// agents' own slopes take the method's numbers, or else have taken them.
func (s *lengthScale) of(x []float64, e *evidence, metric []float64) float64 {
	s.seen = max(s.seen, e.box.size())
	size, pull := small.MaxAbs(x), s.seen
	if metric != nil {
		pull = 0
		for k, term := range e.terms {
			pull = max(pull, term/metric[k*len(x)+k])
		}
		pull = min(pull, s.seen)
	}
	switch {
	case max(size, pull) <= negligibleSize*s.seen:
		return s.seen
	case size <= negligibleSize*pull:
		return pull
	}
	return size
}
