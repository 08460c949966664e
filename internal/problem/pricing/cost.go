package pricing

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Shape is what the eigenvalues of a positive semidefinite Hessian tell.
type Shape struct {
	// Definite says that it can be inverted without losing most digits.
	Definite bool
	// Inverse is the inverse, row by row, with nothing in the flat directions.
	Inverse []float64
}

// ShapeOf analyses a d×d Hessian, whatever the units of its variables.
func ShapeOf(hessian []float64, d int) Shape {
	const reliable = 1e-10 // an eigenvalue that leaves the inverse six digits
	s, diagonal := Shape{Definite: true, Inverse: make([]float64, d*d)}, true
	for k, h := range hessian {
		switch {
		case k/d != k%d:
			diagonal = diagonal && h == 0
		case h > 0:
			s.Inverse[k] = 1 / h
		default:
			s.Definite = false
		}
	}
	if diagonal {
		return s
	}
	split := small.SplitAll(hessian, d)
	return Shape{Definite: split.Least > reliable, Inverse: split.Curved.Expand(nil, d)}
}

// Cost is an agent's QP with a dense Hessian.
type Cost struct {
	*qp.Problem
	Shape
	Dense []float64 // the Hessian, row by row
	Len   int

	nonzero [][]int // the columns of each row's entries
}

// CostOf unpacks the QP of a spec.
func CostOf(spec task.Spec) (*Cost, error) {
	if spec.Local.QP == nil {
		return nil, ErrPlan
	}
	p, err := spec.Local.QP.Problem()
	if err != nil {
		return nil, err
	}
	d := p.Variables()
	c := &Cost{Problem: p, Dense: make([]float64, d*d), Len: d}
	if len(p.Linear) == 0 {
		p.Linear = make([]float64, d)
	}
	copy(c.Dense, slices.Concat(spec.Local.QP.Hessian...))
	c.Shape, c.nonzero = ShapeOf(c.Dense, d), make([][]int, d)
	for k, v := range c.Dense {
		if v != 0 {
			c.nonzero[k/d] = append(c.nonzero[k/d], k%d)
		}
	}
	return c, nil
}

// Gradient stores Hx + q in dst.
func (c *Cost) Gradient(dst, x []float64) {
	for j, q := range c.Linear {
		product, _ := c.row(j, x)
		dst[j] = product + q
	}
}

// row returns entry j of Hx, and the size against which it is rounded.
func (c *Cost) row(j int, x []float64) (product, terms float64) {
	for _, k := range c.nonzero[j] {
		term := float64(c.Dense[j*c.Len+k] * x[k])
		product, terms = product+term, terms+math.Abs(term)
	}
	return product, terms
}

// Bounds returns the bounds of variable j.
func (c *Cost) Bounds(j int) (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	if len(c.Lower) > 0 {
		lower = c.Lower[j]
	}
	if len(c.Upper) > 0 {
		upper = c.Upper[j]
	}
	return lower, upper
}

var errEmpty = &task.Ending{Status: task.Infeasible, Reason: "no point meets its own constraints"}

// Interval returns the feasible set of a cost of one variable.
func (c *Cost) Interval() (lower, upper float64, err error) {
	lower, upper = c.Bounds(0)
	possible := true
	atMost := func(a, b float64) { // a·x ≤ b
		switch {
		case a > 0:
			upper = min(upper, b/a)
		case a < 0:
			lower = max(lower, b/a)
		default:
			possible = possible && b >= 0
		}
	}
	for i, row := range c.Equalities.Matrix.Rows() {
		atMost(row[0], c.Equalities.Bound[i])
		atMost(-row[0], -c.Equalities.Bound[i])
	}
	for i, row := range c.Inequalities.Matrix.Rows() {
		atMost(row[0], c.Inequalities.Bound[i])
	}
	for _, e := range c.Ellipsoids {
		root, offset := math.Sqrt(max(0, e.Matrix.Rows()[0][0])), 0.0
		if len(e.Offset) > 0 {
			offset = e.Offset[0]
		}
		atMost(root, 1-float64(root*offset))
		atMost(-root, 1+float64(root*offset))
	}
	if !possible || lower-upper > 8*small.Epsilon*math.Abs(upper) || math.IsInf(upper, -1) || math.IsInf(lower, 1) {
		return 0, 0, errEmpty
	}
	return min(lower, upper), upper, nil
}
