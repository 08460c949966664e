package coordinator_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/scenarios"
)

func writeTable(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "stream.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return strconv.Quote(path)
}

// With the costs ½x²/c, the shares are in proportion to c.
func TestAnAllocationFollowsItsDemand(t *testing.T) {
	for _, table := range []string{"hour,total\n0,6\n1,\n2,24\n3,18\n", "scale\n1\n4\n3\n", "time,2\n0,2\n1,14\n"} {
		for _, network := range []string{"{}", "{mode: async, loss: 0.2}"} {
			r := simulate(t, parse(t, `
graph: {kind: path, nodes: 3}
problem: {kind: allocation, total: 6, agents: {1: {hessian: 1}, 2: {hessian: 0.5}, 3: {hessian: 0.25, upper: 9}}, rounds_per_sample: 300}`,
				"problem.stream="+writeTable(t, table), "network="+network), coordinator.Completed)
			for id, want := range map[string]float64{"1": 3, "2": 6, "3": 9} {
				if got := float64(r.Solution[id][0]); math.Abs(got-want) > 1e-6 || !(*r.TrackingError < 1e-5) {
					t.Errorf("%q, %s: agent %s ends with %v, not %v, and the tracking error is %v", table, network, id, got, want, *r.TrackingError)
				}
			}
		}
	}
}

func TestADayOfPowerFlowIsTrackedBetterWithMoreRounds(t *testing.T) {
	var misses []float64
	for _, rounds := range []string{"10", "150"} {
		s, err := scenarios.LoadExample("daily-demand", "problem.rounds_per_sample="+rounds)
		if err != nil {
			t.Fatal(err)
		}
		misses = append(misses, float64(*simulate(t, s, coordinator.Completed).TrackingError))
	}
	if t.Log(misses); !(misses[0] > 0.01 && misses[1] < 1e-4) {
		t.Errorf("the tracking errors are %v MW", misses)
	}
}

func TestBadStreamsOfDemandAreRefused(t *testing.T) {
	for table, want := range map[string]string{
		"hour,load\n0,1\n": `the column "load" is not total`, "total,1\n1,2\n": "either one column", "total\n1\nx2\n": "stream.csv:3",
	} {
		_, err := scenarios.LoadExample("power-flow", "problem.stream="+writeTable(t, table))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, not %q", table, err, want)
		}
	}
}

// The slope drifts, so the fit that forgets is far from the one that does not.
func TestAStreamedRegressionEndsAtTheExponentiallyWeightedFit(t *testing.T) {
	const samples, agents, forgetting = 150, 4, 0.9
	random := rand.New(rand.NewPCG(7, 8))
	rows, targets := mat.NewDense(samples*agents, 3, nil), mat.NewVecDense(samples*agents, nil)
	var text strings.Builder
	text.WriteString("time,site,a,b,y\n")
	for k := range samples * agents {
		sample := k / agents
		a, b := 20+random.NormFloat64(), 1e3*random.NormFloat64()
		y := (1+float64(sample)/50)*a - 2e-3*b + random.NormFloat64()
		fmt.Fprintf(&text, "%d,%d,%v,%v,%v\n", sample, 1+k%agents, a, b, y)
		root := math.Pow(forgetting, float64(samples-1-sample)/2)
		rows.SetRow(k, []float64{root * a, root * b, root})
		targets.SetVec(k, root*y)
	}
	var want mat.VecDense
	if err := want.SolveVec(rows, targets); err != nil {
		t.Fatal(err)
	}
	r := simulate(t, parse(t, `
graph: {kind: ring, nodes: 4}
problem: {kind: least-squares, target: y, node: site, time: time, intercept: true, forgetting: 0.9, rounds_per_sample: 150}`,
		"problem.stream="+writeTable(t, text.String())), coordinator.Completed)
	for i, got := range r.Solution["3"] {
		if t.Log(got, want.AtVec(i), *r.TrackingError); math.Abs(float64(got)-want.AtVec(i)) > 1e-6*mat.Norm(&want, math.Inf(1)) {
			t.Errorf("coefficient %d is %v, not %v", i, got, want.AtVec(i))
		}
	}
}
