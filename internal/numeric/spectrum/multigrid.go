package spectrum

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
)

// level is a Laplacian with positive weights, in a hierarchy of ever smaller ones
// that approximates its inverse in linear time and memory: aggregation multigrid
// with K-cycles (Notay and Vassilevski, 2008).
type level struct {
	// Node i has the neighbours column[start[i]:start[i+1]], with those weights.
	start, column  []int32
	weight, degree []float64

	coarse    *level  // nil for a single node
	aggregate []int32 // each node's place in it

	rhs, x, second, product []float64 // room to work, on all levels but the finest
}

// strongShare is the share of a node's heaviest edge from which an edge ties its
// ends together. An aggregate across a weak edge would hide a bottleneck.
const strongShare = 0.25

func newHierarchy(g *graph.Graph, w []float64) *level {
	fine := newLevel(g.Len(), 2*len(w))
	for i := range g.Len() {
		for k, j := range g.Neighbours(i) {
			fine.column, fine.weight = append(fine.column, int32(j)), append(fine.weight, w[g.Incident(i)[k]])
		}
		fine.endRow()
	}
	for l := fine; len(l.degree) > 1; l = l.coarse {
		l.coarsen(l.group())
	}
	return fine
}

func newLevel(nodes, entries int) *level {
	return &level{
		start: make([]int32, 1, nodes+1), column: make([]int32, 0, entries),
		weight: make([]float64, 0, entries), degree: make([]float64, 0, nodes),
	}
}

func (l *level) endRow() {
	l.degree = append(l.degree, floats.Sum(l.weight[l.start[len(l.start)-1]:]))
	l.start = append(l.start, int32(len(l.column)))
}

func (l *level) row(i int) ([]int32, []float64) {
	from, to := l.start[i], l.start[i+1]
	return l.column[from:to], l.weight[from:to]
}

// group makes an aggregate of each node whose strong neighbours are all free, with
// those. Every other node joins the aggregate that it is tied to most. So none has
// fewer than two nodes. It returns their count.
func (l *level) group() (count int32) {
	l.aggregate = slices.Repeat([]int32{-1}, len(l.degree))
	var members []int32
	for i := range l.aggregate {
		columns, weights := l.row(i)
		members = append(members[:0], int32(i))
		strong := strongShare * floats.Max(weights)
		for k, j := range columns {
			if weights[k] >= strong {
				members = append(members, j)
			}
		}
		if !slices.ContainsFunc(members, func(j int32) bool { return l.aggregate[j] >= 0 }) {
			for _, j := range members {
				l.aggregate[j] = count
			}
			count++
		}
	}
	first := slices.Clone(l.aggregate)
	for i := range first {
		columns, weights := l.row(i)
		heaviest := 0.0
		for k, j := range columns {
			if first[i] < 0 && first[j] >= 0 && weights[k] > heaviest {
				l.aggregate[i], heaviest = first[j], weights[k]
			}
		}
	}
	return count
}

// coarsen builds the Laplacian of the aggregates, whose edges are the sums of those between them.
func (l *level) coarsen(count int32) {
	// Each aggregate's nodes form a list, from head through next.
	head, next := slices.Repeat([]int32{-1}, int(count)), make([]int32, len(l.aggregate))
	for i, a := range l.aggregate {
		head[a], next[i] = int32(i), head[a]
	}
	c, place := newLevel(int(count), 0), slices.Repeat([]int32{-1}, int(count))
	for a := range count {
		for i := head[a]; i >= 0; i = next[i] {
			columns, weights := l.row(int(i))
			for k, j := range columns {
				switch b := l.aggregate[j]; {
				case b == a:
				case place[b] >= c.start[a]:
					c.weight[place[b]] += weights[k]
				default:
					place[b] = int32(len(c.column))
					c.column, c.weight = append(c.column, b), append(c.weight, weights[k])
				}
			}
		}
		c.endRow()
	}
	c.rhs, c.x, c.second, c.product = make([]float64, count), make([]float64, count), make([]float64, count), make([]float64, count)
	l.coarse = c
}

// flow returns entry i of Lx.
func (l *level) flow(i int, x []float64) (sum float64) {
	columns, weights := l.row(i)
	for k, j := range columns {
		sum += weights[k] * (x[i] - x[j])
	}
	return sum
}

func (l *level) apply(dst, x []float64) {
	for i := range dst {
		dst[i] = l.flow(i, x)
	}
}

// cycle stores in x an approximate solution of Lx = rhs: a Gauss-Seidel sweep, a
// correction from the aggregates, and a sweep back.
func (l *level) cycle(x, rhs []float64) {
	clear(x)
	for i, d := range l.degree {
		x[i] += (rhs[i] - l.flow(i, x)) / d
	}
	if c := l.coarse; c.coarse != nil {
		clear(c.rhs)
		for i, a := range l.aggregate {
			c.rhs[a] += rhs[i] - l.flow(i, x)
		}
		c.solve()
		for i, a := range l.aggregate {
			x[i] += c.x[a]
		}
	}
	for i, d := range slices.Backward(l.degree) {
		x[i] += (rhs[i] - l.flow(i, x)) / d
	}
}

// solve takes two steps of conjugate gradients on Lx = rhs, with cycle as the
// preconditioner. It overwrites rhs.
func (l *level) solve() {
	// exhausted is the share of the first step's energy below which the second is only rounding.
	const exhausted = 1e-20
	l.cycle(l.x, l.rhs)
	l.apply(l.product, l.x)
	energy := floats.Dot(l.x, l.product)
	if !(energy > 0) {
		clear(l.x)
		return
	}
	first := floats.Dot(l.x, l.rhs) / energy
	floats.AddScaled(l.rhs, -first, l.product)
	l.cycle(l.second, l.rhs)
	floats.AddScaled(l.second, -floats.Dot(l.second, l.product)/energy, l.x)
	floats.Scale(first, l.x)
	l.apply(l.product, l.second)
	if rest := floats.Dot(l.second, l.product); rest > exhausted*energy {
		floats.AddScaled(l.x, floats.Dot(l.second, l.rhs)/rest, l.second)
	}
}
