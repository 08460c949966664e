package convex

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// The optimum of a constrained problem is certified by its optimality conditions
// at one point. The root names the point. Each agent holds some of its constraints
// as equalities there, with their multipliers, and the sums of what they report
// give the root Newton's step for the point and for all multipliers. An agent lets
// go of a constraint whose multiplier turns negative, and takes hold of one that is
// violated: this is the primal-dual active set method (Hintermüller, Ito and
// Kunisch, 2002). It starts from the constraints that are active in ADMM, and once
// those are nearly right it needs two or three steps.
//
// Constraints that meet at an angle θ square to θ² in the sums, so these are kept
// with twice the digits of a float64.

// activeEvidence describes the held constraints aᵀx ≤ b at the root's point p.
type activeEvidence struct {
	gram, pull, squares wideSums // Σaaᵀ, Σa·(b − aᵀp) and Σ(b − aᵀp)²

	held, changed []float64 // how many are held, and were taken or let go at the last step
	// violated counts the others that p breaks, and loose the held ones that it
	// misses, both by more than the advised accuracy.
	violated, loose []float64
	roundings       []float64 // Σ of the squares of how far rounding could move the held ones
	push            []float64 // Σ|λ·a|
	// Σaaᵀ and Σ(b − aᵀp)² over the others that p is within the accuracy of.
	touching        wideSums
	touchingSquares []float64
	weakest         []float64 // a maximum: the least multiplier of a held inequality, negated
}

func (s shape) activeEvidence(c *cutters) activeEvidence {
	is, d, sums := s.class == constrained, s.Dimension, &c.sums
	return activeEvidence{
		gram: c.wide(is, small.Triangle(d)), pull: c.wide(is, d), squares: c.wide(is, 1),
		held: sums.cut(is, 1), changed: sums.cut(is, 1), violated: sums.cut(is, 1), loose: sums.cut(is, 1),
		roundings: sums.cut(is, 1), push: sums.cut(is, d),
		touching: c.wide(is, small.Triangle(d)), touchingSquares: sums.cut(is, 1), weakest: c.maxima.cut(is, 1),
	}
}

// exactShare is the part of a slack's accuracy that is left to it by a point with
// twice the digits, after a solve that loses half of those.
const exactShare = 1e-8

// What the root asks of the agents' constraints.
const (
	keepRows    = iota
	seedRows    // hold those that are active in ADMM
	dropRows    // change the multipliers, and let go where they turn negative
	swapRows    // the same, and take hold of those that are violated
	easeRows    // the held ones have no common point: let go of those that their best compromise leaves slack
	pruneRows   // that left none: let go of all that it does not clearly violate
	blameRows   // name those that take part in a near dependence
	blameMisses // name the held ones that the compromise, given as for easeRows, misses
)

// activeAdvice goes with the root's point.
type activeAdvice struct {
	action []float64
	// The multiplier of each held constraint changes by aᵀ·direction. With easeRows and pruneRows,
	// direction is what the point lacks of the compromise. With blameRows, it is that of the near dependence.
	direction wideSums
	accuracy  []float64 // of each entry of the point
}

func (s shape) activeAdvice(c *cutter) activeAdvice {
	is, d := s.class == constrained, s.Dimension
	return activeAdvice{c.cut(is, 1), wideSums{c.cut(is, d), c.cut(is, d)}, c.cut(is, d)}
}

// workingSet is an agent's part of the active set method.
type workingSet struct {
	own         quadratic // before any swap
	constraints []constraint
	advised     bool
	changed     float64

	point, accuracy []float64
	normal, shifted []small.Wide // room to work
}

// constraint is a row or an ellipsoid of a region.
type constraint struct {
	*row
	ellipsoid      *ellipsoid
	held, everHeld bool
	multiplier     small.Wide
}

func newWorkingSet(own quadratic) *workingSet {
	d := len(own.linear)
	w := &workingSet{own: own, point: make([]float64, d), accuracy: make([]float64, d), normal: make([]small.Wide, d), shifted: make([]small.Wide, d)}
	if r := own.region; r != nil {
		for i := range r.rows {
			w.constraints = append(w.constraints, constraint{row: &r.rows[i]})
		}
		for i := range r.ellipsoids {
			w.constraints = append(w.constraints, constraint{row: &r.ellipsoids[i].row, ellipsoid: &r.ellipsoids[i]})
		}
	}
	return w
}

// linearise leaves a constraint's normal at the point in w.normal. It returns the
// slack there, how far the point's accuracy could change that, and how far rounding
// the constraint could.
func (w *workingSet) linearise(c *constraint) (slack small.Wide, accuracy, rounding float64) {
	if o := c.ellipsoid; o == nil {
		for j, a := range c.given {
			w.normal[j] = small.Wide{High: a}
		}
		slack, rounding = small.Wide{High: c.limit}.Minus(small.WideDot(c.given, w.point)), math.Abs(c.limit)
	} else {
		for j, p := range w.point {
			w.shifted[j] = small.Difference(p, -o.offset[j])
		}
		slack.High = c.scale
		for j := range w.normal {
			w.normal[j] = small.Combine(o.matrix[j*len(w.point):][:len(w.point)], w.shifted).Times(small.Wide{High: c.scale})
			slack = slack.Minus(w.normal[j].Times(w.shifted[j]))
			rounding += math.Abs(float64(w.normal[j].High * o.offset[j]))
		}
		slack, rounding = slack.Times(small.Wide{High: 0.5}), rounding+c.scale
	}
	for j, a := range w.normal {
		accuracy += math.Abs(float64(a.High * w.accuracy[j]))
		rounding += math.Abs(float64(a.High * w.point[j]))
	}
	rounding = float64(small.Epsilon / 2 * rounding)
	return slack, accuracy + rounding, rounding
}

// along returns the inner product of w.normal with a direction.
func (w *workingSet) along(direction wideSums) (sum small.Wide) {
	for j, a := range w.normal {
		sum = sum.Plus(a.Times(direction.at(j)))
	}
	return sum
}

func (w *workingSet) follow(told *advice) {
	action := told.active.action[0]
	if w.advised = true; action == keepRows || action >= blameRows {
		return
	}
	for i := range w.constraints {
		switch c := &w.constraints[i]; {
		case action == seedRows:
			c.held, c.multiplier = c.equal || c.row.multiplier > 0, small.Wide{High: c.row.multiplier / c.length}
		case c.held && action < easeRows:
			w.linearise(c)
			c.multiplier = c.multiplier.Plus(w.along(told.active.direction))
		}
	}
	copy(w.point, told.point)
	copy(w.accuracy, told.active.accuracy)
	w.changed = 0
	for i := range w.constraints {
		c := &w.constraints[i]
		if c.equal || action == seedRows {
			continue
		}
		slack, accuracy, _ := w.linearise(c)
		eased := false
		if action >= easeRows && c.held {
			left := slack.Minus(w.along(told.active.direction)).High
			eased = left > exactShare*accuracy || action == pruneRows && left >= -exactShare*accuracy
		}
		if eased || c.held && c.multiplier.High < 0 || !c.held && action == swapRows && slack.High < -accuracy {
			c.held, c.multiplier = !c.held, small.Wide{}
			w.changed++
		}
	}
}

func (w *workingSet) describe(e *evidence) {
	d, a := len(w.point), &e.active
	for j, linear := range w.own.linear {
		e.exact.add(j, small.WideDot(w.point, w.own.hessian[j*d:]).Plus(small.Wide{High: linear}))
	}
	a.changed[0], a.weakest[0] = w.changed, -math.MaxFloat64
	for i := range w.constraints {
		c := &w.constraints[i]
		slack, accuracy, rounding := w.linearise(c)
		switch missed := math.Abs(slack.High) > accuracy; {
		case c.held:
			c.everHeld = true
			w.describeHeld(e, c, slack)
			if a.roundings[0] += float64(rounding * rounding); missed {
				a.loose[0]++
			}
		case !missed:
			a.touchingSquares[0] += float64(slack.High * slack.High)
			a.touching.addOuter(w.normal)
		case slack.High < 0 || c.equal:
			a.violated[0]++
		}
	}
}

func (w *workingSet) describeHeld(e *evidence, c *constraint, slack small.Wide) {
	a := &e.active
	if a.held[0]++; !c.equal {
		a.weakest[0] = max(a.weakest[0], -c.multiplier.High)
	}
	a.gram.addOuter(w.normal)
	a.squares.add(0, slack.Times(slack))
	for j, u := range w.normal {
		if u.High == 0 {
			continue
		}
		a.pull.add(j, u.Times(slack))
		e.exact.add(j, u.Times(c.multiplier))
		a.push[j] += math.Abs(float64(u.High * c.multiplier.High))
	}
	if c.ellipsoid != nil {
		small.AddPacked(e.hessian, c.scale*c.multiplier.High, c.ellipsoid.matrix, len(w.point))
	}
}

// blame returns the agent's part in a conflict or a near dependence, and the constraints
// that have it. In the latter, the squares of aᵀ·direction over those held add up to 1.
func (w *workingSet) blame(told *advice) (part float64, names []string) {
	const least, most = 0.01, 1.01
	for i := range w.constraints {
		c := &w.constraints[i]
		slack, _, _ := w.linearise(c)
		along := w.along(told.active.direction)
		if told.active.action[0] == blameMisses {
			if miss := math.Abs(slack.Minus(along).High); c.held && miss > told.blame[0] {
				part, names = max(part, miss/c.length), append(names, c.name)
			}
		} else if square := along.High * along.High; square >= least && square <= most && (c.equal || c.everHeld) {
			part, names = part+square, append(names, c.name)
		}
	}
	return part, names
}
