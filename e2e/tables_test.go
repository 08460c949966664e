//go:build unix

package e2e_test

import (
	"math"
	"slices"
	"testing"
)

// The price is 2·area + 10 in the north, 5 more in the south and 3 less in the west.
func TestPrivateAgentsMustEndWithTheSameColumns(t *testing.T) {
	t.Parallel()
	url := startServer(t, "-1").url()
	const header = "id,area,district,price\n"
	files := map[string]string{
		"a": header + "1,1,north,12\n2,2,south,19\n3,5,south,25\n4,NA,north,3\n",
		"b": header + "5,3,north,16\n6,4,west,15\n7,7,west,21\n",
		"c": header + "8,6,north,22\n9,8,north,26\n10,9,south,33\n",
	}
	const problem = "problem={kind: least-squares, private: true, target: price, intercept: true"
	startAgents := func(run string) {
		for id, rows := range files {
			start(t, "agent", "--nats", url, "--run", run, "--id", id, "--cost", write(t, "rows.csv", rows))
		}
	}
	coordinator := startWaiting(t, url, trio, "--run", "found", "--set", problem+"}")
	startAgents("found")
	wantRefusal(t, coordinator, `the columns of agent "b" differ`)

	coordinator = startWaiting(t, url, trio, "--run", "listed", "--set", problem+", levels: {district: [north, south, west]}}")
	startAgents("listed")
	r := resultOf(t, coordinator, 0, "converged")
	if !slices.Equal(r.Features, []string{"area", "district=south", "district=west", "intercept"}) {
		t.Errorf("the features are %q", r.Features)
	}
	for j, want := range []float64{2, 5, -3, 10} {
		if got := float64(r.Solution["b"][j]); math.Abs(got-want) > 1e-6 {
			t.Errorf("%s is %v, want %v", r.Features[j], got, want)
		}
	}
}
