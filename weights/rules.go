package weights

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/graph"
)

// maxRatio bounds the spread of masses, or of weights where masses follow
// them. A wider spread still improves the asymptotic rate, but a light node's
// rounding errors then keep a run from reaching 1e-11.
const maxRatio = 1e4

func byEdge(g *graph.Graph, weight func(i, j int) float64) Design {
	d := Design{Edge: make([]float64, len(g.Edges()))}
	for k, e := range g.Edges() {
		d.Edge[k] = weight(e.From, e.To)
	}
	return d
}

// degreesTimes returns each node's degree times its curvature.
func degreesTimes(g *graph.Graph, curvature []float64) []float64 {
	load := slices.Clone(orOnes(curvature, g.Len()))
	for i := range load {
		load[i] *= float64(len(g.Neighbours(i)))
	}
	return load
}

// Unit gives every edge the weight 1.
func Unit(g *graph.Graph) Design { return Design{Edge: filled(len(g.Edges()), 1)} }

// MaxDegree gives every edge the weight 1/max dᵢuᵢ (Appendix 4.B), where d is
// the degree and u bounds the curvature of each node's cost; nil means 1.
//
// On a regular bipartite graph, such as an even ring, x ← x − L x would
// oscillate for ever with that weight, so there d + 1 stands for d.
func MaxDegree(g *graph.Graph, curvature []float64) Design {
	if len(g.Edges()) == 0 {
		return Unit(g)
	}
	load := degreesTimes(g, curvature)
	most := slices.Max(load)
	if slices.Min(load) == most && g.Bipartite() {
		most += slices.Max(orOnes(curvature, 1))
	}
	return Design{Edge: filled(len(g.Edges()), 1/most)}
}

// Metropolis gives an edge the weight 1/max (1 + dᵢ)uᵢ over its two ends, with
// d and u as in MaxDegree. This is (4.36) but for the "1 +", without which
// consensus oscillates on an even ring.
func Metropolis(g *graph.Graph, curvature []float64) Design {
	load, u := degreesTimes(g, curvature), orOnes(curvature, g.Len())
	return byEdge(g, func(i, j int) float64 { return 1 / max(load[i]+u[i], load[j]+u[j]) })
}

// BestConstant gives every edge the weight 2/(λ₂ + λₙ), from the eigenvalues of
// the unit Laplacian and the given masses; nil means 1 (Appendix 4.B).
func BestConstant(g *graph.Graph, mass []float64) (Design, error) {
	r, err := rate(g, Design{Edge: Unit(g).Edge, Mass: mass})
	if err != nil {
		return Design{}, err
	}
	return r.centred().Design, nil
}

// Local lets each node share its cost's curvature equally among its edges
// (Proposition 6.3); nil means 1. The masses are then the curvatures, so edge
// ADMM needs no swap of costs, and a node needs to know only its own degree.
func Local(g *graph.Graph, curvature []float64) Design {
	curvature = orOnes(curvature, g.Len())
	share := func(i int) float64 { return curvature[i] / float64(len(g.Neighbours(i))) }
	ends := make([][2]float64, len(g.Edges()))
	for k, e := range g.Edges() {
		ends[k] = [2]float64{share(e.From), share(e.To)}
	}
	d := fromEnds(g, ends)
	d.Mass = slices.Clone(curvature)
	return d
}

// Depth lets the weights fall geometrically, by 10⁴ in all, with the hops from
// the graph's centre, and takes the weighted degrees as masses. It needs no
// optimisation, and suits large graphs of large diameter, for any method that
// takes masses.
func Depth(g *graph.Graph) Design {
	if len(g.Edges()) == 0 {
		return Unit(g).WithDegreeMass(g)
	}
	centre, _ := g.Centre()
	hops := g.Hops(centre)
	d := byEdge(g, func(i, j int) float64 { return float64(hops[i] + hops[j] - 1) })
	deepest := max(1, slices.Max(d.Edge))
	for k, depth := range d.Edge {
		d.Edge[k] = math.Pow(maxRatio, -depth/deepest)
	}
	return d.WithDegreeMass(g)
}
