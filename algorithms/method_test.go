package algorithms_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
)

func tunedRing(t testing.TB, name string, n, dimension int) *ring {
	t.Helper()
	return newRing(t, name, n, averager(name, n, dimension, tune(t, name, ringSpectrum(name, n), algorithms.Fixed{}).Parameters))
}

func TestVectorsMoveLikeNumbersWithoutAllocating(t *testing.T) {
	for _, name := range names {
		scalar, vector := tunedRing(t, name, 7, 1), tunedRing(t, name, 7, 3)
		if n := testing.AllocsPerRun(10, func() { scalar.run(t, 1); vector.run(t, 1) }); n > 0 {
			t.Errorf("%s allocates %v times in a round", name, n)
		}
		if a, b := scalar.nodes[2].Estimate()[0], vector.nodes[2].Estimate()[2]; a != b {
			t.Errorf("%s: %v for a number, %v in a vector", name, a, b)
		}
	}
}

func TestRoundingOnALongRing(t *testing.T) {
	for _, name := range []string{"heavy-ball", "chebyshev", "dual-ascent", "admm-edge"} {
		r := tunedRing(t, name, 400, 1)
		if r.run(t, 3200); r.distance() > 1e-12 {
			t.Errorf("%s is off by %g", name, r.distance())
		}
	}
}

// uneven returns costs of curvature 1 to 4 whose sum is least at x = (1, 1).
func uneven(i, n int) *cost.Distance {
	curvature := float64(1 + i%4)
	return &cost.Distance{Curvature: curvature, Centre: slices.Repeat([]float64{1 + (value(i, n)-1)/curvature}, 2)}
}

// smooth hides a cost's closed forms.
type smooth struct{ cost.Cost }

func TestUnevenCostsWithAMetric(t *testing.T) {
	const n = 8
	metric := []float64{2, 0.5, 0.5, 1} // eigenvalues between 0.79 and 2.21
	for _, name := range []string{"admm-edge", "admm-node", "dual-ascent", "gradient-tracking", "extra", "nids"} {
		s := ringSpectrum(name, n)
		s.Convexity, s.Smoothness = 2.5/2.21, 4/0.79
		if name == "dual-ascent" {
			s.Smallest, s.Largest = s.Smallest/s.Smoothness, s.Largest*2.21
		}
		p := tune(t, name, s, algorithms.Fixed{}).Parameters
		r := newRing(t, name, n, func(i int) algorithms.Local {
			l := averager(name, n, 2, p)(i)
			if l.Cost, l.Metric = uneven(i, n), metric; i%2 == 0 {
				l.Cost = smooth{l.Cost}
			}
			return l
		})
		if r.run(t, 1500); r.distance() > 1e-10 {
			t.Errorf("%s is off by %g", name, r.distance())
		}
	}
}

func TestAllocationKeepsItsTotal(t *testing.T) {
	const n = 8
	s := ringSpectrum("gradient", n)
	s.Largest *= 4
	for _, name := range []string{"gradient", "heavy-ball", "nesterov", "chebyshev", "shift-register"} {
		p := tune(t, name, s, algorithms.Fixed{}).Parameters
		r := newRing(t, name, n, func(i int) algorithms.Local {
			return algorithms.Local{Cost: &cost.Distance{Curvature: float64(1 + i%4), Centre: []float64{0}}, Start: []float64{25}, Parameters: p}
		})
		for range 400 {
			r.run(t, 1)
			total := 0.0
			for _, node := range r.nodes {
				total += node.Estimate()[0]
			}
			equal(t, name+": the total", total, 200)
		}
		equal(t, name+": the share at price 48", r.nodes[2].Estimate()[0], 48.0/3)
	}
}

func TestRetuningKeepsTheMultipliers(t *testing.T) {
	const n = 6
	for _, name := range []string{"admm-edge", "admm-node"} {
		r := newRing(t, name, n, func(i int) algorithms.Local {
			// The ends of each edge differ.
			return algorithms.Local{
				Cost: uneven(i, n), Start: make([]float64, 2), Self: 1, Weights: []float64{1, 3}, Far: []float64{3, 1},
				Parameters: algorithms.Parameters{Penalty: 1, Relaxation: 1.5},
			}
		})
		r.run(t, 401) // between node ADMM's two rounds
		for _, node := range r.nodes {
			if err := node.(algorithms.Retuner).Retune(algorithms.Parameters{Penalty: 7, Relaxation: 1}, []float64{2, 1, 1, 3}); err != nil {
				t.Fatal(err)
			}
		}
		for range 5 {
			if r.run(t, 1); r.distance() > 1e-10 {
				t.Fatalf("%s left the optimum by %g", name, r.distance())
			}
		}
		subgradient := make([]float64, 2)
		r.nodes[0].(algorithms.Splitting).Subgradient(subgradient)
		equal(t, name+": the subgradient", subgradient[1], 1-n)
	}
}

func TestMatrixWeightsGeneraliseScalarOnes(t *testing.T) {
	const n = 5
	local := func(i int) algorithms.Local {
		return algorithms.Local{
			Cost: uneven(i, n), Start: make([]float64, 2), Weights: []float64{1, 3}, Far: []float64{3, 1}, Metric: []float64{2, 1, 1, 3},
			Parameters: algorithms.Parameters{Penalty: 0.5, Relaxation: 1.5},
		}
	}
	scalar, matrix := newRing(t, "admm-edge", n, local), newRing(t, "admm-edge", n, func(i int) algorithms.Local {
		l, thrice := local(i), []float64{6, 3, 3, 9}
		l.Matrices, l.FarMatrices = [][]float64{l.Metric, thrice}, [][]float64{thrice, l.Metric}
		return l
	})
	scalar.run(t, 6)
	matrix.run(t, 6)
	equal(t, "the estimate", matrix.nodes[3].Estimate()[1], scalar.nodes[3].Estimate()[1])
}

func TestLossLeavesNoError(t *testing.T) {
	for _, name := range []string{"admm-edge", "push-sum", "push-pull"} {
		r, random := tunedRing(t, name, 5, 1), rand.New(rand.NewPCG(1, 2))
		r.lost = func() bool { return true }
		r.run(t, 2000)
		r.lost = func() bool { return random.Float64() < 0.7 }
		if r.run(t, 100_000); !(r.distance() < 1e-14) {
			t.Errorf("%s is off by %g", name, r.distance())
		}
	}
}

func TestPushSumIgnoresOldMessages(t *testing.T) {
	r := tunedRing(t, "push-sum", 5, 1)
	r.run(t, 3)
	old := slices.Clone(r.in[1])
	for range 100 {
		r.run(t, 2)
		if err := r.nodes[1].Update(old, r.heard); err != nil {
			t.Fatal(err)
		}
	}
	equal(t, "the error", r.distance(), 0)
}

func TestBadInput(t *testing.T) {
	for name, fixed := range map[string]algorithms.Fixed{
		"consensus": {Step: new(1.0)}, "gradient": {Momentum: new(0.5)}, "admm-edge": {Penalty: new(0.0)}, "heavy-ball": {Step: new(math.NaN())},
	} {
		_, err := algorithms.Tune(name, algorithms.Spectrum{Smallest: 1, Largest: 2}, fixed)
		if _, ok := errors.AsType[*algorithms.ParameterError](err); !ok {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if _, err := algorithms.Tune("gradient", algorithms.Spectrum{Smallest: -1, Largest: 2}, algorithms.Fixed{}); err == nil {
		t.Error("a negative eigenvalue was accepted")
	}
	if _, err := algorithms.Lookup("gossip"); err == nil {
		t.Error("an unknown method was found")
	}
	for _, name := range names {
		method, _ := algorithms.Lookup(name)
		if _, err := method(algorithms.Local{Cost: uneven(0, 1), Start: []float64{1}}); err == nil {
			t.Errorf("%s accepts a start that does not fit its cost", name)
		}
	}
}

// BenchmarkRound measures one agent with four neighbours averaging a number.
func BenchmarkRound(b *testing.B) {
	for _, name := range []string{"chebyshev", "heavy-ball", "admm-edge", "push-sum"} {
		b.Run(name, func(b *testing.B) {
			method, _ := algorithms.Lookup(name)
			l := averager(name, 8, 1, tune(b, name, ringSpectrum(name, 8), algorithms.Fixed{}).Parameters)(0)
			l.Weights = []float64{0.5, 0.5, 0.5, 0.5}
			node, err := method(l)
			if err != nil {
				b.Fatal(err)
			}
			messages, heard := make([]float64, 4*node.Width()), []bool{true, true, true, true}
			for b.Loop() {
				node.Send(messages)
				_ = node.Update(messages, heard)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(4*b.N), "ns/message")
		})
	}
}

// With costs ½(x − cᵢ)² and a fixed step, DGD settles where Lx + step·(x − c) = 0.
func TestDGDSettlesBesideTheOptimumUnlessItsStepFalls(t *testing.T) {
	const n, step = 4, 0.1
	s := ringSpectrum("dgd", n)
	fixed := newRing(t, "dgd", n, averager("dgd", n, 1, tune(t, "dgd", s, algorithms.Fixed{Step: new(step)}).Parameters))
	fixed.run(t, 1000)
	// L has the eigenvalues 0, 0.6, 1.2 and 0.6, and the first node's value has a share of 1 in each mode.
	equal(t, "the first estimate", fixed.nodes[0].Estimate()[0], 1+2*step/(0.6+step)+step/(1.2+step))

	falling := tunedRing(t, "dgd", n, 1)
	falling.run(t, 1000)
	before := falling.distance()
	if falling.run(t, 9000); before > 0.01 || math.Abs(before/falling.distance()-10) > 0.5 {
		t.Errorf("the error falls from %g to %g in ten times the rounds", before, falling.distance())
	}
}
