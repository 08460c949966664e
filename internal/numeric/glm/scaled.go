package glm

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// A shift of up to this many standard deviations is taken from each prediction,
	// which costs as many roundings. A larger one is taken from a copy of the rows.
	implicitShift = 64
	// The power method takes powerSteps steps, and its estimate of the largest
	// eigenvalue is doubled. That falls short only if the start has less than 2⁻¹²
	// of its length in the eigenvector.
	powerSteps = 12
)

// Scaled is one agent's cost in a Frame that only shifts and scales: the loss of
// its rows and its share of l1 and l2. It holds no d×d matrix, and leaves the rows
// as they are, dense or sparse. Predictions are stored row by row.
type Scaled struct {
	rows      *Rows
	loss      Loss
	scale     []float64
	shift     []float64 // what is still to be taken from rows
	level     float64
	ridge, l1 []float64 // of each coordinate of a block
	sparse    bool      // there is an ℓ1 term

	z, slopes, bends []float64 // of all rows, at the latest Gradient
	block, column    []float64 // room to work
}

// NewScaled returns the cost of rows in a frame, with the agent's shares of the penalties.
func NewScaled(t *Rows, loss Loss, f *Frame, l1, l2 float64) *Scaled {
	d, n := t.Width(), t.Len()*loss.Outputs
	c := &Scaled{
		rows: t, loss: loss, scale: f.Scale, shift: slices.Clone(f.Shift), level: f.Level, sparse: l1 > 0,
		ridge: make([]float64, d), l1: make([]float64, d), block: make([]float64, d), column: make([]float64, t.Len()),
		z: make([]float64, n), slopes: make([]float64, n), bends: make([]float64, n),
	}
	large := make([]float64, t.Features)
	for j, s := range f.Scale[:t.Features] {
		c.ridge[j], c.l1[j] = l2*s*s, l1*s
		// The intercept's scale over a feature's is that one's standard deviation.
		if t.Intercept && math.Abs(f.Shift[j])*s > implicitShift*f.Scale[d-1] {
			large[j], c.shift[j] = f.Shift[j], 0
		}
	}
	if small.MaxAbs(large) > 0 {
		c.rows = t.less(large)
	}
	return c
}

// Dimension is the number of coefficients.
func (c *Scaled) Dimension() int { return len(c.scale) * c.loss.Outputs }

// predict stores the predictions at w in z.
func (c *Scaled) predict(z, w []float64) {
	d, n := len(c.scale), c.loss.Outputs
	for k := range n {
		multiply(c.block, c.scale, w[k*d:])
		offset := 0.0
		if c.rows.Intercept {
			offset = c.block[d-1] - small.LongDot(c.shift, c.block)
		}
		for r := range c.rows.Len() {
			z[r*n+k] = c.rows.dot(r, c.block) + offset
		}
	}
}

// pull stores in dst the gradient in w of Σ slopes·z.
func (c *Scaled) pull(dst, slopes []float64) {
	d, n := len(c.scale), c.loss.Outputs
	clear(dst)
	for k := range n {
		block, total := dst[k*d:][:d], 0.0
		for r := range c.column {
			c.column[r] = slopes[r*n+k]
			total += c.column[r]
		}
		c.rows.addRows(block, c.column)
		if c.rows.Intercept {
			small.AddScaled(block, -total, c.shift)
			block[d-1] = total
		}
		multiply(block, c.scale, block)
	}
}

// derive stores the derivatives of every row's loss at the predictions z. The slopes
// have the rows' weights, and the bends do not.
func (c *Scaled) derive(slopes, bends, z []float64) {
	n := c.loss.Outputs
	for r, y := range c.rows.Targets {
		c.loss.derive(slopes[r*n:][:n], bends[r*n:][:n], z[r*n:][:n], y-c.level)
		small.Scale(c.rows.Weight(r), slopes[r*n:][:n])
	}
}

func (c *Scaled) total(z []float64) (sum float64) {
	n := c.loss.Outputs
	for r, y := range c.rows.Targets {
		sum += float64(c.rows.Weight(r) * c.loss.value(z[r*n:][:n], y-c.level))
	}
	return sum
}

// Value returns the smooth part of the cost at w.
func (c *Scaled) Value(w []float64) float64 {
	c.predict(c.z, w)
	sum := c.total(c.z)
	for j, v := range w {
		sum += float64(c.ridge[j%len(c.ridge)] * v * v / 2)
	}
	return sum
}

// Gradient stores the gradient of the smooth part at w in dst.
func (c *Scaled) Gradient(dst, w []float64) {
	c.predict(c.z, w)
	c.derive(c.slopes, c.bends, c.z)
	c.pull(dst, c.slopes)
	for at := 0; at < len(w); at += len(c.ridge) {
		for j, ridge := range c.ridge {
			dst[at+j] += float64(ridge * w[at+j])
		}
	}
}

// Hessian stores the Hessian at w in dst. No built-in method asks for it.
func (c *Scaled) Hessian(dst, w []float64) {
	n, outputs := len(w), c.loss.Outputs
	c.predict(c.z, w)
	c.derive(c.slopes, c.bends, c.z)
	for j := range n {
		row := dst[j*n:][:n]
		clear(row)
		row[j] = 1
		c.predict(c.z, row)
		for at := range c.slopes {
			first := at - at%outputs
			c.slopes[at] = 0
			for k, z := range c.z[first:][:outputs] {
				c.slopes[at] += float64(c.rows.Weight(at/outputs) * c.loss.curvature(c.bends[first:][:outputs], at-first, k) * z)
			}
		}
		c.pull(row, c.slopes)
		row[j] += c.ridge[j%len(c.ridge)]
	}
}

// AddCurvature adds to a packed matrix Σℓ″ over the rows, at the point of the
// latest Gradient. It returns Σℓ′² and Σℓ″·z² there, which set that gradient's rounding.
func (c *Scaled) AddCurvature(packed []float64) (slopes, predictions float64) {
	n := c.loss.Outputs
	for r := range c.rows.Len() {
		bend := c.bends[r*n:][:n]
		for j, at := 0, 0; j < n; j++ {
			for k := range j + 1 {
				packed[at] += float64(c.rows.Weight(r) * c.loss.curvature(bend, j, k))
				at++
			}
			predictions += float64(c.rows.Weight(r) * c.loss.curvature(bend, j, j) * square(c.z[r*n+j]))
		}
	}
	return small.Dot(c.slopes, c.slopes), predictions
}

// Smoothness bounds the eigenvalues of the Hessian everywhere, as far as the power
// method can tell.
func (c *Scaled) Smoothness() float64 {
	random := rand.New(rand.NewPCG(1, 1))
	v, top := make([]float64, c.Dimension()), 0.0
	for j := range v {
		v[j] = float64(random.Float64()) - 0.5
	}
	for step := 0; step < powerSteps && small.MaxAbs(v) > 0; step++ {
		small.Scale(1/small.Norm(v), v)
		c.predict(c.z, v)
		for at := range c.z {
			c.z[at] *= c.rows.Weight(at / c.loss.Outputs)
		}
		c.pull(v, c.z)
		top = small.Norm(v)
	}
	return float64(2*top*c.loss.Most()) + small.MaxAbs(c.ridge)
}

// Reach is as for Cost.
func (c *Scaled) Reach() (most float64) {
	common := 0.0 // the squared length of a row that is 0 before it is shifted
	for j, s := range c.scale {
		if j < len(c.shift) {
			s *= c.shift[j]
		}
		common += square(s)
	}
	for r := range c.rows.Len() {
		sum := common
		c.rows.each(r, func(j int, a float64) { sum += float64(square(c.scale[j]) * a * (a - float64(2*c.shift[j]))) })
		most = max(most, sum)
	}
	return math.Sqrt(float64(min(c.loss.Outputs, 2)) * most)
}
