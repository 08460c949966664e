package algorithms_test

import (
	"math"
	"slices"
	"testing"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
)

// ring is a cycle of nodes. Each one's neighbour 0 is the one before it.
type ring struct {
	nodes   []algorithms.Node
	out, in [][]float64
	heard   []bool
	lost    func() bool
}

// newRing completes each node's Local with unit weights if it has none.
func newRing(t testing.TB, name string, n int, local func(i int) algorithms.Local) *ring {
	t.Helper()
	method, err := algorithms.Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	r := &ring{heard: make([]bool, 2), lost: func() bool { return false }}
	for i := range n {
		l := local(i)
		if l.Weights == nil {
			l.Weights = []float64{1, 1}
		}
		node, err := method(l)
		if err != nil {
			t.Fatal(err)
		}
		r.nodes = append(r.nodes, node)
		r.out, r.in = append(r.out, make([]float64, 2*node.Width())), append(r.in, make([]float64, 2*node.Width()))
	}
	return r
}

func (r *ring) run(t testing.TB, rounds int) {
	n, width := len(r.nodes), r.nodes[0].Width()
	for range rounds {
		for i, node := range r.nodes {
			node.Send(r.out[i])
		}
		for i, node := range r.nodes {
			copy(r.in[i], r.out[(i+n-1)%n][width:])
			copy(r.in[i][width:], r.out[(i+1)%n])
			r.heard[0], r.heard[1] = !r.lost(), !r.lost()
			if err := node.Update(r.in[i], r.heard); err != nil {
				t.Fatal(err)
			}
		}
	}
}

// distance returns how far the worst estimate's entries are from 1, the optimum of every test.
func (r *ring) distance() (most float64) {
	for _, node := range r.nodes {
		for _, x := range node.Estimate() {
			most = max(most, math.Abs(x-1))
		}
	}
	return most
}

// value is node i's of n. The values excite every mode, and their mean is 1.
func value(i, n int) float64 {
	if i == 0 {
		return float64(n)
	}
	return 0
}

// averager returns the Locals with which a method averages vectors of equal entries.
func averager(name string, n, dimension int, p algorithms.Parameters) func(int) algorithms.Local {
	return func(i int) algorithms.Local {
		l := algorithms.Local{Start: slices.Repeat([]float64{value(i, n)}, dimension), Parameters: p}
		distance := &cost.Distance{Curvature: 1, Centre: l.Start}
		switch name {
		case "admm-edge":
			l.Cost, distance.Curvature = distance, 2
		case "admm-node":
			l.Cost, distance.Curvature, l.Self = distance, 3, 1
		case "dual-ascent", "push-pull":
			l.Cost = distance
		case "gradient-tracking", "extra", "nids", "dgd":
			l.Cost, l.Weights = distance, []float64{0.3, 0.3}
		case "consensus":
			l.Weights = []float64{0.3, 0.3}
		}
		return l
	}
}

// ringSpectrum returns in closed form the spectrum that goes with averager.
func ringSpectrum(name string, n int) algorithms.Spectrum {
	s := algorithms.Spectrum{Smallest: math.Inf(1), Convexity: 1, Smoothness: 1}
	for k := 1; k < n; k++ {
		lambda := 2 - 2*math.Cos(2*math.Pi*float64(k)/float64(n))
		switch name {
		case "admm-edge":
			lambda /= 2
		case "admm-node":
			lambda = twoHops(lambda / 3)
		case "push-sum", "push-pull":
			lambda /= 3
		case "consensus", "gradient-tracking", "extra", "nids", "dgd":
			lambda *= 0.3
		}
		s.Smallest, s.Largest = min(s.Smallest, lambda), max(s.Largest, lambda)
	}
	return s
}

// twoHops turns an eigenvalue of D⁻¹L into node ADMM's.
func twoHops(nu float64) float64 { return 2 * nu * (2 - nu) }

func tune(t testing.TB, name string, s algorithms.Spectrum, fixed algorithms.Fixed) algorithms.Tuning {
	t.Helper()
	tuning, err := algorithms.Tune(name, s, fixed)
	if err != nil {
		t.Fatal(err)
	}
	return tuning
}

var names = []string{
	"admm-edge", "admm-node", "chebyshev", "consensus", "dual-ascent", "extra", "gradient",
	"gradient-tracking", "heavy-ball", "nesterov", "nids", "push-sum", "shift-register", "push-pull", "dgd",
}
