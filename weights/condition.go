package weights

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/sdp"
)

func (j job) condition(mass []float64) (Design, error) {
	g := j.g
	unit, err := BestConstant(g, mass)
	if err != nil || g.Len() < 3 {
		return unit, err
	}
	load := degreesTimes(g, nil)
	floats.Div(load, orOnes(mass, g.Len()))
	guess := byEdge(g, func(i, j int) float64 { return 1 / max(load[i], load[j]) })
	guess.Mass = mass
	low, high, err := guess.Spectrum(g)
	if err != nil {
		return Design{}, err
	}
	start := append(scaled(guess.Edge, 2/low), 4*high/low)
	y, err := j.solve(conditionProgram(g, orOnes(mass, g.Len())), start, 1e-8)
	if err != nil {
		return Design{}, err
	}
	r, err := j.better(rated.condition, unit, Design{Edge: y[:len(g.Edges())], Mass: mass})
	return r.centred().Design, err
}

// conditionProgram states (4.10) in the variables (w, t): I ⪯ A + 2vvᵀ and
// A ⪯ tI, where A = M^-½ L(w) M^-½ and v is its unit null vector.
func conditionProgram(g *graph.Graph, mass []float64) *sdp.Problem {
	lower, upper := sdp.Block{Size: g.Len()}, sdp.Block{Size: g.Len()}
	root := make([]float64, g.Len())
	for i, m := range mass {
		root[i] = math.Sqrt(m)
	}
	lower.AddIdentity(sdp.Constant, -1)
	lower.Add(sdp.Constant, 2/floats.Sum(mass), sdp.Vector{Value: root})
	upper.AddIdentity(len(g.Edges()), 1)
	for k, e := range g.Edges() {
		u := sdp.Vector{Index: []int{e.From, e.To}, Value: []float64{1 / root[e.From], -1 / root[e.To]}}
		lower.Add(k, 1, u)
		upper.Add(k, -1, u)
	}
	return &sdp.Problem{Blocks: []sdp.Block{lower, upper}}
}
