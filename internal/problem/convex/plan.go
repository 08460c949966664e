package convex

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// group is what a method asks of the agents' costs.
type group int

const (
	averaging group = iota // nothing: it only takes means, and is refused here
	splitting              // a proximal step
	mixing                 // a gradient
	ascending              // the minimiser with a linear term added
)

const (
	edgeADMM = "admm-edge"
	nodeADMM = "admm-node"
)

var groups = map[string]group{
	edgeADMM: splitting, nodeADMM: splitting,
	"gradient-tracking": mixing, "extra": mixing, "nids": mixing,
	"dual-ascent": ascending, "gradient": ascending, "heavy-ball": ascending, "nesterov": ascending,
}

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
	switch p.group() {
	case splitting:
		err = p.tuneSplitting(spectrum)
	case mixing:
		err = p.tuneMixing(spectrum)
	default:
		err = p.tuneAscending(spectrum)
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
		if floats.Add(s.Hessian, c.Hessian); !finite(s.Hessian) {
			return nil, plan.Refuse("problem", "the Hessian of agent %s's cost is not finite at x = 0", r.Graph.IDs()[i])
		}
		s.Varies, s.Constrained = s.Varies || c.Varies, s.Constrained || c.Constrained
	}
	for j, l2 := range newPenalties(&r.Settings, d, 1).l2 {
		s.Hessian[j*d+j] += l2
	}
	return s, nil
}

func (p *planner) group() group {
	if p.CustomMethod {
		return mixing
	}
	return groups[p.method]
}

// choose settles the method, or refuses the user's.
func (p *planner) choose() error {
	p.method, p.result.Reason = p.Method, "as asked"
	if p.CustomMethod {
		if p.opaque() {
			return plan.Refuse("algorithm.name", "the stopping rule needs a gradient to judge a program's own method by, "+
				"and a cost with its own Prox may hide constraints; drop Prox, or use %s", p.alternatives())
		}
		return nil
	}
	if cmp.Or(p.method, plan.Auto) == plan.Auto {
		p.method, p.result.Reason = edgeADMM, "it takes any convex cost, and its metric undoes the data's conditioning"
		if (p.Step != nil || p.Momentum != nil) && p.Penalty == nil && p.Relaxation == nil {
			p.chooseForSteps()
		}
	}
	if reason := p.obstacle(p.method); reason != "" {
		return plan.Refuse("algorithm.name", "%s cannot solve this %s problem: %s; use %s", p.method, p.Settings.Kind, reason, p.alternatives())
	}
	return nil
}

// chooseForSteps prefers a method that has the parameters which the user fixed.
func (p *planner) chooseForSteps() {
	name := "nids"
	if p.Momentum != nil {
		name = "heavy-ball"
	}
	if p.obstacle(name) == "" {
		p.method, p.result.Reason = name, "it has the parameters that were fixed"
	}
}

// obstacle says why a method cannot solve the problem, or nothing if it can.
func (p *planner) obstacle(method string) string {
	switch g := groups[method]; {
	case g == averaging:
		return "it only takes means"
	case p.Async && method != edgeADMM:
		return "it is unsafe in async mode, where nobody waits for lost messages"
	case p.Tracking && g != mixing:
		return "it cannot follow changing values here"
	case g == splitting:
	case p.sparse:
		return "it needs smooth costs, and l1 is not"
	case p.opaque():
		return "it would ignore the cost's own proximal step"
	case p.Constrained:
		return "it cannot keep to constraints"
	case g == mixing:
	case p.logistic && (p.Settings.L2 == 0 || p.Settings.Intercept):
		return "it needs each agent's cost to be strongly convex, which takes l2 above 0 and no intercept"
	case p.Varies && !p.logistic:
		return "its step needs bounds on each cost's curvature, and a program's own cost gives none"
	case p.singular():
		return "it needs a strongly convex cost, and the summed Hessian is singular"
	}
	return ""
}

func (p *planner) alternatives() string {
	var names []string
	for name := range groups {
		if p.obstacle(name) == "" {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " or " + names[last]
	}
	return strings.Join(names, "")
}

func (p *planner) singular() bool {
	return len(p.Hessian) > 0 && len(splitAll(p.Hessian, p.Dimension).flat) > 0
}

// probed counts the variables that a proof of no optimum may involve.
func (p *planner) probed() int {
	s := &p.Settings
	switch {
	case p.logistic && s.L1 == 0 && s.L2 == 0, p.faceted(), s.Kind == problem.Quadratic && !p.Varies && p.singular():
		return p.Dimension
	case p.logistic && s.Intercept:
		return 1
	}
	return 0
}

// predict records a factor that a theorem gives.
func (p *planner) predict(t algorithms.Tuning) {
	p.result.Factor, p.result.Unpredicted = t.Factor, false
	if t.Factor < 1 {
		iterations := min(max(1, math.Ceil(math.Log(p.Tolerance)/math.Log(t.Factor))), 1e9)
		p.result.Rounds = int(iterations) * t.RoundsPerIteration
	}
}
