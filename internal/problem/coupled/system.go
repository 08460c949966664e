package coupled

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// system is the matrix A of one epoch, with agents by their place in the graph.
//
// The variables of an absent agent count as 0: its terms leave their
// constraints, and copies of them are held at 0. A constraint with no term left
// is dropped.
type system struct {
	blocks  []block
	sizes   []int // of each agent's cost, copies included
	own     []int
	shapes  []pricing.Shape
	offsets []int // of each agent's variables among all
	rows    int
	notes   []string

	rowUnits, variableUnits []float64
	dependent               []int // the rows that are nearly so
}

// block is the rows of one constraint, or those that tie one copy.
type block struct {
	constraint int // −1 for a copy
	first      int // its first row among all
	height     int
	inequality bool
	terms      []term // in node order
}

type term struct {
	agent int
	rows  [][]float64 // over the variables of the agent's cost
}

func newSystem(r *plan.Request) (*system, error) {
	coupling, s := r.Problem.Coupling, &system{offsets: []int{0}}
	for i, node := range r.Nodes {
		c, size := r.Curvatures[i], coupling.Covered(node)
		if c.Dimension != size || len(c.Hessian) != size*size {
			return nil, plan.Refuse("problem.agents", "the cost of agent %q has %d variables, but needs %d: %d of its own and the rest of the agents that it uses; state each agent's number with the key variables",
				r.Graph.IDs()[i], c.Dimension, size, coupling.Sizes[node])
		}
		s.sizes, s.own = append(s.sizes, size), append(s.own, coupling.Sizes[node])
		s.shapes, s.offsets = append(s.shapes, pricing.ShapeOf(c.Hessian, size)), append(s.offsets, s.offsets[i]+size)
	}
	for k, constraint := range coupling.Constraints {
		b := block{constraint: k, height: constraint.Rows(), inequality: constraint.Equals == nil}
		for _, t := range constraint.Terms {
			if i, here := slices.BinarySearch(r.Nodes, t.Node); here {
				b.terms = append(b.terms, s.term(i, b.height, func(row []float64, k int) { copy(row, t.Coefficient[k]) }))
			}
		}
		if !constraint.Whole || len(b.terms) == len(constraint.Terms) {
			s.add(b)
		}
	}
	for i, node := range r.Nodes {
		s.addCopies(r, i, coupling.Uses[node])
	}
	s.equilibrate(r)
	if absent := len(coupling.Sizes) - len(r.Nodes); absent > 0 {
		s.notes = append(s.notes, fmt.Sprintf("the variables of the absent agents (%d) count as 0 in constraints and costs", absent))
	}
	return s, nil
}

func (s *system) addCopies(r *plan.Request, i int, uses []int) {
	at := s.own[i]
	for _, used := range uses {
		b := block{constraint: -1, height: r.Problem.Coupling.Sizes[used]}
		b.terms = []term{s.term(i, b.height, func(row []float64, k int) { row[at+k] = -1 })}
		if j, here := slices.BinarySearch(r.Nodes, used); here {
			b.terms = append(b.terms, s.term(j, b.height, func(row []float64, k int) { row[k] = 1 }))
			slices.SortFunc(b.terms, func(a, b term) int { return a.agent - b.agent })
		}
		s.add(b)
		at += b.height
	}
}

func (s *system) term(agent, height int, fill func(row []float64, k int)) term {
	t := term{agent, make([][]float64, height)}
	for k := range t.rows {
		t.rows[k] = make([]float64, s.sizes[agent])
		fill(t.rows[k], k)
	}
	return t
}

func (s *system) add(b block) {
	if len(b.terms) > 0 {
		b.first = s.rows
		s.blocks, s.rows = append(s.blocks, b), s.rows+b.height
	}
}

// each visits every agent's coefficients in every row.
func (s *system) each(visit func(row, agent int, coefficients []float64)) {
	for _, b := range s.blocks {
		for _, t := range b.terms {
			for k, coefficients := range t.rows {
				visit(b.first+k, t.agent, coefficients)
			}
		}
	}
}

// equilibrate finds the units of the rows and of the variables.
func (s *system) equilibrate(r *plan.Request) {
	var e pricing.Equilibration
	for range s.rows {
		e.Row(0)
	}
	cost, first := e.Row(0), make([]int, len(s.sizes))
	for i := range first {
		first[i] = pricing.AddAgent(&e, r, i, cost)
	}
	s.each(func(row, agent int, a []float64) { e.Add(row, first[agent], a) })
	e.Solve()
	s.rowUnits = make([]float64, s.rows)
	for row := range s.rowUnits {
		s.rowUnits[row] = e.Unit(row)
	}
	for i, size := range s.sizes {
		for j := range size {
			s.variableUnits = append(s.variableUnits, e.Unit(first[i]+j))
		}
	}
}

// compliances returns the diagonal of A·Q⁻¹·Aᵀ, for definite costs. A row of zeros gets 1.
func (s *system) compliances() []float64 {
	diagonal := make([]float64, s.rows)
	s.each(func(row, agent int, a []float64) { diagonal[row] += small.Form(s.shapes[agent].Inverse, a) })
	for r, v := range diagonal {
		diagonal[r] = cmp.Or(v, 1)
	}
	return diagonal
}

// typicalCompliances returns what compliances would if every variable had the same
// curvature in its own unit. That is the better guide where bounds and flat directions
// decide how the agents respond. flat says that no variable has any curvature.
func (s *system) typicalCompliances() (diagonal []float64, flat bool) {
	var typical pricing.Sizes
	for i, shape := range s.shapes {
		for j, v := range small.Diagonal(shape.Inverse, s.sizes[i]) {
			unit := s.variableUnits[s.offsets[i]+j]
			typical.Add(1, unit*unit/v)
		}
	}
	for _, unit := range s.rowUnits {
		diagonal = append(diagonal, typical.Mean()*unit*unit)
	}
	return diagonal, typical == pricing.Sizes{}
}

// parts hands out the rows, each with its weight, and the channels of each
// block's links. weigh returns the weight of a row's channels.
func (s *system) parts(r *plan.Request, wirings []wiring, weights []float64, weigh func(b, row int) float64) (parts []task.Part, slots int) {
	g, units := r.Graph, s.rowUnits
	parts, slots = make([]task.Part, g.Len()), 1
	for i := range parts {
		part := &Part{Own: s.own[i]}
		if shown := r.Problem.Coupling.Shown; shown != nil {
			part.Inner = part.Own - shown[r.Nodes[i]]
		}
		parts[i].Own = part
	}
	used := make([]int, len(g.Edges())) // slots
	for n, b := range s.blocks {
		w := wirings[n]
		for k := range b.height {
			for rank, agent := range w.members {
				part := partOf(&parts[agent])
				for _, l := range w.links[rank] {
					part.Channels = append(part.Channels, pricing.Channel{
						Row: len(part.Rows), Neighbour: l.neighbour, Slot: used[g.Incident(agent)[l.neighbour]] + k,
						Weight: weigh(n, b.first+k), Role: l.role,
					})
				}
				row := Row{Unit: units[b.first+k], Weight: weights[b.first+k], Rank: rank, Dependent: slices.Contains(s.dependent, b.first+k)}
				if t, has := slices.BinarySearchFunc(b.terms, agent, func(t term, a int) int { return t.agent - a }); has {
					row.Coefficients = b.terms[t].rows[k]
					if t == 0 && b.constraint >= 0 {
						row.Holds, row.Constraint, row.Component = true, b.constraint, k
					}
				} else {
					row.Coefficients = make([]float64, s.sizes[agent])
				}
				part.Rows = append(part.Rows, row)
			}
		}
		for _, e := range w.edges {
			used[e] += b.height
			slots = max(slots, used[e])
		}
	}
	return parts, slots
}
