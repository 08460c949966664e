package spectrum

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/dense"
)

// pencil is the symmetric matrix M^-½ L M^-½.
type pencil struct {
	g       *graph.Graph
	w       []float64
	inverse []float64 // M^-½
	null    []float64 // the unit eigenvector of 0
	scaled  []float64 // room to work
}

func newPencil(g *graph.Graph, w, mass []float64) (*pencil, error) {
	if mass == nil {
		mass = slices.Repeat([]float64{1}, g.Len())
	}
	if len(w) != len(g.Edges()) || len(mass) != g.Len() {
		return nil, fmt.Errorf("%d weights and %d masses do not fit a graph of %d edges and %d nodes",
			len(w), len(mass), len(g.Edges()), g.Len())
	}
	if k := slices.IndexFunc(w, notFinite); k >= 0 {
		e := g.Edges()[k]
		return nil, fmt.Errorf("the edge from %s to %s has weight %g; it must be finite", g.IDs()[e.From], g.IDs()[e.To], w[k])
	}
	p := &pencil{g: g, w: w, inverse: make([]float64, len(mass)), null: make([]float64, len(mass)), scaled: make([]float64, len(mass))}
	for i, m := range mass {
		// A lone node's weighted degree is 0, and its mass plays no part.
		if len(mass) == 1 {
			m = 1
		}
		if m <= 0 || notFinite(m) {
			return nil, fmt.Errorf("node %s has mass %g; it must be positive and finite", g.IDs()[i], m)
		}
		p.null[i], p.inverse[i] = math.Sqrt(m), 1/math.Sqrt(m)
	}
	floats.Scale(1/floats.Norm(p.null, 2), p.null)
	return p, nil
}

func (p *pencil) matrix() dense.Matrix {
	a := dense.New(p.g.Len(), p.g.Len())
	for k, e := range p.g.Edges() {
		from, to, s, t := a.Row(e.From), a.Row(e.To), p.inverse[e.From], p.inverse[e.To]
		from[e.From] += p.w[k] * s * s
		to[e.To] += p.w[k] * t * t
		from[e.To] = -p.w[k] * s * t
		to[e.From] = from[e.To]
	}
	return a
}

func (p *pencil) apply(dst, x []float64) {
	clear(dst)
	x = floats.MulTo(p.scaled, p.inverse, x)
	for k, e := range p.g.Edges() {
		flow := p.w[k] * (x[e.From] - x[e.To])
		dst[e.From] += flow
		dst[e.To] -= flow
	}
	floats.Mul(dst, p.inverse)
}

// gershgorin returns a bound on the largest eigenvalue, which is exact where the
// masses are the degrees of a bipartite graph; and a value that it surely reaches.
func (p *pencil) gershgorin() (atLeast, atMost float64) {
	diagonal, beside := make([]float64, p.g.Len()), make([]float64, p.g.Len())
	for k, e := range p.g.Edges() {
		for _, i := range [2]int{e.From, e.To} {
			diagonal[i] += p.w[k]
			beside[i] += math.Abs(p.w[k])
		}
	}
	for i, s := range p.inverse {
		atLeast, atMost = max(atLeast, diagonal[i]*s*s), max(atMost, (diagonal[i]+beside[i])*s*s)
	}
	return atLeast, atMost
}

// rayleigh returns a value that the smallest non-zero eigenvalue does not exceed:
// the Rayleigh quotient of the hops from a node on the graph's rim.
func (p *pencil) rayleigh() float64 {
	hops := p.g.Hops(0)
	x, product := make([]float64, len(hops)), make([]float64, len(hops))
	for i, h := range p.g.Hops(slices.Index(hops, slices.Max(hops))) {
		x[i] = float64(h) * p.null[i]
	}
	floats.AddScaled(x, -floats.Dot(x, p.null), p.null)
	p.apply(product, x)
	return floats.Dot(x, product) / floats.Dot(x, x)
}

// bounds is Extremes for a large graph. Lanczos's method needs some 10·√κ steps
// for the smallest eigenvalue. Where that is slow the graph usually has small
// separators, and a few steps on the inverse do instead.
func (p *pencil) bounds() (Interval, error) {
	l, margin := newLanczos(p.g.Len(), p.apply, p.null), tight
	if p.g.Len()+len(p.w) > tightLimit {
		margin = loose
	}
	_, ceiling := p.gershgorin()
	high, err := l.high(margin.high, ceiling*(1+1e-12))
	if err != nil {
		return Interval{}, err
	}
	breadth := width(p.g)
	patience := 400 + breadth
	if 10*math.Sqrt(high/p.rayleigh()) > float64(patience) {
		patience = 0
	}
	low, err := l.low(margin.low, negligible*high, patience)
	if errors.Is(err, errTooSlow) && p.g.Len()+len(p.w) > descentSize && breadth > descentWidth && floats.Min(p.w) > 0 {
		low, err = p.descendedLow()
	}
	if errors.Is(err, errTooSlow) {
		if pattern := analyse(p.g); pattern != nil {
			low, err = p.invertedLow(pattern, margin.low)
		} else {
			low, err = l.low(margin.low, negligible*high, maxSteps)
		}
	}
	if err != nil {
		return Interval{}, err
	}
	if low <= negligible*high {
		return Interval{}, ErrIndefinite
	}
	// Rounding errors move an eigenvalue by a fraction of ε·high.
	return Interval{Low: low - 1e-16*high, High: high}, nil
}
