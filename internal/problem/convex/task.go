// Package convex plans and runs the problems in which all agents share one x
// and the optimum is no plain mean: regressions, QPs with constraints, and a
// program's own costs. It also runs the methods that work from gradients.
//
// The stopping rule does not trust the method. Each agent describes its cost and
// its active constraints near its own estimate, the descriptions add up along
// the spanning tree, and the root measures how far the estimates are from the
// optimum of the sum.
package convex

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// overflowing is the size of a message whose square or cube no longer fits a float64.
const overflowing = 1e100

// agent is one agent's Task.
type agent struct {
	algorithms.Node
	localCost
	shape   shape
	spec    task.Spec
	told    advice    // the latest, without its metric
	advised []float64 // a metric that is yet to be taken up
	midway  bool      // between the two rounds of node ADMM's iteration
	motion  *motion
	judge   *judge // at the root, from the first check on

	zero, hessian []float64 // the point 0, and room to work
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
	held, err := newLocalCost(&spec)
	if err != nil {
		return nil, err
	}
	s := newShape(setupOf(spec.Setup), spec.Settings)
	d := s.Dimension
	if held.cost.Dimension() != d {
		return nil, fmt.Errorf("the agent's cost has %d variables, and the plan is for %d", held.cost.Dimension(), d)
	}
	q, isQuadratic := held.cost.(*quadratic)
	if isQuadratic && q.region != nil && !s.Constrained {
		return nil, errors.New("the agent has constraints, and the plan is for a problem with none")
	}
	if isQuadratic && s.Swap {
		q.hessian = small.Scaled(partOf(spec.Part).Share, s.Hessian)
	}
	a := &agent{localCost: held, shape: s, spec: spec, zero: make([]float64, d)}
	a.told = s.advice(&cutter{vector: make([]float64, s.layout().Advice)})
	if s.Varies {
		a.hessian = make([]float64, d*d)
	}
	start := make([]float64, d)
	mean, averages := held.cost.(*cost.Distance)
	if averages = averages && spec.Cost == nil; averages {
		copy(start, mean.Centre)
	}
	if a.Node, err = startNode(&spec, held.cost, start); err != nil {
		return nil, err
	}
	if spec.Setup.Async && s.Window > 0 {
		a.Node = newStamped(a.Node.(admm), spec.Degree)
	}
	if s.Balance {
		a.motion = newMotion(&spec, a.Node.(admm))
	}
	if averages {
		return averager{a, mean.Centre}, nil
	}
	return a, nil
}

func checkSpec(spec *task.Spec) error {
	if spec.Setup == nil || setupOf(spec.Setup) == nil || spec.Part == nil || partOf(spec.Part) == nil || spec.Settings == nil {
		return errors.New("it is not for a problem with convex costs")
	}
	s, part, kind := setupOf(spec.Setup), spec.Part, spec.Settings.Kind
	d := s.Dimension
	square := func(a []float64) bool { return len(a)%d == 0 && len(a)/d == d }
	splits := spec.Method == nil && method.Of(spec.Setup.Method).IsADMM()
	switch {
	case d < 1 || s.Probed < 0 || s.Probed > d || s.Probed > 0 && s.Probed < d && kind != problem.Logistic:
		return fmt.Errorf("it probes %d of %d variables", s.Probed, d)
	case (kind == problem.Average && spec.Cost == nil) != (len(s.Hessian) == 0),
		len(s.Hessian) > 0 && !square(s.Hessian), s.Metric != nil && !square(s.Metric):
		return fmt.Errorf("its matrices are not %d×%[1]d", d)
	case len(part.Weights) != spec.Degree:
		return fmt.Errorf("it has %d weights for %d neighbours", len(part.Weights), spec.Degree)
	case s.Varies != (kind == problem.Logistic || spec.Cost != nil), s.Constrained && kind != problem.Quadratic && spec.Cost == nil:
		return errors.New("it is for another kind of cost")
	case (s.Window > 0 || s.Balance || s.Varies && s.Constrained) && (!splits || s.Metric == nil):
		return errors.New("it needs ADMM with a metric")
	case s.Window > 0 && !s.Balance && (!s.Varies || s.Constrained):
		return errors.New("it changes the metric with nothing to go by")
	}
	return nil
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

func (a *agent) Layout() task.Layout { return a.shape.layout() }

func (a *agent) Update(in []float64, heard []bool) error {
	a.midway = a.spec.Setup.Method == method.NodeADMM && !a.midway
	if a.motion != nil && !a.midway {
		a.motion.record()
	}
	err := a.Node.Update(in, heard)
	if err == nil {
		err = a.adopt()
	}
	// A local step breaks down on the way to overflow, before any message does.
	if err != nil && small.MaxAbs(in) > overflowing || !small.Finite(a.Estimate()) {
		return &task.Ending{Status: task.Diverged, Reason: "the iterates grew without bound"}
	}
	return err
}

func (a *agent) Snapshot(snapshot, sums, maxima []float64) {
	d, x := a.shape.Dimension, a.Estimate()
	e := a.shape.evidence(&cutter{vector: sums}, &cutter{vector: maxima})
	for j, v := range x {
		if a.shape.sparse && a.told.zeros[j] != 0 {
			v = 0
		}
		snapshot[j], e.high[j], e.low[j] = v, v, -v
	}
	a.describeCost(&e, x)
	if a.shape.hasQPConstraints() {
		e.weakest[0], e.nearest[0] = -math.MaxFloat64, -math.MaxFloat64
		if a.region != nil {
			a.region.describe(&e, x, a.told.origin)
		}
	}
	if a.motion != nil {
		a.motion.describe(&e)
	}
	if snapshot[d] = 0; a.shape.Probed > 0 {
		snapshot[d] = a.answerProbe(&e.found)
	}
}

func (a *agent) describeCost(e *evidence, x []float64) {
	switch q, isQuadratic := a.cost.(*quadratic); {
	case a.shape.hasOwnProx():
		a.Node.(admm).Subgradient(e.linear)
	case a.shape.Varies:
		a.cost.Gradient(e.linear, x)
		a.cost.Hessian(a.hessian, x)
		small.AddProduct(e.linear, -1, a.hessian, x)
		small.AddPacked(e.hessian, 1, a.hessian, len(x))
	case isQuadratic:
		copy(e.linear, q.linear)
	default:
		a.cost.Gradient(e.linear, a.zero)
	}
	for j, v := range e.linear {
		e.terms[j] = math.Abs(v)
	}
	copy(e.terms, a.terms)
	if l, ok := a.cost.(*logistic); ok {
		for _, row := range l.rows {
			margin := small.Dot(row, x)
			small.AddScaled(e.margins, margin, row)
			e.squaredMargins[0] += margin * margin
			p := misclassified(margin)
			for j, v := range row {
				e.terms[j] += p * math.Abs(v)
			}
		}
	}
}

// answerProbe answers the root's probe, and returns the agent's conflict.
func (a *agent) answerProbe(f *violations) float64 {
	stage := stage(a.told.stage[0])
	if stage == resting {
		return 0
	}
	if q, ok := a.cost.(*quadratic); ok {
		copy(f.slope, q.linear)
	} else if l, ok := a.cost.(*logistic); ok {
		for _, row := range l.rows {
			small.AddScaled(f.slope, -0.5, row[len(row)-len(f.slope):])
		}
	}
	if a.region == nil {
		return 0
	}
	blame := a.told.blame[0]
	if miss := a.region.violation(f, a.told.point, blame, stage == seekingRay); blame > 0 && miss > blame {
		return miss
	}
	return 0
}

func (a *agent) Answer(snapshot []float64) task.Answer {
	d := a.shape.Dimension
	x := slices.Clone(snapshot[:d])
	return task.Answer{X: x, Objective: a.objective(x), Conflict: snapshot[d]}
}

func (a *agent) Judge(e task.Evidence) task.Verdict {
	if a.judge == nil {
		a.judge = newJudge(&a.spec, a.shape)
	}
	return a.judge.decide(e)
}

func (a *agent) Retune(vector []float64) error {
	if want := a.Layout().Advice; len(vector) != want {
		return fmt.Errorf("the advice has %d numbers, not %d", len(vector), want)
	}
	told := a.shape.advice(&cutter{vector: vector})
	copy(a.told.zeros, told.zeros)
	copy(a.told.origin, told.origin)
	copy(a.told.stage, told.stage)
	copy(a.told.point, told.point)
	copy(a.told.blame, told.blame)
	if small.MaxAbs(told.metric) > 0 {
		copy(a.told.restart, told.restart)
		a.advised = small.Unpack(told.metric, a.shape.Dimension)
	}
	return a.adopt()
}

// adopt takes up an advised metric, as soon as an iteration is complete.
func (a *agent) adopt() error {
	metric := a.advised
	if metric == nil || a.midway {
		return nil
	}
	a.advised = nil
	if small.MaxAbs(a.told.restart) > 0 {
		if err := a.motion.restart(); err != nil {
			return err
		}
	}
	err := a.Node.(admm).Retune(a.spec.Setup.Parameters, metric)
	if a.motion != nil {
		a.motion.begin(metric)
	}
	return err
}
