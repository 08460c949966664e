package spectrum

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/ldl"
)

// Limits on a factorisation: some seconds, and a few hundred megabytes.
const (
	maxWidth = 3000
	maxWork  = 1e10
)

// width guesses the order of the largest dense block in the factor, from two
// kinds of separator: a level of a breadth-first search, and a cover of the cycles.
func width(g *graph.Graph) int {
	levels := make([]int, g.Len()+1)
	for _, hops := range g.Hops(0) {
		levels[hops+1]++
	}
	return min(slices.Max(levels), (len(g.Edges())-g.Len())/3+1)
}

// analyse orders the Laplacian with its last node grounded. It returns nil if
// the factor would be too dense, as that of a large random graph is.
func analyse(g *graph.Graph) *ldl.Pattern {
	if width(g) > maxWidth {
		return nil
	}
	ground := g.Len() - 1
	pairs := make([]ldl.Pair, 0, len(g.Edges()))
	for _, e := range g.Edges() {
		if e.To != ground {
			pairs = append(pairs, ldl.Pair{Row: int32(e.To), Column: int32(e.From)})
		}
	}
	pattern, err := ldl.Analyze(ground, pairs)
	if err != nil || pattern.Work() > maxWork {
		return nil
	}
	return pattern
}

// invertedLow bounds the smallest non-zero eigenvalue through the largest of
// the pseudo-inverse.
func (p *pencil) invertedLow(pattern *ldl.Pattern, margin float64) (float64, error) {
	ground := p.g.Len() - 1
	diagonal, pairs := make([]float64, p.g.Len()), make([]float64, 0, len(p.w))
	for k, e := range p.g.Edges() {
		diagonal[e.From] += p.w[k]
		diagonal[e.To] += p.w[k]
		if e.To != ground {
			pairs = append(pairs, -p.w[k])
		}
	}
	factor := pattern.NewFactor()
	if floats.Min(diagonal) <= 0 || factor.Factorize(diagonal[:ground], pairs) > 0 {
		return 0, ErrIndefinite
	}
	// Grounding adds a constant to the solution, which the recurrence removes.
	top, err := newLanczos(p.g.Len(), func(dst, x []float64) {
		floats.DivTo(dst, x, p.inverse)
		factor.Solve(dst[:ground])
		dst[ground] = 0
		floats.Div(dst, p.inverse)
	}, p.null).high(margin, math.Inf(1))
	return 1 / top, err
}
