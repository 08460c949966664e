package weights

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/spectrum"
)

// Matrices are the weights of edge ADMM for vector costs: for each of the
// graph's Edges, the matrices that its From and To nodes hold.
type Matrices [][2]*mat.SymDense

// LocalMatrices is Local for vector costs: each node shares its Hessian
// equally among its edges (Proposition 6.3).
func LocalMatrices(g *graph.Graph, hessians []*mat.SymDense) (Matrices, error) {
	if _, err := commonOrder(g, hessians); err != nil {
		return nil, err
	}
	for i, q := range hessians {
		if !new(mat.Cholesky).Factorize(q) {
			return nil, fmt.Errorf("local weights need a positive definite Hessian at every agent, and that of %s is not", g.IDs()[i])
		}
	}
	return byEnd(g, func(node, _ int) (float64, *mat.SymDense) {
		return 1 / float64(len(g.Neighbours(node))), hessians[node]
	}), nil
}

func commonOrder(g *graph.Graph, hessians []*mat.SymDense) (int, error) {
	if len(hessians) != g.Len() || len(hessians) == 0 {
		return 0, fmt.Errorf("%d Hessians do not fit a graph of %d nodes", len(hessians), g.Len())
	}
	order := hessians[0].SymmetricDim()
	for i, q := range hessians {
		if q.SymmetricDim() != order {
			return 0, fmt.Errorf("the Hessian of %s has %d rows, but that of %s has %d", g.IDs()[i], q.SymmetricDim(), g.IDs()[0], order)
		}
	}
	return order, nil
}

func byEnd(g *graph.Graph, weight func(node, edge int) (scale float64, q *mat.SymDense)) Matrices {
	w := make(Matrices, len(g.Edges()))
	for k, e := range g.Edges() {
		for side, node := range [2]int{e.From, e.To} {
			w[k][side] = new(mat.SymDense)
			scale, q := weight(node, k)
			w[k][side].ReuseAsSym(q.SymmetricDim())
			w[k][side].ScaleSym(scale, q)
		}
	}
	return w
}

// Spectrum is [Design.Spectrum] for positive definite matrix weights: L has the
// harmonic mean of an edge's two matrices as its block, and M the sum of those
// that a node holds. Theorem 6.4 takes λₙ₋ₛ = 1 − low and λ₁ = 1 − high.
func (w Matrices) Spectrum(g *graph.Graph) (low, high float64, err error) {
	if len(w) != len(g.Edges()) {
		return 0, 0, fmt.Errorf("%d pairs of weights do not fit a graph of %d edges", len(w), len(g.Edges()))
	}
	if len(w) == 0 {
		return 1, 1, nil
	}
	factors, err := w.factors(g)
	if err != nil {
		return 0, 0, err
	}
	order := w[0][0].SymmetricDim()
	v, err := spectrum.Operator(order*g.Len(), func(dst, x []float64) {
		clear(dst)
		for k, e := range g.Edges() {
			from, to := e.From*order, e.To*order
			for r := range order {
				p, q := factors[k][0].RawRowView(r), factors[k][1].RawRowView(r)
				flow := 2 * (floats.Dot(p, x[from:][:order]) - floats.Dot(q, x[to:][:order]))
				floats.AddScaled(dst[from:][:order], flow, p)
				floats.AddScaled(dst[to:][:order], -flow, q)
			}
		}
	})
	return v.Low, v.High, err
}

// factors returns, for each end of each edge, C R⁻¹, where RᵀR is the node's
// block of M and 2CᵀC the edge's block of L.
func (w Matrices) factors(g *graph.Graph) ([][2]mat.Dense, error) {
	order := w[0][0].SymmetricDim()
	roots := make([]*mat.TriDense, g.Len())
	for i := range roots {
		sum := mat.NewSymDense(order, nil)
		for _, k := range g.Incident(i) {
			if g.Edges()[k].From == i {
				sum.AddSym(sum, w[k][0])
			} else {
				sum.AddSym(sum, w[k][1])
			}
		}
		var err error
		if roots[i], err = inverseRoot(sum); err != nil {
			return nil, fmt.Errorf("node %s: %w", g.IDs()[i], err)
		}
	}
	factors := make([][2]mat.Dense, len(w))
	for k, e := range g.Edges() {
		root, err := parallelRoot(w[k])
		if err != nil {
			return nil, fmt.Errorf("the edge from %s to %s: %w", g.IDs()[e.From], g.IDs()[e.To], err)
		}
		factors[k][0].Mul(root.T(), roots[e.From])
		factors[k][1].Mul(root.T(), roots[e.To])
	}
	return factors, nil
}

// parallelRoot returns U with U Uᵀ = (A⁻¹ + B⁻¹)⁻¹.
func parallelRoot(ends [2]*mat.SymDense) (*mat.TriDense, error) {
	sum := mat.NewSymDense(ends[0].SymmetricDim(), nil)
	for _, end := range ends {
		root, err := inverseRoot(end)
		if err != nil {
			return nil, err
		}
		sum.SymRankK(sum, 1, root)
	}
	return inverseRoot(sum)
}

// inverseRoot returns U with U Uᵀ = a⁻¹.
func inverseRoot(a *mat.SymDense) (*mat.TriDense, error) {
	var factor mat.Cholesky
	var root, inverse mat.TriDense
	if !factor.Factorize(a) {
		return nil, errors.New("matrix weights must be positive definite")
	}
	factor.UTo(&root)
	return &inverse, inverse.InverseTri(&root)
}
