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

// polisher solves the optimality conditions with a guessed set of constraints
// held as equalities, and corrects the guess from the answer. With active
// balls the conditions are not linear, and it takes Newton steps.
type polisher struct {
	*exactSystem
	point
	active   []side
	factored []side // what the factors are for; empty when they are for something else
	// A ball's multiplier; its rows of y are that times its outward unit vector.
	pressure      []float64
	step, rows, u []float64
	steps         int // factorisations so far
}

func newPolisher(e *exactSystem) *polisher {
	rows := len(e.weight)
	p := &polisher{exactSystem: e, point: e.newPoint(), active: make([]side, rows), factored: make([]side, 0, rows)}
	p.pressure, p.step = make([]float64, len(e.balls)), make([]float64, e.n+rows)
	allocate(rows, &p.rows, &p.u)
	return p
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
	for k, b := range p.balls {
		if p.pressure[k] = norm(p.y[b.from:b.to]); p.pressure[k] > 0 {
			p.active[b.normal()] = atUpper
		}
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
	for k, b := range p.balls {
		if p.active[b.normal()] == inactive {
			continue
		}
		distance := larger(p.fromCentre(b, p.rows), 1e-8*b.radius)
		for i := b.from; i < b.to; i++ {
			p.u[i] = (p.rows[i] - p.lower[i]) / distance
			p.y[i] = p.pressure[k] * p.u[i]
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
	for k, b := range p.balls {
		if p.active[b.normal()] != inactive {
			p.setNormal(b, p.u[b.from:b.to], p.trial)
			for i := b.from; i < b.to; i++ {
				p.softness[i] = p.u[b.normal()] / larger(0, p.pressure[k])
			}
		}
	}
	p.factorizeExact(regularisation)
	p.steps++
}

func (p *polisher) advance() {
	rows := p.step[p.n:]
	addScaled(p.x, 1, p.step)
	for k, b := range p.balls {
		if p.active[b.normal()] != inactive {
			// The true curvature has no part along u; the multiplier takes that part up.
			p.pressure[k] += rows[b.normal()] + dot(p.u[b.from:b.to], rows[b.from:b.to])
		}
		clear(rows[b.normal():b.to])
	}
	addScaled(p.y, 1, rows)
}

// revise holds the constraints that the point breaks, lets go those that pull
// the wrong way, and returns how many it changed.
func (p *polisher) revise() (changes int) {
	const noise = 1e-14
	slack, pull := noise*largest(p.x), noise*largest(p.y)
	for i, v := range p.rows {
		next := p.active[i]
		switch {
		case p.inBall(i) || p.isEquality(i):
		case next != inactive:
			if float64(next)*p.y[i] < -pull {
				next = inactive
			}
		case v > p.upper[i]+slack:
			next = atUpper
		case v < p.lower[i]-slack:
			next = atLower
		}
		if next != p.active[i] {
			p.active[i], changes = next, changes+1
		}
	}
	for k, b := range p.balls {
		s := &p.active[b.normal()]
		if *s != inactive && p.pressure[k] < 0 {
			*s, p.pressure[k], changes = inactive, 0, changes+1
		} else if *s == inactive && p.fromCentre(b, p.rows) > b.radius+slack {
			*s, changes = atUpper, changes+1
		}
	}
	return changes
}
