package coupled

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/pricing"
)

// A row counts as part of a combination that nearly vanishes if it has at least namedShare of
// the largest weight in it. At most mostNamed are named.
const namedShare, mostNamed = 0.1, 6

// Inequalities count if they multiply the condition number by this, which the margins would not cover.
const limitsMatter = 30

// worstConditioning is the largest that float64 can measure.
const worstConditioning = 1 / redundant

// equation is a row of the equilibrated system, with norm 1.
type equation struct {
	row     int // among the system's, or −1 for an agent's own
	name    string
	limit   bool // it is an inequality
	entries []float64
}

// condition stores in setup the condition number of the equilibrated equations, leaving out those
// that are redundant, and that with the inequalities. Where the system is small they include the
// agents' own equations.
func (s *system) condition(r *plan.Request, setup *pricing.ADMM) (err error) {
	if !s.small() {
		weights := make([]float64, s.rows)
		for _, b := range s.blocks {
			for row := b.first; row < b.first+b.height && !b.inequality; row++ {
				weights[row] = 1 / (s.rowUnits[row] * s.rowUnits[row])
			}
		}
		if small.MaxAbs(weights) == 0 {
			return nil
		}
		low, high, err := s.estimate(false, weights)
		setup.Conditioning = min(math.Sqrt(high/low), worstConditioning)
		return err
	}
	all := s.equations(r)
	counted := slices.DeleteFunc(slices.Clone(all), func(e equation) bool { return e.limit })
	if setup.Conditioning, _, err = conditionOf(counted, false); err != nil {
		return err
	}
	if len(counted) < len(all) {
		with, _, err := conditionOf(all, false)
		if err != nil {
			return err
		}
		if with > limitsMatter*setup.Conditioning {
			setup.WithLimits, counted = with, all
		}
	}
	if setup.WithLimits == 0 && setup.Conditioning < pricing.NearlyDependent {
		return nil
	}
	condition, weights, err := conditionOf(counted, true)
	var names []string
	for i, weight := range weights {
		if e := counted[i]; math.Abs(weight) >= namedShare*small.MaxAbs(weights) {
			names, s.dependent = append(names, e.name), append(s.dependent, e.row)
		}
	}
	if condition >= pricing.NearlyDependent {
		setup.Dependent = fmt.Sprintf("%s are nearly dependent, so an error in their numbers is magnified %.0e times; if they say the same thing, keep one",
			strings.Join(names[:min(len(names), mostNamed)], " and "), condition)
	}
	return err
}

// conditionOf returns the condition number of some rows, and if asked, their weights in the
// combination that comes nearest to vanishing without doing so.
func conditionOf(rows []equation, weigh bool) (condition float64, weights []float64, err error) {
	if len(rows) == 0 {
		return 1, nil, nil
	}
	a, kind := mat.NewDense(len(rows), len(rows[0].entries), nil), mat.SVDNone
	for i, e := range rows {
		a.SetRow(i, e.entries)
	}
	if weigh {
		kind = mat.SVDThinU
	}
	var svd mat.SVD
	if !svd.Factorize(a, kind) {
		return 0, nil, errSpectrum
	}
	values := svd.Values(nil)
	last := rankOf(values) - 1
	if weigh {
		var left mat.Dense
		svd.UTo(&left)
		weights = mat.Col(nil, last, &left)
	}
	return values[0] / values[last], weights, nil
}

// equations returns the rows of a small system, with the agents' own equations if there is room.
func (s *system) equations(r *plan.Request) []equation {
	var all []equation
	add := func(row int, name string, limit bool, terms []term, k int) {
		entries := make([]float64, len(s.variableUnits))
		for _, t := range terms {
			for j, v := range t.rows[k] {
				entries[s.offsets[t.agent]+j] = v * s.variableUnits[s.offsets[t.agent]+j]
			}
		}
		if norm := small.Norm(entries); norm > 0 {
			all = append(all, equation{row, name, limit, small.Scaled(1/norm, entries)})
		}
	}
	for _, b := range s.blocks {
		for k := range b.height {
			name := "a copy of a used variable"
			if b.constraint >= 0 {
				name = rowName(b.constraint, k, b.height)
			}
			add(b.first+k, name, b.inequality, b.terms, k)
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
			add(-1, fmt.Sprintf("equalities row %d of agent %q", k+1, r.Graph.IDs()[t.agent]), false, []term{t}, k)
		}
	}
	return all
}
