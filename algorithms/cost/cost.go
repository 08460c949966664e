// Package cost holds the local costs that agents minimise together.
//
// A Cost has a value, a gradient and a Hessian. FromGradient makes one of a
// function that has no Hessian, and FromProx of one that has only a proximal step.
//
// A cost that can break, such as one that another process computes, may have the
// method Err() error. Once that returns an error, the run fails with it.
package cost

import (
	"fmt"
	"math"

	"github.com/starling-consensus/starling/internal/numeric/newton"
)

// Function is what every form of a cost has.
type Function interface {
	// Dimension is the length of x.
	Dimension() int
	// Value returns f(x), or +Inf if x lies outside the domain of f.
	Value(x []float64) float64
}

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
// otherwise Newton's method, which is accurate to rounding and does not
// allocate. Newton's method needs c to be finite at the starting point;
// elsewhere Value may return +Inf to mark the edge of its domain. A cost from
// FromGradient gets the quasi-Newton step that is described there.
func Prox(c Cost, scale float64, metric []float64) (Step, error) {
	d := c.Dimension()
	if !(scale >= 0) || math.IsInf(scale, 1) {
		return nil, fmt.Errorf("the scale of a proximal step is %v; it must be finite and at least 0", scale)
	}
	if metric != nil && len(metric) != d*d {
		return nil, fmt.Errorf("the metric has %d numbers; a cost of dimension %d needs %d", len(metric), d, d*d)
	}
	if own, ok := c.(Proximal); ok {
		return own.Prox(scale, metric)
	}
	penalty := make([]float64, d*d)
	for j := range d {
		penalty[j*d+j] = scale
	}
	for k, v := range metric {
		penalty[k] = scale * v
	}
	if s, ok := c.(*smooth); ok {
		return s.steps.Prox(penalty), nil
	}
	return newton.New(c, penalty, nil).Step, nil
}

// failure returns what the optional method Err of f does.
func failure(f Function) error {
	if fallible, ok := f.(interface{ Err() error }); ok {
		return fallible.Err()
	}
	return nil
}
