// Package dense holds the few dense kernels that dominate the design of
// weights: matrix products and Cholesky factors. They are several times faster
// than gonum's, and their results do not depend on the number of cores.
package dense

import (
	"runtime"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
)

// Matrix is a view of float64 values. One that comes from New or Slice is
// stored by rows; one that comes from T may only be a factor of a product.
type Matrix struct {
	Rows, Cols int
	// Data holds entry (i, j) of a matrix from New at i*Cols + j.
	Data         []float64
	down, across int
}

// New returns a matrix of zeros.
func New(rows, cols int) Matrix {
	return Matrix{Rows: rows, Cols: cols, Data: make([]float64, rows*cols), down: cols, across: 1}
}

// At returns entry (i, j).
func (m Matrix) At(i, j int) float64 { return m.Data[i*m.down+j*m.across] }

// Row returns row i, sharing its storage.
func (m Matrix) Row(i int) []float64 { return m.Data[i*m.down:][:m.Cols] }

// T returns the transpose, sharing its storage.
func (m Matrix) T() Matrix {
	return Matrix{Rows: m.Cols, Cols: m.Rows, Data: m.Data, down: m.across, across: m.down}
}

// Slice returns the part whose first entry is (i, j), sharing its storage.
func (m Matrix) Slice(i, j, rows, cols int) Matrix {
	m.Rows, m.Cols, m.Data = rows, cols, m.Data[i*m.down+j*m.across:]
	return m
}

// SetIdentity makes a square matrix scale times the identity.
func (m Matrix) SetIdentity(scale float64) {
	for i := range m.Rows {
		clear(m.Row(i))
		m.Row(i)[i] = scale
	}
}

// Mirror copies the lower triangle of a square matrix onto the upper.
func (m Matrix) Mirror() {
	for i := range m.Rows {
		for j, v := range m.Row(i)[:i] {
			m.Data[j*m.down+i] = v
		}
	}
}

// Symmetrise replaces a square matrix by the mean of it and its transpose.
func (m Matrix) Symmetrise() {
	for i := range m.Rows {
		row := m.Row(i)
		for j := range i {
			mean := (row[j] + m.Data[j*m.down+i]) / 2
			row[j], m.Data[j*m.down+i] = mean, mean
		}
	}
}

// Apply sets dst = m x.
func (m Matrix) Apply(dst, x []float64) {
	for i := range m.Rows {
		dst[i] = floats.Dot(m.Row(i), x)
	}
}

// ApplyT sets dst = mᵀ x.
func (m Matrix) ApplyT(dst, x []float64) {
	clear(dst)
	for i := range m.Rows {
		floats.AddScaled(dst, x[i], m.Row(i))
	}
}

// Each calls do for every task in [0, tasks), on all cores if work, the count
// of arithmetic operations in all, repays the goroutines. Tasks must not write
// to the same memory.
func Each(tasks int, work float64, do func(task int)) {
	var next atomic.Int64
	drain := func() {
		for task := int(next.Add(1)) - 1; task < tasks; task = int(next.Add(1)) - 1 {
			do(task)
		}
	}
	var group sync.WaitGroup
	if work > 8e6 {
		for range min(tasks, runtime.GOMAXPROCS(0)) - 1 {
			group.Go(drain)
		}
	}
	drain()
	group.Wait()
}
