package convex_test

import (
	"testing"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/convex"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// specs returns, for each kind, the spec of the first of two agents with the same cost.
func specs(t testing.TB) map[string]task.Spec {
	g, err := graph.New([]string{"a", "b"}, []graph.Edge{{From: 0, To: 1}})
	if err != nil {
		t.Fatal(err)
	}
	table := drawTable(newDice(4), true, 20, 10)
	rows := &task.Local{Columns: make([]string, 10), Rows: table.rows, Targets: table.targets}
	constrained := &task.Local{QP: &task.QP{
		Linear: []float64{-1, -2}, Upper: []float64{0.5, 9}, Ellipsoids: []task.Block{{Matrix: [][]float64{{1, 0}, {0, 1}}}},
	}}
	all := map[string]task.Spec{
		"lasso":       {Settings: &task.Settings{Kind: problem.LeastSquares, L1: 1}, Local: rows},
		"logistic":    {Settings: &task.Settings{Kind: problem.Logistic, L1: 1, Intercept: true}, Local: rows},
		"constrained": {Settings: &task.Settings{Kind: problem.Quadratic}, Local: constrained},
	}
	for name, spec := range all {
		curvature, err := task.Describe(spec.Settings, spec.Local, nil)
		if err != nil {
			t.Fatal(err)
		}
		p, err := convex.Plan(t.Context(), &plan.Request{
			Graph: g, Nodes: []int{0, 1}, Curvatures: []task.Curvature{curvature, curvature}, Settings: *spec.Settings,
			Method: plan.Auto, Weights: plan.Auto, Tolerance: 1e-8, Progress: func(string, float64) {},
		})
		if err != nil {
			t.Fatal(err)
		}
		spec.Setup, spec.Part, spec.Degree, spec.Height = &p.Setup, &p.Parts[0], 1, 1
		all[name] = spec
	}
	return all
}

// round returns one round and one check of an agent whose neighbour is its mirror image.
func round(t testing.TB, spec task.Spec) func() {
	agent, err := new(convex.Setup).New(spec)
	if err != nil {
		t.Fatal(err)
	}
	layout, heard, message := agent.Layout(), []bool{true}, make([]float64, agent.Width())
	snapshot, sums, maxima := make([]float64, layout.Snapshot), make([]float64, layout.Sums), make([]float64, layout.Maxima)
	return func() {
		agent.Send(message)
		if err := agent.Update(message, heard); err != nil {
			t.Fatal(err)
		}
		clear(sums)
		agent.Snapshot(snapshot, sums, maxima)
	}
}

func TestRoundsDoNotAllocate(t *testing.T) {
	for name, spec := range specs(t) {
		if n := testing.AllocsPerRun(20, round(t, spec)); n != 0 {
			t.Errorf("%s: %v allocations in a round", name, n)
		}
	}
}

func BenchmarkRound(b *testing.B) {
	for name, spec := range specs(b) {
		b.Run(name, func(b *testing.B) {
			for step := round(b, spec); b.Loop(); {
				step()
			}
		})
	}
}

func TestAPlanThatDoesNotFitIsRefused(t *testing.T) {
	for damage, apply := range map[string]func(*task.Spec){
		"no part":        func(s *task.Spec) { s.Part.Own = nil },
		"no cost":        func(s *task.Spec) { s.Local = nil },
		"dimension":      func(s *task.Spec) { s.Setup.Own.(*convex.Setup).Dimension++ },
		"no dimension":   func(s *task.Spec) { s.Setup.Own.(*convex.Setup).Dimension = 0 },
		"short Hessian":  func(s *task.Spec) { s.Setup.Own.(*convex.Setup).Hessian = []float64{1} },
		"short metric":   func(s *task.Spec) { s.Setup.Own.(*convex.Setup).Metric = []float64{1} },
		"probed":         func(s *task.Spec) { s.Setup.Own.(*convex.Setup).Probed = 99 },
		"weights":        func(s *task.Spec) { s.Degree = 2 },
		"far weights":    func(s *task.Spec) { s.Part.Own.(*convex.Part).Far = []float64{1, 1} },
		"another cost":   func(s *task.Spec) { s.Setup.Own.(*convex.Setup).Varies = !s.Setup.Own.(*convex.Setup).Varies },
		"constraints":    func(s *task.Spec) { s.Setup.Own.(*convex.Setup).Constrained = !s.Setup.Own.(*convex.Setup).Constrained },
		"unknown method": func(s *task.Spec) { s.Setup.Method = "simplex" },
		"aimless window": func(s *task.Spec) { s.Setup.Own.(*convex.Setup).Window, s.Setup.Method = 5, "extra" },
	} {
		for name, spec := range specs(t) {
			apply(&spec)
			if _, err := new(convex.Setup).New(spec); err == nil {
				t.Errorf("%s: %s was accepted", name, damage)
			}
		}
	}
}
