package weights

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/dense"
	"github.com/starling-consensus/starling/internal/spectrum"
)

// probes is the surrogate of moments for large sparse graphs. It estimates each
// trace by Σ zᵀAᵖz over a few fixed random vectors z, with sparse products for
// positive powers and a sparse factorisation for negative ones. The estimate is
// itself a smooth function, and the derivatives are exactly its own.
type probes struct {
	g       *graph.Graph
	inverse *spectrum.Inverse
	vectors dense.Matrix
	// top says whether the largest eigenvalue counts. With masses tied to the
	// degrees it is at most 2, and on many graphs cannot be moved from there.
	top bool
	// chain holds x₀ = M^-½ z and its images under M⁻¹L or its inverse.
	chain dense.Matrix
}

var probeCount = 4

var topSharpness = 2 // how much sharper the top is taken, as its products are cheap

func newProbes(g *graph.Graph, inverse *spectrum.Inverse, top bool) *probes {
	p := &probes{g: g, inverse: inverse, top: top, vectors: dense.New(probeCount, g.Len())}
	source := rand.New(rand.NewPCG(2, uint64(g.Len())))
	for i := range p.vectors.Data {
		p.vectors.Data[i] = source.NormFloat64()
	}
	return p
}

// cost returns about how many operations an evaluation takes.
func (p *probes) cost(sharpness int) float64 {
	set, step := p.inverse.Cost()
	size := 2 * float64(p.g.Len()+len(p.g.Edges()))
	step += size
	if p.top {
		step += 2 * size * float64(int(1)<<topSharpness)
	}
	return set + 40*size + float64(probeCount<<sharpness)*step
}

func (p *probes) evaluate(slope, d Design, sharpness int) float64 {
	if !p.inverse.Set(d.Edge, d.Mass) {
		return math.Inf(1)
	}
	clear(slope.Edge)
	clear(slope.Mass)
	value := p.logMoment(slope, d, 1<<sharpness, true)
	if p.top {
		value += p.logMoment(slope, d, 1<<(sharpness+topSharpness), false)
	}
	return value
}

// logMoment returns (1/power) log Σ x₀ᵀM x_power, and adds its derivatives to slope.
func (p *probes) logMoment(slope, d Design, power int, inverted bool) float64 {
	if p.chain.Rows <= power {
		p.chain = dense.New(power+1, p.g.Len())
	}
	edge, mass := make([]float64, len(d.Edge)), make([]float64, len(d.Mass))
	raw, moment := make([]float64, len(d.Mass)), 0.0
	for probe := range p.vectors.Rows {
		for i, z := range p.vectors.Row(probe) {
			raw[i] = z / math.Sqrt(d.Mass[i])
		}
		p.extend(d, raw, power, inverted)
		for i, x := range p.chain.Row(power) {
			moment += raw[i] * d.Mass[i] * x
			mass[i] -= raw[i] * x // because x₀ moves with M
		}
		if inverted {
			p.addEdgeProducts(edge, -1, 1, power)
			p.addNodeProducts(mass, 1, 0, power)
		} else {
			p.addEdgeProducts(edge, 1, 0, power-1)
			p.addNodeProducts(mass, -1, 1, power-1)
		}
	}
	floats.Mul(edge, d.Edge)
	floats.Mul(mass, d.Mass)
	floats.AddScaled(slope.Edge, 1/(moment*float64(power)), edge)
	floats.AddScaled(slope.Mass, 1/(moment*float64(power)), mass)
	return math.Log(moment) / float64(power)
}

// extend fills the chain from the centred raw.
func (p *probes) extend(d Design, raw []float64, power int, inverted bool) {
	copy(p.chain.Row(0), raw)
	p.inverse.Centre(p.chain.Row(0))
	for k := range power {
		x, next := p.chain.Row(k), p.chain.Row(k+1)
		if inverted {
			p.inverse.Apply(next, x)
			continue
		}
		clear(next)
		for at, e := range p.g.Edges() {
			flow := d.Edge[at] * (x[e.From] - x[e.To])
			next[e.From] += flow
			next[e.To] -= flow
		}
		floats.Div(next, d.Mass)
	}
}

// pairs calls add for the links k and first + last − k of the chain, for k from
// first to last, but once for each pair, with scale doubled if it occurs twice.
func (p *probes) pairs(scale float64, first, last int, add func(scale float64, x, y []float64)) {
	for ; first < last; first, last = first+1, last-1 {
		add(2*scale, p.chain.Row(first), p.chain.Row(last))
	}
	if first == last {
		add(scale, p.chain.Row(first), p.chain.Row(first))
	}
}

func (p *probes) addEdgeProducts(dst []float64, scale float64, first, last int) {
	p.pairs(scale, first, last, func(scale float64, x, y []float64) {
		for k, e := range p.g.Edges() {
			dst[k] += scale * (x[e.From] - x[e.To]) * (y[e.From] - y[e.To])
		}
	})
}

func (p *probes) addNodeProducts(dst []float64, scale float64, first, last int) {
	p.pairs(scale, first, last, func(scale float64, x, y []float64) {
		for i := range dst {
			dst[i] += scale * x[i] * y[i]
		}
	})
}
