// Package kinds sends each problem to the package that plans and runs it.
package kinds

import (
	"context"
	"errors"
	"slices"

	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/allocation"
	"github.com/starling-consensus/starling/internal/problem/averaging"
	"github.com/starling-consensus/starling/internal/problem/convex"
	"github.com/starling-consensus/starling/internal/problem/coupled"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/problem/utility"
)

// Plan plans any problem.
func Plan(ctx context.Context, r *plan.Request) (*plan.Plan, error) {
	switch kind := r.Settings.Kind; {
	case kind == problem.Allocation:
		return allocation.Plan(ctx, r)
	case kind == problem.Utility:
		return utility.Plan(ctx, r)
	case kind == problem.Coupled:
		return coupled.Plan(ctx, r)
	case isMean(r):
		return averaging.Plan(ctx, r)
	}
	return convex.Plan(ctx, r)
}

// isMean reports whether the problem comes down to a mean, and the method is
// one that makes use of that.
func isMean(r *plan.Request) bool {
	general := func(c task.Curvature) bool { return c.Varies || c.Constrained }
	return !r.CustomMethod && !slices.Contains([]string{"gradient-tracking", "extra", "nids"}, r.Method) &&
		r.Settings.L1 == 0 && r.Settings.Kind != problem.Logistic && !slices.ContainsFunc(r.Curvatures, general)
}

// New builds one agent's task.
func New(spec task.Spec) (task.Task, error) {
	switch s := spec.Setup; {
	case s.Averaging != nil:
		return averaging.New(spec)
	case s.Convex != nil:
		return convex.New(spec)
	case s.Allocation != nil:
		return allocation.New(spec)
	case s.Utility != nil:
		return utility.New(spec)
	case s.Coupled != nil:
		return coupled.New(spec)
	}
	return nil, errors.New("the plan is for a kind of problem that this release does not know")
}
