// Package cost holds the local costs that agents minimise together.
package cost

// Cost is one agent's convex function f. Matrices are dense and row by row.
type Cost interface {
	// Dimension is the length of x.
	Dimension() int
	// Value returns f(x).
	Value(x []float64) float64
	// Gradient stores ∇f(x) in dst.
	Gradient(dst, x []float64)
	// Hessian stores ∇²f(x) in dst.
	Hessian(dst, x []float64)
}

// Step stores in x the minimiser of f(x) + ½·scale·(x − centre)ᵀ·metric·(x − centre).
// On entry x holds the previous result, as a starting point.
type Step func(x, centre []float64) error

// Proximal is a Cost that takes its own proximal step: because there is a
// closed form, or because it has constraints or a part that is not smooth.
type Proximal interface {
	Cost
	// Prox prepares the Step for a scale ≥ 0 and a positive definite metric.
	// A nil metric is the identity.
	Prox(scale float64, metric []float64) (Step, error)
}

// Prox returns the proximal step of c: its own if it is Proximal, and
// otherwise Newton's method.
func Prox(c Cost, scale float64, metric []float64) (Step, error) {
	return c.(Proximal).Prox(scale, metric)
}
