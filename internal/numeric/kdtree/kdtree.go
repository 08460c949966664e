// Package kdtree finds which points in space are near each other, in time close
// to linear however they cluster.
package kdtree

import (
	"math"
	"math/rand/v2"
	"slices"
)

const leafSize = 12

type point struct {
	at    [3]float64
	index int // as given
}

// cell is the box around a stretch of the tree's points.
type cell struct {
	low, high   [3]float64
	first, end  int
	left, right int // 0 in a leaf
}

// Tree holds points of up to three coordinates, whose squares must not overflow.
type Tree struct {
	points []point
	cells  []cell
}

// New builds the tree of one or more positions.
func New(positions [][]float64) *Tree {
	t := &Tree{points: make([]point, len(positions))}
	for i, p := range positions {
		t.points[i].index = i
		copy(t.points[i].at[:], p)
	}
	t.build(0, len(positions), rand.New(rand.NewPCG(1, 1)))
	return t
}

func (t *Tree) build(first, end int, random *rand.Rand) int {
	c := cell{first: first, end: end, low: t.points[first].at, high: t.points[first].at}
	for _, p := range t.points[first:end] {
		for axis, x := range p.at {
			if x < c.low[axis] {
				c.low[axis] = x
			} else if x > c.high[axis] {
				c.high[axis] = x
			}
		}
	}
	self := len(t.cells)
	t.cells = append(t.cells, c)
	if end-first > leafSize {
		sides := []float64{c.high[0] - c.low[0], c.high[1] - c.low[1], c.high[2] - c.low[2]}
		half := (end - first) / 2
		partition(t.points[first:end], half, slices.Index(sides, slices.Max(sides)), random)
		left, right := t.build(first, first+half, random), t.build(first+half, end, random)
		t.cells[self].left, t.cells[self].right = left, right
	}
	return self
}

// partition moves the k points that are lowest on an axis to the front (Hoare's selection).
func partition(points []point, k, axis int, random *rand.Rand) {
	for low, high := 0, len(points)-1; low < high; {
		pivot := points[low+random.IntN(high-low+1)].at[axis]
		i, j := low, high
		for i <= j {
			for points[i].at[axis] < pivot {
				i++
			}
			for points[j].at[axis] > pivot {
				j--
			}
			if i <= j {
				points[i], points[j] = points[j], points[i]
				i, j = i+1, j-1
			}
		}
		switch {
		case k <= j:
			high = j
		case k >= i:
			low = i
		default:
			return
		}
	}
}

// squaredDistance converts each product so that no platform fuses it with the sum.
func squaredDistance(a, b *[3]float64) float64 {
	x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
	return float64(x*x) + float64(y*y) + float64(z*z)
}

// squaredGap is the squared distance from p to the box.
func (c *cell) squaredGap(p *[3]float64) float64 {
	nearest := *p
	for axis, x := range p {
		if x < c.low[axis] {
			nearest[axis] = c.low[axis]
		} else if x > c.high[axis] {
			nearest[axis] = c.high[axis]
		}
	}
	return squaredDistance(p, &nearest)
}

// Pairs calls visit once for each two points that are at most radius apart,
// until it returns false. Points whose decimal coordinates are exactly radius
// apart count, though rounding to binary may have moved them a little further.
func (t *Tree) Pairs(radius float64, visit func(i, j int) bool) {
	const rounding = 0x1p-50
	var stack []int
	for k := range t.points {
		p := &t.points[k]
		reach := radius + rounding*(radius+max(math.Abs(p.at[0]), math.Abs(p.at[1]), math.Abs(p.at[2])))
		reach *= reach
		for stack = append(stack[:0], 0); len(stack) > 0; {
			c := &t.cells[stack[len(stack)-1]]
			stack = stack[:len(stack)-1]
			switch {
			case c.end <= k+1 || c.squaredGap(&p.at) > reach:
			case c.left != 0:
				stack = append(stack, c.left, c.right)
			default:
				for m := max(c.first, k+1); m < c.end; m++ {
					if q := &t.points[m]; squaredDistance(&p.at, &q.at) <= reach && !visit(p.index, q.index) {
						return
					}
				}
			}
		}
	}
}
