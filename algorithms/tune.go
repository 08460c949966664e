package algorithms

import (
	"fmt"
	"math"
	"strings"

	"github.com/starling-consensus/starling/internal/numeric/method"
)

// Spectrum bounds the non-zero eigenvalues of the matrix that a method iterates
// on. With L the weighted Laplacian, D the weighted degrees, A = D − L, M the
// masses and H the costs' Hessian, that matrix is
//
//	admm-edge                         D⁻¹L, so the interval is [1 − λₙ₋₁, 1 − λ₁]
//	admm-node                         2(I − (D⁻¹A)²), self-loops included
//	dual-ascent                       LH⁻¹
//	gradient-tracking, extra, nids    L, with Largest below 2
//	dgd                               the same
//	push-sum, push-pull               (D + I)⁻¹L for unit weights
//	the others                        M⁻¹LH
//
// ADMM's tuning is exact where each agent's Hessian equals its weighted degree
// times the metric.
type Spectrum struct {
	Smallest, Largest float64
	// Only the methods that descend along gradients read these, relative to the metric:
	// a lower bound, perhaps 0, on the curvature of the agents' mean cost, and an
	// upper bound on that of each agent's.
	Convexity, Smoothness float64
	// StableStep, if not 0, is the longest step with which push-pull converges on
	// this graph for costs whose curvature is at most 1.
	StableStep float64
}

// Fixed holds the parameters that the user chose. The nil ones are tuned for them.
type Fixed struct{ Step, Momentum, Penalty, Relaxation *float64 }

// Tuning is what Tune decided.
type Tuning struct {
	Parameters Parameters
	// Factor is the predicted convergence factor per iteration; from 1 up there
	// is no convergence. For gradient-tracking, extra and nids it is exact only
	// if all agents have the same Hessian.
	Factor             float64
	RoundsPerIteration int
	Case               string // for ADMM, that of Theorem 6.4: "I", "II" or "III"
}

// ParameterError says that a method lacks a fixed parameter or cannot run with its value.
type ParameterError struct {
	Parameter string // "step", "momentum", "penalty" or "relaxation"
	Reason    string
}

func (e *ParameterError) Error() string { return e.Reason }

// Tune returns the best parameters of a method for a spectrum. Fixed values
// that diverge are no error: they give a Factor above 1.
func Tune(name string, s Spectrum, fixed Fixed) (Tuning, error) {
	e, err := find(name)
	if err != nil {
		return Tuning{}, err
	}
	if err := e.admit(fixed); err != nil {
		return Tuning{}, err
	}
	if s.Smallest == 0 && s.Largest == 0 { // a lone agent
		s.Smallest, s.Largest = 1, 1
	}
	if !(s.Smallest > 0 && s.Largest >= s.Smallest) || math.IsInf(s.Largest, 1) {
		return Tuning{}, fmt.Errorf("%s needs positive eigenvalues, not the interval [%g, %g]", name, s.Smallest, s.Largest)
	}
	t := e.tune(s, fixed)
	t.RoundsPerIteration = e.Rounds
	return t, nil
}

func (e implementation) admit(f Fixed) error {
	for _, p := range []struct {
		key   string
		value *float64
	}{{method.Step, f.Step}, {method.Momentum, f.Momentum}, {method.Penalty, f.Penalty}, {method.Relaxation, f.Relaxation}} {
		if p.value == nil {
			continue
		}
		reason := ""
		switch v := *p.value; {
		case len(e.Parameters) == 0:
			reason = fmt.Sprintf("%s has no %s, nor any other parameter", e.Name, p.key)
		case !e.Has(p.key):
			reason = fmt.Sprintf("%s has no %s: it is tuned by %s", e.Name, p.key, strings.Join(e.Parameters, " and "))
		case p.key == method.Momentum && !(v >= 0 && v <= math.MaxFloat64):
			reason = fmt.Sprintf("the momentum must be 0 or more, not %g", v)
		case p.key != method.Momentum && !(v > 0 && v <= math.MaxFloat64):
			reason = fmt.Sprintf("the %s must be above 0, not %g", p.key, v)
		default:
			continue
		}
		return &ParameterError{p.key, reason}
	}
	return nil
}

// radius returns the larger modulus of the roots of z² − sum·z + product.
func radius(sum, product float64) float64 {
	discriminant := sum*sum - 4*product
	// Optimal tunings make the root double, where rounding would cost half the digits.
	const doubleRoot = 0x1p-48 // 16 roundings of the product
	if discriminant <= doubleRoot*math.Abs(product) {
		return math.Sqrt(math.Abs(product))
	}
	return (math.Abs(sum) + math.Sqrt(discriminant)) / 2
}

// minimise returns the place in [low, high] where f is least. It refines a
// grid, which unlike a golden section is not misled by flat stretches.
func minimise(low, high float64, f func(float64) float64) float64 {
	const points, passes = 32, 12 // a pass narrows the interval 16 times, so 12 leave only rounding
	best, least := low, math.Inf(1)
	for range passes {
		spacing := (high - low) / points
		for i := range points + 1 {
			x := low + float64(i)*spacing
			if value := f(x); value < least {
				best, least = x, value
			}
		}
		low, high = max(low, best-spacing), min(high, best+spacing)
	}
	return best
}

// valueOr returns the fixed value, or tuned if there is none.
func valueOr(fixed *float64, tuned float64) float64 {
	if fixed != nil {
		return *fixed
	}
	return tuned
}
