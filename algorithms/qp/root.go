package qp

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// appendRoot appends to dst the rows of an L of full row rank with LᵀL = q.
// Each block of variables that q couples is factorised on its own, so a
// diagonal or block-diagonal q stays sparse.
func appendRoot(dst, q *Matrix) {
	seen := make([]bool, q.rows)
	for first := range q.rows {
		if seen[first] || q.start[first] == q.start[first+1] {
			continue
		}
		block := []int{first}
		seen[first] = true
		for k := 0; k < len(block); k++ {
			index, _ := q.row(block[k])
			for _, j := range index {
				if !seen[j] {
					seen[j], block = true, append(block, j)
				}
			}
		}
		slices.Sort(block)
		appendBlockRoot(dst, q, block)
	}
}

// appendBlockRoot is Cholesky's method with pivoting. It stops when nothing
// but rounding is left of any variable's diagonal entry.
func appendBlockRoot(dst, q *Matrix, block []int) {
	var rows [][]float64
	var diagonal, left []float64
	allocate(len(block), &diagonal, &left)
	for k, j := range block {
		diagonal[k] = q.At(j, j)
	}
	copy(left, diagonal)
	for {
		pivot := -1
		for k := range block {
			if left[k] > noise*diagonal[k] && left[k] > 0 && (pivot < 0 || left[k] > left[pivot]) {
				pivot = k
			}
		}
		if pivot < 0 {
			return
		}
		row := make([]float64, len(block))
		for k, j := range block {
			row[k] = q.At(block[pivot], j)
		}
		for _, earlier := range rows {
			if earlier[pivot] != 0 {
				small.AddScaled(row, -earlier[pivot], earlier)
			}
		}
		setScaled(row, 1/math.Sqrt(left[pivot]), row)
		for k, v := range row {
			if v != 0 && !math.IsInf(left[k], -1) {
				dst.index, dst.value = append(dst.index, block[k]), append(dst.value, v)
				left[k] -= float64(v * v)
			}
		}
		dst.push(nil, nil)
		left[pivot], rows = -infinity, append(rows, row)
	}
}
