package qp

import "github.com/starling-consensus/starling/internal/numeric/small"

// precision says how much of a Newton step is computed in double-double
// ("wide") arithmetic. Points and steps are always float64.
type precision int

const (
	plain precision = iota
	// With wide residuals, iterative refinement reaches the solution itself, and
	// not merely a point with small residuals (Wilkinson 1963).
	wideResiduals
	// Wide factors need next to no regularisation, so they resolve the small
	// eigenvalues that it hides from plain ones.
	wideFactors
)

// mostWideEntries bounds the entries of a wide factor, to about 500 MB.
const mostWideEntries = 30_000_000

// setPrecision makes room on first use. The factors are then out of date.
func (s *system) setPrecision(p precision) {
	if s.precision = p; p >= wideResiduals && s.sums == nil {
		s.sums = make([]small.Wide, s.n+len(s.weight))
	}
	if p == wideFactors && s.wide == nil {
		s.wide = s.factor.NewWideFactor()
	}
}

func (s *system) canWiden() bool { return s.factor.Entries() <= mostWideEntries }

// factorizeWide finishes factorize. A bound's weight may dwarf the curvature beside it, so they are added anew.
func (s *system) factorizeWide(shift float64) {
	for i, entry := range s.diagonal {
		if s.sums[i] = (small.Wide{High: entry}); i < s.n {
			s.sums[i].High = larger(s.hessian[i], 0)
			s.sums[i].Add(shift)
			s.sums[i].Add(s.weight[s.c.rows+i])
		}
	}
	s.wide.Factorize(s.sums, s.pairs)
}

// solveWide is solve with the wide factors.
func (s *system) solveWide(v []float64) {
	bounds, weight := v[s.n+s.c.rows:], s.weight[s.c.rows:]
	for i, value := range v[:s.n+s.c.rows] {
		if s.sums[i] = (small.Wide{High: value}); i < s.n {
			s.sums[i].AddProduct(weight[i], bounds[i])
		}
	}
	s.wide.Solve(s.sums)
	for i, sum := range s.sums[:s.n+s.c.rows] {
		if v[i] = sum.Value(); i < s.n {
			sum.Add(-bounds[i])
			bounds[i] = weight[i] * sum.Value()
		}
	}
}

// multiplyWide returns Px + Cᵀy and Cx, which hold until the system is next used.
func (s *system) multiplyWide(x, y []float64) (top, rows []small.Wide) {
	clear(s.sums)
	top, rows = s.sums[:s.n], s.sums[s.n:]
	for i := range s.p.rows {
		index, value := s.p.row(i)
		for k, j := range index {
			top[i].AddProduct(value[k], x[j])
		}
	}
	for i := range s.c.rows {
		index, value := s.c.row(i)
		for k, j := range index {
			rows[i].AddProduct(value[k], x[j])
			top[j].AddProduct(value[k], y[i])
		}
	}
	for j, v := range x {
		rows[s.c.rows+j].High = v
		top[j].Add(y[s.c.rows+j])
	}
	return top, rows
}

// shortfall returns target − sum.
func shortfall(target float64, sum small.Wide) float64 {
	sum.Add(-target)
	return -sum.Value()
}
