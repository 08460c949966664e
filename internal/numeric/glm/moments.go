package glm

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// gramBlock is the number of rows whose products are summed apart from the
	// total. That keeps the low parts of the sums small, and so their rounding.
	gramBlock = 32
	// Targets have an offset worth removing if it is this many times their range.
	targetOffset = 1024
)

// Moments are what an agent tells the planner of its rows.
type Moments struct {
	Rows   int     `json:"rows"`
	Weight float64 `json:"weight,omitempty"` // of all rows
	// Plain says that the rows are dense and have no weights.
	Plain bool `json:"plain,omitempty"`
	// Mean and Squares hold each feature's mean and its sum of squares about that.
	Mean    []float64 `json:"mean,omitempty"`
	Squares []float64 `json:"squares,omitempty"`
	// High + Low is the packed Gram matrix of the rows less Centre, or nil. An
	// entry of Centre is the mean where subtracting that is exact, and otherwise 0.
	Centre []float64 `json:"centre,omitempty"`
	High   []float64 `json:"high,omitempty"`
	Low    []float64 `json:"low,omitempty"`
	// Level is 0, or roughly the size of targets that have a large offset.
	Level float64 `json:"level,omitempty"`
}

// Moments takes the rows' moments, with the Gram matrix if asked.
func (t *Rows) Moments(gram bool) *Moments {
	n, d := t.Len(), t.Width()
	m := &Moments{Rows: n, Plain: t.Start == nil && t.Weights == nil}
	if n == 0 {
		return m
	}
	m.Mean, m.Squares = make([]float64, t.Features), make([]float64, t.Features)
	// The mean is found from the first row, so that a constant column has its value exactly.
	first, stored := make([]float64, d), make([]float64, t.Features)
	t.Copy(first, 0)
	for r := range n {
		w := t.Weight(r)
		m.Weight += w
		t.each(r, func(j int, a float64) { m.Mean[j], stored[j] = m.Mean[j]+float64(w*(a-first[j])), stored[j]+w })
	}
	exact := make([]bool, t.Features)
	for j := range m.Mean {
		zeros := m.Weight - stored[j]
		m.Mean[j] = first[j] + (m.Mean[j]-float64(zeros*first[j]))/m.Weight
		m.Squares[j], exact[j] = zeros*m.Mean[j]*m.Mean[j], zeros == 0 && t.Intercept
	}
	for r := range n {
		t.each(r, func(j int, a float64) {
			if gap := small.Difference(a, m.Mean[j]); gap.High != 0 {
				// A square that underflows must not pass for a constant column.
				m.Squares[j] += max(float64(t.Weight(r)*gap.High*gap.High), math.SmallestNonzeroFloat64)
				exact[j] = exact[j] && gap.Low == 0
			}
		})
	}
	if low, high := slices.Min(t.Targets), slices.Max(t.Targets); t.Intercept && targetOffset*(high-low) < math.Abs(low) {
		m.Level = low
		if high > low {
			_, exponent := math.Frexp(high - low)
			m.Level = math.Ldexp(math.Round(math.Ldexp(low, -exponent)), exponent)
		}
	}
	if gram {
		m.Centre = make([]float64, t.Features)
		for j := range m.Centre {
			if exact[j] {
				m.Centre[j] = m.Mean[j]
			}
		}
		m.High, m.Low = t.gram(m.Centre)
	}
	return m
}

func (t *Rows) gram(centre []float64) (high, low []float64) {
	d := t.Width()
	high, low = make([]float64, small.Triangle(d)), make([]float64, small.Triangle(d))
	columns, row := make([]float64, d*gramBlock), make([]float64, d)
	var weighted, rest [gramBlock]float64 // a column times the weights, exactly
	for from := 0; from < t.Len(); from += gramBlock {
		n := min(gramBlock, t.Len()-from)
		for r := range n {
			t.Copy(row, from+r)
			small.AddScaled(row, -1, centre)
			for j, a := range row {
				columns[j*n+r] = a
			}
		}
		for j, at := 0, 0; j < d; j++ {
			for r, a := range columns[j*n:][:n] {
				w := small.Wide{High: a}.Times(small.Wide{High: t.Weight(from + r)})
				weighted[r], rest[r] = w.High, w.Low
			}
			for k := range j + 1 {
				sum := small.WideDot(weighted[:n], columns[k*n:])
				if t.Weights != nil {
					sum.Low += small.Dot(rest[:n], columns[k*n:])
				}
				sum = sum.Plus(small.Wide{High: high[at], Low: low[at]})
				high[at], low[at] = sum.High, sum.Low
				at++
			}
		}
	}
	return high, low
}

// Gram returns weight·AᵀA in plain float64.
func (t *Rows) Gram(weight float64) []float64 {
	d := t.Width()
	packed, row := make([]float64, small.Triangle(d)), make([]float64, d)
	for r := range t.Len() {
		t.Copy(row, r)
		small.AddOuter(packed, weight*t.Weight(r), row)
	}
	return small.Unpack(packed, d)
}

// Fits reports whether m is well formed for rows with this many features and coefficients.
func (m *Moments) Fits(features, width int) bool {
	return m != nil && (m.Rows == 0 || m.Rows > 0 && m.Weight > 0 && len(m.Mean) == features && len(m.Squares) == features &&
		len(m.High) == len(m.Low) && (m.High == nil || len(m.High) == small.Triangle(width) && len(m.Centre) == features))
}
