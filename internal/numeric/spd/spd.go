// Package spd holds the former names of package small, until its callers have moved.
package spd

import "github.com/starling-consensus/starling/internal/numeric/small"

// Factor is small.Factor.
type Factor = small.Factor

// Factorise is small.Factorise.
func Factorise(a []float64, n int) (Factor, error) { return small.Factorise(a, n) }

// Dot is small.Dot.
func Dot(a, b []float64) float64 { return small.Dot(a, b) }

// Apply is small.Apply.
func Apply(dst, a, x []float64) { small.Apply(dst, a, x) }
