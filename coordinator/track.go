package coordinator

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/runtime/faults"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// Track is how the agents followed a stream.
type Track struct {
	Samples []TrackSample // those that were replayed
	// Changes are the scripted events, and the hosts that were lost or came back.
	Changes []Change
}

// TrackSample describes the end of one sample. Its numbers are NaN where no reading
// counted or no agent had an estimate. Of vectors they give the first entry, but for Error.
type TrackSample struct {
	Round           int64
	Mean            float64 // of the readings that count
	Lowest, Highest float64 // estimate
	Error           float64 // the root of the mean square, over the agents
	Agents          int     // that are up
	Links           int     // that work, between such agents
}

// Change is a change of the network at the start of a round.
type Change struct {
	Round int64
	Kind  string   // as in scenarios.Event
	IDs   []string // the agent, or the ends of the link
}

// settlingSamples are left out of the tracking error, unless the stream has no others.
const settlingSamples = 20

// track compares the estimates at the end of each sample with the mean of the
// readings that counted. The tracking error is the RMS of the differences.
func (j *job) track(r *Result, o *supervisor.Outcome) {
	p := j.scenario.Problem
	samples := p.Stream.Samples[:min(int64(len(p.Stream.Samples)), o.Rounds/j.RoundsPerSample)]
	r.Track = &Track{Changes: j.changes(o)}
	network := faults.NewReplay(j.Graph, j.Events, &j.Changes, j.Faults.Seed)
	mean, up := make([]float64, len(p.Stream.Samples[0])/j.Graph.Len()), make([]bool, j.Graph.Len())
	var squares, count float64
	for k, readings := range samples {
		s := TrackSample{Round: int64(k+1) * j.RoundsPerSample, Lowest: math.NaN(), Highest: math.NaN()}
		network.Advance(s.Round, up)
		leaveOutLost(up, o, s.Round, k*len(mean))
		s.Agents, s.Links = j.trueMean(mean, readings, up), network.Links(up)
		var sum, terms float64
		for _, result := range o.Results {
			estimate := trackedAt(result, k*len(mean), len(mean))
			if estimate == nil {
				continue
			}
			if !(estimate[0] >= s.Lowest) {
				s.Lowest = estimate[0]
			}
			if !(estimate[0] <= s.Highest) {
				s.Highest = estimate[0]
			}
			for i, x := range estimate {
				sum, terms = sum+float64((x-mean[i])*(x-mean[i])), terms+1
			}
		}
		if s.Mean, s.Error = mean[0], math.Sqrt(sum/terms); !math.IsNaN(s.Error) && (k >= settlingSamples || len(samples) <= settlingSamples) {
			squares, count = squares+sum, count+terms
		}
		r.Track.Samples = append(r.Track.Samples, s)
	}
	r.TrackingError = new(Number(math.Sqrt(squares / count)))
}

// trackedAt returns a stretch of what an agent recorded, or nil if it has none there.
func trackedAt(r *wire.Result, from, length int) []float64 {
	if r == nil || from+length > len(r.Tracked) || math.IsNaN(r.Tracked[from]) {
		return nil
	}
	return r.Tracked[from:][:length]
}

// leaveOutLost marks the agents as down that had no host in a round. One that
// recorded an estimate then was only out of the coordinator's reach.
func leaveOutLost(up []bool, o *supervisor.Outcome, round int64, recorded int) {
	for _, a := range o.Absences {
		if a.From < round && round <= a.To && trackedAt(o.Results[a.Node], recorded, 1) == nil {
			up[a.Node] = false
		}
	}
	if len(o.Results) == 0 {
		return
	}
	for _, node := range absentAt(o, round) {
		up[node] = up[node] && trackedAt(o.Results[node], recorded, 1) != nil
	}
}

// trueMean stores the mean of the readings that count, and returns how many agents are up.
func (j *job) trueMean(mean, readings []float64, up []bool) (agents int) {
	clear(mean)
	counting := 0.0
	for node, isUp := range up {
		if !isUp {
			continue
		}
		reading := readings[node*len(mean):][:len(mean)]
		if agents++; !wire.Finite(reading) || j.Live != nil && !j.Live.Admits(reading) {
			continue
		}
		counting++
		for i, v := range reading {
			mean[i] += v/counting - mean[i]/counting
		}
	}
	for i := 0; counting == 0 && i < len(mean); i++ {
		mean[i] = math.NaN()
	}
	return agents
}

func (j *job) changes(o *supervisor.Outcome) []Change {
	var changes []Change
	add := func(round int64, kind faults.Kind, nodes ...int) {
		if round <= o.Rounds {
			changes = append(changes, Change{round, string(kind), j.ids(nodes)})
		}
	}
	for _, e := range j.Events {
		if e.Kind == faults.Cut || e.Kind == faults.Restore {
			add(e.Round, e.Kind, e.Node, e.Peer)
		} else {
			add(e.Round, e.Kind, e.Node)
		}
	}
	for _, a := range o.Absences {
		add(a.From+1, faults.Crash, a.Node)
		add(min(a.To, o.Rounds)+1, faults.Join, a.Node)
	}
	slices.SortStableFunc(changes, func(a, b Change) int { return cmp.Compare(a.Round, b.Round) })
	return changes
}
