package sdp

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/numeric/dense"
)

// terms is the linear map A*(y) = Σ Scale·y[Variable]·u uᵀ and its adjoint A.
type terms struct {
	size    int
	list    []Term       // by variable
	entries int          // of all vectors
	full    dense.Matrix // the vectors as rows, if they are too full to treat as sparse
	batches []int        // cuts of list that part no variable's terms
}

const batchSize = 96

func newTerms(size int, list []Term) *terms {
	t := &terms{size: size, list: list, batches: []int{0}}
	slices.SortStableFunc(list, func(a, b Term) int { return a.Variable - b.Variable })
	for k := range list {
		list[k].Vector = list[k].Vector.indexed()
		t.entries += len(list[k].Vector.Index)
		if k >= t.batches[len(t.batches)-1]+batchSize && list[k].Variable != list[k-1].Variable {
			t.batches = append(t.batches, k)
		}
	}
	t.batches = append(t.batches, len(list))
	if t.entries > len(list)*max(4, size/16) {
		t.full = dense.New(len(list), size)
		for k, term := range list {
			term.Vector.addTo(t.full.Row(k), 1)
		}
	}
	return t
}

// addSum adds A*(y) to m. Constant terms count once.
func (t *terms) addSum(m dense.Matrix, y []float64) {
	scaled := dense.New(t.full.Rows, t.size)
	for k, term := range t.list {
		scale := term.Scale
		if term.Variable != Constant {
			scale *= y[term.Variable]
		}
		if t.full.Rows > 0 {
			floats.ScaleTo(scaled.Row(k), scale, t.full.Row(k))
			continue
		}
		for at, i := range term.Vector.Index {
			term.Vector.addTo(m.Row(i), scale*term.Vector.Value[at])
		}
	}
	if t.full.Rows > 0 {
		dense.MulAdd(m, 1, scaled.T(), t.full)
	}
}

// addTraces adds A(m) to dst.
func (t *terms) addTraces(dst []float64, m dense.Matrix) {
	if t.full.Rows > 0 {
		images := t.images(m, 0, len(t.list))
		for k, term := range t.list {
			dst[term.Variable] += term.Scale * floats.Dot(t.full.Row(k), images.Row(k))
		}
		return
	}
	for _, term := range t.list {
		for at, i := range term.Vector.Index {
			dst[term.Variable] += term.Scale * term.Vector.Value[at] * term.Vector.dot(m.Row(i))
		}
	}
}

// images returns the rows uᵀm for the full vectors of list[from:to].
func (t *terms) images(m dense.Matrix, from, to int) dense.Matrix {
	images := dense.New(to-from, t.size)
	dense.MulAdd(images, 1, t.full.Slice(from, 0, to-from, t.size), m)
	return images
}

// addSchur adds A(x A*(·) z) to the lower triangle of h. A batch owns the rows
// of its variables, so batches run side by side.
func (t *terms) addSchur(h, x, z dense.Matrix) {
	batch := t.addSparseSchur
	if t.full.Rows > 0 {
		batch = t.addFullSchur
	}
	count := len(t.batches) - 1
	dense.Each(count, 30*float64(t.entries)*float64(len(t.list)), func(task int) {
		batch(h, x, z, t.batches[count-1-task], t.batches[count-task])
	})
}

func (t *terms) addFullSchur(h, x, z dense.Matrix, from, to int) {
	earlier := t.full.Slice(0, 0, to, t.size).T()
	ux, uz := dense.New(to-from, to), dense.New(to-from, to)
	dense.MulAdd(ux, 1, t.images(x, from, to), earlier)
	dense.MulAdd(uz, 1, t.images(z, from, to), earlier)
	for k, term := range t.list[from:to] {
		row, xs, zs := h.Row(term.Variable), ux.Row(k), uz.Row(k)
		for l := range xs {
			row[t.list[l].Variable] += term.Scale * t.list[l].Scale * xs[l] * zs[l]
		}
	}
}

func (t *terms) addSparseSchur(h, x, z dense.Matrix, from, to int) {
	xu, zu := make([]float64, t.size), make([]float64, t.size)
	for _, term := range t.list[from:to] {
		clear(xu)
		clear(zu)
		for at, i := range term.Vector.Index {
			floats.AddScaled(xu, term.Scale*term.Vector.Value[at], x.Row(i))
			floats.AddScaled(zu, term.Vector.Value[at], z.Row(i))
		}
		addProducts(h.Row(term.Variable)[:term.Variable+1], t.list, xu, zu)
	}
}

// addProducts adds Scale·(vᵀxu)(vᵀzu) to row for each term whose variable is in it.
func addProducts(row []float64, list []Term, xu, zu []float64) {
	for l := range list {
		other := &list[l]
		if other.Variable >= len(row) {
			return
		}
		var p, q float64
		index, value := other.Vector.Index, other.Vector.Value
		if len(index) == 2 { // an edge of a graph
			i, j, a, b := index[0], index[1], value[0], value[1]
			p, q = a*xu[i]+b*xu[j], a*zu[i]+b*zu[j]
		} else {
			p, q = other.Vector.dot(xu), other.Vector.dot(zu)
		}
		row[other.Variable] += other.Scale * p * q
	}
}
