package averaging_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/starling-consensus/starling/scenarios"
)

func checkTree(t *testing.T, s *scenarios.Scenario) {
	t.Helper()
	mean := exactMean(s)
	r := converge(t, s, mean)
	_, radius := s.Graph.Centre()
	if off := worst(r, mean); off > 0 || s.Network.Mode == "sync" && r.Rounds > int64(2*radius+2) || !slices.Equal(r.RootHelp, []string{"summation"}) {
		t.Errorf("%+v: off by %g after %d rounds with a radius of %d, and the help %v", s.Network, off, r.Rounds, radius, r.RootHelp)
	}
}

func TestTreeIsExactInTwiceTheRadius(t *testing.T) {
	for _, network := range [][]string{nil, {"network.loss=0.3"}, async} {
		overrides := using("tree", "auto", network...)
		for _, graph := range []string{"path, nodes: 1", "path, nodes: 40", "grid, nodes: 49", "scale-free, nodes: 60"} {
			checkTree(t, parse(t, "{kind: "+graph+"}", "{kind: average, random: {low: -1e9, high: 1e9, dimension: 9}}", overrides...))
		}
		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) { checkTree(t, loadCase(t, c.name, overrides...)) })
		}
	}
}

func TestChecksOfALongVectorCostLessThanItsIterations(t *testing.T) {
	const d = 200
	for _, graph := range []string{"grid, nodes: 36", "ring, nodes: 20", "path, nodes: 12", "geometric, nodes: 50", "scale-free, nodes: 40"} {
		for _, choice := range [][]string{nil, using("admm-edge", "unit"), using("consensus", "metropolis")} {
			s := parse(t, "{kind: "+graph+"}", fmt.Sprintf("{kind: average, random: {low: 10, high: 30, dimension: %d}}", d), choice...)
			needed, r := trueRounds(t, s, nil, exactMean(s))
			_, radius := s.Graph.Centre()
			share := 1 - float64(r.Messages*8*d)/float64(r.Bytes)
			t.Logf("%s %v: %d rounds where %d and %d are needed; checks are %.2f of the bytes", graph, choice, r.Rounds, needed, 2*radius, share)
			if share > 1.0/3 || float64(r.Rounds) > 1.1*float64(needed+2*radius)+1 {
				t.Errorf("%s %v costs too much", graph, choice)
			}
		}
	}
}
