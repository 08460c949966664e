package coordinator

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/faults"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/scenarios"
)

// predictedTolerance is what rounds are predicted for when the tolerance is 0.
const predictedTolerance = 1e-8

// job is a scenario on its way to a result.
type job struct {
	supervisor.Job
	ctx      context.Context
	scenario *scenarios.Scenario
	options  Options

	curvatures []task.Curvature // by node; nil if only the agents know them
	first      *supervisor.Network
	firstPlan  *plan.Plan

	start    time.Time
	planning time.Duration
}

func newJob(ctx context.Context, s *scenarios.Scenario, options Options) (*job, error) {
	j := &job{ctx: ctx, scenario: s, options: options.withDefaults(), start: time.Now()}
	n := &s.Network
	j.Job = supervisor.Job{
		Graph: s.Graph, Settings: task.SettingsOf(s.Problem), Plan: j.plan,
		Local:     func(node int) task.Local { return task.LocalOf(s.Problem, node) },
		Stop:      task.Stop{Tolerance: s.Stop.Tolerance, Absolute: s.Stop.AbsoluteTolerance},
		MaxRounds: int64(s.Stop.MaxRounds), Unlimited: s.Stop.MaxRounds == scenariofile.Defaults().Stop.MaxRounds, MaxTime: s.Stop.MaxTime,
		Timeout: n.Timeout, Period: n.Period, Loss: n.TraceLoss,
		Faults: faults.Model{Seed: s.Seed, Loss: n.Loss, Burst: n.Burst, Duplicate: n.Duplicate, Delay: n.Delay, Jitter: n.Jitter},
	}
	for _, e := range n.Events {
		j.Events = append(j.Events, faults.Event{Round: int64(e.Round), Kind: faults.Kind(e.Kind), Node: e.Node, Peer: e.Peer})
	}
	if stream := s.Problem.Stream; stream != nil {
		j.RoundsPerSample = int64(stream.RoundsPerSample)
		if whole := j.RoundsPerSample * int64(len(stream.Samples)); j.Unlimited || whole < j.MaxRounds {
			j.MaxRounds, j.Unlimited = whole, false
		}
	}
	if err := j.describeCosts(); err != nil {
		return nil, err
	}
	j.Fingerprint = j.runFingerprint()
	return j, nil
}

// describeCosts finds the curvatures, where the costs are at hand.
func (j *job) describeCosts() (err error) {
	custom := j.Settings.Kind == problem.Custom
	switch {
	case !custom && j.options.Cost != nil:
		return j.scenario.Place("problem.kind").Errorf("a program's own costs need the kind custom")
	case j.Settings.Private && j.options.Cost == nil:
		return nil
	}
	j.curvatures = make([]task.Curvature, j.Graph.Len())
	for node, id := range j.Graph.IDs() {
		var own cost.Cost
		if custom {
			if own = j.options.Cost(id); own == nil {
				return fmt.Errorf("no cost was given for agent %q", id)
			}
		}
		local := j.Local(node)
		if j.curvatures[node], err = task.Describe(&j.Settings, &local, own); err != nil {
			return fmt.Errorf("agent %q: %w", id, err)
		}
	}
	return nil
}

// needCosts refuses a private problem where the agents will not be started by hand.
func (j *job) needCosts() error {
	switch {
	case j.curvatures != nil:
		return nil
	case j.Settings.Kind == problem.Custom:
		return j.scenario.Place("problem.kind").Errorf("custom costs come from a Go program, which must run the scenario or its agents itself")
	}
	return j.scenario.Place("problem.private").Errorf(
		"only the agents know private costs; use coordinator run --wait, and start each agent with --cost FILE")
}

// prepare makes the first epoch's plan, so that whatever is wrong with the
// scenario comes out before any agent starts.
func (j *job) prepare() error {
	if j.curvatures == nil {
		return nil
	}
	var absent []int
	for node, down := range j.Events.Absent(1) {
		if down {
			absent = append(absent, node)
		}
	}
	slices.Sort(absent)
	n := j.Without(absent, nil)
	if len(n.Graph.Components()) != 1 {
		n = j.Without(nil, nil) // it cannot start until someone joins
	}
	p, err := j.plan(n)
	j.first, j.firstPlan = n, p
	return err
}

// plan returns the plan for what there is of the network.
func (j *job) plan(n *supervisor.Network) (*plan.Plan, error) {
	if j.firstPlan != nil && !n.Follows && n.Cut == nil && slices.Equal(n.Absent, j.first.Absent) {
		return j.firstPlan, nil
	}
	defer func(began time.Time) { j.planning += time.Since(began) }(time.Now())
	request, err := j.request(n)
	if err != nil {
		return nil, err
	}
	if saved := j.options.Plan; saved != nil && (j.firstPlan == nil && j.curvatures != nil || len(n.Absent)+len(n.Cut) == 0 && j.first == nil) {
		return saved.reuse(request)
	}
	p, err := kinds.Plan(j.ctx, request)
	if refusal, ok := errors.AsType[*input.Error](err); ok && refusal.File == "" {
		return nil, j.scenario.Place(refusal.Key).Errorf("%w", refusal.Cause)
	} else if err != nil {
		return nil, err
	}
	for _, note := range p.Notes {
		j.options.Log.Warn(note)
	}
	return p, nil
}

func (j *job) request(n *supervisor.Network) (*plan.Request, error) {
	s, a := j.scenario, &j.scenario.Algorithm
	r := &plan.Request{
		Graph: n.Graph, Nodes: n.Nodes, Settings: j.Settings, Problem: s.Problem,
		Method: a.Name, Weights: a.Weights, Distributed: a.Tuning == "distributed",
		Step: a.Step, Momentum: a.Momentum, Penalty: a.Penalty, Relaxation: a.Relaxation,
		Async: s.Network.Mode == "async", Tracking: n.Follows || j.RoundsPerSample > 0,
		Loss: j.meanLoss(), Tolerance: s.Stop.Tolerance, Progress: j.options.Progress,
	}
	if r.Tolerance == 0 {
		r.Tolerance = predictedTolerance
	}
	if j.options.Method != nil {
		r.Method, r.CustomMethod = "custom", true
	}
	all := j.curvatures
	if all == nil {
		all = n.Curvatures
	}
	for _, node := range n.Nodes {
		r.Curvatures = append(r.Curvatures, all[node])
	}
	return r, j.checkCurvatures(r)
}

// checkCurvatures makes sure that costs which the agents read for themselves fit together.
func (j *job) checkCurvatures(r *plan.Request) error {
	if !j.Settings.Private {
		return nil
	}
	ids, first, place := r.Graph.IDs(), &r.Curvatures[0], j.scenario.Place("problem")
	for i, c := range r.Curvatures {
		switch {
		case c.Dimension < 1 || len(c.Hessian) != c.Dimension*c.Dimension && j.Settings.Kind != problem.Average:
			return place.Errorf("agent %q describes no cost that can be used", ids[i])
		case !slices.Equal(c.Columns, first.Columns):
			return place.Errorf("agent %q has the features %s, but agent %q has %s; list the ones to use in problem.features",
				ids[i], supervisor.Names(c.Columns), ids[0], supervisor.Names(first.Columns))
		case j.Settings.Kind != problem.Coupled && c.Dimension != first.Dimension:
			return place.Errorf("agent %q has %d variables, but agent %q has %d", ids[i], c.Dimension, ids[0], first.Dimension)
		}
	}
	return nil
}

func (j *job) meanLoss() float64 {
	measured := 0.0
	for _, both := range j.Loss {
		measured += (both[0] + both[1]) / float64(2*len(j.Loss))
	}
	return j.Faults.Loss + (1-j.Faults.Loss)*measured
}

// reportProgress tells how far the rounds have come.
func (j *job) reportProgress(round int64) {
	expected := j.MaxRounds
	if p := j.firstPlan; p != nil && j.Stop.Tolerance > 0 && j.RoundsPerSample == 0 && !p.Unpredicted {
		expected = min(expected, int64(p.Rounds)*5/4)
	}
	j.options.Progress("running", min(float64(round)/float64(max(expected, 1)), 0.99))
}
