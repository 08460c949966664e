package task

import (
	"math"
	"testing"
)

func TestStoppingRule(t *testing.T) {
	falling := func(from, factor, floor float64) func(int) float64 {
		return func(round int) float64 { return floor + from*math.Pow(factor, float64(round)) }
	}
	noise := RoundingNoise(1)
	for name, c := range map[string]struct {
		tolerance float64
		patience  int
		check     Check
		error     func(round int) float64
		want      Status
		rounding  bool
		atMost    float64
		by        int
	}{
		"reaches the tolerance":               {1e-8, 0, Check{}, falling(1, 0.9, 0), Converged, false, 1e-8, 175},
		"passes the inputs' rounding":         {1e-8, 0, Check{Sensitivity: 1e-3}, falling(1, 0.9, 0), Converged, false, 1e-8, 175},
		"stalls within the inputs' rounding":  {1e-15, 0, Check{Sensitivity: 2e-13}, falling(1, 0.9, 1e-13), Converged, true, 2e-13, 400},
		"stalls at the method's noise":        {1e-15, 0, Check{Noise: noise}, falling(1, 0.9, 1e-13), Stalled, false, 2e-13, 400},
		"rests on a plateau":                  {1e-15, 0, Check{Noise: noise}, falling(1, 0.9, 1e-10), Running, false, 1, 5000},
		"reaches a floor that is too high":    {1e-8, 0, Check{Floor: 1e-4}, falling(1, 0.9, 1e-4), Stalled, false, 2e-4, 90},
		"has a floor just in the tolerance":   {1e-8, 0, Check{Floor: 0.9e-8}, falling(1, 0.9, 0.9e-8), Converged, false, 1e-8, 200},
		"has a floor just within rounding":    {1e-8, 0, Check{Floor: 0.9e-4, Sensitivity: 1e-4}, falling(1, 0.9, 0.9e-4), Converged, true, 1e-4, 120},
		"is asked for more than float64 has":  {1e-30, 0, Check{}, falling(1, 0.9, 0), Converged, true, epsilon, 350},
		"creeps from a good start":            {1e-15, 100, Check{Noise: noise}, falling(1e-13, 0.99, 0), Converged, false, 1e-15, 500},
		"grows":                               {1e-15, 0, Check{}, falling(1, 1.1, 0), Diverged, false, math.Inf(1), 300},
		"is undefined at the outset, then up": {1e-15, 0, Check{}, func(k int) float64 { return math.Sqrt(float64(k-5)) + math.Exp(float64(k)) }, Diverged, false, math.Inf(1), 40},
	} {
		rule, check := StoppingRule{Stop: Stop{Tolerance: c.tolerance}, Patience: c.patience}, c.check
		var v Verdict
		for check.Size = 1; check.Round < 5000 && v.Status == Running; check.Round++ {
			check.Error = c.error(check.Round)
			v = rule.Judge(check)
		}
		if v.Status != c.want || v.Rounding != c.rounding || v.Error != check.Error || v.Error > c.atMost || check.Round-1 > c.by {
			t.Errorf("an error that %s: %+v in round %d", name, v, check.Round)
		}
	}
}

func TestStoppingRuleDistrustsOverflow(t *testing.T) {
	for _, c := range []Check{{Error: 1, Size: math.Inf(1)}, {Error: 1, Sensitivity: math.Inf(1)}, {Error: math.NaN()}} {
		rule := StoppingRule{Stop: Stop{Tolerance: 1e-8}}
		if v := rule.Judge(c); v.Status != Running || !math.IsInf(v.Error, 1) {
			t.Errorf("%+v gives %+v", c, v)
		}
	}
}
