// Package bench_test measures the runtime. scripts/bench runs it together with
// the other packages' benchmarks.
package bench_test

import (
	"context"
	"fmt"
	"os"
	"testing"

	"github.com/starling-consensus/starling/agent"
	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/scenarios"
)

// TestMain lets the benchmarks start this program again as one of their nodes.
func TestMain(m *testing.M) {
	var err error
	switch os.Args[len(os.Args)-1] {
	case "serve":
		err = coordinator.Serve(context.Background(), os.Stdin, agent.Config{})
	case "bare":
		err = bareNode()
	default:
		os.Exit(m.Run())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// average returns an average of random values on a graph.
func average(b *testing.B, graph string, overrides ...string) *scenarios.Scenario {
	b.Helper()
	s, err := scenarios.Parse("bench.yaml", []byte("{graph: "+graph+", problem: {kind: average, random: {low: 15, high: 25}}}"), overrides...)
	if err != nil {
		b.Fatal(err)
	}
	return s
}

func fixedRounds(rounds int) string {
	return fmt.Sprintf("stop={tolerance: 0, max_rounds: %d}", rounds)
}

func grid(side int) string { return fmt.Sprintf("{kind: grid, rows: %d, columns: %[1]d}", side) }
