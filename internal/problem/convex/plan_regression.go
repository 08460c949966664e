package convex

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/glm"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/plan"
)

const (
	// Beyond this many coefficients, the d×d matrices in checks and in Newton's steps
	// take longer than the rounds that they save, if scaling alone is good enough.
	wholeFrameLimit = 160
	// It is if no column's variance is inflated by more than this by the others,
	// which is the usual mark of collinearity, and if l2 has at least this share in
	// every column's curvature, since it alone then bounds the error.
	harmlessInflation, leastRidge = 10, 1e-6
)

// poolRows adds up the moments of the agents' rows.
func poolRows(r *plan.Request) (*glm.Pool, error) {
	first := &r.Curvatures[0]
	loss, parts := r.Settings.Loss(first.Classes), make([]*glm.Moments, len(r.Curvatures))
	for i, c := range r.Curvatures {
		if parts[i] = c.Moments; c.Dimension != first.Dimension || !c.Moments.Fits(len(first.Columns), first.Dimension/loss.Outputs) {
			return nil, plan.Refuse("problem", "agent %s does not describe its rows as this release does; upgrade it", r.Graph.IDs()[i])
		}
	}
	pool, err := glm.NewPool(parts, len(first.Columns), r.Settings.Intercept, loss, r.Settings.L2)
	if err == nil && pool.Rows == 0 && !r.Tracking {
		err = plan.Refuse("problem", "no agent has any rows")
	}
	return pool, refuseColumns(r, err)
}

// refuseColumns gives the columns of a glm.ColumnError their names.
func refuseColumns(r *plan.Request, err error) error {
	if bad, ok := errors.AsType[*glm.ColumnError](err); ok {
		return plan.Refuse("problem", "%s %s", nameColumns(r.Curvatures[0].Columns, bad.Columns), bad.Reason)
	}
	return err
}

// whiten returns the whole frame of a pool, and a note if there are many optima.
func whiten(ctx context.Context, r *plan.Request, pool *glm.Pool) (w *glm.Whitening, notes []string, err error) {
	if w, err = pool.Whiten(ctx); err != nil {
		return nil, nil, refuseColumns(r, err)
	}
	if d := w.Width(); w.Flat > 0 {
		notes = append(notes, fmt.Sprintf("the columns have rank %d of %d, to within their rounding, so if there is an optimum there may be many; see %s",
			d-w.Flat, d, nameColumns(r.Curvatures[0].Columns, w.Dependent)))
	}
	return w, notes, nil
}

// frameRows chooses a regression's frame.
func (p *planner) frameRows(ctx context.Context, s, saved *Setup) (err error) {
	if p.pool, err = poolRows(p.Request); err != nil {
		return err
	}
	s.Varies = p.Settings.Kind == problem.Logistic || p.Tracking
	splits := !p.CustomMethod && (method.Of(p.Method).IsADMM() || cmp.Or(p.Method, plan.Auto) == plan.Auto && p.Step == nil && p.Momentum == nil && !p.Graph.Directed())
	scales := !p.pool.HasGram() || p.pool.Rows == 0 && s.Dimension > wholeFrameLimit
	if saved != nil {
		scales = scales || saved.Frame != nil && saved.Frame.Scale != nil
	} else if !scales && splits && !p.Tracking && s.Dimension > wholeFrameLimit {
		scales = p.pool.Ridge() >= leastRidge && p.pool.Inflation() <= harmlessInflation
	}
	if scales {
		if s.Frame = p.pool.Scale(); p.Settings.L2 == 0 {
			p.result.Notes = append(p.result.Notes, "with so many features and no l2, the error is only estimated from the rate of progress; l2 above 0 gives it a bound")
		}
		return nil
	}
	if p.Tracking { // later rows may differ from these in any direction
		s.Frame = p.pool.Open()
		return nil
	}
	if p.whitening, p.result.Notes, err = whiten(ctx, p.Request, p.pool); err != nil {
		return err
	}
	if s.Frame = &p.whitening.Frame; !s.Varies {
		s.Hessian = p.whitening.Hessian()
	}
	if p.Settings.L1 > 0 {
		s.Frame.RefineInverse()
	}
	return nil
}

// stiffestAsGiven returns the largest eigenvalue that any agent's Hessian can have, in
// the user's coefficients.
func (p *planner) stiffestAsGiven() (top float64) {
	rows := small.Basis(slices.Collect(slices.Chunk(p.Frame.Inverse, p.Frame.Width())))
	axes := small.Axes(len(rows))
	for _, axis := range axes {
		p.Frame.Centre(axis)
		copy(axis, rows.Project(axis))
	}
	for i := range p.Curvatures {
		values, _ := small.Eigen(axes.Reduce(p.ownHessian(i)), len(axes))
		top = max(top, small.MaxAbs(values))
	}
	return top * p.loss.Most() / p.loss.AtZero()
}

// scaledPenalty returns the curvature to which ADMM's first penalty is matched in a
// frame that only scales. With fewer rows than features that is l2's, in which
// each agent's cost curves in nearly all directions. The few in which its rows
// make it stiff raise the best penalty to about ridgePenalty times as much.
func (p *planner) scaledPenalty() float64 {
	const ridgePenalty = 5
	if !p.pool.Underdetermined() {
		return 1
	}
	return min(ridgePenalty*p.Settings.L2*p.Frame.Scale[0]*p.Frame.Scale[0], 1)
}
