// Package weights designs the edge weights and node masses that a distributed
// method iterates on, from rules that each node can apply alone to designs
// that are optimal for the whole graph.
//
// Every method's speed is set by the non-zero eigenvalues of L x = λ M x, where
// L is the Laplacian of [Design.Edge] and M the diagonal of [Design.Mass].
// Graphs must be connected. Theorems are numbered as in E. Ghadimi,
// "Accelerating Convergence of Large-scale Optimization Algorithms", PhD
// thesis, KTH, 2015.
package weights

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/spectrum"
)

// Design is a choice of weights for one graph.
//
// In a design for ADMM no weight is negative, and Mass is the sum of the
// weights that a node holds, D in the thesis. With ν the non-zero eigenvalues
// of (L, M), Theorem 6.4 then takes λ = 1 − ν for edge variables, and
// λ = 2(1 − ν)² − 1 for node variables, or (1 − ν)² in the form (6.30).
type Design struct {
	// Edge has a weight for each of the graph's Edges.
	Edge []float64
	// Mass has a positive number for each node. Nil means that all are 1.
	Mass []float64
	// Self, for node ADMM only, has each node's weight on its own variable.
	Self []float64
	// Ends, for edge ADMM only, has the weights that an edge's From and To
	// nodes hold; Edge is then their harmonic mean. Nil means that both hold Edge.
	Ends [][2]float64

	known *rating
}

// rating is a spectrum that was found before, with copies of what it is of.
type rating struct {
	g          *graph.Graph
	edge, mass []float64
	low, high  float64
}

// Spectrum returns bounds on the non-zero eigenvalues of (L, M). Up to 400
// nodes they are exact; beyond, low is at most 1% too low and high at most 0.1%
// too high, or 5% and 1% with over 400,000 nodes and edges together. Both are 1
// for a single node.
func (d Design) Spectrum(g *graph.Graph) (low, high float64, err error) {
	if k := d.known; k != nil && k.g == g && slices.Equal(k.edge, d.Edge) && slices.Equal(k.mass, d.Mass) {
		return k.low, k.high, nil
	}
	v, err := spectrum.Extremes(g, d.Edge, d.Mass)
	return v.Low, v.High, err
}

// Held returns the weight that node holds on g.Edges()[edge], one of its own.
func (d Design) Held(g *graph.Graph, node, edge int) float64 {
	switch {
	case d.Ends == nil:
		return d.Edge[edge]
	case g.Edges()[edge].From == node:
		return d.Ends[edge][0]
	}
	return d.Ends[edge][1]
}

// WithDegreeMass returns d with each node's mass the sum of the weights that it
// holds, Self included, as ADMM requires. A lone node gets mass 1.
func (d Design) WithDegreeMass(g *graph.Graph) Design {
	d.Mass = make([]float64, g.Len())
	copy(d.Mass, d.Self)
	for i := range d.Mass {
		for _, k := range g.Incident(i) {
			d.Mass[i] += d.Held(g, i, k)
		}
	}
	if g.Len() == 1 && d.Mass[0] == 0 {
		d.Mass[0] = 1
	}
	return d
}

// WithLoops returns d's edge weights as a design for node ADMM. Each node's
// loop weighs the mean of its edges, so unit weights get unit loops.
func (d Design) WithLoops(g *graph.Graph) Design {
	d = Design{Edge: d.Edge}
	d.Self = d.WithDegreeMass(g).Mass
	for i := range d.Self {
		d.Self[i] /= float64(max(1, len(g.Neighbours(i))))
	}
	return d.WithDegreeMass(g)
}

// fromEnds completes a design for edge ADMM.
func fromEnds(g *graph.Graph, ends [][2]float64) Design {
	d := Design{Edge: make([]float64, len(ends)), Ends: ends}
	for k, w := range ends {
		d.Edge[k] = 2 / (1/w[0] + 1/w[1])
	}
	return d.WithDegreeMass(g)
}

func scaled(x []float64, factor float64) []float64 {
	x = slices.Clone(x)
	floats.Scale(factor, x)
	return x
}

func filled(n int, value float64) []float64 { return slices.Repeat([]float64{value}, n) }

// orOnes returns x, or n ones in place of nil.
func orOnes(x []float64, n int) []float64 {
	if x == nil {
		return filled(n, 1)
	}
	return x
}
