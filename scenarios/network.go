package scenarios

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/load"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
)

// Network describes the links between neighbours.
type Network struct {
	Mode      string  // "sync" or "async"
	Loss      float64 // the share of messages lost, below 1
	Burst     float64 // the mean run of losses; 0 if losses are independent
	Duplicate float64 // the share of messages that arrive twice
	Bits      int     // in which each number crosses a link, or 0 for a float64
	Noise     float64 // the standard deviation of what a link adds to each number
	Delay     time.Duration
	Jitter    time.Duration
	Period    time.Duration // the shortest time between an agent's rounds
	Timeout   time.Duration // the silence after which an agent counts as lost
	// TraceLoss holds for each of Graph.Edges the measured loss from From to To,
	// then from To to From. It is nil without a trace. Loss comes on top of it.
	TraceLoss [][2]float64
	Events    []Event // by round, then as written

	// Patience is the rounds of silence after which an agent goes on without a
	// neighbour, or 0 for a default that suits the links.
	Patience              int
	LinkChurn, AgentChurn Spells
	Speed                 float64       // how far each node walks in a round
	Open                  bool          // agents that the scenario lacks may join a live run
	StartWithin           time.Duration // 0 to wait for every agent
}

// Spells are the mean rounds for which a link or an agent works, and is down.
// Both are 0 if it never fails.
type Spells struct{ Up, Down float64 }

// Event is a change of the network at the start of a round. A node whose first
// event is a "join" is absent until then; after a "crash", a "join" restarts it.
type Event struct {
	Round int
	Kind  string // "crash", "join", "cut" or "restore"
	Node  int
	Peer  int // for "cut" and "restore", the other end of the link
}

// mostBits is the finest code that links have.
const mostBits = 32

// links checks the part of the network section that needs no graph.
func (l *loader) links() error {
	n, at := l.file.Network, l.doc.At("network")
	l.Network = Network{Mode: n.Mode, Loss: n.Loss, Burst: n.Burst, Duplicate: n.Duplicate, Bits: n.Bits, Noise: n.Noise,
		Delay: n.Delay, Jitter: n.Jitter, Period: n.Period, Timeout: n.Timeout}
	if n.Timeout == 0 {
		return at.At("timeout").Errorf("must be above 0, such as 10s")
	}
	// Between two runs of losses at least one message arrives.
	shortest := max(1, n.Loss/(1-n.Loss))
	return cmp.Or(
		load.OneOf(at.At("mode"), "mode", n.Mode, scenariofile.Modes),
		load.InRange(at.At("loss"), n.Loss, n.Loss >= 0 && n.Loss < 1, "a share from 0 to below 1, such as 0.3 for 30%"),
		load.InRange(at.At("duplicate"), n.Duplicate, n.Duplicate >= 0 && n.Duplicate <= 1, "a share from 0 to 1"),
		load.InRange(at.At("bits"), n.Bits, n.Bits >= 0 && n.Bits <= mostBits, fmt.Sprintf("from 1 to %d, or 0 for a whole float64", mostBits)),
		load.InRange(at.At("noise"), n.Noise, n.Noise >= 0, "a standard deviation of 0 or more"),
		load.InRange(at.At("burst"), n.Burst, n.Burst == 0 || n.Burst >= shortest*(1-1e-12),
			fmt.Sprintf("at least %.4g at this loss, or 0 for independent losses", math.Ceil(shortest*1e3-1e-6)/1e3)),
	)
}

// mostPatience keeps network.patience within an agent's counters.
const mostPatience = 1_000_000

// changes checks the keys of a network that changes.
func (l *loader) changes() (err error) {
	n, at := l.file.Network, l.doc.At("network")
	l.Network.Patience, l.Network.Open, l.Network.StartWithin = n.Patience, n.Open, n.StartWithin
	if patience := at.At("patience"); patience.Given() && (n.Patience < 1 || n.Patience > mostPatience) {
		return patience.Errorf("must be a number of rounds from 1 to %d, not %d", mostPatience, n.Patience)
	}
	if n.Open && l.Problem.Kind != problem.Average {
		return at.At("open").Errorf("only a live average takes newcomers, and this problem is %s", l.Problem.Kind)
	}
	if l.Network.LinkChurn, err = spells(n.Churn.Links, at.At("churn").At("links")); err != nil {
		return err
	}
	if l.Network.AgentChurn, err = spells(n.Churn.Agents, at.At("churn").At("agents")); err != nil || n.Mobility == nil {
		return err
	}
	l.Network.Speed, at = n.Mobility.Speed, at.At("mobility")
	switch radius, _ := l.Graph.Radius(); {
	case !(radius > 0):
		return at.Errorf("needs a graph that joins positions within a radius: give graph.positions and graph.radius, or the kind geometric")
	case n.Trace != "":
		return at.Errorf("cannot go with network.trace, whose losses were measured where the nodes stood")
	}
	speed := l.Network.Speed
	return load.InRange(at.At("speed"), speed, speed >= 0 && speed <= math.MaxFloat32, "a distance of 0 or more")
}

func spells(written *scenariofile.Spells, at document.Cursor) (Spells, error) {
	if written == nil {
		return Spells{}, nil
	}
	const right = "a mean spell of at least 1 round"
	return Spells(*written), cmp.Or(
		load.InRange(at.At("up"), written.Up, written.Up >= 1 && written.Up <= math.MaxFloat64, right),
		load.InRange(at.At("down"), written.Down, written.Down >= 1 && written.Down <= math.MaxFloat64, right),
	)
}

func (l *loader) events() error {
	if err := l.changes(); err != nil {
		return err
	}
	at := l.doc.At("network", "events")
	events := make([]Event, len(l.file.Network.Events))
	order := make([]int, len(events))
	for i, written := range l.file.Network.Events {
		var err error
		if events[i], err = l.event(written, at.Index(i)); err != nil {
			return err
		}
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return events[a].Round - events[b].Round })
	last := map[[2]int]Event{} // for each link, and for each node as a link to itself
	for _, i := range order {
		e := events[i]
		subject := [2]int{e.Node, e.Node}
		if e.Kind == "cut" || e.Kind == "restore" {
			subject = [2]int{min(e.Node, e.Peer), max(e.Node, e.Peer)}
		}
		switch before := last[subject]; {
		case before.Kind == e.Kind:
			return at.Index(i).Errorf("repeats the %s of round %d, which still holds", e.Kind, before.Round)
		case before.Kind == "" && e.Kind == "restore":
			return at.Index(i).Errorf("the link is not cut at round %d; cut it in an earlier round", e.Round)
		}
		last[subject], l.Network.Events = e, append(l.Network.Events, e)
	}
	return nil
}

func (l *loader) event(written scenariofile.Event, at document.Cursor) (e Event, err error) {
	if e.Round = written.Round; e.Round < 0 {
		return e, at.At("round").Errorf("must be at least 0, not %d", e.Round)
	}
	kinds := 0
	for kind, given := range map[string]bool{"crash": written.Crash != "", "join": written.Join != "", "cut": written.Cut != nil, "restore": written.Restore != nil} {
		if given {
			e.Kind, kinds = kind, kinds+1
		}
	}
	if kinds != 1 {
		return e, at.Errorf("an event needs exactly one of the keys crash, join, cut, restore")
	}
	at = at.At(e.Kind)
	link := cmp.Or(written.Cut, written.Restore)
	if link == nil {
		e.Node, err = l.parts.Member(string(written.Crash+written.Join), at)
		return e, err
	}
	if e.Node, err = l.parts.Member(string(link[0]), at); err != nil {
		return e, err
	}
	if e.Peer, err = l.parts.Member(string(link[1]), at); err != nil {
		return e, err
	}
	if !l.parts.Joined(e.Node, e.Peer) {
		return e, at.Errorf("the graph has no edge between %s and %s", input.Quote(string(link[0])), input.Quote(string(link[1])))
	}
	return e, nil
}

func (l *loader) trace() error {
	at := l.doc.At("network", "trace")
	if !at.Given() {
		return nil
	}
	trace, err := load.Read(l.parts, "network.trace", l.file.Network.Trace, graph.ReadTrace)
	if err != nil {
		return err
	}
	ids := l.Graph.IDs()
	l.Network.TraceLoss = make([][2]float64, len(l.Graph.Edges()))
	for k, e := range l.Graph.Edges() {
		for direction, ends := range [2][2]string{{ids[e.From], ids[e.To]}, {ids[e.To], ids[e.From]}} {
			ratio, _ := trace.Delivery(ends[0], ends[1])
			if ratio <= 0 {
				return at.Errorf("the graph has an edge from %s to %s, on which the trace shows no delivery; take the graph from the trace, with a min_quality above 0",
					input.Quote(ends[0]), input.Quote(ends[1]))
			}
			l.Network.TraceLoss[k][direction] = 1 - ratio
		}
	}
	return nil
}
