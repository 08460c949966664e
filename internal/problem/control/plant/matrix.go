package plant

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/algorithms/qp"
)

// Product multiplies matrices.
func Product(factors ...mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Product(factors...)
	return &m
}

// Identity returns the n×n identity.
func Identity(n int) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
}

// Symmetrize replaces m by its symmetric part.
func Symmetrize(m *mat.Dense) {
	m.Add(m, mat.DenseCopyOf(m.T()))
	m.Scale(0.5, m)
}

// Times returns m·v.
func Times(m mat.Matrix, v []float64) []float64 {
	var out mat.VecDense
	out.MulVec(m, mat.NewVecDense(len(v), v))
	return out.RawVector().Data
}

// Minus returns a − b.
func Minus(a, b []float64) []float64 { return floats.SubTo(make([]float64, len(a)), a, b) }

// Rows returns a copy of m by rows.
func Rows(m mat.Matrix) [][]float64 {
	count, _ := m.Dims()
	rows := make([][]float64, count)
	for i := range rows {
		rows[i] = mat.Row(nil, i, m)
	}
	return rows
}

// AppendBlock appends the entries of scale·m, with its first at a row and a column.
func AppendBlock(entries []qp.Entry, row, column int, scale float64, m mat.Matrix) []qp.Entry {
	rows, columns := m.Dims()
	for i := range rows {
		for j := range columns {
			if v := m.At(i, j); v != 0 {
				entries = append(entries, qp.Entry{Row: row + i, Column: column + j, Value: scale * v})
			}
		}
	}
	return entries
}
