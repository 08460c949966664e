package algorithms_test

import (
	"math"
	"testing"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
)

// measure returns the factor by which a run's error falls in an iteration,
// over the last two thirds of its way down to 1e-12.
func measure(t *testing.T, r *ring, tuning algorithms.Tuning) float64 {
	t.Helper()
	total := max(3, int(math.Log(1e-12)/math.Log(tuning.Factor)))
	first, window := total/3, max(1, total/10)
	peak := func() (most float64) { // over some iterations, as errors oscillate
		for range window {
			r.run(t, tuning.RoundsPerIteration)
			most = max(most, r.distance())
		}
		return most
	}
	r.run(t, first*tuning.RoundsPerIteration)
	before, between := peak(), total-first-2*window
	r.run(t, between*tuning.RoundsPerIteration)
	return math.Pow(peak()/before, 1/float64(between+window))
}

// compare checks a method's predicted factor on a ring against a run, and
// returns the tuning. A double root makes a run a little slower.
func compare(t *testing.T, name string, n int, fixed algorithms.Fixed) algorithms.Tuning {
	t.Helper()
	tuning := tune(t, name, ringSpectrum(name, n), fixed)
	got := measure(t, newRing(t, name, n, averager(name, n, 1, tuning.Parameters)), tuning)
	if rate := math.Log(got) / math.Log(tuning.Factor); !(rate > 0.9 && rate < 1.04) {
		t.Errorf("%s on a ring of %d with %+v: measured %.4f, predicted %.4f", name, n, tuning.Parameters, got, tuning.Factor)
	}
	return tuning
}

func equal(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-7) {
		t.Errorf("%s is %.9f, not %.9f", what, got, want)
	}
}

// On a ring of 16, √κ = 1/sin(π/16).
var rootKappa = 1 / math.Sin(math.Pi/16)

func TestTheorem41HeavyBall(t *testing.T) {
	tuning := compare(t, "heavy-ball", 16, algorithms.Fixed{})
	equal(t, "the factor", tuning.Factor, (rootKappa-1)/(rootKappa+1))
	equal(t, "the step", tuning.Parameters.Step, math.Pow(1+1/rootKappa, -2))
}

func TestTheorem42DualAscent(t *testing.T) {
	equal(t, "the factor", compare(t, "dual-ascent", 16, algorithms.Fixed{}).Factor, (rootKappa-1)/(rootKappa+1))
}

func TestEquation46WeightedGradient(t *testing.T) {
	kappa := rootKappa * rootKappa
	equal(t, "the factor", compare(t, "gradient", 16, algorithms.Fixed{}).Factor, (kappa-1)/(kappa+1))
}

func TestEquation429Nesterov(t *testing.T) {
	equal(t, "the factor", compare(t, "nesterov", 16, algorithms.Fixed{}).Factor, 1-1/rootKappa)
}

func TestProposition46ShiftRegister(t *testing.T) {
	equal(t, "the factor", compare(t, "shift-register", 16, algorithms.Fixed{}).Factor, (rootKappa-1)/(rootKappa+1))
}

func TestProposition44WrongEigenvalues(t *testing.T) {
	exact := ringSpectrum("heavy-ball", 16)
	for largest, converges := range map[float64]bool{3.9: true, 3.8: false} { // the limit is 4 − 0.152
		guess := tune(t, "heavy-ball", algorithms.Spectrum{Smallest: exact.Smallest, Largest: largest}, algorithms.Fixed{})
		r := newRing(t, "heavy-ball", 16, averager("heavy-ball", 16, 1, guess.Parameters))
		if r.run(t, 1000); r.distance() < 1e-9 != converges {
			t.Errorf("tuned for %v, the error is %g", largest, r.distance())
		}
	}
}

func TestTheorem64(t *testing.T) {
	for n, want := range map[int]string{3: "III", 5: "II", 16: "II"} {
		if got := compare(t, "admm-edge", n, algorithms.Fixed{}).Case; got != want {
			t.Errorf("a ring of %d is in case %s, not %s", n, got, want)
		}
	}
	compare(t, "admm-node", 16, algorithms.Fixed{})

	// Heavy loops keep node ADMM's eigenvalues positive.
	const n, loop = 16, 30
	eigenvalue := func(laplacian float64) float64 { return twoHops(laplacian / (loop + 2)) }
	s := algorithms.Spectrum{Smallest: eigenvalue(4 / (rootKappa * rootKappa)), Largest: eigenvalue(4)}
	tuning, second := tune(t, "admm-node", s, algorithms.Fixed{}), 1-s.Smallest
	equal(t, "the factor of case I", tuning.Factor, (1-math.Sqrt(1-second*second))/second)
	got := measure(t, newRing(t, "admm-node", n, func(i int) algorithms.Local {
		own := &cost.Distance{Curvature: loop + 2, Centre: []float64{value(i, n)}}
		return algorithms.Local{Cost: own, Start: own.Centre, Self: loop, Parameters: tuning.Parameters}
	}), tuning)
	if tuning.Case != "I" || math.Abs(got-tuning.Factor) > 0.01 {
		t.Errorf("case %s: measured %.4f, predicted %.4f", tuning.Case, got, tuning.Factor)
	}
}

func TestCorollary61NoRelaxation(t *testing.T) {
	second := math.Cos(math.Pi / 8)
	tuning := compare(t, "admm-edge", 16, algorithms.Fixed{Relaxation: new(1.0)})
	equal(t, "the factor", tuning.Factor, (1+second/(1+math.Sqrt(1-second*second)))/2)
}

func TestTheorem63AndOtherFixedParameters(t *testing.T) {
	for name, choices := range map[string][]algorithms.Fixed{
		"admm-edge":      {{Penalty: new(0.7)}, {Penalty: new(9.0), Relaxation: new(1.3)}},
		"heavy-ball":     {{Step: new(0.3)}, {Step: new(0.9)}, {Momentum: new(0.0)}, {Momentum: new(0.8)}},
		"chebyshev":      {{Step: new(0.3)}, {Momentum: new(0.2)}},
		"nesterov":       {{Step: new(0.1)}, {Momentum: new(0.3)}},
		"shift-register": {{Step: new(0.25)}, {Momentum: new(0.1)}},
	} {
		for _, fixed := range choices {
			compare(t, name, 15, fixed)
		}
	}
}

func TestBaselines(t *testing.T) {
	for _, name := range []string{"consensus", "push-sum", "gradient-tracking", "extra", "nids"} {
		compare(t, name, 16, algorithms.Fixed{})
	}
}

// After k rounds the error's 2-norm is at most 2qᵏ times the first.
func TestChebyshevsBound(t *testing.T) {
	const n = 40
	tuning := compare(t, "chebyshev", n, algorithms.Fixed{})
	r := newRing(t, "chebyshev", n, averager("chebyshev", n, 1, tuning.Parameters))
	for k := range 150 {
		squares := 0.0
		for _, node := range r.nodes {
			off := node.Estimate()[0] - 1
			squares += off * off
		}
		if bound := 2 * math.Pow(tuning.Factor, float64(k)) * math.Sqrt(n*(n-1)); math.Sqrt(squares) > bound {
			t.Fatalf("after %d rounds the error is %g, above %g", k, math.Sqrt(squares), bound)
		}
		r.run(t, 1)
	}
}
