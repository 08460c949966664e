package multistep

// Block is a whole network that averages numbers, in flat arrays.
type Block struct {
	series Series
	agents []state
	// Agent i's neighbours and their weights are at starts[i]:starts[i+1].
	starts, neighbours []int32
	weights            []float64
	sent, next         []float64 // every agent's message, in this round and the next
}

type state struct{ x, increment, carry, base float64 }

// NewBlock returns a block that starts from x, with each agent's Base. It keeps
// all the slices but bases.
func NewBlock(series Series, x, bases []float64, starts, neighbours []int32, weights []float64) *Block {
	b := &Block{
		series: series, agents: make([]state, len(x)), starts: starts, neighbours: neighbours, weights: weights,
		sent: x, next: make([]float64, len(x)),
	}
	for i := range b.agents {
		b.agents[i] = state{x: x[i], base: bases[i]}
	}
	return b
}

// stretch agents stay in the processor's first cache between the two passes of an
// update. Two short loops overlap better than one long one, and took a quarter less.
const stretch = 512

// Update takes the agents from first up to end through a round, and returns
// whether all their next messages are finite. Calls for ranges that do not
// overlap may run at once.
func (b *Block) Update(first, end int) bool {
	ok := true
	for ; first < end; first += stretch {
		last := min(first+stretch, end)
		b.pulls(first, last)
		ok = b.steps(first, last) && ok
	}
	return ok
}

// pulls stores each agent's Σₖ wₖ(own − theirsₖ) in place of its next message.
func (b *Block) pulls(first, end int) {
	sent, next := b.sent, b.next[first:end]
	owns, ends := sent[first:end], b.starts[first+1:end+1]
	neighbours, weights := b.neighbours, b.weights[:len(b.neighbours)]
	k := int(b.starts[first])
	for i, own := range owns {
		pull, last := 0.0, int(ends[i])
		for ; k+4 <= last; k += 4 {
			j, w := (*[4]int32)(neighbours[k:k+4]), (*[4]float64)(weights[k:k+4])
			pull += float64(w[0] * (own - sent[j[0]]))
			pull += float64(w[1] * (own - sent[j[1]]))
			pull += float64(w[2] * (own - sent[j[2]]))
			pull += float64(w[3] * (own - sent[j[3]]))
		}
		for ; k < last; k++ {
			pull += float64(weights[k] * (own - sent[neighbours[k]]))
		}
		next[i] = pull
	}
}

func (b *Block) steps(first, end int) bool {
	next, agents := b.next[first:end], b.agents[first:end]
	omega, momentum, looksAhead := b.series.Omega, b.series.Momentum, b.series.Schedule == LookAhead
	zero := 0.0
	for i, pull := range next {
		a := &agents[i]
		x, increment, carry := Step(a.x, a.increment, a.carry, omega*a.base, momentum, pull)
		if a.x, a.increment, a.carry = x, increment, carry; looksAhead {
			x += float64(momentum * increment)
		}
		next[i] = x
		zero += x * 0
	}
	return zero == 0
}

// EndRound follows the updates of all the agents.
func (b *Block) EndRound() {
	b.sent, b.next = b.next, b.sent
	b.series.Next()
}

// Estimate returns an agent's x.
func (b *Block) Estimate(i int) float64 { return b.agents[i].x }

// Message returns what an agent sends in the coming round.
func (b *Block) Message(i int) float64 { return b.sent[i] }
