package glm

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// Cost is the smooth part of one agent's cost in a Frame with a whole Basis: the
// loss of its rows and its share of l2. It is a cost.Cost.
type Cost struct {
	loss    Loss
	width   int
	rows    []float64 // in the frame, one after another
	targets []float64
	table   *Rows
	ridge   []float64 // the Hessian of one block's ℓ2 term, or nil
	gauge   float64

	z, slope, bend, bends, block []float64 // room to work
}

// NewCost carries rows into a frame. l2 is the agent's share of it.
//
// Adding the same to all classes changes no probability of a multinomial model.
// Without l1 some optimum has blocks that add up to 0, and a gauge above 0 singles
// it out by the term ½·gauge·‖Σₖ wₖ‖².
func NewCost(t *Rows, loss Loss, f *Frame, l2, gauge float64) *Cost {
	d, n := t.Width(), loss.Outputs
	c := &Cost{
		loss: loss, width: d, rows: f.whiten(t), targets: t.Targets, table: t, gauge: gauge,
		z: make([]float64, n), slope: make([]float64, n), bend: make([]float64, n), block: make([]float64, d),
		bends: make([]float64, n*hessianRows),
	}
	if f.Level != 0 {
		c.targets = slices.Clone(t.Targets)
		for r := range c.targets {
			c.targets[r] -= f.Level
		}
	}
	if l2 > 0 {
		c.ridge = make([]float64, d*d)
		for at := range c.ridge {
			c.ridge[at] = l2 * small.Dot(f.Basis[at/d*d:][:t.Features], f.Basis[at%d*d:])
		}
	}
	return c
}

// Dimension is the number of coefficients.
func (c *Cost) Dimension() int { return c.width * c.loss.Outputs }

// Row returns row r in the frame.
func (c *Cost) Row(r int) []float64 { return c.rows[r*c.width:][:c.width] }

func (c *Cost) predict(r int, w []float64) []float64 {
	row := c.Row(r)
	for k := range c.z {
		c.z[k] = small.LongDot(row, w[k*c.width:])
	}
	return row
}

// blockSum leaves Σₖ wₖ in c.block.
func (c *Cost) blockSum(w []float64) []float64 {
	clear(c.block)
	for at := 0; at < len(w); at += c.width {
		small.AddScaled(c.block, 1, w[at:at+c.width])
	}
	return c.block
}

// Value returns the cost at w.
func (c *Cost) Value(w []float64) float64 {
	total := float64(c.gauge / 2 * small.Dot(c.blockSum(w), c.block))
	for at := 0; at < len(w) && c.ridge != nil; at += c.width {
		total += float64(small.Form(c.ridge, w[at:at+c.width]) / 2)
	}
	for r, y := range c.targets {
		c.predict(r, w)
		total += float64(c.table.Weight(r) * c.loss.value(c.z, y))
	}
	return total
}

// Gradient stores the gradient at w in dst.
func (c *Cost) Gradient(dst, w []float64) { c.GradientAndTerms(dst, nil, w) }

// GradientAndTerms also stores in terms, unless that is nil, the magnitudes that
// were added up in each entry.
func (c *Cost) GradientAndTerms(dst, terms, w []float64) {
	d := c.width
	clear(dst)
	c.blockSum(w)
	for at := 0; at < len(w); at += d {
		if small.AddScaled(dst[at:], c.gauge, c.block); c.ridge != nil {
			small.AddProduct(dst[at:at+d], 1, c.ridge, w[at:at+d])
		}
	}
	for j := range terms {
		terms[j] = math.Abs(dst[j])
	}
	for r, y := range c.targets {
		row := c.predict(r, w)
		c.loss.derive(c.slope, c.bend, c.z, y)
		small.Scale(c.table.Weight(r), c.slope)
		for k, slope := range c.slope {
			if small.AddScaled(dst[k*d:], slope, row); terms == nil {
				continue
			}
			// The slope is itself disturbed by the rounding of the prediction.
			size := math.Abs(slope) + float64(c.table.Weight(r)*c.loss.curvature(c.bend, k, k)*small.DotAbs(row, w[k*d:]))
			for j, a := range row {
				terms[k*d+j] += math.Abs(float64(size * a))
			}
		}
	}
}

// Hessian stores the Hessian at w in dst.
func (c *Cost) Hessian(dst, w []float64) {
	d, n := c.width, len(w)
	clear(dst)
	for first := 0; first < len(c.targets); first += hessianRows {
		c.addRowsToHessian(dst, w, first, min(hessianRows, len(c.targets)-first))
	}
	// Each block is symmetric, and so is the whole.
	for k := range c.z {
		for l := range k + 1 {
			for i := range d {
				for j := range i + 1 {
					v := dst[(k*d+i)*n+l*d+j]
					if k == l && c.ridge != nil {
						v += c.ridge[i*d+j]
					}
					if i == j {
						v += c.gauge
					}
					dst[(k*d+i)*n+l*d+j], dst[(k*d+j)*n+l*d+i], dst[(l*d+i)*n+k*d+j], dst[(l*d+j)*n+k*d+i] = v, v, v, v
				}
			}
		}
	}
}

// hessianRows are added to a Hessian together, which keeps each of its rows in the first cache meanwhile.
const hessianRows = 16

// addRowsToHessian adds the terms of count rows to the lower triangle of each block.
func (c *Cost) addRowsToHessian(dst, w []float64, first, count int) {
	d, n, outputs := c.width, len(w), len(c.z)
	row := func(r int) []float64 { return c.Row(first + r) }
	for r := range count {
		c.predict(first+r, w)
		c.loss.derive(c.slope, c.bends[r*outputs:][:outputs], c.z, c.targets[first+r])
	}
	var weights, scales [hessianRows]float64
	for k := range outputs {
		for l := range k + 1 {
			for r := range count {
				weights[r] = c.table.Weight(first+r) * c.loss.curvature(c.bends[r*outputs:][:outputs], k, l)
			}
			for j := range d {
				for r := range count {
					scales[r] = weights[r] * c.rows[(first+r)*d+j]
				}
				small.AddRows(dst[(k*d+j)*n+l*d:][:j+1], scales[:count], row)
			}
		}
	}
}

// Reach bounds the change of any row's curvature: a step v in w changes it by at
// most the factor exp(Reach·‖v‖₂) (F. Bach, Self-concordant analysis for logistic
// regression, 2010).
func (c *Cost) Reach() (most float64) {
	for r := range c.targets {
		most = max(most, small.Norm(c.Row(r)))
	}
	if c.loss.Outputs > 1 { // it is the range of the predictions' changes that counts
		return math.Sqrt2 * most
	}
	return most
}
