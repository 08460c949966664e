// Package convex plans and runs the problems in which all agents share one x
// and the optimum is no plain mean: regressions, QPs with constraints, and a
// program's own costs. It also runs the methods that work from gradients.
//
// The stopping rule does not trust the method. Each agent's share describes its
// cost and its constraints, the descriptions add up along the spanning tree, and
// the root's locator finds from them where the optimum is, and how surely.
package convex

import (
	"errors"
	"fmt"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/newton"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// overflowing is the size of a message whose square or cube no longer fits a float64.
const overflowing = 1e100

// share is what one agent holds of the problem.
type share interface {
	// cost is what the method works on.
	cost() cost.Cost
	// describe stores the agent's answer in x, and its evidence in e.
	describe(x []float64, e *evidence, node algorithms.Node, told *advice)
	// answer completes a snapshot for the user.
	answer(x []float64, told *advice) task.Answer
}

// agent is one agent's Task.
type agent struct {
	algorithms.Node
	share
	shape  shape
	layout task.Layout
	spec   task.Spec
	check  evidence // the parts of the latest Snapshot

	heard []float64 // the latest advice
	told  advice    // its parts

	// ADMM's present parameters and metric, and a metric that is yet to be taken up.
	parameters      algorithms.Parameters
	metric, advised []float64
	restart         float64
	midway          bool // between the two rounds of node ADMM's iteration
	motion          *motion

	changing *changingCost // nil unless the cost may change
	legacy   legacy
	checked  int    // the round of a leaf's latest report
	judge    *judge // at the root, from the first check on
}

// averager is an agent whose value may change.
type averager struct {
	*agent
	value []float64
}

func (a averager) SetValue(value []float64) { copy(a.value, value) }

// New returns the Task of one agent.
func (*Setup) New(spec task.Spec) (task.Task, error) {
	if err := checkSpec(&spec); err != nil {
		return nil, fmt.Errorf("the plan does not fit the agent: %w", err)
	}
	s := newShape(setupOf(spec.Setup), spec.Settings)
	own, err := newShare(&spec, s)
	if err != nil {
		return nil, err
	}
	if d := own.cost().Dimension(); d != s.Dimension {
		return nil, fmt.Errorf("the agent's cost has %d variables, and the plan is for %d", d, s.Dimension)
	}
	a := &agent{share: own, shape: s, layout: s.layout(), spec: spec, parameters: spec.Setup.Parameters, metric: s.Metric}
	a.heard = make([]float64, a.layout.Advice)
	a.told = s.advice(&cutter{vector: a.heard})
	start := make([]float64, s.Dimension)
	mean, averages := own.cost().(*cost.Distance)
	if averages = averages && spec.Cost == nil; averages {
		copy(start, mean.Centre)
	}
	c := own.cost()
	if spec.Setup.Tracking && !averages && spec.Cost == nil {
		a.changing = &changingCost{Cost: c}
		c = a.changing
	}
	if a.Node, err = startNode(&spec, c, start); err != nil {
		return nil, err
	}
	if node, splits := a.Node.(admm); splits && spec.Setup.Async && s.Window > 0 {
		a.Node = newStamped(node, spec.Degree)
	}
	if s.Balance {
		a.motion = newMotion(&spec, a.Node.(admm))
	}
	if averages {
		return averager{a, mean.Centre}, nil
	} else if a.changing != nil {
		return follower{a}, nil
	}
	return a, nil
}

func checkSpec(spec *task.Spec) error {
	if spec.Setup == nil || setupOf(spec.Setup) == nil || spec.Part == nil || partOf(spec.Part) == nil || spec.Settings == nil {
		return errors.New("it is not for a problem with convex costs")
	}
	s, part, kind := setupOf(spec.Setup), spec.Part, spec.Settings.Kind
	d, f := s.Dimension, s.Frame
	if d < 1 || (f != nil) != (spec.Settings.IsRegression() && spec.Cost == nil) || f != nil && (f.Width() == 0 || d%f.Width() != 0) {
		return fmt.Errorf("it is for %d variables of another kind of cost", d)
	}
	class := newShape(s, spec.Settings).class
	square := func(a []float64) bool { return len(a)%d == 0 && len(a)/d == d }
	varies := kind == problem.Logistic || spec.Cost != nil || f != nil && spec.Setup.Tracking
	bare := class == scaled || (kind == problem.Average || varies) && spec.Cost == nil
	splits := spec.Method == nil && method.Of(spec.Setup.Method).IsADMM()
	switch {
	case s.Probed != 0 && (s.Probed != d || class == scaled || class == ownProx), s.Probed == 0 && class == constrained:
		return fmt.Errorf("it probes %d of %d variables", s.Probed, d)
	case bare != (len(s.Hessian) == 0), !bare && !square(s.Hessian), s.Metric != nil && (class == scaled || !square(s.Metric)):
		return fmt.Errorf("its matrices are not %d×%[1]d", d)
	case len(part.Weights) != spec.Degree:
		return fmt.Errorf("it has %d weights for %d neighbours", len(part.Weights), spec.Degree)
	case s.Varies != varies, s.Constrained && kind != problem.Quadratic && spec.Cost == nil:
		return errors.New("it is for another kind of cost")
	case s.Window > 0 && spec.Method == nil && spec.Setup.Method == method.PushPull && !s.Balance && s.Varies && !s.Constrained && s.Metric != nil && !s.AsGiven:
	case (s.Window > 0 || s.Balance || class == ownProx || class == scaled) && (!splits || s.AsGiven || s.Metric == nil && class != scaled):
		return errors.New("it needs ADMM with a metric")
	case s.Window > 0 && !s.Balance && (!s.Varies || s.Constrained || class == scaled):
		return errors.New("it changes the metric with nothing to go by")
	}
	return nil
}

func newShare(spec *task.Spec, s shape) (share, error) {
	switch local := spec.Local; {
	case spec.Cost != nil:
		return newOwnShare(spec.Cost, s), nil
	case local == nil:
	case s.Frame != nil:
		return newRowShare(spec, s)
	case spec.Settings.Kind == problem.Average:
		return meanShare{&cost.Distance{Curvature: 1, Centre: slices.Clone(local.Value)}}, nil
	case local.QP != nil:
		return newQPShare(local.QP, s, partOf(spec.Part).Share)
	}
	return nil, errors.New("the agent has no cost")
}

func startNode(spec *task.Spec, c cost.Cost, start []float64) (algorithms.Node, error) {
	unit := setupOf(spec.Setup).WeightUnit
	local := algorithms.Local{
		Cost: c, Weights: small.Scaled(unit, spec.Part.Weights), Start: start, Parameters: spec.Setup.Parameters,
		Metric: setupOf(spec.Setup).Metric, Self: unit * spec.Part.Self,
	}
	if far := partOf(spec.Part).Far; len(far) > 0 {
		local.Far = small.Scaled(unit, far)
	}
	name := spec.Setup.Method
	switch {
	case spec.Method != nil:
		node, err := spec.Method(local)
		if err == nil && (node == nil || len(node.Estimate()) != len(start)) {
			err = fmt.Errorf("the method's Estimate must have the cost's dimension, %d, from the start", len(start))
		}
		return node, err
	case method.Of(name).Oracle == method.MinimiserOracle:
		return newDual(name, local)
	}
	begin, err := algorithms.Lookup(name)
	if err != nil {
		return nil, err
	}
	return begin(local)
}

func (a *agent) Layout() task.Layout { return a.layout }

func (a *agent) Update(in []float64, heard []bool) error {
	a.midway = a.spec.Setup.Method == method.NodeADMM && !a.midway
	if a.motion != nil && !a.midway {
		a.motion.record()
	}
	err := a.excuse(a.Node.Update(in, heard))
	if err == nil {
		err = a.adopt()
	}
	// A local step breaks down on the way to overflow, before any message does.
	if err != nil && small.MaxAbs(in) > overflowing || !small.Finite(a.Estimate()) {
		return &task.Ending{Status: task.Diverged, Reason: "the iterates grew without bound"}
	}
	return err
}

// excuse lets the run go on after a local step of a built-in cost that rounding cut short.
// The stopping rule does not rely on the steps.
func (a *agent) excuse(err error) error {
	if a.spec.Cost == nil && errors.Is(err, newton.ErrGradient) {
		return nil
	}
	return err
}

// WorthChecking implements task.Pacer. A check of a large regression costs as much
// as a round or more, so the checks are spread out: that adds to the rounds at
// most the share 1/checkSpacing.
func (a *agent) WorthChecking(round int) bool {
	const large, checkSpacing = 64, 32
	if a.shape.Frame != nil && a.shape.Dimension > large && round-a.checked <= min(round/checkSpacing, a.shape.Window) {
		return false
	}
	a.checked = round
	return true
}

func (a *agent) Snapshot(snapshot, sums, maxima []float64) {
	parts := cutCheck(a.layout, sums, maxima)
	a.check = a.shape.evidence(&parts)
	if a.describe(snapshot, &a.check, a.Node, &a.told); a.motion != nil {
		a.motion.describe(&a.check)
	}
}

func (a *agent) Answer(snapshot []float64) task.Answer {
	return a.answer(slices.Clone(snapshot), &a.told)
}

func (a *agent) Judge(e task.Evidence) task.Verdict {
	if a.judge == nil {
		a.judge = newJudge(a)
	}
	return a.judge.decide(e)
}

func (a *agent) Retune(vector []float64) error {
	if len(vector) != len(a.heard) {
		return fmt.Errorf("the advice has %d numbers, not %d", len(vector), len(a.heard))
	}
	copy(a.heard, vector)
	if q, ok := a.share.(*qpShare); ok && q.working != nil {
		q.working.follow(&a.told)
	}
	if small.MaxAbs(a.told.metric) > 0 {
		a.advised, a.restart = small.Unpack(a.told.metric, a.shape.metricSize()), a.told.restart[0]
	}
	return a.adopt()
}

// adopt takes up an advised metric, as soon as an iteration is complete.
func (a *agent) adopt() error {
	if a.advised == nil || a.midway {
		return nil
	}
	if a.restart == meanState && a.motion != nil {
		if err := a.motion.restart(); err != nil {
			return err
		}
	}
	if a.shape.class == scaled {
		a.parameters.Penalty = a.spec.Setup.Parameters.Penalty * a.advised[0]
	} else {
		a.metric = a.advised
	}
	a.advised = nil
	err := a.Node.(algorithms.Retuner).Retune(a.parameters, a.metric)
	if node, splits := a.Node.(admm); splits && a.restart == zeroState && err == nil {
		clear(node.State())
		clear(node.Estimate())
		err = node.Refresh()
	}
	if a.motion != nil {
		a.motion.begin(a.metric)
	}
	return a.excuse(err)
}
