package anderson

import (
	"math"
	"testing"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// iterate runs cycles of three steps of a map whose state is split between two
// agents, and returns the number of steps until the residual is below 1e-10.
func iterate(step func(dst, s []float64), s []float64, extrapolate bool) int {
	const memory, cycle, most = 20, 3, 100_000
	half, next, residual := len(s)/2, make([]float64, len(s)), make([]float64, len(s))
	agents, root := []*History{NewHistory(memory, half, half), NewHistory(memory, half, half)}, NewExtrapolator(memory)
	for steps := 1; steps < most; steps++ {
		step(next, s)
		for i := range s {
			residual[i], s[i] = next[i]-s[i], next[i]
		}
		if small.MaxAbs(residual) < 1e-10 {
			return steps
		}
		sums, advice := make([]float64, Sums(memory)), make([]float64, Advice(memory))
		for k, h := range agents {
			if own := residual[k*half:][:half]; !h.Measured() {
				h.Measure(own, own)
			}
			h.AddEvidence(sums)
		}
		if extrapolate && steps%cycle == 0 && root.Ready(sums) {
			root.Advise(advice, sums)
			for k, h := range agents {
				h.Follow(advice, s[k*half:][:half])
			}
		}
	}
	return most
}

func TestAnAffineMapTakesAboutACycleForEachMode(t *testing.T) {
	rates, s := []float64{0.999, 0.99, 0.9, 0.5, -0.9, 0}, make([]float64, 6)
	steps := iterate(func(dst, s []float64) {
		for i, rate := range rates {
			dst[i] = 1 + rate*(s[i]-1)
		}
	}, s, true)
	if steps > 100 || math.Abs(s[0]-1) > 1e-6 { // the plain iteration takes 16,000
		t.Errorf("at %v after %d steps", s, steps)
	}
}

func TestADriftIsCutShort(t *testing.T) {
	s := []float64{5000, -3000}
	steps := iterate(func(dst, s []float64) { // gradient steps on Huber's function
		for i, v := range s {
			dst[i] = v - min(max(v/2, -1), 1)
		}
	}, s, true)
	if steps > 1000 || small.MaxAbs(s) > 1e-9 {
		t.Errorf("at %v after %d steps", s, steps)
	}
}

// The curvature is 250 times as high near 0, so a secant from far out overshoots.
func TestTheSafeguardKeepsMostOfThePlainSpeed(t *testing.T) {
	step := func(dst, s []float64) {
		for i, v := range s {
			dst[i] = v - (v/10+24.9*min(max(v, -1), 1))/25
		}
	}
	for _, start := range []float64{2.1, 30, 246, 1e4} {
		plain, extrapolated := iterate(step, []float64{start, -start / 3}, false), iterate(step, []float64{start, -start / 3}, true)
		if 4*extrapolated > 5*plain {
			t.Errorf("from %g it takes %d steps, and the plain iteration %d", start, extrapolated, plain)
		}
	}
}
