package cost

import (
	"fmt"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// Distance is the cost ½·Curvature·‖x − Centre‖², with Curvature > 0. The
// entries of Centre may change between two proximal steps.
type Distance struct {
	Curvature float64
	Centre    []float64
}

// Dimension is the length of Centre.
func (d *Distance) Dimension() int { return len(d.Centre) }

// Value returns the cost of x.
func (d *Distance) Value(x []float64) float64 {
	sum := 0.0
	for i, c := range d.Centre {
		sum += float64((x[i] - c) * (x[i] - c))
	}
	return d.Curvature / 2 * sum
}

// Gradient stores Curvature·(x − Centre) in dst.
func (d *Distance) Gradient(dst, x []float64) {
	for i, c := range d.Centre {
		dst[i] = d.Curvature * (x[i] - c)
	}
}

// Hessian stores Curvature times the identity in dst.
func (d *Distance) Hessian(dst, _ []float64) {
	clear(dst)
	for i := range d.Centre {
		dst[i*len(d.Centre)+i] = d.Curvature
	}
}

// Prox returns the proximal step in closed form.
func (d *Distance) Prox(scale float64, metric []float64) (Step, error) {
	if metric == nil {
		share := scale / (scale + d.Curvature)
		return func(x, centre []float64) error {
			for i, own := range d.Centre {
				x[i] = own + float64(share*(centre[i]-own))
			}
			return nil
		}, nil
	}
	n := len(d.Centre)
	system := make([]float64, len(metric))
	for i, m := range metric {
		system[i] = float64(scale * m)
		if i%(n+1) == 0 {
			system[i] += d.Curvature
		}
	}
	factor, err := small.Factorise(system, n)
	if err != nil {
		return nil, fmt.Errorf("the proximal step's metric: %w", err)
	}
	return func(x, centre []float64) error {
		for i, own := range d.Centre {
			x[i] = d.Curvature * (own - centre[i])
		}
		factor.Solve(x)
		for i, c := range centre {
			x[i] += c
		}
		return nil
	}, nil
}
