package faults

// Changes are the random changes of a network. Each is a function of the seed
// and the round alone, so every host works out the same ones without a message.
type Changes struct {
	Links    Spells    `json:"links"`
	Agents   Spells    `json:"agents"`
	Mobility *Mobility `json:"mobility,omitempty"`
}

// Any reports whether anything ever changes.
func (c *Changes) Any() bool { return c.Links.Down > 0 || c.Agents.Down > 0 || c.Mobility != nil }

// Spells are the mean rounds for which something works and is down, each at
// least 1. Their zero value never fails.
type Spells struct {
	Up   float64 `json:"up,omitempty"`
	Down float64 `json:"down,omitempty"`
}

// Outages is the two-state Markov chain of one link or agent. It is up in round
// 1, and its zero value always is.
type Outages struct {
	key           uint64
	fail, recover float64 // the chances in one round
	round         int64
	down          bool
}

// Link returns the outages of the link between two nodes, the same from either end.
func (c *Changes) Link(seed uint64, a, b int) Outages {
	return c.Links.outages(seed, min(a, b), max(a, b))
}

// Agent returns the outages of an agent.
func (c *Changes) Agent(seed uint64, node int) Outages { return c.Agents.outages(seed, node, node) }

func (s Spells) outages(seed uint64, a, b int) Outages {
	if !(s.Up > 0 && s.Down > 0) {
		return Outages{}
	}
	return Outages{key: scramble(scramble(seed) ^ uint64(a)<<32 ^ uint64(b)), fail: 1 / s.Up, recover: 1 / s.Down, round: 1}
}

// Down reports the state in a round. It is quickest when asked for each round
// in turn.
//
// One draw decides a round from either state. Going back from the round asked
// for, the first draw that leads both states to the same one settles the answer
// (Propp and Wilson's coupling from the past), so a host that starts late need
// not replay the run.
func (o *Outages) Down(round int64) bool {
	if o.fail == 0 {
		return false
	}
	if round < o.round {
		o.round, o.down = 1, false
	}
	down, flipped := o.down, false
	for r := round; r > o.round; r-- {
		u := draw(o.key, uint64(r))
		fails, recovers := u < o.fail, u >= 1-o.recover
		if fails != recovers {
			down = fails
			break
		}
		flipped = flipped != fails
	}
	o.round, o.down = max(round, 1), down != flipped
	return o.down
}

// draw returns the n-th uniform number in [0, 1) of a key's sequence.
func draw(key, n uint64) float64 { return float64(scramble(key+scramble(n))>>11) * 0x1p-53 }
