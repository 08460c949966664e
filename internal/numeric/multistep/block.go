package multistep

import "slices"

// Lanes agents lie side by side in a Block, so that a vector unit can update them together.
const Lanes = 4

// Block is a whole network that averages numbers, in flat arrays.
//
// Its agents are in groups of Lanes, and the last group is filled up with idle ones. The k-th
// links of a group's agents lie together. An agent with fewer links than the others of its group
// has links to itself in their place, which add exactly 0 to its sum.
type Block struct {
	series     Series
	groups     []group
	starts     []int32 // group g's links are links[starts[g]:starts[g+1]]
	links      []links
	sent, next []float64 // every agent's message, in this round and the next
	x, nextX   []float64 // and its estimate. Unless the method looks ahead, these are the same slices
}

type group struct{ increment, carry, base [Lanes]float64 }

type links struct {
	weights    [Lanes]float64
	neighbours [Lanes]int32
}

// NewBlock returns a block that starts from x, with each agent's Base. Agent i's neighbours and
// their weights are at starts[i]:starts[i+1].
func NewBlock(series Series, x, bases []float64, starts, neighbours []int32, weights []float64) *Block {
	n := (len(x) + Lanes - 1) / Lanes
	b := &Block{series: series, groups: make([]group, n), starts: make([]int32, n+1), sent: make([]float64, n*Lanes), next: make([]float64, n*Lanes)}
	if b.x, b.nextX = b.sent, b.next; series.Schedule == LookAhead {
		b.x, b.nextX = make([]float64, n*Lanes), make([]float64, n*Lanes)
	}
	for i := range x {
		b.starts[i/Lanes+1] = max(b.starts[i/Lanes+1], starts[i+1]-starts[i])
	}
	for g := range n {
		b.starts[g+1] += b.starts[g]
	}
	b.links = make([]links, b.starts[n])
	for i := range b.sent {
		g, lane := i/Lanes, i%Lanes
		own := b.links[b.starts[g]:b.starts[g+1]]
		for k := range own {
			if own[k].neighbours[lane] = int32(i); i < len(x) && int32(k) < starts[i+1]-starts[i] {
				own[k].neighbours[lane], own[k].weights[lane] = neighbours[int(starts[i])+k], weights[int(starts[i])+k]
			}
		}
		if i < len(x) {
			b.sent[i], b.x[i], b.groups[g].base[lane] = x[i], x[i], bases[i]
		}
	}
	if slices.ContainsFunc(neighbours, func(j int32) bool { return j < 0 || int(j) >= len(x) }) {
		panic("multistep: a neighbour is not in the block")
	}
	return b
}

// Update takes the groups that begin at the agents from first up to end through a round, and
// returns whether all their next messages are finite. Calls for ranges that do not overlap may
// run at once.
func (b *Block) Update(first, end int) bool {
	first, end = (first+Lanes-1)/Lanes, (end+Lanes-1)/Lanes
	return first == end || b.update(first, end)
}

func (b *Block) portableUpdate(first, end int) bool {
	zero := 0.0
	for g := first; g < end; g++ {
		own, a := (*[Lanes]float64)(b.sent[g*Lanes:]), &b.groups[g]
		var pulls [Lanes]float64
		for k := b.starts[g]; k < b.starts[g+1]; k++ {
			for lane, j := range &b.links[k].neighbours {
				pulls[lane] += float64(b.links[k].weights[lane] * (own[lane] - b.sent[j]))
			}
		}
		for lane, pull := range pulls {
			x, increment, carry := Step(b.x[g*Lanes+lane], a.increment[lane], a.carry[lane], b.series.Omega*a.base[lane], b.series.Momentum, pull)
			if b.nextX[g*Lanes+lane], a.increment[lane], a.carry[lane] = x, increment, carry; b.series.Schedule == LookAhead {
				x += float64(b.series.Momentum * increment)
			}
			b.next[g*Lanes+lane] = x
			zero += x * 0
		}
	}
	return zero == 0
}

// EndRound follows the updates of all the agents.
func (b *Block) EndRound() {
	b.sent, b.next, b.x, b.nextX = b.next, b.sent, b.nextX, b.x
	b.series.Next()
}

// Estimate returns an agent's x as of the last EndRound.
func (b *Block) Estimate(i int) float64 { return b.x[i] }

// Message returns what an agent sends in the coming round.
func (b *Block) Message(i int) float64 { return b.sent[i] }
