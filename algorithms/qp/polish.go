package qp

import (
	"math"
	"slices"
)

// side says which end of its interval a row is held at. A ball's is kept at its normal.
type side int8

const (
	atLower  side = -1
	inactive side = 0
	atUpper  side = 1
)

// noise is the relative size below which a violation or a multiplier has no sign.
const noise = 1e-14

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
	pressure      []float64
	lastPull      []float64 // the last multipliers that had the right signs
	step, rows, u []float64
	steps         int // factorisations so far
}

func newPolisher(e *exactSystem) *polisher {
	rows := len(e.weight)
	p := &polisher{exactSystem: e, point: e.newPoint(), active: make([]side, rows), factored: make([]side, 0, rows)}
	p.step = make([]float64, e.n+rows)
	allocate(rows, &p.rows, &p.u, &p.pressure, &p.lastPull)
	return p
}

// forget says that the factors are no longer the polisher's.
func (p *polisher) forget() { p.factored = p.factored[:0] }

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
		if p.pressure[b.normal()] = norm(p.y[b.from:b.to]); p.pressure[b.normal()] > 0 {
			p.active[b.normal()] = atUpper
		}
	}
	for i := range p.lastPull {
		p.lastPull[i] = p.pull(i)
	}
}

// settleActive moves the point to the solution for the active set. The steps
// are proximal ones, so where that solution is not unique it stays near.
func (p *polisher) settleActive() {
	curved := false
	for _, b := range p.balls {
		curved = curved || p.active[b.normal()] != inactive
	}
	for i := range p.y {
		if p.active[i] == inactive {
			p.y[i] = 0
		}
	}
	before := infinity
	for k := range 25 {
		miss := p.linearize()
		if miss == 0 || !(miss < 0.7*before || curved && k < 6 && miss > 1e-9) {
			break
		}
		// Close to the solution, Newton's matrix no longer changes enough to matter.
		if k == 0 && !slices.Equal(p.active, p.factored) || curved && (k == 0 || miss > 1e-9) {
			p.refactor()
		}
		p.solve(p.step)
		p.advance()
		before = miss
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
		distance := larger(p.fromCentre(b, p.rows), 1e-8*b.radius)
		for i := b.from; i < b.to; i++ {
			p.u[i] = (p.rows[i] - p.lower[i]) / distance
			p.y[i] = p.pressure[b.normal()] * p.u[i]
		}
		rows[b.normal()], p.u[b.normal()] = b.radius-distance, distance
	}
	p.p.mul(top, p.x)
	p.addTransposed(top, p.y)
	for j, q := range p.q {
		top[j] = -top[j] - q
	}
	return largest(p.step)
}

// refactor gives an active ball the curvature pressure/distance·LᵀL and a
// normal that holds exactly.
func (p *polisher) refactor() {
	for i, s := range p.active {
		if p.softness[i] = 0; s == inactive {
			p.softness[i] = infinity
		}
	}
	p.factored = append(p.factored[:0], p.active...)
	for _, b := range p.balls {
		if p.active[b.normal()] != inactive {
			p.setNormal(b, p.u[b.from:b.to], p.trial)
			for i := b.from; i < b.to; i++ {
				p.softness[i] = p.u[b.normal()] / larger(0, p.pressure[b.normal()])
			}
		}
	}
	p.factorizeBalanced(regularisation, 1+largest(p.x), 1+largest(p.y))
	p.steps++
}

func (p *polisher) advance() {
	rows := p.step[p.n:]
	addScaled(p.x, 1, p.step)
	for _, b := range p.balls {
		if p.active[b.normal()] != inactive {
			// The true curvature has no part along u; the multiplier takes that part up.
			p.pressure[b.normal()] += rows[b.normal()] + dot(p.u[b.from:b.to], rows[b.from:b.to])
		}
		clear(rows[b.normal():b.to])
	}
	addScaled(p.y, 1, rows)
}

// pull returns the multiplier of active row i, or of the ball whose normal it
// is, signed so that it should be positive.
func (p *polisher) pull(i int) float64 {
	if p.inBall(i) {
		return p.pressure[i]
	}
	return float64(p.active[i]) * p.y[i]
}

// survey sets excess to each inactive constraint's violation, signed by the
// side that it breaks, where that is more than rounding.
func (p *polisher) survey() (excess []float64) {
	excess = p.step[p.n:]
	clear(excess)
	slack := noise * largest(p.x)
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
	p.active[i], p.pressure[i], p.lastPull[i] = inactive, 0, 0
}

// revise holds every constraint that the point breaks, lets go every one that
// pulls the wrong way, and returns how many it changed. That is quick, but can cycle.
func (p *polisher) revise() (changes int) {
	least := -noise * largest(p.y)
	for i, excess := range p.survey() {
		if excess != 0 {
			p.active[i], changes = side(math.Copysign(1, excess)), changes+1
		} else if p.active[i] != inactive && !p.isEquality(i) && p.pull(i) < least {
			p.release(i)
			changes++
		}
	}
	return changes
}

// reviseOne makes one change, as in the dual method of Goldfarb and Idnani
// (1983), which copes with dependent constraints. On the way from the last
// multipliers to these it lets go the first to reach 0; if none does, it holds
// the constraint that is broken most. It returns how many it changed.
func (p *polisher) reviseOne() (changes int) {
	first, way, least := -1, 1.0, -noise*largest(p.y)
	for i, s := range p.active {
		if s != inactive && !p.isEquality(i) && p.pull(i) < least {
			if t := p.lastPull[i] / (p.lastPull[i] - p.pull(i)); t < way {
				first, way = i, t
			}
		}
	}
	for i, s := range p.active {
		if s != inactive && !p.isEquality(i) {
			if p.lastPull[i] = larger(0, p.lastPull[i]+way*(p.pull(i)-p.lastPull[i])); p.inBall(i) {
				p.pressure[i] = p.lastPull[i]
			} else {
				p.y[i] = float64(s) * p.lastPull[i]
			}
		}
	}
	if first >= 0 {
		p.release(first)
		return 1
	}
	excess := p.survey()
	most := largest(excess)
	if !(most > 0) {
		return 0
	}
	i := slices.IndexFunc(excess, func(v float64) bool { return math.Abs(v) == most })
	p.active[i] = side(math.Copysign(1, excess[i]))
	return 1
}
