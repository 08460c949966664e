// Package kinds is the table of the kinds of problem. The loader, the schema, the
// planner and the agents all find a kind's code through it.
package kinds

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/allocation"
	"github.com/starling-consensus/starling/internal/problem/averaging"
	"github.com/starling-consensus/starling/internal/problem/control"
	"github.com/starling-consensus/starling/internal/problem/convex"
	"github.com/starling-consensus/starling/internal/problem/coupled"
	"github.com/starling-consensus/starling/internal/problem/load"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/powerflow"
	"github.com/starling-consensus/starling/internal/problem/regression"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/problem/utility"
)

var table = []Kind{
	{Name: problem.Average, Keys: averaging.DefaultKeys(), Family: sharedX{}},
	{Name: problem.Quadratic, Keys: convex.Keys{}, Family: sharedX{}},
	{Name: problem.LeastSquares, Keys: regression.Keys{}, Family: sharedX{}},
	{Name: problem.Logistic, Keys: regression.Keys{}, Family: sharedX{}},
	{Name: problem.Allocation, Keys: allocation.Keys{}, Family: allocation.Family{}, OwnAnswers: true, OwnCosts: true},
	{Name: problem.Utility, Keys: utility.Keys{}, Family: utility.Family{}, OwnAnswers: true},
	{Name: problem.Coupled, Keys: coupled.Keys{}, Family: coupled.Family{}, OwnAnswers: true, OwnCosts: true},
	{Name: powerflow.Kind, Keys: powerflow.Keys{}, Family: coupled.Family{}, OwnAnswers: true},
	{Name: control.Kind, Keys: control.Keys{}, Family: control.Family{}, OwnAnswers: true},
	{Name: problem.Custom, Keys: convex.CustomKeys{}, Family: sharedX{}, OwnCosts: true},
}

// Kind is one row of the table. Its code stands behind interfaces, so that the
// linker leaves loaders and planners out of the agent program.
type Kind struct {
	Name   problem.Kind
	Keys   load.Keys // with their defaults
	Family Family
	// OwnAnswers says that each agent has an x of its own, and not a copy of a shared one.
	OwnAnswers bool
	// OwnCosts says that a program may bring the costs, if the problem is private.
	OwnCosts bool
}

// Family is the mathematics that solves one or more kinds.
type Family interface {
	// Plan is a planner as package plan describes it. The Setup that it returns
	// builds the agents' tasks.
	Plan(context.Context, *plan.Request) (*plan.Plan, error)
	// Own returns a node's task.Local.Own, or nil.
	Own(p *problem.Problem, node int) task.Section
	// WriteStructure writes what Plan reads of p beside the curvatures. Saved
	// plans hold a digest of it, so it may not change for a released problem.
	WriteStructure(w io.Writer, p *problem.Problem)
}

// Refitter is a Family that must bring a saved plan up to date before it is used
// again, because the plan's fingerprints do not vouch for all of its Setup.
type Refitter interface {
	Refit(ctx context.Context, r *plan.Request, saved *plan.Plan) error
}

// All returns every kind.
func All() []Kind { return table }

// Names returns the name of every kind.
func Names() []string {
	names := make([]string, len(table))
	for i, k := range table {
		names[i] = string(k.Name)
	}
	return names
}

// Of returns the kind of a loaded problem.
func Of(name problem.Kind) *Kind {
	return &table[slices.IndexFunc(table, func(k Kind) bool { return k.Name == name })]
}

// Plan plans any problem.
func Plan(ctx context.Context, r *plan.Request) (*plan.Plan, error) {
	kind := Of(r.Settings.Kind)
	if kind.OwnAnswers && r.Graph.Directed() {
		return nil, plan.Refuse("graph.directed", "the agents of kind %s settle each link between its two ends, so they need two-way links", kind.Name)
	}
	p, err := kind.Family.Plan(ctx, r)
	if err == nil && r.Graph.Directed() && !r.CustomMethod && !method.Of(p.Setup.Method).OneWay() {
		return nil, plan.Refuse("graph.directed", "this problem needs %s, which needs two-way links; on one-way links there are %s, for averages and smooth costs",
			p.Setup.Method, strings.Join(method.Where(method.Traits.OneWay), " and "))
	}
	return p, err
}

// LocalOf returns what the scenario holds of one node's cost. For a private
// problem that is only what ties the node to others.
func LocalOf(p *problem.Problem, node int) task.Local {
	local := task.LocalOf(p, node)
	local.Own = Of(p.Kind).Family.Own(p, node)
	return local
}

// New builds one agent's task.
func New(spec task.Spec) (task.Task, error) {
	if spec.Setup.Own == nil {
		return nil, errors.New("the plan is for a kind of problem that this release does not know")
	}
	return spec.Setup.Own.New(spec)
}
