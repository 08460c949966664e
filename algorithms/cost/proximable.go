package cost

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/newton"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// Proximable is a convex function that is known by its proximal step, such as a
// norm, or the cost of a local solver with its constraints.
type Proximable interface {
	Function
	// Prox prepares the Step for a scale ≥ 0 and a positive definite metric.
	// A nil metric is the identity.
	Prox(scale float64, metric []float64) (Step, error)
}

// FromProx returns the Cost of a function that has only a value and a proximal
// step. ADMM minimises it; methods that need a gradient are refused.
//
// Its Gradient is NaN. Its Hessian is the curvature that 2·Dimension + 1 steps
// around x reveal, which only sets the scale that ADMM starts from.
func FromProx(f Proximable) Proximal { return proximable{f} }

type proximable struct{ Proximable }

func (p proximable) Err() error { return failure(p.Proximable) }

func (proximable) Gradient(dst, _ []float64) {
	for j := range dst {
		dst[j] = math.NaN()
	}
}

const (
	// probeWidth is how far the centre is moved, relative to its size or to 1. It
	// is wide, because a local solver may be accurate to only six digits.
	probeWidth = 1e-2
	// The moves up and down must agree to this share, or a kink lies between them.
	probeAgreement = 1e-2
	// A direction that follows the centre by less than this share of the most
	// that any does is held by a constraint. One that falls short of following it
	// wholly by less than this share is flat.
	probeFloor = 1e-6
)

// Hessian uses that the step's derivative in its centre is (I + ∇²f)⁻¹. Directions
// in which a kink or a constraint acts get no curvature.
func (p proximable) Hessian(dst, x []float64) {
	clear(dst)
	derivative, noise := p.stepDerivative(x)
	if derivative == nil {
		return
	}
	values, vectors := small.Eigen(derivative, len(x))
	largest := small.MaxAbs(values)
	held := max(probeFloor*largest, 2*noise)
	for k, v := range values {
		if values[k] = 0; v > held && v < 1-max(probeFloor, 2*noise) {
			values[k] = 1/v - 1
		}
		// Noise must not lend a trace of curvature to a variable that has no part in the direction.
		for j, part := range vectors[k] {
			if math.Abs(part)*largest <= held {
				vectors[k][j] = 0
			}
		}
	}
	copy(dst, vectors.Expand(values, len(x)))
}

// stepDerivative returns the derivative of the unit step at a centre, and how
// much its entries are in doubt. It returns nil if a step fails.
func (p proximable) stepDerivative(centre []float64) (derivative []float64, noise float64) {
	d := len(centre)
	step, err := p.Prox(1, nil)
	middle := slices.Clone(centre)
	if err != nil || step(middle, centre) != nil {
		return nil, 0
	}
	derivative = make([]float64, d*d)
	moved, up, down := slices.Clone(centre), slices.Clone(middle), slices.Clone(middle)
	for j, c := range centre {
		width := probeWidth * max(math.Abs(c), 1)
		if moved[j] = c + width; step(up, moved) != nil {
			return nil, 0
		}
		if moved[j] = c - width; step(down, moved) != nil {
			return nil, 0
		}
		moved[j] = c
		row, uneven := derivative[j*d:][:d], 0.0
		for k, m := range middle {
			row[k], uneven = (up[k]-down[k])/(2*width), max(uneven, math.Abs(up[k]-m-(m-down[k]))/width)
		}
		if !(uneven <= probeAgreement*small.MaxAbs(row)) {
			clear(row)
			continue
		}
		noise = max(noise, uneven)
	}
	newton.Symmetrise(derivative, d)
	return derivative, noise
}
