package kinds

import (
	"context"
	"io"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/averaging"
	"github.com/starling-consensus/starling/internal/problem/convex"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// sharedX is the Family of the kinds whose agents agree on one x. Package
// averaging takes those that come down to a mean, and package convex the rest.
type sharedX struct{}

func (sharedX) Plan(ctx context.Context, r *plan.Request) (*plan.Plan, error) {
	switch {
	case !isMean(r):
		return convex.Plan(ctx, r)
	case r.Settings.Kind == problem.LeastSquares && convex.NeedsFrame(r):
		return convex.PlanLeastSquares(ctx, r)
	}
	return averaging.Plan(ctx, r)
}

func (sharedX) Refit(ctx context.Context, r *plan.Request, saved *plan.Plan) (err error) {
	saved.Setup.Own, err = convex.Refit(ctx, r, &saved.Setup)
	return err
}

func (sharedX) Own(*problem.Problem, int) task.Section { return nil }

func (sharedX) WriteStructure(io.Writer, *problem.Problem) {}

// isMean reports whether the problem comes down to a mean, and the method is
// one that makes use of that.
func isMean(r *plan.Request) bool {
	general := func(c task.Curvature) bool { return c.Varies || c.Constrained || c.Moments != nil && c.Hessian == nil }
	if r.Tracking && r.Settings.Kind != problem.Average { // the mean would change with the costs
		return false
	}
	return !r.CustomMethod && (r.Method == plan.Auto || method.Of(r.Method).Averages != 0) &&
		r.Settings.L1 == 0 && r.Settings.Kind != problem.Logistic && !slices.ContainsFunc(r.Curvatures, general)
}
