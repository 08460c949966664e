package averaging_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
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

func TestNoiseEndsARunEarlyWithItsBound(t *testing.T) {
	const noise = 1e-3
	for _, method := range []string{"auto", "chebyshev", "consensus", "admm-node"} {
		s := parse(t, "{kind: grid, nodes: 16}", randomValues, "algorithm.name="+method, fmt.Sprint("network.noise=", noise))
		r := simulate(t, s, coordinator.Options{})
		off := worst(r, exactMean(s))
		if r.Status != "stalled" || !strings.Contains(r.Error, "noise") || r.Rounds > 500 || len(r.RootHelp) > 0 ||
			off < noise/100 || off > 100*noise || !(off <= float64(r.ErrorBound)) {
			t.Errorf("%s: %s (%s) after %d rounds, off by %g with the bound %v", method, r.Status, r.Error, r.Rounds, off, r.ErrorBound)
		}
	}
}
