package convex_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// planted is a QP built round its optimum: constraints and multipliers are drawn
// first, and the linear terms then chosen to meet the optimality conditions.
type planted struct {
	dice
	graph    string
	agents   []program
	x        []float64
	scale    float64   // of x
	gradient []float64 // of the Lagrangian at x, so far
	traits   string
}

func plant(d dice) *planted {
	graph, n := d.graph()
	size := 1 + d.IntN(6)
	p := &planted{dice: d, graph: graph, agents: make([]program, n), scale: pick(d, 1.0, 1, 1e-2, 1e3), gradient: make([]float64, size)}
	if p.x = d.vector(size, p.scale); d.IntN(8) == 0 {
		clear(p.x)
		p.scale = 1
	}
	// Curvature and firmly active constraints together fix every direction.
	curvature := pick(d, "full", "full", "ill", "low", "none")
	rank, active := size, 1+d.IntN(size)
	switch curvature {
	case "low":
		rank = size - active
	case "none":
		rank, active = 0, size
	}
	p.curve(rank, curvature == "ill")
	push := p.scale * pick(d, 1.0, 1, 1e-2, 1e2)
	angle := pick(d, 1.0, 1, 1, 1e-1, 1e-2, 1e-3)
	var previous []float64
	for k := range active {
		normal, kind := d.vector(size, 1), pick(d, "inequality", "inequality", "equality", "bound", "ellipsoid")
		if k == 1 && angle < 1 {
			floats.AddScaledTo(normal, previous, angle, normal)
			kind = "inequality"
		} else if kind == "bound" {
			clear(normal)
			normal[k] = pick(d, 1.0, -1)
		}
		floats.AddScaled(p.gradient, push*(0.2+d.Float64()), normal)
		p.constrain(kind, normal, 0)
		if d.IntN(5) == 0 { // another agent has it too, or all but
			p.constrain(kind, normal, pick(d, 0, 0, 1e-3)*p.scale)
		}
		previous = normal
	}
	for range d.IntN(2 * n) {
		p.constrain(pick(d, "inequality", "inequality", "ellipsoid"), d.vector(size, 1), p.scale*pick(d, 1.0, 1, 1, 1e-1, 1e-3))
	}
	for i := range p.agents {
		if p.agents[i].Linear = d.vector(size, p.scale); i == n-1 {
			floats.ScaleTo(p.agents[i].Linear, -1, p.gradient)
		}
		floats.Add(p.gradient, p.agents[i].Linear)
	}
	p.traits = fmt.Sprintf("%s %d, size %d, curvature %s, active %d, angle %g, scale %g, push %g", graph, n, size, curvature, active, angle, p.scale, push)
	return p
}

// curve spreads a Hessian of the given rank over the agents.
func (p *planted) curve(rank int, ill bool) {
	size := len(p.x)
	for k := range rank {
		v, agent := p.vector(size, 1), &p.agents[p.IntN(len(p.agents))]
		if v[k] += math.Copysign(1, v[k]); ill {
			floats.Scale(math.Pow(10, -2*p.Float64()), v)
		}
		if agent.Hessian == nil {
			agent.Hessian = square(size)
		}
		addOuter(agent.Hessian, v)
		floats.AddScaled(p.gradient, floats.Dot(v, p.x), v)
	}
}

// constrain gives some agent a constraint with an outward normal, slack beyond x.
func (p *planted) constrain(kind string, normal []float64, slack float64) {
	size, agent := len(p.x), &p.agents[p.IntN(len(p.agents))]
	switch j := slices.IndexFunc(normal, func(v float64) bool { return v != 0 }); {
	case kind == "equality" && slack == 0:
		agent.Equalities = agent.Equalities.with(normal, floats.Dot(normal, p.x))
	case kind == "bound":
		side := &agent.Upper
		if normal[j] < 0 {
			side = &agent.Lower
		}
		if *side == nil {
			*side = make([]*float64, size)
		}
		if (*side)[j] == nil {
			(*side)[j] = new(p.x[j] + normal[j]*slack)
		}
	case kind == "ellipsoid":
		radius, ball := p.scale*(0.5+p.Float64()), square(size)
		for j := range ball {
			ball[j][j] = 1 / ((radius + slack) * (radius + slack))
		}
		offset := floats.ScaleTo(make([]float64, size), radius/floats.Norm(normal, 2), normal)
		floats.Sub(offset, p.x)
		agent.Ellipsoids = append(agent.Ellipsoids, ellipsoid{ball, offset})
	default:
		agent.Inequalities = agent.Inequalities.with(normal, floats.Dot(normal, p.x)+slack)
	}
}

func TestConstrainedProblemsKeepThePromise(t *testing.T) {
	eachSeed(t, 40, func(t *testing.T, d dice) {
		p, tolerance, network := plant(d), d.tolerance(), d.network()
		r := simulate(t, quadraticScenario(p.graph, p.agents), append(network, fmt.Sprint("stop.tolerance=", tolerance), "stop.max_rounds=10000")...)
		t.Log("rounds", r.Rounds, r.Status, p.traits, tolerance, network)
		wantOptimum(t, r, p.x, tolerance)
	})
}
