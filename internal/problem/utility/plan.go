package utility

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/spectrum"
	"github.com/starling-consensus/starling/internal/problem/design"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Plan chooses the method and its first parameters.
//
// A lost flow frees its share. A lost link limits nobody any more: its flows
// keep the rest of their routes.
func (Family) Plan(_ context.Context, r *plan.Request) (*plan.Plan, error) {
	methods := []string{method.DualAscent, method.EdgeADMM}
	if r.Async {
		methods = methods[1:]
	}
	if err := pricing.Admit(r, methods); err != nil {
		return nil, err
	}
	if r.Method != plan.Auto && !slices.Contains(methods, r.Method) {
		return nil, r.RefuseMethod(r.Method, objection(r.Method), methods)
	}
	n, err := survey(r)
	if err != nil {
		return nil, err
	}
	build, reason := planAscent, "links raise their prices while they are overloaded, with momentum"
	switch {
	case r.Method == method.EdgeADMM:
		build = planADMM
	case r.Async:
		build, reason = planADMM, "the one method that is safe without waiting"
	case r.Method == plan.Auto && pricing.WantsADMM(r):
		build, reason = planADMM, "the scenario sets what only ADMM has"
	}
	p, err := build(r, n)
	if err != nil {
		return nil, err
	}
	if p.Reason, p.Notes = reason, n.notes; r.Method != plan.Auto {
		p.Reason = "chosen in the scenario"
	}
	for i := range p.Parts {
		p.Parts[i].Own = &Part{Partners: n.partners[i]}
	}
	return p, nil
}

func objection(name string) string {
	switch {
	case name == method.DualAscent:
		return "its momentum needs every price and rate in step, and async mode does not wait"
	case method.Of(name).KeepsSum:
		return "it moves shares of one budget, and here each link has its own (dual-ascent is heavy-ball on the prices)"
	}
	return "it makes agents agree on one x, and here each flow has a rate of its own"
}

// network is the routes of one epoch, by place in the graph.
type network struct {
	routes   [][]int // nil for a link
	slopes   []float64
	partners [][]Partner
	notes    []string
}

func survey(r *plan.Request) (*network, error) {
	g, ids := r.Graph, r.Graph.IDs()
	n := &network{routes: make([][]int, g.Len()), slopes: make([]float64, g.Len()), partners: make([][]Partner, g.Len())}
	flows := 0
	for _, f := range r.Problem.Flows {
		i, here := slices.BinarySearch(r.Nodes, f.Node)
		if !here {
			continue
		}
		if c := r.Curvatures[i]; len(c.Hessian) != 1 || !(c.Hessian[0] > 0) || math.IsInf(c.Hessian[0], 1) {
			return nil, plan.Refuse("problem.flows", "the weight of flow %q and the capacities on its route are too far apart for float64; rescale them", ids[i])
		}
		flows++
		n.slopes[i] = 1 / r.Curvatures[i].Hessian[0]
		for _, node := range f.Route {
			j, here := slices.BinarySearch(r.Nodes, node)
			if !here {
				continue
			}
			forth, joined := slices.BinarySearch(g.Neighbours(i), j)
			if !joined {
				return nil, fmt.Errorf("flow %q can no longer hear the price of link %q on its route", ids[i], ids[j])
			}
			back, _ := slices.BinarySearch(g.Neighbours(j), i)
			n.routes[i] = append(n.routes[i], j)
			n.partners[i] = append(n.partners[i], Partner{Node: node, Neighbour: forth, Weight: n.slopes[i]})
			n.partners[j] = append(n.partners[j], Partner{Node: f.Node, Neighbour: back, Weight: n.slopes[i]})
		}
		if n.routes[i] == nil && math.IsInf(f.Upper, 1) {
			return nil, fmt.Errorf("flow %q has lost every link on its route and has no upper bound, so nothing limits its rate", ids[i])
		}
		if len(n.routes[i]) < len(f.Route) && n.notes == nil {
			n.notes = []string{"the capacities of the links that are absent no longer limit their flows"}
		}
	}
	if flows == 0 {
		return nil, fmt.Errorf("no flow is left to share the links")
	}
	return n, nil
}

// planAscent guesses the spectrum of R·diag(slopes)·Rᵀ as if every link were full.
func planAscent(r *plan.Request, n *network) (*plan.Plan, error) {
	scale := slices.Repeat([]float64{1}, len(n.routes))
	bound := make([]float64, len(n.routes))
	for s, route := range n.routes {
		for _, l := range route {
			bound[l] += float64(n.slopes[s] * float64(len(route)))
		}
	}
	name := r.Weights
	switch {
	case name == plan.Auto && (r.Step != nil || r.Momentum != nil && *r.Momentum == 0 && alike(bound)):
		name = design.Unit
	case name == plan.Auto || name == design.Optimal:
		name = design.Local
	case name != design.Unit && name != design.Local:
		return nil, pricing.RefuseWeights(r, method.DualAscent, design.Local, design.Unit)
	}
	setup := &Setup{Scaled: name == design.Local, FixedStep: r.Step != nil, FixedMomentum: r.Momentum != nil}
	for l, b := range bound {
		if setup.Scaled && b > 0 {
			scale[l], bound[l] = 1/math.Sqrt(b), 1
		}
	}
	eigen, err := spectrum.Operator(len(scale), func(dst, x []float64) {
		clear(dst)
		for s, route := range n.routes {
			price := 0.0
			for _, l := range route {
				price += scale[l] * x[l]
			}
			for _, l := range route {
				dst[l] += scale[l] * n.slopes[s] * price
			}
		}
	})
	if err != nil {
		return nil, err
	}
	// Links that are not full will drop out, so the guess is kept from the extreme.
	setup.Largest = headroom * max(slices.Max(bound), eigen.High)
	const widestGuess = 30
	setup.Smallest = max(eigen.Low, setup.Largest/widestGuess)
	tuning, err := r.Tune(method.DualAscent, algorithms.Spectrum{Smallest: setup.Smallest, Largest: setup.Largest})
	if err != nil {
		return nil, err
	}
	return &plan.Plan{
		Setup:   task.Setup{Method: method.DualAscent, Parameters: tuning.Parameters, Agents: len(scale), Own: setup},
		Parts:   make([]task.Part, len(scale)),
		Weights: name, Factor: tuning.Factor, RoundsPerIteration: 2, Rounds: 2 * plan.Iterations(tuning.Factor, r.Tolerance),
		Spectrum: plan.Spectrum{Smallest: setup.Smallest, Largest: setup.Largest},
	}, nil
}

// alike reports whether one step can serve all links, as in the plain method (4.32).
func alike(slopes []float64) bool {
	const spread = 100 // beyond it the flattest link takes thousands of iterations
	most := slices.Max(slopes)
	return !slices.ContainsFunc(slopes, func(s float64) bool { return s > 0 && s < most/spread })
}

// planADMM weighs each edge by its flow's slope. A link and its flows form a
// star, whose eigenvalues are 1 and 2.
func planADMM(r *plan.Request, n *network) (*plan.Plan, error) {
	if !slices.Contains([]string{plan.Auto, design.Local, design.Optimal, design.Unit}, r.Weights) {
		return nil, pricing.RefuseWeights(r, method.EdgeADMM, design.Local, design.Unit)
	}
	channels := 0
	for _, partners := range n.partners {
		channels += len(partners)
	}
	p, m, err := pricing.PlanADMM(r, 1, 2, channels, r.Extrapolates())
	if err != nil {
		return nil, err
	}
	p.Setup.Own, p.Weights = &Setup{ADMM: m}, design.Local
	if r.Weights == design.Unit {
		p.Weights = r.Weights
		for _, partners := range n.partners {
			for k := range partners {
				partners[k].Weight = 1
			}
		}
	}
	return p, nil
}
