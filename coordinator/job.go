package coordinator

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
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

// newJob makes a job that has yet to be planned. hosting says that the agents are to run on this machine.
func newJob(ctx context.Context, s *scenarios.Scenario, options Options, hosting bool) (*job, error) {
	if s == nil || s.Graph == nil || s.Problem == nil {
		return nil, errors.New("the scenario is incomplete; make it with scenarios.New, Load or Parse")
	}
	j := &job{ctx: ctx, scenario: s, options: options.withDefaults(), start: time.Now()}
	j.configure()
	return j, j.checkMemory(hosting)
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
	n := j.After(0, absent, nil)
	if j.RoundsPerSample > 0 && j.Live != nil {
		n = j.Whole()
	} else if len(n.Graph.Components()) != 1 {
		n = j.Whole() // it cannot start until someone joins
		n.Changing = j.Changes.Any()
	}
	p, err := j.plan(n)
	j.first, j.firstPlan = n, p
	return err
}

// plan returns the plan for what there is of the network.
func (j *job) plan(n *supervisor.Network) (*plan.Plan, error) {
	if j.firstPlan != nil && !n.Follows && n.Changing == j.first.Changing &&
		slices.Equal(n.Absent, j.first.Absent) && slices.Equal(n.Graph.Edges(), j.first.Graph.Edges()) {
		return j.firstPlan, nil
	}
	defer func(began time.Time) { j.planning += time.Since(began) }(time.Now())
	request, err := j.request(n)
	if err != nil {
		return nil, err
	}
	if err := j.checkLinks(request); err != nil {
		return nil, err
	}
	if key := j.healingKey(); key != "" && request.Tracking && j.Live == nil && j.Settings.Kind == problem.Average {
		return nil, j.scenario.Place("algorithm.name").Errorf("with %s only %s can follow changing values", key, method.EdgeADMM)
	}
	if j.OwnMethod && j.Changes.Any() && !j.Async {
		return nil, j.scenario.Place(j.healingKey()).Errorf("a program's own method gets every message in sync mode; set network.mode: async if it can do without")
	}
	changing := n.Changing && !request.Async && (!request.Tracking || j.Settings.Kind != problem.Average)
	first := j.firstPlan == nil && j.curvatures != nil || len(n.Absent)+len(n.Cut) == 0 && j.first == nil && n.Changing == j.Changes.Any()
	if saved := j.options.Plan; saved != nil && first {
		request.Async = request.Async || changing
		return saved.reuse(j.ctx, request)
	}
	var p *plan.Plan
	if changing {
		p, err = j.planChanging(request)
	} else {
		p, err = kinds.Plan(j.ctx, request)
	}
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
		Step: a.Step, Momentum: a.Momentum, Penalty: a.Penalty, Relaxation: a.Relaxation, Extrapolation: a.Extrapolation,
		Async: s.Network.Mode == "async", Tracking: n.Follows || j.RoundsPerSample > 0,
		Bits: j.Channel.Bits, Noise: j.Channel.Noise, Loss: j.meanLoss(), Tolerance: s.Stop.Tolerance, MaxRounds: int(min(j.MaxRounds, math.MaxInt32)), Progress: j.options.Progress,
	}
	if n := &s.Network; r.Async && n.Period > 0 {
		r.Lag = int(min((n.Delay+n.Jitter+n.Period-1)/n.Period, math.MaxInt32))
	}
	if r.Tolerance == 0 {
		r.Tolerance = predictedTolerance
	}
	if j.options.Method != nil {
		r.Method, r.CustomMethod = "custom", true
	}
	r.Curvatures = j.curvaturesOf(n)
	return r, j.checkCurvatures(r)
}

// curvaturesOf returns the curvatures of a network's agents, which must not be changed.
func (j *job) curvaturesOf(n *supervisor.Network) []task.Curvature {
	all := j.curvatures
	if len(all) == len(n.Nodes) {
		return all
	}
	if all == nil {
		all = n.Curvatures
	}
	present := make([]task.Curvature, len(n.Nodes))
	for i, node := range n.Nodes {
		present[i] = all[node]
	}
	return present
}

// reportProgress tells how far the rounds have come.
func (j *job) reportProgress(round int64) {
	expected := j.MaxRounds
	if p := j.firstPlan; p != nil && j.Stop.Tolerance > 0 && j.RoundsPerSample == 0 && !p.Unpredicted {
		expected = min(expected, int64(p.Rounds)*5/4)
	}
	j.options.Progress("running", min(float64(round)/float64(max(expected, 1)), 0.99))
}
