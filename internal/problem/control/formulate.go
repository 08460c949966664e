package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/control/plant"
)

// One step's problem minimises, over all agents, half of
//
//	Σ ‖uₖ − u_ref‖²_R + Σ ‖xₖ − x_ref‖²_Q + ‖x_N − x_ref‖²_P.
//
// An agent's variables are its inputs, its states and its own copy w of each signal that
// it receives, all measured from the operating point. Its own equalities are x₀ = the
// present state, which is all that changes from step to step, and xₖ₊₁ = A·xₖ + B·uₖ + Σ effect·wₖ.
// Rows across agents make each copy equal to what the neighbour sends.

// layout gives the place of each of an agent's variables. The inputs come first, so its plan begins with the input to apply.
type layout struct {
	inputs, states int   // of one step
	firstState     int   // x₀, after u₀ … u_{N−1}
	firstSignal    []int // w₀ of each signal
	firstSlack     int   // how far each softly bounded state of x₁ breaks its bounds
	// lastStates gives the place of each node's x_N at the holder of a pooled weight, and is nil elsewhere.
	lastStates []int
	variables  int
}

func (l *layout) input(k int) int { return k * l.inputs }
func (l *layout) state(k int) int { return l.firstState + k*l.states }

func (s *System) layOut(node int) *layout {
	sub := s.Subsystems[node]
	l := &layout{inputs: sub.Inputs(), states: sub.States(), firstState: s.Horizon * sub.Inputs()}
	l.variables = l.state(s.Horizon + 1)
	take := func(count int) int {
		l.variables += count
		return l.variables - count
	}
	for _, signal := range sub.signals {
		l.firstSignal = append(l.firstSignal, take(s.Horizon*signal.size()))
	}
	l.firstSlack = take(s.Horizon * len(sub.softStates()))
	for other := 0; s.pooled != nil && node == s.holder && other < len(s.Subsystems); other++ {
		if l.lastStates = append(l.lastStates, l.state(s.Horizon)); other != node {
			l.lastStates[other] = take(s.Subsystems[other].States())
		}
	}
	return l
}

// formulate states the first step as a coupled problem.
func (s *System) formulate() ([]problem.Cost, *problem.Coupling) {
	count := len(s.Subsystems)
	f := &formulation{System: s, coupling: &problem.Coupling{Uses: make([][]int, count)}}
	costs := make([]problem.Cost, count)
	for node, sub := range s.Subsystems {
		l := s.layOut(node)
		f.layouts, f.coupling.Sizes = append(f.layouts, l), append(f.coupling.Sizes, l.variables)
		p := &costs[node].QP
		s.addCost(p, sub, l)
		s.addDynamics(p, sub, l)
		s.addBounds(p, sub, l)
		costs[node].State = sub.Start
	}
	s.shifts = make([][]int, count)
	for node, sub := range s.Subsystems {
		for k := range sub.signals {
			f.tieSignal(node, k)
		}
		if s.pooled != nil && node != s.holder {
			f.tieLastState(node)
		}
	}
	for _, shared := range s.limits {
		f.addLimit(shared)
	}
	return costs, f.coupling
}

func (s *System) addCost(p *qp.Problem, sub *Subsystem, l *layout) {
	var entries []qp.Entry
	target := make([]float64, l.variables)
	weigh := func(at int, weight mat.Matrix, reference, operating []float64) {
		entries = plant.AppendBlock(entries, at, at, 1, weight)
		copy(target[at:], plant.Minus(reference, operating))
	}
	for k := range s.Horizon {
		if weigh(l.input(k), sub.R, sub.Reference.Input, sub.Operating.Input); k > 0 {
			weigh(l.state(k), sub.Q, sub.Reference.State, sub.Operating.State)
		}
	}
	if s.pooled == nil {
		weigh(l.state(s.Horizon), sub.P, sub.Reference.State, sub.Operating.State)
	}
	var places []int // of the pooled system's states
	for node, first := range l.lastStates {
		other := s.Subsystems[node]
		copy(target[first:], plant.Minus(other.Reference.State, other.Operating.State))
		for i := range other.States() {
			places = append(places, first+i)
		}
	}
	for i, row := range places {
		for j, column := range places {
			entries = append(entries, qp.Entry{Row: row, Column: column, Value: s.pooled.At(i, j)})
		}
	}
	p.Linear = make([]float64, l.variables)
	for _, e := range entries {
		p.Linear[e.Row] -= e.Value * target[e.Column]
	}
	for j := l.firstSlack; j < l.firstSlack+s.Horizon*len(sub.softStates()); j++ {
		entries, p.Linear[j] = append(entries, qp.Entry{Row: j, Column: j, Value: sub.Soft}), sub.Soft/2
	}
	p.Hessian = qp.NewMatrix(l.variables, l.variables, entries)
}

func (s *System) addDynamics(p *qp.Problem, sub *Subsystem, l *layout) {
	identity := plant.Identity(l.states)
	entries := plant.AppendBlock(nil, 0, l.state(0), 1, identity)
	for k := range s.Horizon {
		row := (k + 1) * l.states
		entries = plant.AppendBlock(entries, row, l.state(k+1), 1, identity)
		entries = plant.AppendBlock(entries, row, l.state(k), -1, sub.A)
		entries = plant.AppendBlock(entries, row, l.input(k), -1, sub.B)
		for n, signal := range sub.signals {
			entries = plant.AppendBlock(entries, row, l.firstSignal[n]+k*signal.size(), -1, signal.effect)
		}
	}
	rows := (s.Horizon + 1) * l.states
	p.Equalities = qp.Constraints{Matrix: qp.NewMatrix(rows, l.variables, entries), Bound: make([]float64, rows)}
	copy(p.Equalities.Bound, plant.Minus(sub.Start, sub.Operating.State))
}

func (s *System) addBounds(p *qp.Problem, sub *Subsystem, l *layout) {
	n, soft := l.variables, sub.softStates()
	p.Lower, p.Upper = slices.Repeat([]float64{math.Inf(-1)}, n), slices.Repeat([]float64{math.Inf(1)}, n)
	lower, upper := plant.Minus(sub.Lower.State, sub.Operating.State), plant.Minus(sub.Upper.State, sub.Operating.State)
	var entries []qp.Entry
	for k := range s.Horizon {
		copy(p.Lower[l.input(k):], plant.Minus(sub.Lower.Input, sub.Operating.Input))
		copy(p.Upper[l.input(k):], plant.Minus(sub.Upper.Input, sub.Operating.Input))
		for _, e := range sub.Ellipsoids {
			offset, at := make([]float64, n), l.input(k)
			floats.AddTo(offset[at:][:l.inputs], e.Offset, sub.Operating.Input)
			p.Ellipsoids = append(p.Ellipsoids, qp.Ellipsoid{Matrix: qp.NewMatrix(n, n, plant.AppendBlock(nil, at, at, 1, e.Matrix)), Offset: offset})
		}
		if soft == nil {
			copy(p.Lower[l.state(k+1):], lower)
			copy(p.Upper[l.state(k+1):], upper)
		}
		for place, i := range soft {
			slack := l.firstSlack + k*len(soft) + place
			p.Lower[slack] = 0
			for _, side := range []struct{ sign, bound float64 }{{1, upper[i]}, {-1, -lower[i]}} {
				if row := len(p.Inequalities.Bound); !math.IsInf(side.bound, 1) {
					entries = append(entries, qp.Entry{Row: row, Column: l.state(k+1) + i, Value: side.sign}, qp.Entry{Row: row, Column: slack, Value: -1})
					p.Inequalities.Bound = append(p.Inequalities.Bound, side.bound)
				}
			}
		}
	}
	if entries != nil {
		p.Inequalities.Matrix = qp.NewMatrix(len(p.Inequalities.Bound), n, entries)
	}
}

// formulation is the rows across agents while they are being written.
type formulation struct {
	*System
	layouts  []*layout
	coupling *problem.Coupling
}

// term returns a node's coefficients in steps blocks of height rows, which fill writes one at a time.
func (f *formulation) term(node, steps, height int, fill func(block *mat.Dense, l *layout, k int)) problem.Term {
	l := f.layouts[node]
	m := mat.NewDense(steps*height, l.variables, nil)
	first := len(f.shifts[node])
	for k := range steps {
		fill(m.Slice(k*height, (k+1)*height, 0, l.variables).(*mat.Dense), l, k)
		for i := range height { // the last step has none after it, and stays as it is
			f.shifts[node] = append(f.shifts[node], first+min(k+1, steps-1)*height+i)
		}
	}
	return problem.Term{Node: node, Coefficient: plant.Rows(m)}
}

func (f *formulation) add(c problem.Constraint) {
	if c.Lower == nil {
		c.Equals = make([]float64, len(c.Terms[0].Coefficient))
	}
	slices.SortFunc(c.Terms, func(a, b problem.Term) int { return a.Node - b.Node })
	f.coupling.Constraints = append(f.coupling.Constraints, c)
}

func negatedIdentity(n int) *mat.Dense {
	m := plant.Identity(n)
	m.Scale(-1, m)
	return m
}

// tieSignal makes a node's copy of its nth signal equal to what the neighbour sends.
func (f *formulation) tieSignal(node, n int) {
	signal := f.Subsystems[node].signals[n]
	state, input := f.Subsystems[signal.from].split(signal.reading)
	f.add(problem.Constraint{Terms: []problem.Term{
		f.term(signal.from, f.Horizon, signal.size(), func(block *mat.Dense, l *layout, k int) {
			setBlock(block, 0, l.state(k), state)
			setBlock(block, 0, l.input(k), input)
		}),
		f.term(node, f.Horizon, signal.size(), func(block *mat.Dense, l *layout, k int) {
			setBlock(block, 0, l.firstSignal[n]+k*signal.size(), negatedIdentity(signal.size()))
		}),
	}})
}

// tieLastState makes the holder's copy of a node's x_N equal to it.
func (f *formulation) tieLastState(node int) {
	n := f.Subsystems[node].States()
	f.add(problem.Constraint{Terms: []problem.Term{
		f.term(node, 1, n, func(block *mat.Dense, l *layout, _ int) { setBlock(block, 0, l.state(f.Horizon), plant.Identity(n)) }),
		f.term(f.holder, 1, n, func(block *mat.Dense, l *layout, _ int) { setBlock(block, 0, l.lastStates[node], negatedIdentity(n)) }),
	}})
}

func (f *formulation) addLimit(shared limit) {
	var c problem.Constraint
	atRest := make([]float64, len(shared.lower)) // the sum at the operating points
	for _, t := range shared.terms {
		sub := f.Subsystems[t.node]
		state, input := sub.split(t.matrix)
		floats.Add(atRest, plant.Times(t.matrix, slices.Concat(sub.Operating.State, sub.Operating.Input)))
		c.Terms = append(c.Terms, f.term(t.node, f.Horizon, len(atRest), func(block *mat.Dense, l *layout, k int) {
			setBlock(block, 0, l.state(k+1), state)
			setBlock(block, 0, l.input(k), input)
		}))
	}
	c.Lower, c.Upper = slices.Repeat(plant.Minus(shared.lower, atRest), f.Horizon), slices.Repeat(plant.Minus(shared.upper, atRest), f.Horizon)
	f.add(c)
}
