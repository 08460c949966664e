package convex

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// planner holds a plan while it is made.
type planner struct {
	*plan.Request
	shape
	method string
	result *plan.Plan
}

// Plan chooses the method, its weights and its parameters.
func Plan(ctx context.Context, r *plan.Request) (*plan.Plan, error) {
	if r.Distributed {
		return nil, plan.Refuse("algorithm.tuning", "agents cannot tune this method for this %s problem by themselves; use coordinator", r.Settings.Kind)
	}
	setup, err := pool(r)
	if err != nil {
		return nil, err
	}
	p := &planner{Request: r, shape: newShape(setup, &r.Settings), result: &plan.Plan{RoundsPerIteration: 1, Unpredicted: true}}
	if err := p.choose(); err != nil {
		return nil, err
	}
	p.result.Setup = task.Setup{Method: p.method, Agents: r.Graph.Len(), Async: r.Async, Tracking: r.Tracking, Own: setup}
	p.result.Certified = !p.Varies && !p.Constrained
	p.Probed = p.probed()
	spectrum, err := p.weigh(ctx)
	if err != nil {
		return nil, err
	}
	p.result.Spectrum.Smallest, p.result.Spectrum.Largest = spectrum.Smallest, spectrum.Largest
	switch p.oracle() {
	case method.ProxOracle:
		err = p.tuneADMM(spectrum)
	case method.GradientOracle:
		err = p.tuneGradient(spectrum)
	default:
		err = p.tuneDual(spectrum)
	}
	if bad := (*algorithms.ParameterError)(nil); errors.As(err, &bad) {
		return nil, plan.Refuse("algorithm."+bad.Parameter, "%s", bad.Reason)
	} else if err != nil {
		return nil, err
	}
	return p.result, nil
}

// pool adds up the agents' curvatures.
func pool(r *plan.Request) (*Setup, error) {
	d := r.Curvatures[0].Dimension
	if d < 1 {
		return nil, plan.Refuse("problem", "the costs have no variables")
	}
	s := &Setup{Dimension: d, WeightUnit: 1}
	if r.Settings.Kind == problem.Average && !r.Curvatures[0].Varies {
		return s, nil
	}
	s.Hessian = make([]float64, d*d)
	for i, c := range r.Curvatures {
		if len(c.Hessian) != d*d {
			return nil, plan.Refuse("problem", "the cost of agent %s has %d variables, and the first one's has %d", r.Graph.IDs()[i], c.Dimension, d)
		}
		if floats.Add(s.Hessian, c.Hessian); !small.Finite(s.Hessian) {
			return nil, plan.Refuse("problem", "the Hessian of agent %s's cost is not finite at x = 0", r.Graph.IDs()[i])
		}
		s.Varies, s.Constrained = s.Varies || c.Varies, s.Constrained || c.Constrained
	}
	for j, l2 := range newPenalties(&r.Settings, d, 1).l2 {
		s.Hessian[j*d+j] += l2
	}
	return s, nil
}

// oracle is what the method asks of the agents' costs.
func (p *planner) oracle() method.Oracle {
	if p.CustomMethod {
		return method.GradientOracle
	}
	return method.Of(p.method).Oracle
}

// choose settles the method, or refuses the user's.
func (p *planner) choose() error {
	p.method, p.result.Reason = p.Method, "as asked"
	if p.CustomMethod {
		if p.hasOwnProx() {
			return plan.Refuse("algorithm.name", "the stopping rule needs a gradient to judge a program's own method by, "+
				"and a cost with its own Prox may hide constraints; drop Prox, or use %s", method.Either(p.able()))
		}
		return nil
	}
	if cmp.Or(p.method, plan.Auto) == plan.Auto {
		p.method, p.result.Reason = method.EdgeADMM, "it takes any convex cost, and its metric undoes the data's conditioning"
		if (p.Step != nil || p.Momentum != nil) && p.Penalty == nil && p.Relaxation == nil {
			p.chooseForSteps()
		}
	}
	if reason := p.obstacle(p.method); reason != "" {
		return p.RefuseMethod(p.method, reason, p.able())
	}
	return nil
}

// chooseForSteps prefers a method that has the parameters which the user fixed.
func (p *planner) chooseForSteps() {
	name := method.NIDS
	if p.Momentum != nil {
		name = method.HeavyBall
	}
	if p.obstacle(name) == "" {
		p.method, p.result.Reason = name, "it has the parameters that were fixed"
	}
}

// obstacle says why a method cannot solve the problem, or nothing if it can.
func (p *planner) obstacle(name string) string {
	switch m := method.Of(name); {
	case m.Oracle == method.NoOracle:
		return "it only takes means"
	case p.Async && !m.BearsLoss:
		return "it is unsafe in async mode, where nobody waits for lost messages"
	case p.Tracking && m.Oracle != method.GradientOracle:
		return "it cannot follow changing values here"
	case m.IsADMM():
	case p.sparse:
		return "it needs smooth costs, and l1 is not"
	case p.hasOwnProx():
		return "it would ignore the cost's own proximal step"
	case p.Constrained:
		return "it cannot keep to constraints"
	case m.Oracle == method.GradientOracle:
	case p.logistic && (p.Settings.L2 == 0 || p.Settings.Intercept):
		return "it needs each agent's cost to be strongly convex, which takes l2 above 0 and no intercept"
	case p.Varies && !p.logistic:
		return "its step needs bounds on each cost's curvature, and a program's own cost gives none"
	case p.singular():
		return "it needs a strongly convex cost, and the summed Hessian is singular"
	}
	return ""
}

// able lists the methods that can solve the problem.
func (p *planner) able() []string {
	return slices.Sorted(slices.Values(method.Where(func(m method.Traits) bool { return p.obstacle(m.Name) == "" })))
}

func (p *planner) singular() bool {
	return len(p.Hessian) > 0 && len(small.SplitAll(p.Hessian, p.Dimension).Flat) > 0
}

// probed counts the variables that a proof of no optimum may involve.
func (p *planner) probed() int {
	s := &p.Settings
	switch {
	case p.logistic && s.L1 == 0 && s.L2 == 0, p.hasQPConstraints(), s.Kind == problem.Quadratic && !p.Varies && p.singular():
		return p.Dimension
	case p.logistic && s.Intercept:
		return 1
	}
	return 0
}

// predict records a factor that a theorem gives.
func (p *planner) predict(t algorithms.Tuning) {
	p.result.Factor, p.result.Unpredicted = t.Factor, false
	p.result.Rounds = plan.Iterations(t.Factor, p.Tolerance) * t.RoundsPerIteration
}
