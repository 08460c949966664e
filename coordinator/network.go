package coordinator

import (
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/faults"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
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
		Timeout: n.Timeout, Period: n.Period, Loss: n.TraceLoss,
		Faults: faults.Model{Seed: s.Seed, Loss: n.Loss, Burst: n.Burst, Duplicate: n.Duplicate, Delay: n.Delay, Jitter: n.Jitter},
	}
	j.NeedsRevision = needsRevision(s)
	for _, e := range n.Events {
		j.Events = append(j.Events, faults.Event{Round: int64(e.Round), Kind: faults.Kind(e.Kind), Node: e.Node, Peer: e.Peer})
	}
	if stream := s.Problem.Stream; stream != nil {
		j.RoundsPerSample = int64(stream.RoundsPerSample)
		if whole := j.RoundsPerSample * int64(len(stream.Samples)); j.Unlimited || whole < j.MaxRounds {
			j.MaxRounds, j.Unlimited = whole, false
		}
	}
}

func (j *job) meanLoss() float64 {
	measured := 0.0
	for _, both := range j.Loss {
		measured += (both[0] + both[1]) / float64(2*len(j.Loss))
	}
	return j.Faults.Loss + (1-j.Faults.Loss)*measured
}
