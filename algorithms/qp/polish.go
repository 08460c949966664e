package qp

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// side says which end of its interval a row is held at. A ball's is kept at its normal.
type side int8

const (
	atLower  side = -1
	inactive side = 0
	atUpper  side = 1
)

const (
	// noise is the relative size, some fifty roundings, below which a violation or a multiplier has no sign.
	noise = 1e-14
	// newtonLimit bounds the steps for one active set. Steps that still pay end far sooner.
	newtonLimit = 25
	// With an active ball the residual may rise at first, so this many steps are taken whatever it does.
	newtonWarmUp = 6
	// Below this residual, Newton's matrix no longer changes enough to be worth a factorisation.
	newtonSettled = 1e-9
	// nearCentre, as a share of the radius, keeps a ball's outward direction defined.
	nearCentre = 1e-8
)

// polisher solves the optimality conditions with a guessed set of constraints
// held as equalities, and corrects the guess from the answer. With active
// balls the conditions are not linear, and it takes Newton steps.
type polisher struct {
	*exactSystem
	point
	active   []side
	factored []side // what the factors are for; empty when they are for something else
	// A ball's multiplier, kept at its normal. Its rows of y are that times its
	// outward unit vector u, whose place at the normal holds the distance from the centre.
	ballMultiplier []float64
	lastSigned     []float64 // the last multipliers that had the right signs
	step, rows, u  []float64
	level          level // the zero value regularises to suit the point
	steps          int   // factorisations so far
}

func newPolisher(e *exactSystem) *polisher {
	rows := len(e.weight)
	p := &polisher{exactSystem: e, point: e.newPoint(), active: make([]side, rows), factored: make([]side, 0, rows)}
	p.step = make([]float64, e.n+rows)
	allocate(rows, &p.rows, &p.u, &p.ballMultiplier, &p.lastSigned)
	return p
}

// forget says that the factors are no longer the polisher's.
func (p *polisher) forget() { p.factored = p.factored[:0] }

// use sets the arithmetic and the regularisation of the steps to come.
func (p *polisher) use(l level) {
	p.setPrecision(l.precision)
	p.level = l
	p.forget()
}

// threshold returns the relative size below which a violation or a multiplier has no sign.
func (p *polisher) threshold() float64 {
	if p.precision == plain {
		return noise
	}
	return noise * noise
}

// clipped sets dst to the point, with 0 for each multiplier of the wrong sign.
func (p *polisher) clipped(dst point) {
	dst.set(p.point)
	for i := range dst.y {
		if !p.inBall(i) && !p.isEquality(i) && p.signedMultiplier(i) <= 0 {
			dst.y[i] = 0
		}
	}
	for _, b := range p.balls {
		if p.signedMultiplier(b.normal()) <= 0 {
			clear(dst.y[b.from:b.to])
		}
	}
}

// start takes a point, and for active the rows that have a multiplier.
func (p *polisher) start(at point) {
	p.set(at)
	for i, y := range p.y {
		switch {
		case p.isEquality(i):
			p.active[i] = atUpper
		case y == 0 || p.inBall(i) || !finite(*p.end(i, y)):
			p.active[i] = inactive
		default:
			p.active[i] = side(math.Copysign(1, y))
		}
	}
	for _, b := range p.balls {
		if p.ballMultiplier[b.normal()] = small.Norm(p.y[b.from:b.to]); p.ballMultiplier[b.normal()] > 0 {
			p.active[b.normal()] = atUpper
		}
	}
	for i := range p.lastSigned {
		p.lastSigned[i] = p.signedMultiplier(i)
	}
}

// solveActive moves the point to the solution for the active set. The steps
// are proximal ones, so where that solution is not unique it stays near.
func (p *polisher) solveActive() {
	curved := false
	for _, b := range p.balls {
		curved = curved || p.active[b.normal()] != inactive
	}
	for i := range p.y {
		if p.active[i] == inactive {
			p.y[i] = 0
		}
	}
	before, lastMove, moving := infinity, infinity, false
	for k := range newtonLimit {
		violation := p.linearize()
		if violation == 0 || !(violation < refinementGain*before || moving || curved && k < newtonWarmUp && violation > newtonSettled) {
			break
		}
		if k == 0 && !slices.Equal(p.active, p.factored) || curved && (k == 0 || violation > newtonSettled) {
			p.refactor()
		}
		p.solve(p.step)
		p.advance()
		// Wide residuals go on improving x after their own size has stopped falling.
		move := largest(p.step[:p.n])
		moving = p.precision != plain && move < refinementGain*lastMove && move > small.Epsilon*largest(p.x)
		before, lastMove = violation, move
	}
	for j := range p.x {
		if row := p.c.rows + j; p.active[row] != inactive {
			p.x[j] = *p.end(row, float64(p.active[row]))
		}
	}
}

// linearize sets step to the Newton equations' right-hand side and returns its size.
func (p *polisher) linearize() float64 {
	top, rows := p.step[:p.n], p.step[p.n:]
	p.mul(p.rows, p.x)
	for i, s := range p.active {
		if rows[i] = 0; s != inactive {
			rows[i] = *p.end(i, float64(s)) - p.rows[i]
		}
	}
	for _, b := range p.balls {
		if p.active[b.normal()] == inactive {
			continue
		}
		distance := larger(p.fromCentre(b, p.rows), nearCentre*b.radius)
		for i := b.from; i < b.to; i++ {
			p.u[i] = (p.rows[i] - p.lower[i]) / distance
			p.y[i] = p.ballMultiplier[b.normal()] * p.u[i]
		}
		rows[b.normal()], p.u[b.normal()] = b.radius-distance, distance
	}
	if p.precision != plain {
		p.linearizeWide()
		return largest(p.step)
	}
	p.p.mul(top, p.x)
	p.addTransposed(top, p.y)
	for j, q := range p.q {
		top[j] = -top[j] - q
	}
	return largest(p.step)
}

// linearizeWide sets step's entries for the variables and the linear rows without cancellation.
func (p *polisher) linearizeWide() {
	top, rows := p.multiplyWide(p.x, p.y)
	for j, q := range p.q {
		p.step[j] = shortfall(-q, top[j])
	}
	for i, s := range p.active {
		if s != inactive && !p.inBall(i) {
			p.step[p.n+i] = shortfall(*p.end(i, float64(s)), rows[i])
		}
	}
}

// refactor gives an active ball the curvature multiplier/distance·LᵀL and a
// normal that holds exactly.
func (p *polisher) refactor() {
	for i, s := range p.active {
		if p.inverseWeight[i] = 0; s == inactive {
			p.inverseWeight[i] = infinity
		}
	}
	p.factored = append(p.factored[:0], p.active...)
	for _, b := range p.balls {
		if p.active[b.normal()] != inactive {
			p.setNormal(b, p.u[b.from:b.to], p.trial)
			for i := b.from; i < b.to; i++ {
				p.inverseWeight[i] = p.u[b.normal()] / larger(0, p.ballMultiplier[b.normal()])
			}
		}
	}
	if p.level.precision == wideFactors {
		p.factorizeExact(p.level.shift, p.level.rowShift)
	} else {
		p.factorizeBalanced(cmp.Or(p.level.shift, regularisation), 1+largest(p.x), 1+largest(p.y))
	}
	p.steps++
}

func (p *polisher) advance() {
	rows := p.step[p.n:]
	small.AddScaled(p.x, 1, p.step[:p.n])
	for _, b := range p.balls {
		if p.active[b.normal()] != inactive {
			// The true curvature has no part along u; the multiplier takes that part up.
			p.ballMultiplier[b.normal()] += rows[b.normal()] + small.Dot(p.u[b.from:b.to], rows[b.from:b.to])
		}
		clear(rows[b.normal():b.to])
	}
	small.AddScaled(p.y, 1, rows)
}

// signedMultiplier returns the multiplier of active row i, or of the ball whose normal it
// is, signed so that it should be positive.
func (p *polisher) signedMultiplier(i int) float64 {
	if p.inBall(i) {
		return p.ballMultiplier[i]
	}
	return float64(p.active[i]) * p.y[i]
}

// violations sets excess to each inactive constraint's violation, signed by the
// side that it breaks, where that is more than rounding.
func (p *polisher) violations() (excess []float64) {
	excess = p.step[p.n:]
	clear(excess)
	slack := float64(p.threshold() * largest(p.x))
	for i, v := range p.rows {
		if p.active[i] == inactive && !p.inBall(i) {
			excess[i] = v - clamp(v, p.lower[i]-slack, p.upper[i]+slack)
		}
	}
	for _, b := range p.balls {
		if p.active[b.normal()] == inactive {
			excess[b.normal()] = larger(0, p.fromCentre(b, p.rows)-b.radius-slack)
		}
	}
	return excess
}

func (p *polisher) release(i int) {
	p.active[i], p.ballMultiplier[i], p.lastSigned[i] = inactive, 0, 0
}

// correctAll activates every violated constraint, releases every one whose multiplier
// has the wrong sign, and returns how many it changed. That is quick, but can cycle.
func (p *polisher) correctAll() (changes int) {
	least := -p.threshold() * largest(p.y)
	for i, excess := range p.violations() {
		if excess != 0 {
			p.active[i], changes = side(math.Copysign(1, excess)), changes+1
		} else if p.active[i] != inactive && !p.isEquality(i) && p.signedMultiplier(i) < least {
			p.release(i)
			changes++
		}
	}
	return changes
}

// correctOne makes one change, as in the dual method of Goldfarb and Idnani
// (1983), which copes with dependent constraints. On the way from the last
// multipliers to these it releases the first to reach 0; if none does, it activates
// the most violated constraint. It returns how many it changed.
func (p *polisher) correctOne() (changes int) {
	first, way, least := -1, 1.0, -p.threshold()*largest(p.y)
	for i, s := range p.active {
		if s != inactive && !p.isEquality(i) && p.signedMultiplier(i) < least {
			if t := p.lastSigned[i] / (p.lastSigned[i] - p.signedMultiplier(i)); t < way {
				first, way = i, t
			}
		}
	}
	for i, s := range p.active {
		if s != inactive && !p.isEquality(i) {
			if p.lastSigned[i] = larger(0, p.lastSigned[i]+float64(way*(p.signedMultiplier(i)-p.lastSigned[i]))); p.inBall(i) {
				p.ballMultiplier[i] = p.lastSigned[i]
			} else {
				p.y[i] = float64(s) * p.lastSigned[i]
			}
		}
	}
	if first >= 0 {
		p.release(first)
		return 1
	}
	excess := p.violations()
	most := largest(excess)
	if !(most > 0) {
		return 0
	}
	i := slices.IndexFunc(excess, func(v float64) bool { return math.Abs(v) == most })
	p.active[i] = side(math.Copysign(1, excess[i]))
	return 1
}
