// Package ascent is the update of dual ascent with momentum, (4.13) of
// E. Ghadimi, Accelerating Convergence of Large-scale Optimization Algorithms,
// PhD thesis, KTH, 2015. The caller supplies each constraint's residual, and
// minimises its Lagrangian at the new multipliers.
package ascent

// Multiplier is that of one constraint. An iteration is Accelerate and then Advance:
//
//	y ← y + step·residual + momentum·(y − y₋).
type Multiplier struct {
	Sum
	Stride float64 // y − y₋, which a caller may limit between the two calls
}

// Accelerate sets the stride.
func (m *Multiplier) Accelerate(step, momentum, residual float64) {
	m.Stride = float64(momentum*m.Stride) + float64(step*residual)
}

// Advance takes the stride.
func (m *Multiplier) Advance() { m.Add(m.Stride) }

// Sum is a compensated sum. Near the optimum a stride is smaller than a rounding
// of the multiplier, and a plain sum would stop short.
type Sum struct {
	Value float64
	carry float64 // what rounding has kept out of Value
}

// Add adds a term, by Knuth's two-sum.
func (s *Sum) Add(term float64) {
	a, b := s.Value, term+s.carry
	s.Value = a + b
	part := s.Value - a
	s.carry = (a - (s.Value - part)) + (b - part)
}
