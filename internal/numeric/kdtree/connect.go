package kdtree

import (
	"math"
	"slices"
)

// ConnectingRadius returns the least radius whose Pairs connect all points: the
// longest edge of their minimum spanning tree. It is Borůvka's algorithm, save
// that a part takes any link no longer than the longest so far.
func (t *Tree) ConnectingRadius() float64 {
	f := forest{Tree: t, part: make([]int, len(t.points)), owner: make([]int, len(t.cells))}
	for k := range f.part {
		f.part[k] = k
	}
	links := make([]link, len(t.points)) // out of each part
	for f.label(); f.owner[0] < 0; f.label() {
		for k := range links {
			links[k] = link{squared: math.Inf(1)}
		}
		for k, part := range f.part {
			f.nearest(0, k, &links[part])
		}
		for part, l := range links {
			if !math.IsInf(l.squared, 1) {
				f.longest = max(f.longest, l.squared)
				f.part[f.root(part)] = f.root(l.to)
			}
		}
	}
	return math.Sqrt(f.longest)
}

type link struct {
	to      int
	squared float64
}

// forest is the tree's points, joined into parts.
type forest struct {
	*Tree
	part    []int   // of each point, as a union-find parent
	owner   []int   // the part that holds all of a cell, or -1
	longest float64 // squared
}

func (f *forest) root(k int) int {
	for f.part[k] != k {
		f.part[k] = f.part[f.part[k]]
		k = f.part[k]
	}
	return k
}

func (f *forest) label() {
	for k := range f.part {
		f.part[k] = f.root(k)
	}
	for i, c := range slices.Backward(f.cells) {
		f.owner[i] = f.part[c.first]
		if c.left != 0 && (f.owner[c.left] < 0 || f.owner[c.left] != f.owner[c.right]) ||
			c.left == 0 && slices.ContainsFunc(f.part[c.first:c.end], func(part int) bool { return part != f.owner[i] }) {
			f.owner[i] = -1
		}
	}
}

// nearest shortens best with a link from point k to another part within a cell.
func (f *forest) nearest(cell, k int, best *link) {
	c, p := &f.cells[cell], &f.points[k].at
	if best.squared <= f.longest || f.owner[cell] == f.part[k] || c.squaredGap(p) >= best.squared {
		return
	}
	if c.left == 0 {
		for m := c.first; m < c.end; m++ {
			if d := squaredDistance(p, &f.points[m].at); d < best.squared && f.part[m] != f.part[k] {
				*best = link{m, d}
			}
		}
		return
	}
	near, far := c.left, c.right
	if f.cells[far].squaredGap(p) < f.cells[near].squaredGap(p) {
		near, far = far, near
	}
	f.nearest(near, k, best)
	f.nearest(far, k, best)
}
