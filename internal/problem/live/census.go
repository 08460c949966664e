package live

import "math"

// The census tells each agent which connected part it is in, and how large that
// is. The part's lowest node leads it, and shows that it is alive by a heartbeat
// that everyone passes on. Each agent takes a neighbour nearest to the leader as
// its parent. Counts add up towards the leader, and the totals come back down.
// Nothing in it is remembered for long, so it recovers from any change.
//
// It also finds what a wild reading leaves behind. A flow around a cycle is a
// fixed point of ADMM that does not show in x, until it is so large that its
// rounding does. The leader therefore compares the largest state in the part with
// the largest reading, and if the readings cannot explain it, begins a new
// generation: every agent that hears of it starts afresh.

const (
	// A leader is given up when its heartbeat has not moved for this many times the
	// patience, which lets several links on its way be late at once.
	leaderPatience = 4
	// A state may be 2²⁰ times the largest reading. Sound flows stay below the
	// number of agents times it, and this much still leaves ten digits.
	excessBits = 20
	// most bounds hops and counts, which grow while the parents form a loop.
	most = math.MaxInt32
)

// Part is a connected part of the network.
type Part struct {
	Leader   int // its lowest node
	Agents   int
	Counting int // the agents whose readings count
}

type count struct{ agents, counting int }

// tally is what a neighbour last said.
type tally struct {
	known, child     bool
	generation       int64
	leader, hops     int
	count            count     // of its subtree if it is a child, and else of the part
	readings, states []float64 // the largest magnitudes in its subtree, for each coordinate
}

func newTally(dimension int) tally {
	return tally{readings: make([]float64, dimension), states: make([]float64, dimension)}
}

type census struct {
	node, patience int
	generation     int64

	leader    int
	heartbeat int64 // the leader's latest round
	stale     int   // rounds since that moved
	hops      int
	parent    int // its slot, or −1

	subtree, total   count
	readings, states []float64
	excess           int // rounds for which the states have been too large

	// A count is wrong while the tree changes, so it is shown once it has settled.
	shown, latest   Part
	steady, overdue int
}

func newCensus(c *Config) census {
	s := census{
		node: c.Node, patience: c.Patience, leader: c.Node, parent: -1, shown: Part{Leader: c.Node, Agents: 1},
		readings: make([]float64, c.Dimension), states: make([]float64, c.Dimension),
	}
	if c.Calm {
		s.leader, s.hops, s.total, s.shown = 0, min(c.Node, 1)*most, count{c.Agents, c.Agents}, Part{0, c.Agents, c.Agents}
	}
	return s
}

// The places of the census's numbers in a message. The magnitudes follow them.
const (
	atGeneration = iota
	atLeader
	atHeartbeat
	atStale
	atHops
	atAgents
	atCounting
	header
)

func (c *census) width() int { return header + 2*len(c.readings) }

func (c *census) write(out []float64, toParent bool) {
	told := c.total
	if clear(out[header:]); toParent {
		told = c.subtree
		copy(out[header:], c.readings)
		copy(out[header+len(c.readings):], c.states)
	}
	out[atGeneration], out[atLeader], out[atHeartbeat] = float64(c.generation), float64(c.leader), float64(c.heartbeat)
	out[atStale], out[atHops] = float64(c.stale), float64(c.hops)
	out[atAgents], out[atCounting] = float64(told.agents), float64(told.counting)
}

func (c *census) read(t *tally, in []float64, fromChild bool) {
	whole := func(at int) int { return int(max(0, min(in[at], most))) }
	t.known, t.child, t.generation, t.leader, t.hops = true, fromChild, int64(whole(atGeneration)), whole(atLeader), whole(atHops)
	t.count = count{whole(atAgents), whole(atCounting)}
	copy(t.readings, in[header:])
	copy(t.states, in[header+len(t.readings):])
	c.generation = max(c.generation, t.generation)
	// A dead leader's staleness is handed on with it, so it cannot circulate for ever.
	switch heartbeat, stale := int64(in[atHeartbeat]), whole(atStale); {
	case t.leader < c.leader && stale < leaderPatience*c.patience:
		c.leader, c.heartbeat, c.stale = t.leader, heartbeat, stale
	case t.leader == c.leader && heartbeat > c.heartbeat:
		c.heartbeat, c.stale = heartbeat, 0
	}
}

func (c *census) update(a *Agent, round int64) {
	if !a.calm {
		c.stale++
	}
	if c.leader == c.node || c.stale > leaderPatience*c.patience {
		c.leader, c.heartbeat, c.stale = c.node, round, 0
	}
	c.chooseParent(a.links)
	c.addUp(a)
	if c.leader == c.node {
		c.total = c.subtree
		c.watchStates()
	} else if c.parent >= 0 && !a.links[c.parent].tally.child {
		c.total = a.links[c.parent].tally.count
	}
	if !a.calm {
		c.show(Part{c.leader, c.total.agents, c.total.counting})
	}
}

func (c *census) chooseParent(links []link) {
	if c.parent, c.hops = -1, most; c.leader == c.node {
		c.hops = 0
	}
	for k := range links {
		if t := &links[k].tally; t.known && t.leader == c.leader && t.hops < c.hops-1 {
			c.parent, c.hops = k, t.hops+1
		}
	}
}

// addUp totals the agent's subtree.
func (c *census) addUp(a *Agent) {
	d, state := a.dimension, a.edge.State
	c.subtree = count{1, int(a.reading[d])}
	for i := range d {
		largest := 0.0
		for k := range a.links {
			if a.links[k].open {
				largest = max(largest, math.Abs(state[k*(d+1)+i]))
			}
		}
		c.readings[i], c.states[i] = magnitude(a.reading[i]), magnitude(largest)
	}
	for k := range a.links {
		t := &a.links[k].tally
		if !t.known || !t.child || t.leader != c.leader {
			continue
		}
		c.subtree.agents += min(t.count.agents, most-c.subtree.agents)
		c.subtree.counting += min(t.count.counting, most-c.subtree.counting)
		for i := range d {
			if c.readings[i] = max(c.readings[i], t.readings[i]); t.generation == c.generation {
				c.states[i] = max(c.states[i], t.states[i])
			}
		}
	}
}

// magnitude is the biased exponent of a float64: 0 for 0, and 1 more for each doubling.
func magnitude(v float64) float64 { return float64(math.Float64bits(v) << 1 >> 53) }

// watchStates begins a new generation if the states stay too large. It waits
// because a large reading may take longer to report than its effect.
func (c *census) watchStates() {
	excessive := false
	for i, state := range c.states {
		excessive = excessive || state > c.readings[i]+excessBits
	}
	if c.excess++; !excessive {
		c.excess = 0
	} else if c.excess > c.patience {
		c.generation, c.excess = c.generation+1, 0
		clear(c.states)
	}
}

func (c *census) show(p Part) {
	if c.steady++; p != c.latest {
		c.latest, c.steady = p, 0
	}
	if c.overdue++; p == c.shown || c.steady >= c.patience || c.overdue > leaderPatience*c.patience {
		c.shown, c.overdue = p, 0
	}
}

// Part returns the part that the agent finds itself in.
func (a *Agent) Part() Part { return a.census.shown }
