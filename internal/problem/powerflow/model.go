package powerflow

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/matpower"
	"github.com/starling-consensus/starling/internal/problem"
)

// An agent's variables are the outputs of its generators, the angles of its buses
// and the flows on its lines. With x a line's reactance over the base power, its
// equations are
//
//	θfrom − θto − x·flow = shift      for each line inside the area
//	generation + inflow = demand      for each bus, whose multiplier is its price.
//
// Both ends of a tie line have a variable for its flow. They agree on that, and
// on the angle at the line's middle.

// program is a QP with a diagonal Hessian, while it is being written.
type program struct {
	qp.Problem
	curvatures, equations []qp.Entry
}

func (p *program) variable(lower, upper, slope float64) int {
	p.Lower, p.Upper, p.Linear = append(p.Lower, lower), append(p.Upper, upper), append(p.Linear, slope)
	return len(p.Linear) - 1
}

func (p *program) equation(side float64) int {
	p.Equalities.Bound = append(p.Equalities.Bound, side)
	return len(p.Equalities.Bound) - 1
}

func (p *program) add(equation, variable int, coefficient float64) {
	p.equations = append(p.equations, qp.Entry{Row: equation, Column: variable, Value: coefficient})
}

func (p *program) finish() qp.Problem {
	n := len(p.Linear)
	p.Hessian, p.Equalities.Matrix = qp.NewMatrix(n, n, p.curvatures), qp.NewMatrix(len(p.Equalities.Bound), n, p.equations)
	return p.Problem
}

// price gives a generator's output its cost. A piecewise linear cost has a variable
// for each piece; being convex, it fills the cheaper ones first.
func (p *program) price(output int, g matpower.Generator) {
	if g.Piecewise == nil {
		c := append(slices.Clone(g.Polynomial), 0, 0)
		p.Constant, p.Linear[output] = p.Constant+c[0], c[1]
		if g.Min == g.Max { // the cost may be concave, and only its value matters
			p.Constant += c[2] * g.Min * g.Min
		} else if c[2] != 0 {
			p.curvatures = append(p.curvatures, qp.Entry{Row: output, Column: output, Value: 2 * c[2]})
		}
		return
	}
	corners, last := g.Piecewise, len(g.Piecewise)-1
	sum := p.equation(corners[0].Power)
	p.Constant += corners[0].Cost
	p.add(sum, output, 1)
	for k := range last {
		from, to := corners[k], corners[k+1]
		lower, upper := 0.0, to.Power-from.Power
		slope := (to.Cost - from.Cost) / upper
		if k == 0 { // the outer pieces go on as far as the generator does
			lower = min(lower, g.Min-from.Power)
		}
		if k == last-1 {
			upper = max(upper, g.Max-from.Power)
		}
		if g.Min == g.Max { // here too
			lower = min(max(g.Min-from.Power, lower), upper)
			upper = lower
		}
		p.add(sum, p.variable(lower, upper, slope), -1)
	}
}

// tie is a line between two areas, with the variables of each end.
type tie struct {
	line                 int
	agents, angle, flows [2]int
}

// write states the agents' programs, and notes in g where their quantities are.
func (g *Grid) write(programs []program) (ties []tie) {
	angles, references := make([]int, len(g.Buses)), g.references()
	g.outputs, g.flows, g.balances = nil, nil, nil
	for _, generator := range g.Generators {
		g.outputs = append(g.outputs, programs[g.agentOf[g.busByID[generator.Bus]]].variable(generator.Min, generator.Max, 0))
	}
	for b := range g.Buses {
		p, reach := &programs[g.agentOf[b]], math.Inf(1)
		if references[b] {
			reach = 0
		}
		angles[b], g.balances = p.variable(-reach, reach, 0), append(g.balances, p.equation(g.demand(b)))
	}
	for k, generator := range g.Generators {
		b := g.busByID[generator.Bus]
		p := &programs[g.agentOf[b]]
		p.price(g.outputs[k], generator)
		p.add(g.balances[b], g.outputs[k], 1)
	}
	for k, line := range g.Lines {
		from, to := g.Ends[k][0], g.Ends[k][1]
		p, q := &programs[g.agentOf[from]], &programs[g.agentOf[to]]
		leaving := p.variable(-line.Rating, line.Rating, 0)
		arriving := leaving
		if p == q {
			law := p.equation(line.Shift)
			p.add(law, angles[from], 1)
			p.add(law, angles[to], -1)
			p.add(law, leaving, -line.Reactance/g.BaseMVA)
		} else {
			arriving = q.variable(-line.Rating, line.Rating, 0)
			ties = append(ties, tie{k, [2]int{g.agentOf[from], g.agentOf[to]}, [2]int{angles[from], angles[to]}, [2]int{leaving, arriving}})
		}
		p.add(g.balances[from], leaving, -1)
		q.add(g.balances[to], arriving, 1)
		g.flows = append(g.flows, leaving)
	}
	return ties
}

// references marks one bus of each island: its first reference bus, or else its first.
func (g *Grid) references() []bool {
	marked := make([]bool, len(g.Buses))
	for _, buses := range g.islands {
		marked[buses[max(0, slices.IndexFunc(buses, func(b int) bool { return g.Sites[b].Reference }))]] = true
	}
	return marked
}

// model returns the coupled problem.
func (g *Grid) model(agents int) ([]problem.Cost, *problem.Coupling) {
	programs := make([]program, agents)
	ties := g.write(programs)
	costs, c := make([]problem.Cost, agents), &problem.Coupling{Uses: make([][]int, agents), Shown: make([]int, agents), Multipliers: true}
	for i := range programs {
		costs[i].QP = programs[i].finish()
		c.Sizes = append(c.Sizes, len(programs[i].Linear))
	}
	for _, generator := range g.Generators {
		c.Shown[g.agentOf[g.busByID[generator.Bus]]]++
	}
	for b, bus := range g.Buses {
		own := &costs[g.agentOf[b]]
		own.Demands = append(own.Demands, problem.Demand{Name: bus.ID, Equation: g.balances[b], Offset: g.Sites[b].Shunt})
	}
	for _, t := range ties {
		line := g.Lines[t.line]
		// If one end is lost, the other's flow becomes 0, and its angle is free.
		flow, middle := problem.Constraint{Equals: []float64{0}}, problem.Constraint{Equals: []float64{line.Shift}, Whole: true}
		for end, sign := range [2]float64{1, -1} {
			node := t.agents[end]
			flowRow, middleRow := make([]float64, c.Sizes[node]), make([]float64, c.Sizes[node])
			flowRow[t.flows[end]] = sign
			middleRow[t.angle[end]], middleRow[t.flows[end]] = sign, -line.Reactance/g.BaseMVA/2
			flow.Terms = append(flow.Terms, problem.Term{Node: node, Coefficient: [][]float64{flowRow}})
			middle.Terms = append(middle.Terms, problem.Term{Node: node, Coefficient: [][]float64{middleRow}})
		}
		if t.agents[0] > t.agents[1] {
			slices.Reverse(flow.Terms)
			slices.Reverse(middle.Terms)
		}
		c.Constraints = append(c.Constraints, flow, middle)
	}
	return costs, c
}
