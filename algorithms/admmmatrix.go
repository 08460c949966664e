package algorithms

import (
	"fmt"
	"slices"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// matrixADMM is edgeADMM with a matrix Wₖ for a weight, as in Proposition 6.3
// and Theorem 6.5.
type matrixADMM struct {
	x, s                []float64
	centre, gap, pulled []float64
	weights             [][]float64
	edges               []small.Factor // of Wₖ + W′ₖ
	degree              small.Factor   // of ΣWₖ
	prox                cost.Step
	relaxation          float64
}

func newMatrixADMM(l *Local) (Node, error) {
	if err := l.check(true); err != nil {
		return nil, err
	}
	d, n := len(l.Start), len(l.Matrices)
	misfit := func(w []float64) bool { return len(w) != d*d }
	if n == 0 || len(l.FarMatrices) != n || slices.ContainsFunc(slices.Concat(l.Matrices, l.FarMatrices), misfit) {
		return nil, fmt.Errorf("matrix weights need a %d×%d matrix at each end of each edge", d, d)
	}
	block := make([]float64, (4+n)*d)
	broadcast(block, l.Start)
	a := &matrixADMM{
		x: carve(&block, d), centre: carve(&block, d), gap: carve(&block, d), pulled: carve(&block, d), s: block,
		weights: l.Matrices, edges: make([]small.Factor, n), relaxation: l.Parameters.Relaxation,
	}
	var err error
	degree, both := make([]float64, d*d), make([]float64, d*d)
	for k, w := range l.Matrices {
		for i, v := range w {
			degree[i] += v
			both[i] = v + l.FarMatrices[k][i]
		}
		if a.edges[k], err = small.Factorise(both, d); err != nil {
			return nil, fmt.Errorf("the weight of edge %d: %w", k+1, err)
		}
	}
	if a.degree, err = small.Factorise(degree, d); err != nil {
		return nil, fmt.Errorf("the sum of the weights: %w", err)
	}
	if a.prox, err = cost.Prox(l.Cost, l.Parameters.Penalty, degree); err != nil {
		return nil, err
	}
	return a, a.prox(a.x, a.centre)
}

func (a *matrixADMM) Width() int          { return len(a.x) }
func (a *matrixADMM) Estimate() []float64 { return a.x }

func (a *matrixADMM) Send(out []float64) {
	for at, s := range a.s {
		x := a.x[at%len(a.x)]
		out[at] = x + (x - s)
	}
}

func (a *matrixADMM) Update(in []float64, heard []bool) error {
	d := len(a.x)
	clear(a.centre)
	for k, w := range a.weights {
		s := a.s[k*d : (k+1)*d]
		if heard[k] {
			a.absorb(k, s, in[k*d:(k+1)*d])
		}
		for i, x := range a.x {
			a.gap[i] = s[i] - x
		}
		for i := range a.centre {
			a.centre[i] += small.Dot(a.gap, w[i*d:])
		}
	}
	a.degree.Solve(a.centre)
	for i, x := range a.x {
		a.centre[i] += x
	}
	return a.prox(a.x, a.centre)
}

// absorb moves s towards the agreed value r′ + (W + W′)⁻¹W(r − r′).
func (a *matrixADMM) absorb(k int, s, theirs []float64) {
	for i, x := range a.x {
		a.gap[i] = (x - s[i]) + (x - theirs[i])
	}
	small.Apply(a.pulled, a.weights[k], a.gap)
	a.edges[k].Solve(a.pulled)
	for i, x := range a.x {
		s[i] += float64(a.relaxation * (theirs[i] - x + a.pulled[i]))
	}
}
