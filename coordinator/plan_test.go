package coordinator_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/scenarios"
)

func saveAndLoad(t *testing.T, s *scenarios.Scenario) *coordinator.Plan {
	t.Helper()
	made, err := coordinator.MakePlan(t.Context(), s, coordinator.Options{})
	if err != nil {
		t.Fatal(err)
	}
	data, err := json.Marshal(made)
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "plan.json")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	loaded, err := coordinator.LoadPlan(path)
	if err != nil {
		t.Fatal(err)
	}
	return loaded
}

func TestEveryExampleRunsTheSameFromItsSavedPlan(t *testing.T) {
	for _, example := range scenarios.Examples() {
		if strings.Contains(example.Name, "/") {
			continue
		}
		t.Run(example.Name, func(t *testing.T) {
			s, err := scenarios.LoadExample(example.Name)
			if err != nil {
				t.Fatal(err)
			}
			fresh, err := coordinator.Simulate(t.Context(), s, coordinator.Options{})
			if err != nil || fresh.Error != "" {
				t.Fatal(fresh, err)
			}
			again, err := coordinator.Simulate(t.Context(), s, coordinator.Options{Plan: saveAndLoad(t, s)})
			sameIterates(t, fresh, expect(t, again, err, fresh.Status))
		})
	}
}

func TestASavedPlanServesNewValuesAndNothingElse(t *testing.T) {
	options := coordinator.Options{Plan: saveAndLoad(t, parse(t, ring8, "algorithm={name: admm-node, weights: unit}"))}
	s := parse(t, ring8, "problem={kind: average, random: {dimension: 3}}", "network.events=[{round: 9000, crash: 1}]")
	r, err := coordinator.Simulate(t.Context(), s, options)
	if keepsPromise(t, expect(t, r, err, "converged"), meanOf(s)); r.Algorithm != "admm-node" {
		t.Errorf("it ran %s", r.Algorithm)
	}
	r, err = coordinator.Simulate(t.Context(), parse(t, ring8, "network.events=[{round: 3, crash: 8}]"), options)
	keepsPromise(t, expect(t, r, err, "partial"), 4)

	for override, want := range map[string]string{
		"graph.kind=path":           "another graph",
		"network.mode=async":        "network.mode",
		"algorithm.name=heavy-ball": "asks for others",
	} {
		_, err := coordinator.Simulate(t.Context(), parse(t, ring8, override), options)
		if !input.IsInvalid(err) || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "plan.json") {
			t.Errorf("%s: got %v", override, err)
		}
	}
}

func TestWhatIsNotAPlanIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		`{"version": 2}`: "version 1, not 2", `{"version": 1}`: "not a plan", `[`: "not a plan", `{"version": 1, "nodes": "x"}`: "nodes",
	} {
		path := filepath.Join(t.TempDir(), "plan.json")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := coordinator.LoadPlan(path); !input.IsInvalid(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

// The links alone would take 7 TB.
func TestAJobThatCannotFitIsRefusedBeforeItIsTried(t *testing.T) {
	s := parse(t, "{graph: {kind: complete, nodes: 300}, problem: {kind: average, random: {}}}")
	s.Problem.Dimension = 10_000_000
	if _, err := coordinator.Simulate(t.Context(), s, coordinator.Options{}); err == nil || !strings.Contains(err.Error(), "GiB of memory, and this machine has") {
		t.Errorf("the error is %v", err)
	}
}
