package spectrum

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/dense"
)

// pencil is the symmetric matrix M^-½ L M^-½.
type pencil struct {
	g       *graph.Graph
	w       []float64
	inverse []float64 // M^-½
	null    []float64 // the unit eigenvector of 0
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
	p := &pencil{g: g, w: w, inverse: make([]float64, len(mass)), null: make([]float64, len(mass))}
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
	for k, e := range p.g.Edges() {
		flow := p.w[k] * (p.inverse[e.From]*x[e.From] - p.inverse[e.To]*x[e.To])
		dst[e.From] += flow
		dst[e.To] -= flow
	}
	floats.Mul(dst, p.inverse)
}

// bounds is Extremes for a large graph. Lanczos's method needs some 10·√κ steps
// for the smallest eigenvalue. Where that is slow the graph usually has small
// separators, and a few steps on the inverse do instead.
func (p *pencil) bounds() (Interval, error) {
	l := newLanczos(p.g.Len(), p.apply, p.null)
	high, err := l.high(highMargin)
	if err != nil {
		return Interval{}, err
	}
	low, err := l.low(negligible*high, 400+width(p.g))
	if errors.Is(err, errTooSlow) {
		if pattern := analyse(p.g); pattern != nil {
			low, err = p.invertedLow(pattern)
		} else {
			low, err = l.low(negligible*high, maxSteps)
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
