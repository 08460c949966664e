package pricing

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// Equilibration finds a unit for each row and each variable of a sparse matrix,
// in which its entries are near 1: |a|·variable unit ≈ row unit.
//
// Rescaling a row or a variable rescales its unit by the same factor and changes
// no other, except for one factor common to all. Ruiz's
// method alone does not have that property, since its result depends on its start.
// So it starts from the least-squares fit to the entries' logarithms (Curtis and
// Reid 1972), which in turn starts from the exact fit on a spanning tree.
type Equilibration struct {
	nodes []node // rows and variables
}

type node struct {
	entries []entry
	log     float64 // of the unit
	row     bool
	fixed   bool
	apart   bool    // no entries lead to a fixed row
	slope   float64 // of the cost along a variable, or 0
}

// entry says that a node's log should be the other's plus offset.
type entry struct {
	other  int
	offset float64
}

// The sweeps of each stage. More change the units by little, and any number keeps
// them independent of the problem's own.
const fitSweeps, ruizSweeps = 40, 10

// Variables adds n variables and returns the first. The others follow it.
func (e *Equilibration) Variables(n int) int {
	e.nodes = append(e.nodes, make([]node, n)...)
	return len(e.nodes) - n
}

// Row adds a row. A unit above 0 is kept as it is.
func (e *Equilibration) Row(unit float64) int {
	n := node{row: true, fixed: unit > 0}
	if n.fixed {
		n.log = small.Log(unit)
	}
	e.nodes = append(e.nodes, n)
	return len(e.nodes) - 1
}

// Add gives a row its coefficients for the variables from first on.
func (e *Equilibration) Add(row, first int, coefficients []float64) {
	for j, a := range coefficients {
		if a != 0 {
			log := small.Log(math.Abs(a))
			e.nodes[row].entries = append(e.nodes[row].entries, entry{first + j, log})
			e.nodes[first+j].entries = append(e.nodes[first+j].entries, entry{row, -log})
		}
	}
}

// AddCost adds what an agent's own problem says about its variables: its
// constraints and linear terms, if they are known, and the roots of its Hessian's diagonal as
// entries of the row cost, which all agents share.
func (e *Equilibration) AddCost(cost, first int, diagonal []float64, own *qp.Problem) {
	roots := func(diagonal []float64) []float64 {
		out := make([]float64, len(diagonal))
		for j, h := range diagonal {
			out[j] = math.Sqrt(max(h, 0))
		}
		return out
	}
	e.Add(cost, first, roots(diagonal))
	if own == nil {
		return
	}
	for j, q := range own.Linear {
		e.nodes[first+j].slope = math.Abs(q)
	}
	for _, row := range slices.Concat(own.Equalities.Matrix.Rows(), own.Inequalities.Matrix.Rows()) {
		e.Add(e.Row(0), first, row)
	}
	for _, ellipsoid := range own.Ellipsoids {
		rows := ellipsoid.Matrix.Rows()
		e.Add(e.Row(0), first, roots(small.Diagonal(slices.Concat(rows...), len(rows))))
	}
}

// Unit returns that of a row or a variable, after Solve.
func (e *Equilibration) Unit(k int) float64 {
	const farthest = 200 // the square of a unit stays within float64
	return small.Exp(min(max(e.nodes[k].log, -farthest), farthest))
}

// Apart reports, after Solve, that no chain of entries leads from a variable to a row of fixed unit.
func (e *Equilibration) Apart(k int) bool { return e.nodes[k].apart }

// Solve finds the units.
func (e *Equilibration) Solve() {
	parts := e.span()
	for range fitSweeps {
		for k := range e.nodes {
			if n := &e.nodes[k]; !n.fixed && len(n.entries) > 0 {
				sum := 0.0
				for _, to := range n.entries {
					sum += e.nodes[to.other].log + to.offset
				}
				n.log = sum / float64(len(n.entries))
			}
		}
	}
	for range ruizSweeps {
		e.ruiz()
	}
	e.level(parts)
}

// level settles the free factor of each connected part. The first part's makes its variables'
// units 1 on average. No entry relates another part to it, so that one is given the same mean
// cost for a unit of a variable, where both have linear terms.
func (e *Equilibration) level(parts [][]int) {
	reference := math.NaN()
	for _, part := range parts {
		var units, costs Sizes
		for _, k := range part {
			if n := &e.nodes[k]; !n.row {
				units.Add(1, small.Exp(-n.log))
				costs.Add(1, small.Exp(-n.log)/n.slope)
			}
		}
		shift, cost := small.Log(units.Mean()), costs.logs/costs.count
		if math.IsNaN(reference) {
			reference = cost - shift
		} else if costs.count > 0 {
			shift = cost - reference
		}
		for _, k := range part {
			e.nodes[k].log, e.nodes[k].apart = e.nodes[k].log-shift, true
		}
	}
}

// span fits the entries of a spanning forest, and returns the connected parts that
// hold no fixed row.
func (e *Equilibration) span() (parts [][]int) {
	seen := make([]bool, len(e.nodes))
	walk := func(queue []int) []int {
		for _, k := range queue {
			seen[k] = true
		}
		for at := 0; at < len(queue); at++ {
			from := &e.nodes[queue[at]]
			for _, to := range from.entries {
				if !seen[to.other] {
					seen[to.other], e.nodes[to.other].log, queue = true, from.log-to.offset, append(queue, to.other)
				}
			}
		}
		return queue
	}
	var fixed []int
	for k := range e.nodes {
		if e.nodes[k].fixed {
			fixed = append(fixed, k)
		}
	}
	walk(fixed)
	for k := range e.nodes {
		if !seen[k] {
			parts = append(parts, walk([]int{k}))
		}
	}
	return parts
}

// ruiz goes half the way to making the largest entry of each row and each column 1,
// which undoes the pull of negligible entries on the fit.
func (e *Equilibration) ruiz() {
	moves := make([]float64, len(e.nodes))
	for k := range e.nodes {
		n := &e.nodes[k]
		for i, to := range n.entries {
			if move := e.nodes[to.other].log + to.offset - n.log; i == 0 || n.row == (move > moves[k]) {
				moves[k] = move
			}
		}
	}
	for k, move := range moves {
		if !e.nodes[k].fixed {
			e.nodes[k].log += move / 2
		}
	}
}
