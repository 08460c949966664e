package convex

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

const (
	// Held constraints are dependent if what is left of one is within this many
	// roundings of their entries.
	dependentRoundings = 4
	// A new point is accurate to pointRoundings of itself and stepRoundings of the
	// step to it. An entry that is 0 gets the share zeroEntry of the largest.
	pointRoundings, stepRoundings, zeroEntry = 4, 64, 1e-12
	// Constraints that exclude each other by no more than this many roundings, as
	// copies printed with 15 digits do, are taken to meet.
	printedRoundings = 32
	// An attempt is given up after this many steps that do no better than its best.
	idleSteps = 3
	// Constraints that meet at less than this angle can hold ADMM up for ever. Only
	// then is a run ended that has not halved its error for stallRounds, and for
	// stallWindows of the tuner's: without them, trials went on after half as many.
	sharpAngle, stallRounds, stallWindows = 1e-3, 2000, 100
)

// activeLocator is the root's part of the active set method; see activeset.go.
type activeLocator struct {
	shape
	point, accuracy []float64 // as last advised
	fine            bool      // the accuracy is little more than the point's own rounding
	action          float64
	seen            float64 // the largest entry of a seed

	attempts, idle int
	best           float64 // the least disorder in this attempt
	moved          float64 // the length of its last step
	steady         int     // how many steps in a row have led to an optimum of the same constraints
	step           newtonStep
	certified      int  // how many checks in a row have found the point optimal
	exhausted      bool // and the last of them was no more accurate than the one before

	// conflict says that the held constraints prove to have no common point. leniency
	// multiplies what counts as their rounding.
	conflict bool
	leniency float64

	optimum location  // the latest that was certified
	sharp   []float64 // the direction of the sharpest near dependence so far
	angle   float64
}

func newActiveLocator(s shape) *activeLocator {
	return &activeLocator{shape: s, point: make([]float64, s.Dimension), accuracy: make([]float64, s.Dimension), angle: sharpAngle, leniency: 1}
}

// newtonStep leads to the optimum with the held constraints as equalities.
type newtonStep struct {
	move      []float64
	direction []small.Wide // of the multipliers
	change    float64      // their 2-norm
	residual  float64      // of the held constraints after the move, in the 2-norm
	// Whether they have a common point, and whether the cost has a minimum there.
	consistent, bounded bool

	held        small.WideSplit
	hessian     []float64 // of the Lagrangian
	lengths     []float64 // of the columns of the held constraints
	sensitivity float64   // of the optimum to rounding the costs
}

func (l *activeLocator) locate(e *evidence, check *task.Evidence) location {
	if check.Fresh && l.action != keepRows {
		if l.steady++; l.action == seedRows || e.active.changed[0] > 0 || !l.step.consistent || !l.step.bounded {
			l.steady = 0
		}
		l.step = l.solve(e)
		if l.certified++; !l.optimal(&e.active) {
			l.certified = 0
		} else {
			l.certify(&e.active)
		}
		l.noteConflict(&e.active)
	}
	at := l.optimum
	if at.x == nil {
		at = location{x: l.point, radius: math.Inf(1)}
	}
	at.conflict = check.Fresh && l.conflict
	at.distance = small.MaxAbs(e.box.reach(at.x))
	at.noise = task.RoundingNoise(max(l.seen, at.sensitivity/small.Epsilon))
	if l.sharp != nil {
		at.noise, at.patience = math.MaxFloat64, max(stallRounds, stallWindows*l.Window)
		at.stuck = check.Round > 2*at.patience
		at.stall = fmt.Sprintf("some constraints meet at an angle of only %.1g; if they are meant to be the same, give them the same digits or keep one", l.angle)
	}
	return at
}

// splitRows returns the whole of a packed Gram matrix of constraints, the lengths
// of their columns, and the directions that they do and do not fix.
func splitRows(packed []small.Wide, d int) (gram []small.Wide, lengths []float64, s small.WideSplit) {
	gram = make([]small.Wide, d*d)
	for j := range d {
		for k, v := range packed[small.Triangle(j):small.Triangle(j+1)] {
			gram[j*d+k], gram[k*d+j] = v, v
		}
		lengths = append(lengths, math.Sqrt(gram[j*d+j].High))
	}
	s, _ = small.SplitWide(context.Background(), gram, d, -1, func(_ int, z []float64, pivot float64) bool {
		noise := dependentRoundings * small.Epsilon * small.DotAbs(z, lengths)
		if pivot > noise*noise {
			return false
		}
		for j, v := range z { // rounding must not tie a free direction to variables that have no part in it
			if math.Abs(v*lengths[j]) < noise && lengths[j] > 0 {
				z[j] = 0
			}
		}
		return true
	})
	return gram, lengths, s
}

func (l *activeLocator) solve(e *evidence) (s newtonStep) {
	// Each step of iterative refinement gains a factor of Epsilon over the angle at
	// which constraints meet, or times the condition of the Hessian.
	const mostRefinements, refinements = 32, 3
	d, a := l.Dimension, &e.active
	var gram []small.Wide
	gram, s.lengths, s.held = splitRows(a.gram.all(), d)
	if n := len(s.held.Curved); n > 0 {
		if angle := 1 / small.DotAbs(s.held.Curved[n-1], s.lengths); angle <= 2*l.angle && angle < sharpAngle {
			l.sharp, l.angle = s.held.Curved[n-1], angle
		}
	}
	// invert solves gram·u = b, as far as the held constraints determine u.
	invert := func(b []small.Wide) []small.Wide {
		u, left := make([]small.Wide, d), slices.Clone(b)
		for pass, previous := 0, math.Inf(1); pass < mostRefinements; pass++ {
			size := 0.0
			for _, y := range s.held.Curved {
				along := small.Combine(y, left)
				size += math.Abs(along.High)
				for j, v := range y {
					u[j] = u[j].Plus(along.Times(small.Wide{High: v}))
				}
			}
			if !(size < previous/2) {
				break
			}
			previous = size
			for j := range left {
				left[j] = b[j]
				for k, v := range u {
					left[j] = left[j].Minus(gram[j*d+k].Times(v))
				}
			}
		}
		return u
	}
	pull := a.pull.all()
	onto, squares := invert(pull), a.squares.at(0)
	for j, v := range onto {
		squares = squares.Minus(v.Times(pull[j]))
	}
	s.move, s.residual = small.Rounded(onto), math.Sqrt(max(squares.High, 0))
	s.consistent = s.residual <= float64(2*l.leniency*math.Sqrt(a.roundings[0]))+float64(stepRoundings*small.Epsilon*small.DotAbs(s.move, s.lengths))
	if !s.consistent {
		s.direction = onto
		return s
	}

	hessian := small.Unpack(e.hessian, d)
	small.AddScaled(hessian, 1, l.Hessian)
	s.hessian = hessian
	free, descent := small.SplitWithin(hessian, d, s.held.Flat), make([]small.Wide, d)
	for pass := 0; ; pass++ {
		for j := range descent {
			descent[j] = small.Wide{}.Minus(small.WideDot(s.move, hessian[j*d:]).Plus(e.exact.at(j)))
		}
		if pass == refinements {
			break
		}
		for _, z := range free.Curved {
			small.AddScaled(s.move, small.Combine(z, descent).High, z)
		}
	}
	terms := make([]float64, d)
	for j := range terms {
		terms[j] = e.terms[j] + small.DotAbs(l.point, hessian[j*d:]) + small.DotAbs(s.move, hessian[j*d:]) + math.Abs(descent[j].High)
	}
	s.bounded = small.Finite(s.move) && free.Level(small.Rounded(descent), terms)
	small.AddScaled(terms, 1, a.push)
	s.direction, s.sensitivity = invert(descent), small.Epsilon/2*free.Amplify(terms)
	for _, y := range s.held.Curved {
		s.change = small.Hypot(s.change, small.Combine(y, descent).High)
	}
	return s
}

// noteConflict finds out whether the best compromise among the held constraints
// leaves none slack. Its violations then prove that no point meets them all (Farkas).
func (l *activeLocator) noteConflict(a *activeEvidence) {
	l.conflict = l.action == pruneRows && a.changed[0] == 0 && !l.step.consistent && l.settled() && l.optimum.x == nil
	if l.conflict && l.step.residual <= 2*printedRoundings*math.Sqrt(a.roundings[0]) {
		l.conflict, l.leniency = false, printedRoundings
	}
}

// settled reports whether Newton's step is within the point's accuracy.
func (l *activeLocator) settled() bool {
	for j, v := range l.step.move {
		if !(math.Abs(v) <= l.accuracy[j]) {
			return false
		}
	}
	return true
}

// optimal reports whether the point meets the optimality conditions to within its accuracy.
func (l *activeLocator) optimal(a *activeEvidence) bool {
	// The multipliers are not negative: either they are too large for what is left to
	// change, or they have been solved for and then refined, and none was let go.
	signed := l.step.change <= -a.weakest[0]/2 || l.steady >= 2
	// A coarse accuracy could hide the violation of a nearly parallel constraint.
	fine := l.fine || small.MaxAbs(a.touching.high) == 0
	return l.settled() && signed && fine && l.step.bounded && a.violated[0] == 0 && a.loose[0] == 0
}

// amplification returns how far the optimum moves for a change of unit length in the limits of some
// constraints. It follows them, and also slides along them to where the cost is least again.
func (s *newtonStep) amplification(rows small.WideSplit) float64 {
	d := len(s.move)
	free, moves := small.SplitWithin(s.hessian, d, rows.Flat).Curved, make(small.Basis, len(rows.Curved))
	for k, y := range rows.Curved {
		moves[k] = slices.Clone(y)
		free.Add(moves[k], -1, free.Project(small.Affine(s.hessian, y, nil)))
	}
	return moves.LongestRow(d)
}

func (l *activeLocator) certify(a *activeEvidence) {
	d, s := l.Dimension, &l.step
	at := location{x: l.point, ready: true, radius: float64(2*small.MaxAbs(s.move)) + float64(small.Epsilon*small.MaxAbs(l.point))}
	// Constraints that are only met to rounding move the optimum by that, times
	// their conditioning.
	amplification := s.amplification(s.held)
	at.radius += float64(2 * amplification * s.residual)
	at.sensitivity = s.sensitivity + float64(amplification*math.Sqrt(a.roundings[0])/2)
	at.radius += float64(stepRoundings * small.Epsilon * at.sensitivity) // the sums' own rounding
	if all := a.touching.all(); small.MaxAbs(a.touching.high) > 0 {
		miss := math.Sqrt(a.touchingSquares[0]) + math.Sqrt(max(small.Form(small.Unpack(small.Rounded(all), d), s.move), 0))
		for i := range all {
			all[i] = all[i].Plus(a.gram.at(i))
		}
		_, _, both := splitRows(all, d)
		at.radius += float64(2 * max(amplification, s.amplification(both)) * miss)
	}
	// Towards an optimum at 0 every step gains more digits, until they no longer matter.
	l.exhausted = l.certified > 1 && !(at.radius < l.optimum.radius/2) || at.radius <= small.Epsilon*small.Epsilon*l.seen
	if l.exhausted {
		at.floor = at.radius
	}
	l.optimum = at
}

func (l *activeLocator) guide(told *advice, e *evidence, _ *location) task.Help {
	a, s := &e.active, &l.step
	if told.use[0] == pointAnswered {
		return 0
	}
	// An attempt makes progress while fewer constraints are out of order, or else
	// while Newton's steps, which only ellipsoids need, get shorter.
	disorder := a.violated[0] + a.changed[0]
	if l.idle++; disorder < l.best || disorder == 0 && small.MaxAbs(s.move) < l.moved/2 {
		l.best, l.idle = disorder, 0
	}
	if l.action == keepRows || l.certified > 0 && l.exhausted || l.idle > idleSteps || !small.Finite(s.move) || !s.bounded && s.consistent && a.violated[0] == 0 {
		// There may be other optima, and ADMM may be on its way to one of them.
		l.attempts++
		l.action, l.point, l.best, l.moved, l.certified = seedRows, e.box.centre(), math.Inf(1), math.Inf(1), 0
		l.seen = max(l.seen, e.box.size())
		l.setAccuracy(nil, 0)
	} else {
		if l.action == seedRows {
			l.best = math.Inf(1)
		}
		// Where a multiplier may turn negative the step can lead far astray, and what
		// it violates there means little. Every other attempt waits and sees.
		wary := l.attempts%2 == 0 && s.change > -a.weakest[0] && (a.changed[0] > 0 || l.action == seedRows)
		switch l.moved = small.MaxAbs(s.move); {
		case !s.consistent && (l.action == pruneRows || l.action == easeRows && a.changed[0] == 0):
			l.action = pruneRows
		case !s.consistent:
			l.action = easeRows
		case wary:
			l.action = dropRows
		default:
			l.action = swapRows
		}
		from := l.point
		l.point = floats.AddTo(make([]float64, len(l.point)), l.point, s.move)
		l.setAccuracy(s.move, math.Sqrt(a.roundings[0])+s.sensitivity)
		for j, v := range s.direction {
			if !s.consistent {
				v = v.Minus(small.Difference(l.point[j], from[j]))
			}
			told.active.direction.high[j], told.active.direction.low[j] = v.High, v.Low
		}
	}
	told.active.action[0] = l.action
	copy(told.point, l.point)
	copy(told.active.accuracy, l.accuracy)
	return task.Judging
}

// setAccuracy is given the step to the point, and the rounding of the data that led there.
func (l *activeLocator) setAccuracy(move []float64, rounding float64) {
	least := zeroEntry * (small.MaxAbs(l.point) + small.MaxAbs(move) + rounding/small.Epsilon + float64(small.Epsilon*l.seen))
	l.fine = true
	for j, p := range l.point {
		if l.accuracy[j] = float64(l.leniency * pointRoundings * small.Epsilon * max(math.Abs(p), least)); move != nil {
			l.fine = l.fine && math.Abs(stepRoundings*move[j]) <= pointRoundings*max(math.Abs(p), least)
			l.accuracy[j] += math.Abs(float64(stepRoundings * small.Epsilon * move[j]))
		}
	}
}

func (l *activeLocator) conclude(told *advice, answer bool) {
	if l.conflict {
		// Leave out the rows that have under a hundredth of the violation.
		told.active.action[0], told.blame[0] = blameMisses, l.step.residual/100
		for j, v := range l.step.direction {
			told.active.direction.high[j], told.active.direction.low[j] = v.High, v.Low
		}
		return
	}
	if told.active.action[0] = blameRows; answer {
		copy(told.point, l.optimum.x)
	}
	clear(told.active.direction.high)
	clear(told.active.direction.low)
	if copy(told.active.direction.high, l.sharp); answer && l.optimum.radius <= l.optimum.sensitivity {
		told.active.action[0] = keepRows
	}
}
