package newton

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// Smooth is a convex function of which only values and gradients are known. A
// value of +Inf marks a point outside its domain.
type Smooth interface {
	Dimension() int
	Value(x []float64) float64
	Gradient(dst, x []float64)
}

// evaluate returns f(x) and stores its gradient. Where either is not finite it
// returns +Inf and stores NaN. No gradient is asked for outside the domain.
func evaluate(f Smooth, gradient, x []float64) float64 {
	if value := f.Value(x); !math.IsNaN(value) && !math.IsInf(value, 0) {
		if f.Gradient(gradient, x); small.Finite(gradient) {
			return value
		}
	}
	for j := range gradient {
		gradient[j] = math.NaN()
	}
	return math.Inf(1)
}

// Memo remembers the last point at which a function was evaluated. A local step
// ends there, so the stopping rule and the next step get that point for nothing.
type Memo struct {
	f           Smooth
	x, gradient []float64
	value       float64
}

// NewMemo returns a Memo for a function that does not change.
func NewMemo(f Smooth) *Memo {
	d := f.Dimension()
	return &Memo{f: f, x: slices.Repeat([]float64{math.NaN()}, d), gradient: make([]float64, d)}
}

// At returns the value at x, or +Inf outside the domain, and the gradient, which
// is valid until the next call.
func (m *Memo) At(x []float64) (value float64, gradient []float64) {
	if !slices.Equal(x, m.x) {
		copy(m.x, x)
		m.value = evaluate(m.f, m.gradient, m.x)
	}
	return m.value, m.gradient
}

// interior lists the values that are tried, for all variables at once, when a
// point lies outside the domain. They find the domains of log x, log(−x) and
// x·log x + (1 − x)·log(1 − x), and shifted ones of moderate size.
var interior = [...]float64{1, -1, 1e-3, -1e-3, 1e3, -1e3}

// enter moves x into the domain unless it is there, and reports whether it could.
// The hint is tried first.
func (m *Memo) enter(x, hint []float64) bool {
	inside := func() bool { value, _ := m.At(x); return value < math.Inf(1) }
	if inside() {
		return true
	}
	if copy(x, hint); inside() {
		return true
	}
	for _, v := range interior {
		for j := range x {
			x[j] = v
		}
		if inside() {
			return true
		}
	}
	return false
}
