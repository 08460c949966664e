// Package allocation shares out a total: it minimises Σ fᵢ(xᵢ) subject to
// Σ xᵢ = total, or Σ xᵢ ≤ total. Economic dispatch is the case where the agents are buses.
//
// Theorems and equations are numbered as in E. Ghadimi, Accelerating Convergence
// of Large-scale Optimization Algorithms, PhD thesis, KTH, 2015.
package allocation

import (
	"context"
	"fmt"
	"slices"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem/design"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// descents are the methods whose every iterate meets the budget, the fastest first.
var descents = func() []string {
	names := method.Where(func(t method.Traits) bool { return t.KeepsSum })
	slices.SortFunc(names, func(a, b string) int { return method.Of(a).Averages - method.Of(b).Averages })
	return names
}()

// New implements task.Builder.
func (*Setup) New(spec task.Spec) (task.Task, error) {
	setup := setupOf(spec.Setup)
	switch {
	case setup == nil || setup.Dimension < 1 || spec.Setup.Agents < 1 || len(spec.Part.Weights) != spec.Degree:
		return nil, pricing.ErrPlan
	case spec.Cost != nil && (setup.ADMM == nil || setup.Search > 0):
		return nil, pricing.ErrOwnCost
	case setup.ADMM != nil:
		return newADMM(spec)
	}
	return newDescent(spec)
}

// Plan chooses the method, its weights and its parameters.
func (Family) Plan(ctx context.Context, r *plan.Request) (*plan.Plan, error) {
	c, err := survey(r)
	if err != nil {
		return nil, err
	}
	methods := c.methods()
	if err := pricing.Admit(r, methods); err != nil {
		return nil, err
	}
	switch {
	case r.Method == method.EdgeADMM:
		return planADMM(ctx, r, c, "chosen in the scenario")
	case slices.Contains(methods, r.Method):
		return planDescent(ctx, r, c, r.Method, "chosen in the scenario")
	case r.Method != plan.Auto:
		return nil, r.RefuseMethod(r.Method, c.objection(r.Method), methods)
	case c.obstacle != "":
		return planADMM(ctx, r, c, c.obstacle)
	case r.Noise > 0 && !pricing.WantsSteps(r):
		return planADMM(ctx, r, c, "noise would make the shares of a gradient method drift from the total")
	case pricing.WantsADMM(r) || r.Weights == design.Joint:
		return planADMM(ctx, r, c, "the scenario sets what only ADMM has")
	}
	name := methods[0]
	if pricing.WantsSteps(r) {
		name = method.HeavyBall
	}
	p, err := planDescent(ctx, r, c, name, "the fastest method whose every iterate meets the budget")
	slow := err == nil && pricing.Slow(r, p) || err != nil && !input.IsInvalid(err) && ctx.Err() == nil
	if slow && !pricing.WantsSteps(r) && r.Weights == plan.Auto {
		return planADMM(ctx, r, c, "the costs' curvatures are too far apart for a gradient method")
	}
	return p, err
}

// costs is what the planner makes of the curvatures.
type costs struct {
	dimension int
	shapes    []pricing.Shape
	varies    bool
	convex    bool   // some cost is not strongly convex
	single    bool   // there is one resource and the scenario's kind of cost, so a price can be certified
	obstacle  string // why only ADMM will do
}

func survey(r *plan.Request) (*costs, error) {
	c := &costs{dimension: max(1, len(r.Settings.Total))}
	c.single = c.dimension == 1 && !slices.ContainsFunc(r.Curvatures, pricing.Brought)
	for i, curvature := range r.Curvatures {
		id, d := r.Graph.IDs()[i], curvature.Dimension
		if d != c.dimension || len(curvature.Hessian) != d*d {
			return nil, plan.Refuse("problem."+totalKey(r.Problem.AtMost), "the total has %d numbers, but the cost of agent %q has %d variables", c.dimension, id, d)
		}
		shape := pricing.ShapeOf(curvature.Hessian, d)
		c.shapes = append(c.shapes, shape)
		c.varies, c.convex = c.varies || curvature.Varies, c.convex || !shape.Definite
		switch {
		case c.obstacle != "":
		case r.Async:
			c.obstacle = "in async mode a share that is passed on may be lost"
		case r.Tracking:
			c.obstacle = "the costs and demands change as the run goes"
		case r.Settings.Total == nil:
			c.obstacle = "generators have limits"
		case r.Problem.AtMost:
			c.obstacle = "the total is a limit, which need not be reached"
		case pricing.Brought(curvature):
			c.obstacle = fmt.Sprintf("the cost of agent %q comes from a program", id)
		case curvature.Constrained:
			c.obstacle = fmt.Sprintf("agent %q has constraints of its own", id)
		case !shape.Definite && curvature.Swell == 0:
			c.obstacle = fmt.Sprintf("the cost of agent %q is not strictly convex", id)
		}
	}
	return c, nil
}

// methods returns those that can solve the problem, the fastest descent first.
func (c *costs) methods() []string {
	switch {
	case c.obstacle != "":
		return []string{method.EdgeADMM}
	case c.varies:
		return slices.Concat(descents[1:], []string{method.EdgeADMM})
	}
	return slices.Concat(descents, []string{method.EdgeADMM})
}

// objection says why a method is not among methods.
func (c *costs) objection(name string) string {
	switch {
	case slices.Contains(descents, name) && c.obstacle != "":
		return c.obstacle
	case name == method.Chebyshev:
		return "its changing steps hold for quadratic costs only"
	case name == method.DualAscent:
		return "each step of the price would need the sum of all shares"
	case name == method.NodeADMM:
		return "shares are settled edge by edge"
	}
	return "it makes agents agree on one x, and here each has a share of its own"
}
