package coordinator

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// measuredFactor fits the factor by which the error falls in a round. It leaves
// out the first third of the run, which belongs to the faster modes, and
// whatever follows once rounding has taken over.
func measuredFactor(checks []Check) float64 {
	lowest, highest := math.Inf(1), 0.0
	for _, c := range checks {
		lowest, highest = min(lowest, c.Error), max(highest, c.Error)
	}
	if lowest < 1e-12*highest {
		floor := max(100*lowest, 1e-14*highest)
		peak := slices.IndexFunc(checks, func(c Check) bool { return c.Error == highest })
		if end := slices.IndexFunc(checks[peak:], func(c Check) bool { return c.Error <= floor }); end >= 0 {
			checks = checks[:peak+end+1]
		}
	}
	if len(checks) < 2 {
		return math.NaN()
	}
	var rounds, logs []float64
	for _, c := range checks[min(len(checks)/3, len(checks)-2):] {
		if c.Error > 0 {
			rounds, logs = append(rounds, float64(c.Round)), append(logs, math.Log(c.Error))
		}
	}
	if len(rounds) < 2 {
		return 0
	}
	_, slope := stat.LinearRegression(rounds, logs, nil, false)
	return math.Exp(slope)
}
