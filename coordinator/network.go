package coordinator

import (
	"cmp"
	"errors"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/channel"
	"github.com/starling-consensus/starling/internal/runtime/faults"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// configure gives the supervisor the scenario's network, limits and faults.
func (j *job) configure() {
	s := j.scenario
	n := &s.Network
	j.Job = supervisor.Job{
		Graph: s.Graph, Settings: task.SettingsOf(s.Problem), Plan: j.plan,
		Local:     func(node int) task.Local { return kinds.LocalOf(s.Problem, node) },
		Stop:      task.Stop{Tolerance: s.Stop.Tolerance, Absolute: s.Stop.AbsoluteTolerance},
		MaxRounds: int64(s.Stop.MaxRounds), Unlimited: s.Stop.MaxRounds == scenariofile.Defaults().Stop.MaxRounds, MaxTime: s.Stop.MaxTime,
		Timeout: n.Timeout, Period: n.Period, Loss: n.TraceLoss, Channel: channel.Model{Bits: n.Bits, Noise: n.Noise},
		Faults: faults.Model{Seed: s.Seed, Loss: n.Loss, Burst: n.Burst, Duplicate: n.Duplicate, Delay: n.Delay, Jitter: n.Jitter},
	}
	j.configureChanges()
	j.NeedsRevision = cmp.Or(needsRevision(s), j.healingKey(), j.linkKey())
	if n.Patience > 0 {
		j.NeedsRevision = cmp.Or(j.NeedsRevision, "network.patience")
	}
	for _, e := range n.Events {
		j.Events = append(j.Events, faults.Event{Round: int64(e.Round), Kind: faults.Kind(e.Kind), Node: e.Node, Peer: e.Peer})
	}
	if stream := s.Problem.Stream; stream != nil {
		j.replay(len(stream.Samples), stream.RoundsPerSample)
	} else if replay := s.Problem.Replay; replay != nil {
		j.replay(len(replay.Changes[0]), replay.RoundsPerSample)
	}
}

// replay makes the run last as long as its samples, unless the scenario ends it sooner.
func (j *job) replay(samples, roundsPerSample int) {
	j.RoundsPerSample = int64(roundsPerSample)
	if whole := j.RoundsPerSample * int64(samples); j.Unlimited || whole < j.MaxRounds {
		j.MaxRounds, j.Unlimited = whole, false
	}
}

func (j *job) configureChanges() {
	s := j.scenario
	n, p := &s.Network, s.Problem
	j.Async, j.Patience, j.StartWithin, j.OwnMethod = n.Mode == "async", n.Patience, n.StartWithin, j.options.Method != nil
	j.Changes = faults.Changes{Links: faults.Spells(n.LinkChurn), Agents: faults.Spells(n.AgentChurn)}
	if radius, _ := s.Graph.Radius(); n.Speed > 0 {
		j.Changes.Mobility = &faults.Mobility{Speed: n.Speed, Radius: radius, Positions: s.Graph.Plane()}
	}
	if name := s.Algorithm.Name; p.Kind == problem.Average && !j.OwnMethod && (name == plan.Auto || name == method.EdgeADMM) {
		j.Live = &wire.Live{Dimension: p.Dimension, Open: n.Open, Valid: p.Valid, MaxAge: p.MaxAge}
	}
}

// healingKey names a key by which the scenario needs agents that deal with changes
// themselves, or is empty.
func (j *job) healingKey() string {
	switch p := j.scenario.Problem; {
	case j.Changes.Mobility != nil:
		return "network.mobility"
	case j.Changes.Any():
		return "network.churn"
	case j.scenario.Network.Open:
		return "network.open"
	case p.Valid != nil:
		return "problem.valid"
	case p.MaxAge > 0:
		return "problem.max_age"
	case p.Stream != nil && (!wire.Finite(p.Stream.Samples[0]) || p.Dimension > 1):
		return "problem.stream"
	}
	return ""
}

// planChanging plans for a sync run whose network changes: as for async mode,
// since a method that bears a lost message also bears a silent link. If there is
// no such method, every change has to start an epoch, and only a few can be borne.
func (j *job) planChanging(r *plan.Request) (*plan.Plan, error) {
	tolerant := *r
	tolerant.Async = true
	p, err := kinds.Plan(j.ctx, &tolerant)
	refusal, refused := errors.AsType[*input.Error](err)
	switch {
	case refused && j.Changes.Any():
		return nil, plan.Refuse(refusal.Key, "with %s agents go on without a message, as in async mode: %w", j.healingKey(), refusal.Cause)
	case refused:
		return kinds.Plan(j.ctx, r)
	case err == nil && r.Method == plan.Auto:
		p.Reason = "the network changes, and it goes on without a neighbour and keeps its state"
	}
	return p, err
}

func (j *job) meanLoss() float64 {
	measured := 0.0
	for _, both := range j.Loss {
		measured += (both[0] + both[1]) / float64(2*len(j.Loss))
	}
	return j.Faults.Loss + (1-j.Faults.Loss)*measured
}
