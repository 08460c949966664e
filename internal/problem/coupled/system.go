package coupled

import (
	"fmt"
	"math"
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
}

// block is the rows of one constraint, or those that tie one copy.
type block struct {
	constraint int // −1 for a copy
	first      int // its first row among all
	height     int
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
		b := block{constraint: k, height: len(constraint.Equals)}
		for _, t := range constraint.Terms {
			if i, here := slices.BinarySearch(r.Nodes, t.Node); here {
				b.terms = append(b.terms, s.term(i, b.height, func(row []float64, k int) { copy(row, t.Coefficient[k]) }))
			}
		}
		s.add(b)
	}
	for i, node := range r.Nodes {
		s.addCopies(r, i, coupling.Uses[node])
	}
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

// units returns each row's largest coefficient, or 1 if it has none.
func (s *system) units() []float64 {
	units := make([]float64, s.rows)
	s.each(func(row, _ int, a []float64) { units[row] = max(units[row], small.MaxAbs(a)) })
	for r, unit := range units {
		if unit == 0 {
			units[r] = 1
		}
	}
	return units
}

// compliances returns the diagonal of A·Q⁻¹·Aᵀ. A row whose costs are flat gets
// what is typical of the others.
func (s *system) compliances() []float64 {
	diagonal, units := make([]float64, s.rows), s.units()
	s.each(func(row, agent int, a []float64) {
		for j, v := range a {
			for k := 0; v != 0 && k < len(a); k++ {
				diagonal[row] += v * s.shapes[agent].Inverse[j*len(a)+k] * a[k]
			}
		}
	})
	logs, known := 0.0, 0.0
	for _, shape := range s.shapes {
		if shape.Compliance > 0 {
			logs, known = logs+math.Log(shape.Compliance), known+1
		}
	}
	typical := math.Exp(logs / max(1, known))
	for r, v := range diagonal {
		if v <= 1e-14*typical*units[r]*units[r] {
			diagonal[r] = typical * units[r] * units[r]
		}
	}
	return diagonal
}

// parts hands out the rows, each with its weight, and the channels of each
// block's links. weigh returns the weight of a row's channels.
func (s *system) parts(r *plan.Request, wirings []wiring, weights []float64, weigh func(b, row int) float64) (parts []task.Part, slots int) {
	g, units := r.Graph, s.units()
	parts, slots = make([]task.Part, g.Len()), 1
	for i := range parts {
		parts[i].Own = &Part{Own: s.own[i]}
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
				row := Row{Unit: units[b.first+k], Weight: weights[b.first+k], Rank: rank}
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
