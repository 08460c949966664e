package qp

import (
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// The second-order cone is v₀ ≥ ‖v₁‖. The formulas are those of Vandenberghe,
// "The CVXOPT linear and quadratic cone program solvers" (2010).

// hyperbolic returns v₀² − ‖v₁‖².
func hyperbolic(v []float64) float64 {
	tail := small.Norm(v[1:])
	return (v[0] - tail) * (v[0] + tail)
}

// scaling is the Nesterov-Todd matrix W = size·[w₀ w₁ᵀ; w₁ I + w₁w₁ᵀ/(1 + w₀)],
// for which W·z = W⁻¹·s.
type scaling struct {
	w    []float64
	size float64
}

func (c *scaling) set(s, z []float64) {
	sNorm, zNorm := math.Sqrt(hyperbolic(s)), math.Sqrt(hyperbolic(z))
	twice := math.Sqrt(2 + 2*small.Dot(s, z)/(sNorm*zNorm))
	for i := 1; i < len(s); i++ {
		c.w[i] = (s[i]/sNorm - z[i]/zNorm) / twice
	}
	c.w[0], c.size = math.Sqrt(1+small.Dot(c.w[1:], c.w[1:])), math.Sqrt(sNorm/zNorm)
}

// apply sets dst = W·v, or W⁻¹·v. dst may be v.
func (c *scaling) apply(dst, v []float64, inverse bool) {
	size, sign := c.size, 1.0
	if inverse {
		size, sign = 1/size, -1
	}
	head, along := v[0], float64(sign*small.Dot(c.w[1:], v[1:]))
	dst[0] = size * (float64(c.w[0]*head) + along)
	for i := 1; i < len(v); i++ {
		dst[i] = size * (v[i] + float64(sign*c.w[i]*(head+along/(1+c.w[0]))))
	}
}

// jordanProduct sets a to a∘b = (aᵀb, a₀b₁ + b₀a₁).
func jordanProduct(a, b []float64) {
	head := a[0]
	a[0] = small.Dot(a, b)
	for i := 1; i < len(a); i++ {
		a[i] = float64(head*b[i]) + float64(b[0]*a[i])
	}
}

// jordanQuotient sets a to the u with b∘u = a.
func jordanQuotient(a, b []float64) {
	a[0] = (float64(b[0]*a[0]) - small.Dot(b[1:], a[1:])) / hyperbolic(b)
	for i := 1; i < len(a); i++ {
		a[i] = (a[i] - float64(a[0]*b[i])) / b[0]
	}
}

// coneStep returns the largest t for which v + t·d stays in the cone.
func coneStep(v, d []float64) float64 {
	a, b, c := hyperbolic(d), float64(v[0]*d[0])-small.Dot(v[1:], d[1:]), hyperbolic(v)
	// The roots of a·t² + 2b·t + c are c/(−b ± root), and both are real.
	if denominator := math.Sqrt(larger(0, float64(b*b)-float64(a*c))) - b; denominator > 0 {
		return c / denominator
	}
	return infinity
}
