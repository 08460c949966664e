package convex_test

import (
	"errors"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/convex"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// pair is two neighbours, the first of them the root, whose costs may change.
type pair [2]task.Task

func newPair(t *testing.T, settings task.Settings, locals [2]*task.Local) (p pair) {
	g, err := graph.New([]string{"a", "b"}, []graph.Edge{{From: 0, To: 1}})
	if err != nil {
		t.Fatal(err)
	}
	r := &plan.Request{Graph: g, Nodes: []int{0, 1}, Settings: settings, Method: plan.Auto, Weights: plan.Auto, Tolerance: 1e-8, Tracking: true}
	for _, local := range locals {
		c, err := task.Describe(&settings, local, nil)
		if err != nil {
			t.Fatal(err)
		}
		r.Curvatures = append(r.Curvatures, c)
	}
	made, err := convex.Plan(t.Context(), r)
	for i := 0; i < len(p) && err == nil; i++ {
		p[i], err = made.Setup.Own.New(task.Spec{Setup: &made.Setup, Part: &made.Parts[i], Settings: &settings, Local: locals[i], Degree: 1, Stop: task.Stop{Tolerance: 1e-8}})
	}
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// reach changes the second agent's cost, and checks that both then find x.
func (p pair) reach(t *testing.T, from int, local *task.Local, x []float64) {
	t.Helper()
	l, err := p[0].Layout(), p[1].(task.Follower).Follow(local)
	snapshots := [2][]float64{make([]float64, l.Snapshot), make([]float64, l.Snapshot)}
	for round := from; round < from+200 && err == nil; round++ {
		messages, total := [2][]float64{make([]float64, p[0].Width()), make([]float64, p[0].Width())}, []float64(nil)
		p[0].Send(messages[0])
		p[1].Send(messages[1])
		for i, agent := range p {
			part := make([]float64, l.Sums+l.Maxima)
			err = errors.Join(err, agent.Update(messages[1-i], []bool{true}))
			if agent.Snapshot(snapshots[i], part[:l.Sums], part[l.Sums:]); total == nil {
				total = part
			} else {
				l.Combine(total, part)
			}
		}
		if v := p[0].Judge(task.Evidence{Sums: total[:l.Sums], Maxima: total[l.Sums:], Round: round, Fresh: true}); v.Advice != nil {
			err = errors.Join(err, p[0].(task.Adaptive).Retune(v.Advice), p[1].(task.Adaptive).Retune(v.Advice))
		}
	}
	for i, agent := range p {
		if got := agent.Answer(snapshots[i]).X; err != nil || !floats.EqualApprox(got, x, 1e-7) {
			t.Fatalf("agent %d has %v, want %v. %v", i, got, x, err)
		}
	}
}

func TestAQPFollowsALinearTermAndThenANewBound(t *testing.T) {
	own := func(linear float64, upper []float64) *task.Local {
		return &task.Local{QP: &task.QP{Hessian: [][]float64{{1, 0}, {0, 1}}, Linear: []float64{linear, -2}, Upper: upper}}
	}
	p := newPair(t, task.Settings{Kind: problem.Quadratic}, [2]*task.Local{own(-1, nil), own(-1, nil)})
	p.reach(t, 0, own(-7, nil), []float64{4, 2})
	p.reach(t, 200, own(-7, []float64{3, 5}), []float64{3, 2})
}

// The plan sees no rows at all, and the columns that come are in very different units.
func TestARegressionFollowsWeightedRows(t *testing.T) {
	for _, p := range []*table{{}, {l1: 2}, {logistic: true, l2: 0.1}} {
		settings, d := task.Settings{Kind: problem.LeastSquares, Intercept: true, L1: p.l1, L2: p.l2}, newDice(11)
		if p.intercept = true; p.logistic {
			settings.Kind = problem.Logistic
		}
		local := task.Local{Columns: []string{"a", "b"}}
		agents := newPair(t, settings, [2]*task.Local{&local, &local})
		for batch := range 3 {
			for range 20 { // a weight of k is k copies
				row, y, weight := []float64{1e3 * d.NormFloat64(), 50 + d.NormFloat64()}, pick(d, -1.0, 1), 1+d.IntN(3)
				local.Rows, local.Targets, local.Weights = append(local.Rows, row), append(local.Targets, y), append(local.Weights, float64(weight))
				p.rows, p.targets = append(p.rows, slices.Repeat([][]float64{row}, weight)...), append(p.targets, slices.Repeat([]float64{y}, weight)...)
			}
			next := local
			agents.reach(t, 200*batch, &next, p.solve(t))
		}
	}
}
