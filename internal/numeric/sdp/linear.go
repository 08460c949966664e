package sdp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/numeric/dense"
)

// linearCone holds all the inequalities: a cone of diagonal matrices.
type linearCone struct {
	rows                           []Inequality
	x, s, dx, ds, residual, target []float64
}

func newLinearCone(rows []Inequality) *linearCone {
	c := &linearCone{}
	for _, row := range rows {
		c.rows = append(c.rows, Inequality{row.Constant, row.Coefficients.indexed()})
	}
	for _, v := range []*[]float64{&c.x, &c.s, &c.dx, &c.ds, &c.residual, &c.target} {
		*v = make([]float64, len(rows))
	}
	return c
}

func (c *linearCone) order() int { return len(c.rows) }

func (c *linearCone) begin(y []float64, mu float64) bool {
	for k, row := range c.rows {
		c.s[k] = row.Constant + row.Coefficients.dot(y)
		c.x[k] = mu / c.s[k]
	}
	return floats.Min(c.s) > 0
}

func (c *linearCone) beginCold(cost []float64) {
	x := 10 * (1 + floats.Norm(cost, math.Inf(1)))
	for k, row := range c.rows {
		c.x[k], c.s[k] = x, 10*max(1, math.Abs(row.Constant), floats.Norm(row.Coefficients.Value, 2))
	}
}

func (c *linearCone) measure(y, ax []float64) (worst float64) {
	for k, row := range c.rows {
		c.residual[k] = row.Constant + row.Coefficients.dot(y) - c.s[k]
		worst = max(worst, math.Abs(c.residual[k])/(1+math.Abs(row.Constant)+c.s[k]))
		row.Coefficients.addTo(ax, c.x[k])
	}
	return worst
}

func (c *linearCone) addSchur(h dense.Matrix) {
	for k, row := range c.rows {
		for at, i := range row.Coefficients.Index {
			row.Coefficients.addTo(h.Row(i), row.Coefficients.Value[at]*c.x[k]/c.s[k])
		}
	}
}

func (c *linearCone) addTarget(rhs []float64, mu float64, correct bool) {
	for k, row := range c.rows {
		c.target[k] = mu
		if correct {
			c.target[k] -= c.dx[k] * c.ds[k]
		}
		row.Coefficients.addTo(rhs, (c.target[k]-c.x[k]*c.residual[k])/c.s[k])
	}
}

func (c *linearCone) direct(dy []float64) (stepX, stepS float64) {
	var fallX, fallS float64
	for k, row := range c.rows {
		c.ds[k] = c.residual[k] + row.Coefficients.dot(dy)
		c.dx[k] = (c.target[k]-c.x[k]*c.ds[k])/c.s[k] - c.x[k]
		fallX, fallS = max(fallX, -c.dx[k]/c.x[k]), max(fallS, -c.ds[k]/c.s[k])
	}
	return 1 / fallX, 1 / fallS
}

func (c *linearCone) gap(stepX, stepS float64) float64 {
	return steppedDot(c.x, c.dx, stepX, c.s, c.ds, stepS)
}

// steppedDot returns (x + stepX·dx)ᵀ(s + stepS·ds).
func steppedDot(x, dx []float64, stepX float64, s, ds []float64, stepS float64) (sum float64) {
	for k := range x {
		sum += (x[k] + stepX*dx[k]) * (s[k] + stepS*ds[k])
	}
	return sum
}

// try has nothing to check, since direct's step lengths are exact.
func (c *linearCone) try(_, _ float64) bool { return true }

func (c *linearCone) accept(stepX, stepS float64) {
	floats.AddScaled(c.x, stepX, c.dx)
	floats.AddScaled(c.s, stepS, c.ds)
}
