package averaging_test

import (
	"math"
	"slices"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
)

// A fresh start of edge ADMM would throw the estimates, near 20, more than half way back to 0.
func TestEstimatesSurviveAChangeOfPlan(t *testing.T) {
	for _, choice := range [][]string{using("admm-edge", "unit"), using("admm-edge", "unit", async...)} {
		s := parse(t, "{kind: grid, nodes: 25}", "{kind: average, random: {low: 19, high: 21, dimension: 2}}",
			append(choice, "network.events=[{round: 40, crash: 7}]")...)
		mean, furthest := exactMean(s), 0.0
		r := simulate(t, s, coordinator.Options{Observe: func(round int64, estimates [][]float64) {
			for _, x := range estimates {
				if round >= 40 && len(x) > 0 {
					furthest = max(furthest, math.Abs(x[0]-mean[0]))
				}
			}
		}})
		s.Problem.Values = slices.Delete(s.Problem.Values, 6, 7)
		if off := worst(r, exactMean(s)); r.Status != "partial" || off > 2.1e-7 || furthest > 8 {
			t.Errorf("%v: %s, off by %g in the end and by %g on the way", choice, r.Status, off, furthest)
		}
	}
}
