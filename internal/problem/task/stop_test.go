package task

import (
	"math"
	"testing"
)

func TestStoppingRule(t *testing.T) {
	falling := func(from, factor, floor float64) func(int) float64 {
		return func(round int) float64 { return max(floor, from*math.Pow(factor, float64(round))) }
	}
	strict := Stop{Tolerance: 1e-15}
	for name, c := range map[string]struct {
		stopping StoppingRule
		distance func(round int) float64
		want     Status
		atMost   float64
	}{
		"reaches the tolerance":      {StoppingRule{Stop: Stop{Tolerance: 1e-8}}, falling(1, 0.9, 0), Converged, 1e-8},
		"stalls at rounding":         {StoppingRule{Stop: strict}, falling(1, 0.9, 1e-13), Converged, 1e-13},
		"stalls above rounding":      {StoppingRule{Stop: strict}, falling(1, 0.9, 1e-10), Running, 1},
		"stalls at amplified noise":  {StoppingRule{Stop: strict, Gain: 1000}, falling(1, 0.9, 1e-10), Converged, 1e-10},
		"creeps from a good start":   {StoppingRule{Stop: strict, Patience: 100}, falling(1e-12, 0.99, 0), Converged, 1e-15},
		"grows":                      {StoppingRule{Stop: strict}, falling(1, 1.1, 0), Diverged, math.Inf(1)},
		"is undefined at the outset": {StoppingRule{Stop: strict}, func(k int) float64 { return math.Sqrt(float64(k-5)) + math.Exp(float64(k)) }, Diverged, math.Inf(1)},
	} {
		status, distance := Running, 0.0
		for round := 0; round < 5000 && status == Running; round++ {
			distance = c.distance(round)
			status = c.stopping.Decide(round, distance, 1, 1)
		}
		if status != c.want || distance > c.atMost {
			t.Errorf("an error that %s: %q at %g", name, status, distance)
		}
	}
}

func TestStoppingRuleDistrustsOverflow(t *testing.T) {
	r := StoppingRule{Stop: Stop{Tolerance: 1e-8}}
	if a, b := r.Decide(0, 1, math.Inf(1), 1), r.Decide(1, 1, 1, math.Inf(1)); a != Running || b != Running {
		t.Errorf("got %q and %q", a, b)
	}
}
