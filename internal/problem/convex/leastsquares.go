package convex

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/glm"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/averaging"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
)

const (
	// Package averaging solves least squares from AᵀA in float64. That is left to it
	// while no column's variance is inflated by more than this, so that half the
	// digits remain.
	plainInflation = 1e8
	// biasShare is the part of the tolerance that is kept for the error of the frame.
	biasShare = 1.0 / 16
)

// LeastSquares is the Setup of least squares with no ℓ1 term, on columns that need
// a frame. With H the summed Hessian, the optimum is the mean of the agents'
// n·H⁻¹Aᵢᵀyᵢ. Each agent works its own out in the frame, with twice the digits of a
// float64, and they are then averaged like any values.
type LeastSquares struct {
	Frame *glm.Frame `json:"frame"`
	// Correction is I − H⁻¹ in the frame, where it is small.
	Correction []float64 `json:"correction"`
	// The 2-norm of the coefficients times these is how far rounding the rows can move them.
	Sensitivity []float64 `json:"sensitivity,omitempty"`
	// Weakest names the columns that are nearest to dependent.
	Weakest string           `json:"weakest,omitempty"`
	Mean    *averaging.Setup `json:"mean"`
}

// Key implements task.Section.
func (*LeastSquares) Key() string { return "least_squares" }

// NeedsFrame reports whether the rows of a least-squares problem are beyond package
// averaging: sparse, weighted, with a large offset in the target, or ill-conditioned.
func NeedsFrame(r *plan.Request) bool {
	d := r.Curvatures[0].Dimension
	if d < 1 {
		return false
	}
	h := make([]float64, d*d)
	for _, c := range r.Curvatures {
		if len(c.Hessian) != d*d || c.Moments != nil && (!c.Moments.Plain || c.Moments.Rows > 1 && c.Moments.Level != 0) {
			return true
		}
		small.AddScaled(h, 1, c.Hessian)
	}
	for j := range r.Curvatures[0].Columns {
		h[j*d+j] += r.Settings.L2
	}
	return !(glm.Inflation(h, d) <= plainInflation)
}

// PlanLeastSquares plans a problem that NeedsFrame, and whose agents have Gram matrices.
func PlanLeastSquares(ctx context.Context, r *plan.Request) (*plan.Plan, error) {
	s, notes, err := newLeastSquares(ctx, r)
	if err != nil {
		return nil, err
	}
	mean := *r
	mean.Settings, mean.Curvatures = task.Settings{Kind: problem.Average}, slices.Repeat([]task.Curvature{{Dimension: s.Frame.Width()}}, r.Graph.Len())
	p, err := averaging.Plan(ctx, &mean)
	if err != nil {
		return nil, err
	}
	s.Mean, p.Setup.Own, p.Notes = task.As[*averaging.Setup](p.Setup.Own), s, append(p.Notes, notes...)
	return p, nil
}

func newLeastSquares(ctx context.Context, r *plan.Request) (*LeastSquares, []string, error) {
	pool, err := poolRows(r)
	if err != nil {
		return nil, nil, err
	}
	if !pool.HasGram() {
		return nil, nil, plan.Refuse("problem", "the plan is for a table with fewer features; make a new plan")
	}
	w, notes, err := whiten(ctx, r, pool)
	if err != nil {
		return nil, nil, err
	}
	d := w.Width()
	s := &LeastSquares{Frame: &w.Frame, Correction: w.Excess, Sensitivity: w.Sensitivity(), Weakest: nameColumns(r.Curvatures[0].Columns, w.Weakest)}
	hessian := small.Identity(1, d)
	small.AddScaled(hessian, 1, w.Excess)
	factor, err := small.Factorise(hessian, d)
	if err != nil {
		return nil, nil, plan.Refuse("problem", "%s", s.tooDependent())
	}
	for row := range slices.Chunk(s.Correction, d) { // I − (I + E)⁻¹ = (I + E)⁻¹E
		factor.Solve(row)
	}
	return s, notes, ctx.Err()
}

func (s *LeastSquares) tooDependent() string {
	return s.Weakest + " depend on each other to nearly all their digits; drop one of them, or raise l2"
}

// New implements task.Builder.
func (s *LeastSquares) New(spec task.Spec) (task.Task, error) {
	if spec.Local == nil || spec.Settings == nil || spec.Settings.Kind != problem.LeastSquares {
		return nil, errors.New("the plan is for least squares, and the agent has no rows")
	}
	t, err := spec.Local.Table(spec.Settings)
	if err != nil {
		return nil, err
	}
	d := t.Width()
	if !s.Frame.Fits(t) || s.Frame.Scale != nil || len(s.Correction) != d*d || len(s.Sensitivity) > d || s.Mean == nil {
		return nil, fmt.Errorf("the plan does not fit the agent: it is not for %d coefficients", d)
	}
	projected, agents := s.Frame.Project(t), float64(spec.Setup.Agents)
	plain := small.Rounded(projected)
	for j, v := range projected {
		projected[j] = v.Minus(small.Wide{High: small.Dot(plain, s.Correction[j*d:])}).Times(small.Wide{High: agents})
	}
	setup, value := *spec.Setup, s.Frame.User(projected)
	setup.Own = s.Mean
	extra := append(slices.Clone(value), float64(small.Epsilon/2*small.MaxAbs(value)))
	a := &averagedFit{setup: s, table: t, l2: spec.Settings.L2 / agents, stop: spec.Stop, extra: small.Scaled(1/agents, extra)}
	spec.Setup, spec.Settings, spec.Local = &setup, &task.Settings{Kind: problem.Average}, &task.Local{Value: value}
	spec.Stop = task.Stop{Tolerance: (1 - biasShare) * a.stop.Tolerance, Absolute: (1 - biasShare) * a.stop.Absolute}
	mean, err := s.Mean.New(spec)
	if err != nil {
		return nil, err
	}
	a.meanTask = mean.(meanTask)
	return a, nil
}

// meanTask is what the Task of an average offers.
type meanTask interface {
	task.Task
	task.Adaptive
	task.Pacer
	task.Scaled
	task.Heir
	task.Echoer
}

// averagedFit is the Task of LeastSquares.
type averagedFit struct {
	meanTask
	setup *LeastSquares
	table *glm.Rows
	l2    float64
	stop  task.Stop
	// extra follows the average's own sums: the agent's value, and how much rounding
	// has changed it, both over the number of agents.
	extra []float64
	bias  float64 // at the root: how far the frame's error can put the mean off
}

func (a *averagedFit) Layout() task.Layout {
	l := a.meanTask.Layout()
	l.Sums += len(a.extra)
	return l
}

func (a *averagedFit) Snapshot(snapshot, sums, maxima []float64) {
	own := len(sums) - len(a.extra)
	a.meanTask.Snapshot(snapshot, sums[:own], maxima)
	copy(sums[own:], a.extra)
}

func (a *averagedFit) Judge(e task.Evidence) task.Verdict {
	d, own := a.table.Width(), len(e.Sums)-len(a.extra)
	x, rounding := e.Sums[own:][:d], e.Sums[own+d]
	if a.bias == 0 {
		a.bias = a.setup.Frame.Bias(x)
	}
	e.Sums = e.Sums[:own]
	v := a.meanTask.Judge(e)
	excused := 2 * rounding
	if v.Rounding {
		excused += v.Error
	}
	if v.Error += rounding + a.bias; v.Status != task.Converged && v.Status != task.Stalled {
		return v
	}
	sensitivity := 0.0
	for j, s := range a.setup.Sensitivity {
		sensitivity = small.Hypot(sensitivity, s*x[j])
	}
	switch {
	case v.Error <= a.stop.Allowed(max(small.MaxAbs(x)-v.Error, 0)):
		v.Status, v.Rounding, v.Reason = task.Converged, false, ""
	case v.Error <= max(sensitivity, excused):
		v.Status, v.Rounding, v.Reason = task.Converged, true, ""
	case v.Status == task.Converged:
		v.Status, v.Rounding, v.Reason = task.Stalled, false, a.setup.tooDependent()
	}
	return v
}

func (a *averagedFit) Answer(snapshot []float64) task.Answer {
	x := a.meanTask.Answer(snapshot).X
	features := x[:a.table.Features]
	return task.Answer{X: x, Objective: a.table.Total(glm.Loss{Outputs: 1}, x) + float64(a.l2/2*small.Dot(features, features))}
}

func (a *averagedFit) Inherit(previous task.Task, slots []int) error {
	if old, ok := previous.(*averagedFit); ok {
		previous = old.meanTask
	}
	return a.meanTask.Inherit(previous, slots)
}
