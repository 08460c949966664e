package faults

import (
	"cmp"
	"math"
	"slices"
)

// Mobility is the random waypoint model: each node walks in a straight line to
// a random point of the nodes' bounding box, and then to the next.
type Mobility struct {
	Speed     float64     `json:"speed"`     // the distance covered in a round
	Radius    float64     `json:"radius"`    // within which two nodes hear each other
	Positions [][]float64 `json:"positions"` // in round 1, by node
}

const (
	// In a stretch two nodes close in by at most this share of the radius.
	stretchReach = 0.25
	// longestStretch only keeps a very slow walk's within an integer.
	longestStretch = 1 << 30
)

// Stretch returns a number of rounds in which the graph changes only a little.
func (m *Mobility) Stretch() int64 {
	return int64(max(1, min(stretchReach*m.Radius/(2*m.Speed), longestStretch)))
}

// point has a z of 0 in the plane.
type point [3]float64

func (p point) distance(q point) float64 {
	sum := 0.0
	for i := range p {
		sum += float64((p[i] - q[i]) * (p[i] - q[i]))
	}
	return math.Sqrt(sum)
}

// Walk follows the nodes of a Mobility through the rounds.
type Walk struct {
	*Mobility
	low, high point
	walkers   []walker
}

// walker is a node on its way from one waypoint to the next.
type walker struct {
	key, draws     uint64
	from, to, at   point
	length         float64
	depart, arrive int64
}

// Walk returns the nodes as they stand in round 1.
func (m *Mobility) Walk(seed uint64) *Walk {
	w := &Walk{Mobility: m, walkers: make([]walker, len(m.Positions))}
	for node, position := range m.Positions {
		var p point
		if copy(p[:], position); node == 0 {
			w.low, w.high = p, p
		}
		for i := range p {
			w.low[i], w.high[i] = min(w.low[i], p[i]), max(w.high[i], p[i])
		}
		w.walkers[node] = walker{key: scramble(scramble(^seed) + uint64(node)), to: p, at: p, arrive: 1}
	}
	return w
}

// longestLeg keeps the rounds of a very slow walk within an integer.
const longestLeg = 1 << 60

// Advance moves the nodes on to a round. It cannot go back.
func (w *Walk) Advance(round int64) {
	for node := range w.walkers {
		k := &w.walkers[node]
		for round > k.arrive {
			k.from, k.depart = k.to, k.arrive
			for i := range k.to {
				k.draws++
				k.to[i] = w.low[i] + float64(draw(k.key, k.draws)*(w.high[i]-w.low[i]))
			}
			k.length = k.from.distance(k.to)
			k.arrive += int64(max(1, min(math.Ceil(k.length/w.Speed), longestLeg)))
		}
		if k.at = k.to; round < k.arrive && k.length > 0 {
			share := float64(round-k.depart) * w.Speed / k.length
			for i := range k.at {
				k.at[i] = k.from[i] + float64(share*(k.to[i]-k.from[i]))
			}
		}
	}
}

// rounding keeps two nodes in range that are a radius apart in exact arithmetic.
const rounding = 1 + 1e-9

// InRange reports whether two nodes hear each other.
func (w *Walk) InRange(a, b int) bool {
	return w.walkers[a].at.distance(w.walkers[b].at) <= w.Radius*rounding
}

// Pairs returns the pairs of nodes within a distance of each other, in order.
func (w *Walk) Pairs(distance float64) [][2]int {
	distance *= rounding
	order := make([]int, len(w.walkers))
	for node := range order {
		order[node] = node
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(w.walkers[a].at[0], w.walkers[b].at[0]) })
	var pairs [][2]int
	for k, a := range order {
		p := w.walkers[a].at
		for _, b := range order[k+1:] {
			q := w.walkers[b].at
			if q[0]-p[0] > distance {
				break
			}
			if p.distance(q) <= distance {
				pairs = append(pairs, [2]int{min(a, b), max(a, b)})
			}
		}
	}
	slices.SortFunc(pairs, func(a, b [2]int) int { return cmp.Or(a[0]-b[0], a[1]-b[1]) })
	return pairs
}
