package report

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/spectrum"
	"github.com/starling-consensus/starling/internal/tools/figure"
)

const (
	exactOrder   = 600 // the most nodes for which every eigenvalue is computed
	lanczosSteps = 120
	lanczosWork  = 2e8 // edges visited
	mostProbes   = 12
	quantiles    = 200
)

// pencil is a weighted Laplacian and the nodes' masses.
type pencil struct {
	graph         *graph.Graph
	weights, mass []float64
}

// pencilOf returns what is left of a network, with a plan's weights and masses.
func pencilOf(n *figure.Network, p *coordinator.Plan) pencil {
	var gone, cut []int
	for node, lost := range n.Lost {
		if lost {
			gone = append(gone, node)
		}
	}
	for k, broken := range n.Cut {
		if broken {
			cut = append(cut, k)
		}
	}
	g := n.Graph.WithoutEdges(cut).WithoutNodes(gone)
	m := pencil{g, slices.Repeat([]float64{1}, len(g.Edges())), slices.Repeat([]float64{1}, g.Len())}
	if n.Weights == nil {
		return m
	}
	for k, e := range g.Edges() {
		whole, _ := edgeBetween(n.Graph, g.IDs()[e.From], g.IDs()[e.To])
		m.weights[k] = n.Weights[whole]
	}
	for node, id := range g.IDs() {
		degree := 0.0
		for _, k := range g.Incident(node) {
			degree += m.weights[k]
		}
		if m.mass[node] = cmp.Or(p.Masses[id], 1); p.Masses == nil && p.Algorithm == "admm-edge" && degree > 0 {
			m.mass[node] = degree // which the method implies
		}
	}
	return m
}

// eigenvalues returns the non-zero ones against their rank, or nil if there are none.
func (m pencil) eigenvalues() (points []figure.Point) {
	if m.graph.Len() < 2 || len(m.graph.Components()) > 1 {
		return nil
	}
	if m.graph.Len() > exactOrder {
		return m.estimate()
	}
	values, err := spectrum.All(m.graph, m.weights, m.mass)
	if err != nil {
		return nil
	}
	for k, v := range values[1:] {
		points = append(points, figure.Point{X: float64(k + 2), Y: v})
	}
	return points
}

// node is a place and a weight of a quadrature rule.
type node struct{ value, share float64 }

// estimate returns quantiles of the spectrum by stochastic Lanczos quadrature
// (Lin, Saad and Yang, SIAM Review 58, 2016), between its exact ends.
func (m pencil) estimate() []figure.Point {
	ends, err := spectrum.Extremes(m.graph, m.weights, m.mass)
	if err != nil {
		return nil
	}
	probes := int(max(1, min(mostProbes, lanczosWork/lanczosSteps/float64(len(m.weights)))))
	random := rand.New(rand.NewPCG(1, 1))
	var nodes []node
	for k := range probes { // rules of different lengths fill each other's gaps
		nodes = append(nodes, m.quadrature(random, lanczosSteps-5*k)...)
	}
	slices.SortFunc(nodes, func(a, b node) int { return cmp.Compare(a.value, b.value) })
	n, below := float64(m.graph.Len()), 0.0
	points := []figure.Point{{X: 2, Y: ends.Low}}
	for _, q := range nodes {
		for below += q.share / float64(probes); len(points) < quantiles && float64(len(points))/quantiles <= below; {
			rank := math.Round(2 + (n-2)*float64(len(points))/quantiles)
			points = append(points, figure.Point{X: rank, Y: min(max(q.value, ends.Low), ends.High)})
		}
	}
	return append(points, figure.Point{X: n, Y: ends.High})
}

// quadrature runs Lanczos's iteration on M^-½ L M^-½ from a random vector.
func (m pencil) quadrature(random *rand.Rand, steps int) []node {
	n := m.graph.Len()
	v, previous, root := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range v {
		v[i], root[i] = float64(2*random.IntN(2)-1)/math.Sqrt(float64(n)), 1/math.Sqrt(m.mass[i])
	}
	t, beside, size := mat.NewSymDense(steps, nil), 0.0, 0
	for ; size < steps; size++ {
		if size > 0 {
			t.SetSym(size-1, size, beside)
		}
		floats.Scale(-beside, previous)
		for k, e := range m.graph.Edges() {
			flow := m.weights[k] * (v[e.From]*root[e.From] - v[e.To]*root[e.To])
			previous[e.From] += flow * root[e.From]
			previous[e.To] -= flow * root[e.To]
		}
		diagonal := floats.Dot(previous, v)
		t.SetSym(size, size, diagonal)
		floats.AddScaled(previous, -diagonal, v)
		if beside = floats.Norm(previous, 2); beside <= 1e-10*t.At(0, 0) { // the spectrum has no more values
			size++
			break
		}
		floats.Scale(1/beside, previous)
		v, previous = previous, v
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(t.SliceSym(0, size), true) {
		return nil
	}
	eigen.VectorsTo(&vectors)
	nodes := make([]node, size)
	for k, value := range eigen.Values(nil) {
		nodes[k] = node{value, vectors.At(0, k) * vectors.At(0, k)}
	}
	return nodes
}

func (r *Report) spectrumFigure(n *figure.Network, p *coordinator.Plan) {
	m := pencilOf(n, p)
	points := m.eigenvalues()
	if len(points) == 0 || !(points[0].Y > 0) {
		return
	}
	low, high, exact := points[0].Y, points[len(points)-1].Y, m.graph.Len() <= exactOrder
	chart := figure.Chart{
		X: figure.Axis{Label: "rank", Whole: true}, Y: figure.Axis{Label: "eigenvalue", Log: high > 20*low, Zero: true},
		Series: []figure.Series{{Points: points, Loose: exact}},
		Rules:  []figure.Rule{{At: high, Label: fmt.Sprintf("largest %.4g", high)}},
	}
	if high > low*1.001 {
		chart.Rules = append(chart.Rules, figure.Rule{At: low, Label: fmt.Sprintf("smallest %.4g", low), AtEnd: true})
	}
	caption := fmt.Sprintf("The non-zero eigenvalues of the weighted Laplacian, scaled by the agents' masses. The condition number is %.4g.", high/low)
	if p != nil && p.Spectrum.Smallest > 0 {
		if tuned := p.Spectrum; math.Abs(tuned.Smallest/low-1) < 0.02 && math.Abs(tuned.Largest/high-1) < 0.02 {
			caption += " The method is tuned for these two ends."
		} else {
			caption += fmt.Sprintf(" The method makes another matrix of it, and is tuned for eigenvalues from %.4g to %.4g.", tuned.Smallest, tuned.Largest)
		}
	}
	if !exact {
		caption += " Between the ends they are estimated."
	}
	sheet := newSheet("rank", "eigenvalue")
	for _, point := range points {
		sheet.row(cell(point.X), cell(point.Y))
	}
	r.addSheet("spectrum.csv", sheet)
	r.figure("spectrum", "The spectrum", caption, chart.Draw())
}
