package qp

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"
)

// Matrix is an immutable sparse matrix. Its zero value has no rows, and stands
// for a matrix that a Problem leaves out.
type Matrix struct {
	rows, columns int
	// Row i holds value[start[i]:start[i+1]], in the ascending columns of index.
	start, index []int
	value        []float64
}

// Entry is one element of a Matrix. Rows and columns count from 0.
type Entry struct {
	Row, Column int
	Value       float64
}

// NewMatrix builds a matrix from entries in any order. Entries at the same
// place are added. It panics if one lies outside the matrix.
func NewMatrix(rows, columns int, entries []Entry) Matrix {
	m := Matrix{rows: rows, columns: columns, start: make([]int, rows+1)}
	for _, e := range entries {
		if e.Row < 0 || e.Row >= rows || e.Column < 0 || e.Column >= columns {
			panic(fmt.Sprintf("qp: entry (%d, %d) is outside a %d×%d matrix", e.Row, e.Column, rows, columns))
		}
		m.start[e.Row+1]++
	}
	for i := range rows {
		m.start[i+1] += m.start[i]
	}
	byRow, next := make([]Entry, len(entries)), slices.Clone(m.start)
	for _, e := range entries {
		byRow[next[e.Row]] = e
		next[e.Row]++
	}
	m.index, m.value = make([]int, 0, len(entries)), make([]float64, 0, len(entries))
	from := 0
	for i := range rows {
		m.appendRow(byRow[from:next[i]])
		from, m.start[i+1] = next[i], len(m.index)
	}
	return m
}

func (m *Matrix) appendRow(row []Entry) {
	slices.SortStableFunc(row, func(a, b Entry) int { return cmp.Compare(a.Column, b.Column) })
	for k := 0; k < len(row); {
		column, sum := row[k].Column, 0.0
		for ; k < len(row) && row[k].Column == column; k++ {
			sum += row[k].Value
		}
		if sum != 0 {
			m.index, m.value = append(m.index, column), append(m.value, sum)
		}
	}
}

// FromRows builds a matrix from dense rows, which must have the same length.
func FromRows(rows [][]float64) (Matrix, error) {
	if len(rows) == 0 {
		return Matrix{}, nil
	}
	m := Matrix{rows: len(rows), columns: len(rows[0]), start: make([]int, len(rows)+1)}
	for i, row := range rows {
		if len(row) != m.columns {
			return Matrix{}, fmt.Errorf("row %d has %d numbers but row 1 has %d; all rows need the same length", i+1, len(row), m.columns)
		}
		for j, v := range row {
			if v != 0 {
				m.index, m.value = append(m.index, j), append(m.value, v)
			}
		}
		m.start[i+1] = len(m.index)
	}
	return m, nil
}

// Dims returns the numbers of rows and columns.
func (m Matrix) Dims() (rows, columns int) { return m.rows, m.columns }

// At returns the element in row i and column j.
func (m Matrix) At(i, j int) float64 {
	index, value := m.row(i)
	if k, ok := slices.BinarySearch(index, j); ok {
		return value[k]
	}
	return 0
}

// Rows returns a dense copy, or nil for a matrix with no rows.
func (m Matrix) Rows() [][]float64 {
	var rows [][]float64
	for range m.rows {
		rows = append(rows, make([]float64, m.columns))
	}
	for e := range m.Entries() {
		rows[e.Row][e.Column] = e.Value
	}
	return rows
}

// Entries yields the elements that are not zero, row by row.
func (m Matrix) Entries() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		for i := range m.rows {
			for k := m.start[i]; k < m.start[i+1]; k++ {
				if !yield(Entry{i, m.index[k], m.value[k]}) {
					return
				}
			}
		}
	}
}

// symmetrised returns (M + Mᵀ)/2, which has the same quadratic form.
func (m Matrix) symmetrised() Matrix {
	symmetric := true
	for e := range m.Entries() {
		symmetric = symmetric && m.At(e.Column, e.Row) == e.Value
	}
	if symmetric {
		return m
	}
	var halves []Entry
	for e := range m.Entries() {
		halves = append(halves, Entry{e.Row, e.Column, e.Value / 2}, Entry{e.Column, e.Row, e.Value / 2})
	}
	return NewMatrix(m.rows, m.columns, halves)
}

func (m *Matrix) row(i int) (index []int, value []float64) {
	from, to := m.start[i], m.start[i+1]
	return m.index[from:to], m.value[from:to]
}

// rowDot returns row i times x.
func (m *Matrix) rowDot(i int, x []float64) float64 {
	from, to := m.start[i], m.start[i+1]
	value, sum := m.value[from:to], 0.0
	for k, j := range m.index[from:to] {
		sum += float64(value[k] * x[j])
	}
	return sum
}

// mul sets dst = M x. An absent matrix gives zeros.
func (m *Matrix) mul(dst, x []float64) {
	clear(dst[m.rows:])
	for i := range m.rows {
		dst[i] = m.rowDot(i, x)
	}
}

// addTransposed adds Mᵀy to dst.
func (m *Matrix) addTransposed(dst, y []float64) {
	for i, weight := range y[:m.rows] {
		if weight != 0 {
			from, to := m.start[i], m.start[i+1]
			value := m.value[from:to]
			for k, j := range m.index[from:to] {
				dst[j] += float64(value[k] * weight)
			}
		}
	}
}

// rowTerms returns row i times x, and the sum of the products' magnitudes.
func (m *Matrix) rowTerms(i int, x []float64) (sum, terms float64) {
	from, to := m.start[i], m.start[i+1]
	value := m.value[from:to]
	for k, j := range m.index[from:to] {
		product := float64(value[k] * x[j])
		sum, terms = sum+product, terms+math.Abs(product)
	}
	return sum, terms
}

// addRow adds weight times row i to dst, and the magnitudes to terms.
func (m *Matrix) addRow(dst, terms []float64, i int, weight float64) {
	if weight == 0 {
		return
	}
	from, to := m.start[i], m.start[i+1]
	value := m.value[from:to]
	for k, j := range m.index[from:to] {
		product := float64(value[k] * weight)
		dst[j], terms[j] = dst[j]+product, terms[j]+math.Abs(product)
	}
}

// rowUnit is the size that row i's violations are measured against: 1, unless
// all its entries are smaller.
func (m *Matrix) rowUnit(i int) float64 {
	if size := largest(m.value[m.start[i]:m.start[i+1]]); size > 0 && size < 1 {
		return size
	}
	return 1
}

// push appends a row to a matrix that is being built.
func (m *Matrix) push(index []int, value []float64) {
	m.index, m.value = append(m.index, index...), append(m.value, value...)
	m.start = append(m.start, len(m.index))
	m.rows++
}
