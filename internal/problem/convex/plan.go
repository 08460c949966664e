package convex

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/glm"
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

	// Of a regression. whitening is nil if its frame only scales.
	pool      *glm.Pool
	whitening *glm.Whitening
}

// Plan chooses the method, its weights and its parameters.
func Plan(ctx context.Context, r *plan.Request) (*plan.Plan, error) {
	if r.Distributed {
		return nil, plan.Refuse("algorithm.tuning", "agents cannot tune this method for this %s problem by themselves; use coordinator", r.Settings.Kind)
	}
	p, err := newPlanner(ctx, r, nil)
	if err != nil {
		return nil, err
	}
	if err := p.choose(); err != nil {
		return nil, err
	}
	p.result.Setup = task.Setup{Method: p.method, Agents: r.Graph.Len(), Async: r.Async, Tracking: r.Tracking, Own: p.Setup}
	p.result.Certified = !p.Varies && !p.Constrained && p.class != scaled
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

// Refit returns a saved Setup with the frame and the Hessian of the present costs.
// A plan's fingerprint covers only their first digits, and released plans have no frame.
func Refit(ctx context.Context, r *plan.Request, saved *task.Setup) (task.Builder, error) {
	switch old := saved.Own.(type) {
	case *LeastSquares:
		s, _, err := newLeastSquares(ctx, r)
		if err != nil {
			return nil, err
		}
		s.Mean = old.Mean
		return s, nil
	case *Setup:
		p, err := newPlanner(ctx, r, old)
		if err != nil {
			return nil, err
		}
		s := *old
		if s.Frame, s.Hessian, s.Probed = p.Frame, p.Hessian, p.probed(); old.Frame != nil || p.class != whitened {
			return &s, nil
		}
		// A released plan's metric was the summed or the mean Hessian, or else not tied to it.
		switch oracle := method.Of(saved.Method).Oracle; {
		case s.Metric == nil || oracle == method.MinimiserOracle:
			s.AsGiven = true
		case oracle == method.ProxOracle:
			s.Metric = small.Identity(1, s.Dimension)
		default:
			s.Metric = small.Identity(1/float64(saved.Agents), s.Dimension)
		}
		return &s, nil
	}
	return saved.Own, nil
}

// newPlanner pools the agents' curvatures. A saved Setup, if there is one, settles
// the kind of a regression's frame.
func newPlanner(ctx context.Context, r *plan.Request, saved *Setup) (p *planner, err error) {
	s := &Setup{Dimension: r.Curvatures[0].Dimension, WeightUnit: 1}
	p = &planner{Request: r, result: &plan.Plan{RoundsPerIteration: 1, Unpredicted: true}}
	switch first := &r.Curvatures[0]; {
	case s.Dimension < 1:
		err = plan.Refuse("problem", "the costs have no variables")
	case r.Settings.IsRegression() && (first.Moments != nil || first.Columns != nil):
		err = p.frameRows(ctx, s, saved)
	case r.Settings.Kind != problem.Average || first.Varies:
		err = p.sumHessians(s)
	}
	if err != nil {
		return nil, err
	}
	p.shape = newShape(s, &r.Settings)
	return p, nil
}

// sumHessians rounds their sum only once.
func (p *planner) sumHessians(s *Setup) error {
	d := s.Dimension
	sums := make([]small.Wide, d*d)
	for i, c := range p.Curvatures {
		if len(c.Hessian) != d*d {
			return plan.Refuse("problem", "the cost of agent %s has %d variables, and the first one's has %d", p.Graph.IDs()[i], c.Dimension, d)
		}
		for at, v := range c.Hessian {
			if sums[at].Add(v); !(math.Abs(sums[at].High) <= math.MaxFloat64) {
				return plan.Refuse("problem", "the Hessian of agent %s's cost is not finite at x = 0", p.Graph.IDs()[i])
			}
		}
		s.Varies, s.Constrained = s.Varies || c.Varies, s.Constrained || c.Constrained
	}
	s.Hessian = small.Rounded(sums)
	if p.Tracking && !s.Varies && !p.CustomMethod && method.Of(p.Method).Oracle != method.GradientOracle {
		s.Constrained = true // an agent may be given bounds at any time
	}
	return nil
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
		if p.class == scaled {
			return plan.Refuse("algorithm.name", "a program's own method is judged through the Hessian, and there are too many features to hold that; use %s", method.Either(p.able()))
		}
		if p.class == ownProx {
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
		if p.Graph.Directed() {
			p.method, p.result.Reason = method.PushPull, "it works on one-way links"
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
	case p.Graph.Directed() && !m.OneWay():
		return "it needs links that carry messages both ways"
	case p.Async && !m.BearsLoss:
		return "it is unsafe in async mode, where nobody waits for lost messages"
	case p.Tracking && (m.Oracle != method.GradientOracle || p.Frame != nil) && (!m.BearsChange || p.Settings.Kind == problem.Average):
		return "it cannot follow changing values here"
	case m.IsADMM():
	case p.class == scaled:
		return "it needs the Hessian for its step, and there are too many features to hold that"
	case p.sparse:
		return "it needs smooth costs, and l1 is not"
	case p.class == ownProx:
		return "it would ignore the cost's own proximal step"
	case p.Constrained:
		return "it cannot keep to constraints"
	case m.Oracle == method.GradientOracle:
	case p.loss.Logistic && (p.Settings.L2 == 0 || p.Settings.Intercept):
		return "it needs each agent's cost to be strongly convex, which takes l2 above 0 and no intercept"
	case p.Varies && !p.loss.Logistic:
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

// probed returns Setup.Probed.
func (p *planner) probed() int {
	s := &p.Settings
	if p.class == whitened && p.Varies && !p.Tracking && s.L1 == 0 && s.L2 == 0 || p.class == constrained || p.class == smooth && !p.Varies && p.singular() {
		return p.Dimension
	}
	return 0
}

// predict records a factor that a theorem gives.
func (p *planner) predict(t algorithms.Tuning) {
	p.result.Factor, p.result.Unpredicted = t.Factor, false
	p.result.Rounds = plan.Iterations(t.Factor, p.Tolerance) * t.RoundsPerIteration
}
