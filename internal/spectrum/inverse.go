package spectrum

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/ldl"
)

// Inverse solves L x = M b for Laplacians of one connected graph, by a sparse
// factorisation with the last node grounded. It is not safe for concurrent use.
type Inverse struct {
	g      *graph.Graph
	factor *ldl.Factor
	mass   []float64
	total  float64
}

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

// NewInverse returns nil if the graph's factor would be too dense, as that of a
// large random graph is. The graph must have two nodes or more.
func NewInverse(g *graph.Graph) *Inverse {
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
	return &Inverse{g: g, factor: pattern.NewFactor()}
}

// Cost returns about how many operations Set and Apply take.
func (v *Inverse) Cost() (set, apply float64) {
	apply = 2*float64(v.factor.Entries()) + 10*float64(v.g.Len())
	return v.factor.Work() + 4*apply, apply
}

// Set factorises the Laplacian of w, and reports whether it is positive
// semidefinite with a single zero eigenvalue.
func (v *Inverse) Set(w, mass []float64) bool {
	v.mass, v.total = mass, floats.Sum(mass)
	ground := v.g.Len() - 1
	diagonal, pairs := make([]float64, v.g.Len()), make([]float64, 0, len(w))
	for k, e := range v.g.Edges() {
		diagonal[e.From] += w[k]
		diagonal[e.To] += w[k]
		if e.To != ground {
			pairs = append(pairs, -w[k])
		}
	}
	return floats.Min(diagonal) > 0 && v.factor.Factorize(diagonal[:ground], pairs) == 0
}

// Centre subtracts from x its mean weighted by the masses.
func (v *Inverse) Centre(x []float64) { floats.AddConst(-floats.Dot(v.mass, x)/v.total, x) }

// Apply sets x to the centred solution of L x = M b, for a centred b. The two may be one slice.
func (v *Inverse) Apply(x, b []float64) {
	ground := len(x) - 1
	floats.MulTo(x, b, v.mass)
	v.factor.Solve(x[:ground])
	x[ground] = 0
	v.Centre(x)
}
