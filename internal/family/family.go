// Package family sends each problem to the package that plans and runs it.
package family

import (
	"context"
	"errors"
	"slices"

	"github.com/starling-consensus/starling/internal/plan"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/task"
)

type family struct {
	plan  func(context.Context, *plan.Request) (*plan.Plan, error)
	build func(task.Seat) (task.Task, error)
}

var errUnknown = errors.New("the plan is for a kind of problem that this release does not know")

// Plan plans any problem.
func Plan(ctx context.Context, r *plan.Request) (*plan.Plan, error) {
	name := "convex"
	switch kind := r.Settings.Kind; {
	case kind == problem.Allocation || kind == problem.Utility || kind == problem.Coupled:
		name = string(kind)
	case isMean(r):
		name = "averaging"
	}
	if f, ok := families[name]; ok {
		return f.plan(ctx, r)
	}
	return nil, errUnknown
}

// isMean reports whether the problem comes down to a mean, and the method is
// one that makes use of that.
func isMean(r *plan.Request) bool {
	general := func(c task.Curvature) bool { return c.Varies || c.Constrained }
	return !r.CustomMethod && !slices.Contains([]string{"gradient-tracking", "extra", "nids"}, r.Method) &&
		r.Settings.L1 == 0 && r.Settings.Kind != problem.Logistic && !slices.ContainsFunc(r.Curvatures, general)
}

// New builds one agent's task.
func New(seat task.Seat) (task.Task, error) {
	name := ""
	switch s := seat.Setup; {
	case s.Averaging != nil:
		name = "averaging"
	case s.Convex != nil:
		name = "convex"
	case s.Allocation != nil:
		name = "allocation"
	case s.Utility != nil:
		name = "utility"
	case s.Coupled != nil:
		name = "coupled"
	}
	if f, ok := families[name]; ok {
		return f.build(seat)
	}
	return nil, errUnknown
}
