// Package family sends each problem to the package that plans and runs it.
package family

import (
	"context"
	"errors"
	"slices"

	"github.com/starling-consensus/starling/internal/family/allocation"
	"github.com/starling-consensus/starling/internal/family/averaging"
	"github.com/starling-consensus/starling/internal/family/convex"
	"github.com/starling-consensus/starling/internal/family/coupled"
	"github.com/starling-consensus/starling/internal/family/utility"
	"github.com/starling-consensus/starling/internal/plan"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/task"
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
func New(seat task.Seat) (task.Task, error) {
	switch s := seat.Setup; {
	case s.Averaging != nil:
		return averaging.New(seat)
	case s.Convex != nil:
		return convex.New(seat)
	case s.Allocation != nil:
		return allocation.New(seat)
	case s.Utility != nil:
		return utility.New(seat)
	case s.Coupled != nil:
		return coupled.New(seat)
	}
	return nil, errors.New("the plan is for a kind of problem that this release does not know")
}
