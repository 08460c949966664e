package weights

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
)

// lanes holds one node's entry of each probe; they share every pass over the graph.
type lanes [4]float64

// probes estimates how the smallest eigenvalues of (L, D) answer to the
// weights, with sparse products only. A Chebyshev polynomial filters random
// vectors down to the slowest modes, and the slope is that of their Rayleigh
// quotient. The largest eigenvalue is left alone: it is never above 2.
type probes struct {
	g       *graph.Graph
	source  *rand.Rand
	low     float64 // follows the smallest eigenvalue
	x, last []lanes
	// Row i of D⁻¹A has share[k] in column[k], for k up to end[i].
	end, column []int32
	share       []float64
}

func newProbes(g *graph.Graph, low float64) *probes {
	n := g.Len()
	p := &probes{g: g, source: rand.New(rand.NewPCG(2, uint64(n))), low: low, x: make([]lanes, n), last: make([]lanes, n)}
	for i := range n {
		for _, j := range g.Neighbours(i) {
			p.column = append(p.column, int32(j))
		}
		p.end = append(p.end, int32(len(p.column)))
	}
	p.share = make([]float64, len(p.column))
	return p
}

// degree makes the filter about as sharp as λ⁻⁷ near the smallest eigenvalue.
func (p *probes) degree() int { return int(5*math.Sqrt(2/p.low)) + 1 }

// seconds estimates the time of the next step of the descent.
func (p *probes) seconds() float64 {
	n, m := float64(p.g.Len()), float64(len(p.g.Edges()))
	cache := 1 + min(1, n/1e5) // large vectors come from memory
	return 1e-9 * cache * (float64(p.degree())*(4*n+2*m) + 60*(n+m))
}

// estimate writes the derivatives of −log low by log w and log M to slope.
func (p *probes) estimate(slope, d Design) {
	p.draw(d)
	cut := min(1.5*p.low, (p.low+2)/2) // the filter damps [cut, 2]
	middle, radius := (2+cut)/2, (2-cut)/2
	p.step((middle-1)/radius, 1/radius, 0)
	for range p.degree() - 1 {
		p.step(2*(middle-1)/radius, 2/radius, 1)
	}
	p.centre(d.Mass)
	for k, e := range p.g.Edges() {
		slope.Edge[k] = 0
		for l, x := range p.x[e.From] {
			slope.Edge[k] += d.Edge[k] * (x - p.x[e.To][l]) * (x - p.x[e.To][l])
		}
	}
	for i := range p.x {
		slope.Mass[i] = d.Mass[i] * floats.Dot(p.x[i][:], p.x[i][:])
	}
	energy, norm := floats.Sum(slope.Edge), floats.Sum(slope.Mass)
	floats.Scale(-1/energy, slope.Edge)
	floats.Scale(1/norm, slope.Mass)
	p.low = min(max(energy/norm, p.low/1.3), 1.3*p.low, 1.5)
}

// draw takes on the weights of d and makes fresh probes.
func (p *probes) draw(d Design) {
	at := 0
	for i, mass := range d.Mass {
		for _, k := range p.g.Incident(i) {
			p.share[at] = d.Edge[k] / mass
			at++
		}
		scale := 1 / math.Sqrt(mass)
		for l := range p.x[i] {
			p.x[i][l] = scale * p.source.NormFloat64()
		}
	}
	p.centre(d.Mass)
}

// centre removes the mode of the zero eigenvalue.
func (p *probes) centre(mass []float64) {
	var mean lanes
	total := floats.Sum(mass)
	for i, m := range mass {
		for l := range mean {
			mean[l] += m / total * p.x[i][l]
		}
	}
	for i := range p.x {
		for l := range mean {
			p.x[i][l] -= mean[l]
		}
	}
}

// step advances x to own·x + others·D⁻¹A x − past·last.
func (p *probes) step(own, others, past float64) {
	x, column := p.x, p.column
	last, share, k := p.last[:len(x)], p.share[:len(column)], 0
	for i, end := range p.end[:len(x)] {
		var a, b, c, d float64
		for ; k < int(end); k++ {
			s, v := share[k], &x[column[k]]
			a, b, c, d = a+s*v[0], b+s*v[1], c+s*v[2], d+s*v[3]
		}
		v, u := &x[i], &last[i]
		u[0], u[1] = own*v[0]+others*a-past*u[0], own*v[1]+others*b-past*u[1]
		u[2], u[3] = own*v[2]+others*c-past*u[2], own*v[3]+others*d-past*u[3]
	}
	p.x, p.last = last, x
}

const (
	probeSeconds = 2.0  // the budget of refineSparse, as probes.seconds counts
	fewestSteps  = 12.0 // that are worth taking
	mostSteps    = 500.0
	firstRate    = 0.4 // about how far a step moves a weight's logarithm
)

// refineSparse raises the smallest eigenvalue of start, whose masses are its
// degrees, by Kingma and Ba's Adam with a rate that falls to zero as the budget
// runs out. Fresh probes at each step keep the weights from fitting the probes.
func (j job) refineSparse(start rated) (rated, error) {
	p := newProbes(j.g, start.low)
	if fewestSteps*p.seconds() > probeSeconds {
		return start, nil
	}
	c := coordinates{g: j.g, tied: true}
	x, bounds := c.encode(start.Design)
	slope := Design{Edge: make([]float64, len(x)), Mass: make([]float64, j.g.Len())}
	gradient, mean, square := make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))
	const meanDecay, squareDecay = 0.8, 0.97
	for k, done := 1.0, 0.0; done < 1; k++ {
		if err := j.ctx.Err(); err != nil {
			return rated{}, err
		}
		j.progress(done)
		size := firstRate * (1 - done) / (1 - math.Pow(meanDecay, k))
		unbias, floor := 1/(1-math.Pow(squareDecay, k)), 1e-2/float64(len(x))
		done += max(1/mostSteps, p.seconds()/probeSeconds)
		d := c.decode(x)
		p.estimate(slope, d)
		c.chain(gradient, slope, d)
		for i, g := range gradient {
			mean[i] += (1 - meanDecay) * (g - mean[i])
			square[i] += (1 - squareDecay) * (g*g - square[i])
			x[i] -= size * mean[i] / (math.Sqrt(unbias*square[i]) + floor)
		}
		bounds.clamp(x)
	}
	return rate(j.g, c.decode(x))
}
