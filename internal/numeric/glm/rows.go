// Package glm holds the numerics of linear, logistic and multinomial regression
// on rows that are spread over agents.
//
// Real columns have offsets, mixed units and near dependence, and AᵀA in float64
// loses all that lies below the eighth digit of A. So each agent takes the Moments
// of its rows with twice the digits. A Pool adds them up and gives a Frame: a
// change of variables in which the problem is well conditioned. Agents carry their
// rows into the frame, again with twice the digits, and from then on float64 is
// enough. Any invertible frame leaves the optimum where it is.
//
// Coefficients are those of the features and then the intercept. A multinomial
// model has one such block for each class.
package glm

import (
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// Rows are one agent's observations. Nothing here changes them.
type Rows struct {
	Features  int
	Intercept bool
	Targets   []float64
	Weights   []float64 // each multiplies its row's loss; nil means all 1

	Dense [][]float64
	// If Start is not nil the rows are sparse, and row r has the entries from
	// Start[r] up to Start[r+1].
	Start  []int
	Column []int32
	Value  []float64
}

// Len is the number of rows.
func (t *Rows) Len() int { return len(t.Targets) }

// Weight returns that of row r.
func (t *Rows) Weight(r int) float64 {
	if t.Weights == nil {
		return 1
	}
	return t.Weights[r]
}

// Width is the number of coefficients in a block.
func (t *Rows) Width() int {
	if t.Intercept {
		return t.Features + 1
	}
	return t.Features
}

// Check returns an error unless the rows are well formed, and their targets suit the loss.
func (t *Rows) Check(loss Loss) error {
	if err := t.checkShape(); err != nil {
		return err
	}
	if t.Weights != nil && (len(t.Weights) != t.Len() || slices.ContainsFunc(t.Weights, func(w float64) bool { return !(w > 0 && w <= math.MaxFloat64) })) {
		return fmt.Errorf("the agent needs a weight above 0 for each of its %d rows", t.Len())
	}
	if r := slices.IndexFunc(t.Targets, func(y float64) bool { return !loss.accepts(y) }); r >= 0 {
		return fmt.Errorf("row %d has the target %v, which this regression cannot have", r+1, t.Targets[r])
	}
	return nil
}

func (t *Rows) checkShape() error {
	if t.Start == nil {
		if len(t.Dense) != t.Len() {
			return fmt.Errorf("the agent has %d rows and %d targets", len(t.Dense), t.Len())
		}
		if r := slices.IndexFunc(t.Dense, func(row []float64) bool { return len(row) != t.Features }); r >= 0 {
			return fmt.Errorf("row %d has %d features, not %d", r+1, len(t.Dense[r]), t.Features)
		}
		return nil
	}
	outside := func(j int32) bool { return j < 0 || int(j) >= t.Features }
	if len(t.Start) != t.Len()+1 || t.Start[0] < 0 || !slices.IsSorted(t.Start) || t.Start[t.Len()] > len(t.Value) ||
		len(t.Column) != len(t.Value) || slices.ContainsFunc(t.Column[t.Start[0]:t.Start[t.Len()]], outside) {
		return fmt.Errorf("the agent's sparse rows do not make a matrix of %d×%d", t.Len(), t.Features)
	}
	return nil
}

// entries is the count of numbers that are stored.
func (t *Rows) entries() int {
	if t.Start == nil {
		return t.Len() * t.Features
	}
	return t.Start[t.Len()] - t.Start[0]
}

func (t *Rows) sparse(r int) ([]int32, []float64) {
	return t.Column[t.Start[r]:t.Start[r+1]], t.Value[t.Start[r]:t.Start[r+1]]
}

// each calls visit for the stored entries of row r.
func (t *Rows) each(r int, visit func(j int, a float64)) {
	if t.Start == nil {
		for j, a := range t.Dense[r] {
			visit(j, a)
		}
		return
	}
	columns, values := t.sparse(r)
	for k, j := range columns {
		visit(int(j), values[k])
	}
}

// Copy stores row r in dst, with a last 1 for an intercept.
func (t *Rows) Copy(dst []float64, r int) {
	clear(dst)
	t.each(r, func(j int, a float64) { dst[j] = a })
	if t.Intercept {
		dst[t.Features] = 1
	}
}

// dot returns the inner product of row r's features with x.
func (t *Rows) dot(r int, x []float64) (sum float64) {
	if t.Start == nil {
		return small.LongDot(t.Dense[r], x)
	}
	columns, values := t.sparse(r)
	for k, j := range columns {
		sum += float64(values[k] * x[j])
	}
	return sum
}

// addRows adds scales[r] times each row's features to dst.
func (t *Rows) addRows(dst, scales []float64) {
	if t.Start == nil {
		small.AddRows(dst[:t.Features], scales, func(r int) []float64 { return t.Dense[r] })
		return
	}
	for r, scale := range scales {
		columns, values := t.sparse(r)
		for k, j := range columns {
			dst[j] += float64(scale * values[k])
		}
	}
}

// less returns a copy of the rows with shift taken from each. Sparse ones stay
// sparse in the columns whose shift is 0.
func (t *Rows) less(shift []float64) *Rows {
	c, row := &Rows{Features: t.Features, Intercept: t.Intercept, Targets: t.Targets, Weights: t.Weights}, make([]float64, t.Width())
	if t.Start != nil {
		c.Start = []int{0}
	}
	for r := range t.Len() {
		t.Copy(row, r)
		small.AddScaled(row, -1, shift)
		if t.Start == nil {
			c.Dense = append(c.Dense, slices.Clone(row[:t.Features]))
			continue
		}
		for j, a := range row[:t.Features] {
			if a != 0 {
				c.Column, c.Value = append(c.Column, int32(j)), append(c.Value, a)
			}
		}
		c.Start = append(c.Start, len(c.Value))
	}
	return c
}

// Total returns the rows' loss at the user's coefficients x. It forms each
// prediction with twice the digits, since offsets cancel in it.
func (t *Rows) Total(loss Loss, x []float64) float64 {
	var total small.Wide
	d, z := t.Width(), make([]float64, loss.Outputs)
	for r, y := range t.Targets {
		for k := range z {
			var sum small.Wide
			t.each(r, func(j int, a float64) { sum.AddProduct(a, x[k*d+j]) })
			if t.Intercept {
				sum.Add(x[k*d+d-1])
			}
			if !loss.Logistic {
				sum.Add(-y)
				y = 0
			}
			z[k] = sum.Value()
		}
		total.AddProduct(t.Weight(r), loss.value(z, y))
	}
	return total.Value()
}

// Magnitudes measures, at the user's coefficients x, what rounding the rows would
// disturb. It stores in slopes Σ|a|·|ℓ′| for each coefficient, and returns
// Σℓ″·(|a|·|x| + |y|)², where a label counts as y = 0. work has 3·Outputs numbers.
func (t *Rows) Magnitudes(slopes []float64, loss Loss, x, work []float64) (squares float64) {
	d, n := t.Width(), loss.Outputs
	z, slope, bend := work[:n], work[n:2*n], work[2*n:3*n]
	clear(slopes)
	for r, y := range t.Targets {
		for k := range z {
			if z[k] = t.dot(r, x[k*d:]); t.Intercept {
				z[k] += x[k*d+d-1]
			}
		}
		loss.derive(slope, bend, z, y)
		for k := range z {
			size := 0.0
			if !loss.Logistic {
				size = math.Abs(y)
			}
			t.each(r, func(j int, a float64) {
				slopes[k*d+j] += math.Abs(float64(a * slope[k] * t.Weight(r)))
				size += math.Abs(float64(a * x[k*d+j]))
			})
			squares += float64(loss.curvature(bend, k, k) * t.Weight(r) * size * size)
		}
	}
	return squares
}
