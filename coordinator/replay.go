package coordinator

import (
	"fmt"
	"math"

	"github.com/starling-consensus/starling/internal/problem/scenariofile"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/faults"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/scenarios"
)

// mostMoments bounds the samples of a replay whose optimum is worked out.
const mostMoments = 200

// trackCosts compares the agents' answers at the end of a replay's samples with each
// moment's optimum, which is what they reach when that moment's costs stand still.
// The tracking error is the RMS of the differences, after the first tenth of the samples.
func (j *job) trackCosts(r *Result, o *supervisor.Outcome) {
	r.Track, r.TrackingError = &Track{Changes: j.changes(o)}, new(Number(math.NaN()))
	if o.Results == nil {
		return
	}
	locals := make([]*task.Local, j.Graph.Len())
	for node := range locals {
		locals[node] = new(j.Local(node))
	}
	samples := int(min(int64(len(locals[0].Changes)), o.Rounds/j.RoundsPerSample))
	every, unsolved := (samples+mostMoments-1)/mostMoments, 0
	var squares, count float64
	for k := 0; k < samples && j.ctx.Err() == nil; k++ {
		for node, local := range locals {
			if next, err := local.Changed(&local.Changes[k], &j.Settings); err == nil { // or else the agent skipped it too
				locals[node] = next
			}
		}
		if (samples-1-k)%every != 0 {
			continue
		}
		j.options.Progress("finding each moment's optimum", float64(k)/float64(samples))
		s := TrackSample{Round: int64(k+1) * j.RoundsPerSample, Mean: math.NaN(), Lowest: math.NaN(), Highest: math.NaN()}
		absent := absentAt(o, s.Round)
		s.Agents, s.Links = len(locals)-len(absent), len(j.Graph.WithoutNodes(absent).Edges())
		var sum, terms float64
		for id, optimum := range j.standStill(locals, absent) {
			node, _ := j.Graph.Index(id)
			for i := 0; len(optimum) > 0 && i < len(trackedAt(o.Results[node], k*len(optimum), len(optimum))); i++ {
				miss := o.Results[node].Tracked[k*len(optimum)+i] - float64(optimum[i])
				sum, terms = sum+float64(miss*miss), terms+1
			}
		}
		if s.Error = math.Sqrt(sum / terms); k >= samples/10 && terms == 0 {
			unsolved++
		} else if k >= samples/10 {
			squares, count = squares+sum, count+terms
		}
		r.Track.Samples = append(r.Track.Samples, s)
	}
	if *r.TrackingError = Number(math.Sqrt(squares / count)); unsolved > 0 {
		j.options.Log.Warn(fmt.Sprintf("no optimum was found for %d of the samples, which the tracking error leaves out", unsolved))
	}
}

func absentAt(o *supervisor.Outcome, round int64) (absent []int) {
	for _, e := range o.Epochs {
		if e.Round < round {
			absent = e.Absent
		}
	}
	return absent
}

// standStill simulates the agents with fixed costs on a perfect network, and returns
// their answers if they converge.
func (j *job) standStill(locals []*task.Local, absent []int) map[string][]Number {
	const mostRounds = 20_000
	defaults, still := scenariofile.Defaults(), *j.scenario.Problem
	still.Replay = nil
	s := &scenarios.Scenario{
		Graph: j.Graph, Problem: &still, Algorithm: scenarios.Algorithm(defaults.Algorithm), Stop: scenarios.Stop(defaults.Stop),
		Network: scenarios.Network{Mode: defaults.Network.Mode, Timeout: defaults.Network.Timeout},
	}
	s.Stop.MaxRounds = mostRounds
	for _, node := range absent {
		s.Network.Events = append(s.Network.Events, scenarios.Event{Kind: string(faults.Crash), Node: node})
	}
	moment, err := newJob(j.ctx, s, Options{}, true)
	if err != nil {
		return nil
	}
	moment.Local = func(node int) task.Local {
		local := *locals[node]
		local.Changes = nil
		return local
	}
	if moment.planFirst(true) != nil {
		return nil
	}
	if r, err := moment.simulate(); err == nil && (r.Status == Converged || r.Status == Partial) {
		return r.Solution
	}
	return nil
}
