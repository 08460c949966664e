package averaging_test

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/coordinator"
)

func average(values any) string { return "{kind: average, values: " + quoted(values) + "}" }

func TestExtremeValues(t *testing.T) {
	const top = math.MaxFloat64
	for _, values := range [][]float64{
		{top, top, top, top, top}, {1e308, 1.7e308, -1.5e308, 1e308, 3}, {1e-300, 3e-300, 2e-300, 5e-300, 0},
		{0, 0, 0, 0, 0}, {7, 7, 7, 7, 7}, {1e9, 1e9 + 1e-3, 1e9, 1e9 - 2e-3, 1e9},
	} {
		for _, method := range methods {
			s := parse(t, "{kind: path, nodes: 5}", average(values), using(method, "auto", "stop.absolute_tolerance=0")...)
			converge(t, s, exactMean(s))
		}
	}
}

// With mean 0, the method alone stalls far above the absolute tolerance.
func TestAMeanOfZeroIsReached(t *testing.T) {
	const n, size = 40, 1e6
	values := make([]float64, n)
	for i := range n / 2 {
		values[i] = size * math.Abs(math.Sin(float64(i+1)))
		values[n-1-i] = -values[i]
	}
	for _, graph := range []string{"path", "scale-free", "dumbbell"} {
		for _, choice := range [][]string{
			nil, using("admm-edge", "auto"), using("admm-edge", "unit"), using("admm-node", "auto"), using("dual-ascent", "auto"),
			using("heavy-ball", "optimal"), using("nesterov", "auto"), using("consensus", "auto"), async, {"algorithm.tuning=distributed"},
		} {
			s := parse(t, fmt.Sprintf("{kind: %s, nodes: %d}", graph, n), average(values), choice...)
			converge(t, s, []float64{0})
		}
	}
}

// On a long path the steps are tiny long before the answer is right.
func TestLongPath(t *testing.T) {
	for n, choice := range map[int][]string{60: using("consensus", "metropolis"), 300: using("heavy-ball", "unit"), 301: using("admm-edge", "unit")} {
		ramp := make([]float64, n)
		for i := range ramp {
			ramp[i] = 1 + 1e-9*float64(i)
		}
		s := parse(t, fmt.Sprintf("{kind: path, nodes: %d}", n), average(ramp), append(choice, "stop.tolerance=1e-13", "stop.absolute_tolerance=0")...)
		converge(t, s, exactMean(s))
	}
}

func TestConvergedKeepsItsPromise(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		_ = seed.Set("1") // a number always parses
	}
	rapid.Check(t, func(r *rapid.T) {
		n := rapid.IntRange(3, 14).Draw(r, "nodes")
		edges := make([][2]int, 0, 2*n)
		for i := 1; i < n; i++ {
			edges = append(edges, [2]int{i, rapid.IntRange(0, i-1).Draw(r, "parent")})
			if other := rapid.IntRange(0, 2*n).Draw(r, "other"); other < i-1 {
				edges = append(edges, [2]int{i, other})
			}
		}
		values := rapid.SliceOfN(rapid.Float64Range(1, 1e6), n, n).Draw(r, "values")
		overrides := using(rapid.SampledFrom(methods).Draw(r, "method"), "auto",
			fmt.Sprint("stop.tolerance=1e-", rapid.IntRange(1, 11).Draw(r, "digits")),
			"algorithm.tuning="+rapid.SampledFrom([]string{"coordinator", "distributed"}).Draw(r, "tuning"))
		s := parse(t, "{edges: "+quoted(edges)+"}", average(values), overrides...)
		result, mean := simulate(t, s, coordinator.Options{}), exactMean(s)
		if off := worst(result, mean); result.Status != "converged" || off > s.Stop.Tolerance*mean[0]+s.Stop.AbsoluteTolerance {
			r.Fatalf("%s after %d rounds, off by %g", result.Status, result.Rounds, off)
		}
	})
}

func TestTrackingDoesNotDrift(t *testing.T) {
	var stream strings.Builder
	stream.WriteString("1,2,3,4\n")
	for k := range 5000 {
		fmt.Fprintf(&stream, "%d,%d,%d,%d\n", k%17, k*k%101, -k%7, k%1000)
	}
	stream.WriteString(strings.Repeat("1,2,3,6\n", 150))
	s := parse(t, "{kind: ring, nodes: 4}", "{kind: average, rounds_per_sample: 2, stream: "+write(t, "stream.csv", stream.String())+"}", async...)
	if r := simulate(t, s, coordinator.Options{}); r.Status != "completed" || !(worst(r, []float64{3}) < 1e-10) {
		t.Errorf("%s, off by %g", r.Status, worst(r, []float64{3}))
	}
}

func TestCancellingValues(t *testing.T) {
	const ring = "{kind: ring, nodes: 6}"
	values := average([]float64{1e12, -1e12, 3e11, -3e11, 1, 2})
	for _, method := range methods {
		if r := converge(t, parse(t, ring, values, using(method, "auto")...), []float64{0.5}); !slices.Contains(r.RootHelp, "summation") {
			t.Errorf("%s: the root's help is %v", method, r.RootHelp)
		}
	}
	// A fixed parameter asks for the iteration alone, which cannot get there.
	r := simulate(t, parse(t, ring, values, using("admm-edge", "joint", "algorithm.relaxation=1.5")...), coordinator.Options{})
	if off := worst(r, []float64{0.5}); r.Status != "stalled" && !r.LimitedByRounding || len(r.RootHelp) > 0 || !(off <= float64(r.ErrorBound)) || r.Rounds > 500 {
		t.Errorf("%s after %d rounds with the help %v, off by %g with the bound %v", r.Status, r.Rounds, r.RootHelp, off, r.ErrorBound)
	}
}

func TestAToleranceBelowOneRoundingSaysSo(t *testing.T) {
	s := parse(t, "{kind: path, nodes: 3}", average([]float64{1, 1, 2}), "stop={tolerance: 1e-30, absolute_tolerance: 0}")
	if r := simulate(t, s, coordinator.Options{}); r.Status != "converged" || !r.LimitedByRounding || worst(r, []float64{4.0 / 3}) > 3e-16 {
		t.Errorf("%s at %v", r.Status, r.Solution)
	}
}

func TestAnUnfinishedAverageIsNoWorseThanItsValues(t *testing.T) {
	for _, graph := range []string{"ring, nodes: 4", "path, nodes: 30", "grid, nodes: 36", "dumbbell, nodes: 20"} {
		for _, mode := range []string{"sync", "async"} {
			for _, rounds := range []int{1, 2, 3, 5, 8, 13, 21} {
				s := parse(t, "{kind: "+graph+"}", randomValues, "network.mode="+mode, fmt.Sprintf("stop={tolerance: 0, max_rounds: %d}", rounds))
				r := simulate(t, s, coordinator.Options{})
				// The values lie between 10 and 30.
				if off := worst(r, exactMean(s)); off > 20 || !(off <= float64(r.ErrorBound)) || float64(r.ErrorBound) > off+1e-12 {
					t.Errorf("%s, %s, %d rounds: %s with %s weights is off by %g, with the bound %v", graph, mode, rounds, r.Algorithm, r.Weights, off, r.ErrorBound)
				}
			}
		}
	}
}
