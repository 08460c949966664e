package coupled

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/pricing"
)

// Equations whose condition number is above nearlyDependent lose half their digits to
// the margins of an estimate, and are named to the user. A row is named if it has at
// least namedShare of the largest weight in the combination that nearly vanishes.
const nearlyDependent, namedShare, mostNamed = 1e5, 0.1, 6

// worstConditioning is the largest that float64 can measure.
const worstConditioning = 1 / redundant

// equation is a row of the equilibrated system, with norm 1.
type equation struct {
	row     int // among the system's, or −1 for an agent's own
	name    string
	entries []float64
}

// condition returns the condition number of the equilibrated equations, leaving out
// those that are redundant. Where the system is small they include the agents' own. If
// some are nearly dependent, it marks them and says so in a sentence.
func (s *system) condition(r *plan.Request) (condition float64, dependent string, err error) {
	equations := s.equations(r)
	if equations == nil {
		weights := make([]float64, s.rows)
		for _, b := range s.blocks {
			for row := b.first; row < b.first+b.height && !b.inequality; row++ {
				weights[row] = 1 / (s.rowUnits[row] * s.rowUnits[row])
			}
		}
		if small.MaxAbs(weights) == 0 || s.small() {
			return 1, "", nil
		}
		low, high, err := s.estimate(false, weights)
		return min(math.Sqrt(high/low), worstConditioning), "", err
	}
	a := mat.NewDense(len(equations), len(s.variableUnits), nil)
	for i, e := range equations {
		a.SetRow(i, e.entries)
	}
	values, err := singularValues(a)
	if err != nil {
		return 0, "", err
	}
	last := rankOf(values) - 1
	if condition = values[0] / values[last]; condition < nearlyDependent {
		return condition, "", nil
	}
	var svd mat.SVD
	var left mat.Dense
	if !svd.Factorize(a, mat.SVDThinU) {
		return 0, "", errSpectrum
	}
	svd.UTo(&left)
	weights := mat.Col(nil, last, &left)
	var names []string
	for i, e := range equations {
		if math.Abs(weights[i]) >= namedShare*small.MaxAbs(weights) && len(names) < mostNamed {
			names, s.dependent = append(names, e.name), append(s.dependent, e.row)
		}
	}
	return condition, fmt.Sprintf("%s are nearly dependent, so an error in their numbers is magnified %.0e times; if they say the same thing, keep one",
		strings.Join(names, " and "), condition), nil
}

// equations returns the rows that are equations, with the agents' own if there is room.
// It returns nil if there is none, or no room for a dense decomposition.
func (s *system) equations(r *plan.Request) []equation {
	if !s.small() {
		return nil
	}
	var all []equation
	add := func(row int, name string, terms []term, k int) {
		entries := make([]float64, len(s.variableUnits))
		for _, t := range terms {
			for j, v := range t.rows[k] {
				entries[s.offsets[t.agent]+j] = v * s.variableUnits[s.offsets[t.agent]+j]
			}
		}
		if norm := small.Norm(entries); norm > 0 {
			all = append(all, equation{row, name, small.Scaled(1/norm, entries)})
		}
	}
	for _, b := range s.blocks {
		for k := 0; k < b.height && !b.inequality; k++ {
			name := "a copy of a used variable"
			if b.constraint >= 0 {
				name = rowName(b.constraint, k, b.height)
			}
			add(b.first+k, name, b.terms, k)
		}
	}
	var own []term
	rows := len(all)
	for i := range s.sizes {
		if p := pricing.OwnProblem(r, i); p != nil && rows > 0 {
			own, rows = append(own, term{i, p.Equalities.Matrix.Rows()}), rows+len(p.Equalities.Bound)
		}
	}
	if !decomposable(rows, len(s.variableUnits)) {
		return all
	}
	for _, t := range own {
		for k := range t.rows {
			add(-1, fmt.Sprintf("equalities row %d of agent %q", k+1, r.Graph.IDs()[t.agent]), []term{t}, k)
		}
	}
	return all
}
