package control

import (
	"context"
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/control/plant"
	"github.com/starling-consensus/starling/internal/problem/coupled"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Family is this package's entry in the table of kinds.
type Family struct{}

// Plan plans one step as a coupled problem. Every step has the same matrices.
func (Family) Plan(ctx context.Context, r *plan.Request) (*plan.Plan, error) {
	s := r.Problem.Detail.(*System)
	// The root's advice would come too late for a step of a few rounds, or for a state that keeps changing.
	unaided := s.Budget > 0 || r.Tracking
	switch {
	case pricing.Inexact(r):
		return nil, plan.Refuse("network", "kind mpc needs links that leave its numbers as they are, since they also carry the simulated plant; remove bits and noise")
	case len(r.Nodes) < len(s.Subsystems):
		return nil, plan.Refuse("problem.agents", "the plant cannot be controlled without all %d of its agents, and only %d are there", len(s.Subsystems), len(r.Nodes))
	case unaided && r.Extrapolation != nil && *r.Extrapolation:
		return nil, plan.Refuse("algorithm.extrapolation", "it needs the root to see one problem for many rounds, so it cannot go with rounds_per_step or with measured states")
	}
	step := *r
	if unaided {
		step.Extrapolation = new(false)
	}
	p, err := coupled.Family{}.Plan(ctx, &step)
	if err != nil {
		return nil, err
	}
	setup := &Setup{Coupled: task.As[*coupled.Setup](p.Setup.Own), Budget: s.Budget}
	p.Setup.Own, p.Setup.Tracking, p.Notes = setup, r.Tracking, nil
	if r.Method == plan.Auto {
		p.Reason = "it starts from the last step's plan, and keeps each agent's own constraints in every round"
	}
	if admm := setup.Coupled.ADMM; unaided {
		admm.Adaptive, admm.Calibrate = false, false
	}
	for node, sub := range s.Subsystems {
		part := &Part{Coupled: task.As[*coupled.Part](p.Parts[node].Own), Neighbours: r.Graph.Neighbours(node)}
		if p.Parts[node].Own = part; len(part.Coupled.Rows) != len(s.shifts[node]) {
			return nil, plan.Refuse("graph", "agent %q would have to relay between agents that share a signal or a limit; kind mpc needs a link between them", r.Graph.IDs()[node])
		}
		for _, signal := range sub.signals {
			if setup.Signal = max(setup.Signal, signal.size()); !slices.Contains(part.Neighbours, signal.from) {
				return nil, plan.Refuse("graph", "kind mpc needs the link between the agents %q and %q", r.Graph.IDs()[node], r.Graph.IDs()[signal.from])
			}
		}
	}
	return p, nil
}

// Own returns a node's Local.
func (Family) Own(p *problem.Problem, node int) task.Section {
	s := p.Detail.(*System)
	sub, l := s.Subsystems[node], s.layOut(node)
	flat := func(m mat.Matrix) []float64 { return slices.Concat(plant.Rows(m)...) }
	var model mat.Dense
	model.Augment(sub.A, sub.B)
	local := &Local{
		Sides: task.As[coupled.Sides](coupled.Family{}.Own(p, node)), Shift: s.shifts[node], Steps: s.Steps,
		State: sub.Operating.State, Input: sub.Operating.Input, Lower: sub.Lower.Input, Upper: sub.Upper.Input,
		Model: flat(&model), Disturbances: sub.disturbances,
	}
	for n, signal := range sub.signals {
		local.Received = append(local.Received, Signal{Node: signal.from, Matrix: flat(signal.effect), Planned: l.firstSignal[n]})
	}
	for to, other := range s.Subsystems {
		for _, signal := range other.signals {
			if signal.from == node {
				local.Sent = append(local.Sent, Signal{Node: to, Matrix: flat(signal.reading)})
			}
		}
	}
	return local
}

// WriteStructure writes what the planner reads of p beside the curvatures.
func (Family) WriteStructure(w io.Writer, p *problem.Problem) {
	coupled.Family{}.WriteStructure(w, p)
	fmt.Fprintln(w, p.Detail.(*System).Budget)
}
