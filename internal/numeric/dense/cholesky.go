package dense

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Cholesky overwrites the lower triangle of a with L, where a = L Lᵀ, and
// reports whether a is positive definite. It reads the lower triangle only,
// and leaves the upper undefined.
func Cholesky(a Matrix) bool {
	n := a.Rows
	if n <= tileCols {
		for i := range n {
			row := a.Row(i)
			substitute(row[:i], a)
			pivot := row[i] - floats.Dot(row[:i], row[:i])
			if !(pivot > 0) || math.IsInf(pivot, 1) {
				return false
			}
			row[i] = math.Sqrt(pivot)
		}
		return true
	}
	h := half(n)
	first, below, rest := a.Slice(0, 0, h, h), a.Slice(h, 0, n-h, h), a.Slice(h, h, n-h, n-h)
	if !Cholesky(first) {
		return false
	}
	divide(below, first)
	product{rest, below, below.T(), -1, true}.run()
	return Cholesky(rest)
}

// half splits n > tileCols near its middle, between tiles.
func half(n int) int { return (n/2 + tileCols - 1) / tileCols * tileCols }

// divide overwrites b with b L⁻ᵀ.
func divide(b, l Matrix) {
	const rows = 256
	Each((b.Rows+rows-1)/rows, float64(b.Rows)*float64(b.Cols)*float64(b.Cols), func(task int) {
		divideRows(b.Slice(task*rows, 0, min(rows, b.Rows-task*rows), b.Cols), l)
	})
}

func divideRows(b, l Matrix) {
	n := l.Rows
	if n <= tileCols {
		// Column by column, so that successive divisions do not wait for each other.
		for j := range n {
			pivots := l.Row(j)[:j]
			inverse := 1 / l.At(j, j)
			for i := range b.Rows {
				row := b.Data[i*b.down:][:j+1]
				sum := row[j]
				for k, v := range pivots {
					sum -= v * row[k]
				}
				row[j] = sum * inverse
			}
		}
		return
	}
	h := half(n)
	left, right := b.Slice(0, 0, b.Rows, h), b.Slice(0, h, b.Rows, n-h)
	divideRows(left, l.Slice(0, 0, h, h))
	MulAdd(right, -1, left, l.Slice(h, 0, n-h, h).T())
	divideRows(right, l.Slice(h, h, n-h, n-h))
}

// substitute overwrites x with L⁻¹x, using as much of L as x is long.
func substitute(x []float64, l Matrix) {
	for i := range x {
		row := l.Row(i)
		x[i] = (x[i] - floats.Dot(row[:i], x[:i])) / row[i]
	}
}

// Solve overwrites x with (L Lᵀ)⁻¹x, for a factor l from Cholesky.
func Solve(x []float64, l Matrix) {
	substitute(x, l)
	for i := len(x) - 1; i >= 0; i-- {
		row := l.Row(i)
		x[i] /= row[i]
		floats.AddScaled(x[:i], -x[i], row[:i])
	}
}

// InverseRoot sets u = L⁻ᵀ for a factor l from Cholesky, so that u uᵀ = (L Lᵀ)⁻¹.
func InverseRoot(u, l Matrix) {
	const rows = 8 * tileCols
	n := l.Rows
	u.SetIdentity(1)
	Each((n+rows-1)/rows, math.Pow(float64(n), 3)/3, func(task int) {
		top := task * rows // u is upper triangular: these rows start here
		divideRows(u.Slice(top, top, min(rows, n-top), n-top), l.Slice(top, top, n-top, n-top))
	})
}
