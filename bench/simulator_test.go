package bench_test

import (
	"runtime"
	"testing"
	"time"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/scenarios"
)

// BenchmarkSimulator measures rounds alone, stopping checks included, as the
// difference between two points of one run.
func BenchmarkSimulator(b *testing.B) {
	const chebyshev, admm = "algorithm={name: chebyshev, weights: unit}", "algorithm={name: admm-edge, weights: unit}"
	for _, c := range []struct {
		name, graph string
		rounds      int
		overrides   []string
	}{
		{"ring16", "{kind: ring, nodes: 16}", 200_000, []string{chebyshev}},
		{"grid100-admm", grid(100), 1000, []string{admm}},
		{"grid100-loss", grid(100), 1000, []string{chebyshev, "network.loss=0.1"}},
		{"grid100-async-delay", grid(100), 1000, []string{admm, "network={mode: async, loss: 0.1, delay: 1ms}"}},
		{"grid100-async-churn", grid(100), 100, []string{admm, "network={mode: async, churn: {links: {up: 200, down: 20}}}"}},
		{"grid10-dimension100", grid(10), 1000, []string{chebyshev, "problem.random.dimension=100"}},
		{"grid10-dimension1000", grid(10), 400, []string{chebyshev, "problem.random.dimension=1000"}},
	} {
		b.Run(c.name, func(b *testing.B) {
			measureRounds(b, average(b, c.graph, append(c.overrides, fixedRounds(c.rounds))...))
		})
	}
}

func measureRounds(b *testing.B, s *scenarios.Scenario) (round time.Duration) {
	plan, err := coordinator.MakePlan(b.Context(), s, coordinator.Options{})
	if err != nil {
		b.Fatal(err)
	}
	var rounds, allocations, live float64
	var elapsed time.Duration
	for b.Loop() {
		first, last, round := s.Stop.MaxRounds/2, s.Stop.MaxRounds-1, 0
		var idle, before, after runtime.MemStats
		var began time.Time
		runtime.GC()
		runtime.ReadMemStats(&idle)
		if _, err := coordinator.Simulate(b.Context(), s, coordinator.Options{Plan: plan, Progress: func(string, float64) {
			switch round++; round {
			case first:
				runtime.GC()
				runtime.ReadMemStats(&before)
				began = time.Now()
			case last:
				elapsed += time.Since(began)
				runtime.ReadMemStats(&after)
			}
		}}); err != nil {
			b.Fatal(err)
		}
		rounds, allocations = rounds+float64(last-first), allocations+float64(after.Mallocs-before.Mallocs)
		live = float64(before.HeapAlloc) - float64(idle.HeapAlloc)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(rounds*float64(2*len(s.Graph.Edges()))/elapsed.Seconds()/1e6, "M-messages/s")
	b.ReportMetric(1e6*elapsed.Seconds()/rounds, "µs/round")
	b.ReportMetric(allocations/rounds, "allocs/round")
	b.ReportMetric(live/(1<<20), "MiB")
	return elapsed / time.Duration(rounds)
}
