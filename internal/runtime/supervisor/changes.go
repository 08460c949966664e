package supervisor

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// After returns the job's network in the round after start, less some nodes, in
// ascending order, and links.
func (j *Job) After(start int64, absent []int, cut [][2]int) *Network {
	n := without(j.Graph, absent, cut)
	if m := j.Changes.Mobility; m != nil {
		// A link that goes out of range costs an epoch, so plan with those that are
		// sure to last, and with more only as far as it takes to connect the nodes.
		walk := m.Walk(j.Faults.Seed)
		walk.Advance(start + 1)
		margin := min(2*m.Speed*lastingRounds, m.Radius)
		for step := marginSteps; step >= 0; step-- {
			var edges []graph.Edge
			for _, p := range walk.Pairs(m.Radius - margin*float64(step)/marginSteps) {
				edges = append(edges, graph.Edge{From: p[0], To: p[1]})
			}
			g, _ := graph.New(j.Graph.IDs(), edges) // the ids are those of a graph
			if n = without(g, absent, cut); connected(n) {
				break
			}
		}
	}
	n.Changing = j.Changes.Any()
	return n
}

const (
	// lastingRounds is about as many as ADMM takes on a small network.
	lastingRounds, marginSteps = 200, 16
	// mostStretches bounds the search for a round in which walking nodes are connected.
	mostStretches = 256
)

// Whole returns the job's network as the scenario gives it, which a live run plans for.
func (j *Job) Whole() *Network { return without(j.Graph, nil, nil) }

func without(g *graph.Graph, absent []int, cut [][2]int) *Network {
	n := &Network{Graph: g, Absent: absent, links: g}
	for node := range g.Len() {
		if _, gone := slices.BinarySearch(absent, node); !gone {
			n.Nodes = append(n.Nodes, node)
		}
	}
	var places []int
	for _, l := range cut {
		if place := edgeBetween(g, l[0], l[1]); place >= 0 {
			n.Cut, places = append(n.Cut, l), append(places, place)
		}
	}
	if len(places) > 0 {
		n.Graph = n.Graph.WithoutEdges(places)
	}
	if len(absent) > 0 {
		n.Graph = n.Graph.WithoutNodes(absent)
	}
	return n
}

// expectsChanges reports whether the next plan of a sync run should bear missing
// messages, which costs some speed. A network that has changed once is likely to
// again. Only where edge ADMM loses or gains an agent for the first time is it
// better to stay as it is, since that keeps its state anyway.
func (s *Supervisor) expectsChanges(n *Network) bool {
	e := s.epoch
	if e == nil || s.Job.OwnMethod {
		return false
	}
	return e.id.Number > 1 || len(n.Cut) > 0 || e.plan == nil || e.plan.Setup.Method != method.EdgeADMM
}

// The default patience.
const (
	// A live agent tracks best if it soon goes without a neighbour. In a run that is
	// to end, closing a link undoes the progress so far, and waiting does not.
	livePatience, finitePatience = 10, 100
	// A run of losses closes a sound link with at most this chance in each round.
	falseClosing = 1e-7
	// A run that is to end outwaits all but e⁻²⁰ of the declared outages.
	outageSpells = 20
	// mostPatience is for links that lose nearly everything.
	mostPatience = 1e6
)

func (s *Supervisor) healing(e *epoch) *wire.Healing {
	job := s.Job
	h := &wire.Healing{Patience: job.Patience, Changes: job.Changes, Lockstep: !job.Async && e.plan.Setup.Async}
	if h.Patience > 0 {
		return h
	}
	rounds := float64(livePatience)
	if job.Async { // sync mode repairs a loss within the round
		worst := 0.0
		for _, both := range job.Loss {
			worst = max(worst, both[0], both[1])
		}
		rounds = max(rounds, math.Log(falseClosing)/math.Log(job.Faults.LossAfterLoss(worst)))
		rounds += float64(job.Faults.Delay+job.Faults.Jitter) / float64(e.period)
	}
	if !s.isLive() {
		rounds = max(finitePatience, 2*rounds, outageSpells*(job.Changes.Links.Down+job.Changes.Agents.Down))
	}
	h.Patience = int(math.Ceil(min(rounds, mostPatience)))
	return h
}
