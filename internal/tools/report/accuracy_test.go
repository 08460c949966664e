package report_test

import (
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/tools/report"
	"github.com/starling-consensus/starling/scenarios"
)

func TestAStreamWithNoWholeSampleHasNoTrackingError(t *testing.T) {
	s, err := scenarios.LoadExample("stream", "stop.max_rounds=2")
	if err != nil {
		t.Fatal(err)
	}
	r, err := coordinator.Simulate(t.Context(), s, coordinator.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if text := report.Tracking(r); !strings.HasPrefix(text, "not known") {
		t.Errorf("got %q", text)
	}
}

// The Hessian is (1, ⅓)ᵀ(1, ⅓) but for its rounding.
func TestAnOptimumThatRoundingLeavesOpenIsSaidToBe(t *testing.T) {
	s, err := scenarios.Parse("flat.yaml", []byte(`
graph: {kind: path, nodes: 2}
problem:
  kind: quadratic
  agents:
    1: {hessian: [[1, 0.3333333333333333], [0.3333333333333333, 0.1111111111111111]], linear: [3, 1]}
    2: {hessian: [[0, 0], [0, 0]], linear: [0, 0]}`))
	if err != nil {
		t.Fatal(err)
	}
	r, err := coordinator.Simulate(t.Context(), s, coordinator.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if text, digits := report.Accuracy(r), report.Digits(s, r); !strings.Contains(text, "without bound") || digits != 8 {
		t.Errorf("got %q and %d digits", text, digits)
	}
}
