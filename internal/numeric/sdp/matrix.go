package sdp

import (
	"math"

	"gonum.org/v1/gonum/floats"
	lapack "gonum.org/v1/gonum/lapack/gonum"

	"github.com/starling-consensus/starling/internal/numeric/dense"
)

// matrixCone is one Block.
type matrixCone struct {
	terms              *terms
	x, s               iterate
	constant, residual dense.Matrix
	feasible           bool         // the residual is down to rounding errors
	inverse            dense.Matrix // S⁻¹
	target             dense.Matrix // mu·I − dX dS
	work, product      dense.Matrix
}

// iterate is a positive definite matrix on the move.
type iterate struct {
	value, direction dense.Matrix
	factor           dense.Matrix // of the last step tried
	root             dense.Matrix // root rootᵀ = value⁻¹
}

func newMatrixCone(b Block) *matrixCone {
	c := &matrixCone{}
	for _, m := range []*dense.Matrix{
		&c.x.value, &c.x.direction, &c.x.factor, &c.x.root, &c.s.value, &c.s.direction, &c.s.factor, &c.s.root,
		&c.constant, &c.residual, &c.inverse, &c.target, &c.work, &c.product,
	} {
		*m = dense.New(b.Size, b.Size)
	}
	var fixed, varying []Term
	for _, t := range b.Terms {
		if t.Variable == Constant {
			fixed = append(fixed, t)
		} else {
			varying = append(varying, t)
		}
	}
	newTerms(b.Size, fixed).addSum(c.constant, nil)
	c.terms = newTerms(b.Size, varying)
	return c
}

func (c *matrixCone) order() int { return c.terms.size }

func (c *matrixCone) begin(y []float64, mu float64) bool {
	copy(c.s.value.Data, c.constant.Data)
	c.terms.addSum(c.s.value, y)
	c.x.value.SetIdentity(1)
	if !c.try(0, 0) {
		return false
	}
	c.accept(0, 0)
	floats.ScaleTo(c.x.value.Data, mu, c.inverse.Data)
	if !c.x.try(0) {
		return false
	}
	c.x.accept(0)
	return true
}

// beginCold takes its scales from Toh, Todd and Tütüncü's SDPT3.
func (c *matrixCone) beginCold(cost []float64) {
	root := math.Sqrt(float64(c.order()))
	x, s := max(10, root), max(10, root, floats.Norm(c.constant.Data, 2))
	for _, t := range c.terms.list {
		norm := math.Abs(t.Scale) * floats.Dot(t.Vector.Value, t.Vector.Value)
		x, s = max(x, root*(1+math.Abs(cost[t.Variable]))/(1+norm)), max(s, norm)
	}
	c.x.value.SetIdentity(x)
	c.s.value.SetIdentity(s)
	c.try(0, 0)
	c.accept(0, 0)
}

func (c *matrixCone) measure(y, ax []float64) float64 {
	floats.SubTo(c.residual.Data, c.constant.Data, c.s.value.Data)
	c.terms.addSum(c.residual, y)
	c.terms.addTraces(ax, c.x.value)
	norm := func(m dense.Matrix) float64 { return math.Sqrt(floats.Dot(m.Data, m.Data)) }
	size := norm(c.residual)
	if c.feasible = size <= 1e-13*(norm(c.s.value)+norm(c.constant)); c.feasible {
		clear(c.residual.Data)
		return 0
	}
	return size / (1 + norm(c.constant))
}

func (c *matrixCone) addSchur(h dense.Matrix) { c.terms.addSchur(h, c.x.value, c.inverse) }

func (c *matrixCone) addTarget(rhs []float64, mu float64, correct bool) {
	c.target.SetIdentity(mu)
	if correct {
		dense.MulAdd(c.target, -1, c.x.direction, c.s.direction)
	} else if mu == 0 && c.feasible {
		return
	}
	copy(c.work.Data, c.target.Data)
	if !c.feasible {
		dense.MulAdd(c.work, -1, c.x.value, c.residual)
	}
	dense.Mul(c.product, c.work, c.inverse)
	c.terms.addTraces(rhs, c.product)
}

func (c *matrixCone) direct(dy []float64) (stepX, stepS float64) {
	copy(c.s.direction.Data, c.residual.Data)
	c.terms.addSum(c.s.direction, dy)
	copy(c.work.Data, c.target.Data)
	dense.MulAdd(c.work, -1, c.x.value, c.s.direction)
	dense.Mul(c.x.direction, c.work, c.inverse)
	c.x.direction.Symmetrise()
	floats.Sub(c.x.direction.Data, c.x.value.Data)
	return c.x.reach(), c.s.reach()
}

func (c *matrixCone) gap(stepX, stepS float64) float64 {
	return steppedDot(c.x.value.Data, c.x.direction.Data, stepX, c.s.value.Data, c.s.direction.Data, stepS)
}

func (c *matrixCone) try(stepX, stepS float64) bool { return c.x.try(stepX) && c.s.try(stepS) }

func (c *matrixCone) accept(stepX, stepS float64) {
	c.x.accept(stepX)
	c.s.accept(stepS)
	dense.MulSymmetric(c.inverse, c.s.root, c.s.root.T())
}

func (it *iterate) try(step float64) bool {
	floats.AddScaledTo(it.factor.Data, it.value.Data, step, it.direction.Data)
	return dense.Cholesky(it.factor)
}

func (it *iterate) accept(step float64) {
	floats.AddScaled(it.value.Data, step, it.direction.Data)
	dense.InverseRoot(it.root, it.factor)
}

// reach estimates the step at which the iterate turns singular, from the least
// eigenvalue of rootᵀ direction root after a few steps of Lanczos's method.
func (it *iterate) reach() float64 {
	n := it.value.Rows
	steps := min(n, 16)
	vectors := dense.New(5, n)
	last, v, next, p, q := vectors.Row(0), vectors.Row(1), vectors.Row(2), vectors.Row(3), vectors.Row(4)
	for i := range v {
		v[i] = math.Sin(float64(i+1) * float64(i+1)) // as good as random
	}
	floats.Scale(1/floats.Norm(v, 2), v)
	diagonal, beside := make([]float64, 0, steps), make([]float64, 0, steps)
	for beta := 0.0; len(diagonal) < steps; last, v, next = v, next, last {
		it.root.Apply(p, v)
		it.direction.Apply(q, p)
		it.root.ApplyT(next, q)
		floats.AddScaled(next, -beta, last)
		alpha := floats.Dot(next, v)
		floats.AddScaled(next, -alpha, v)
		beta = floats.Norm(next, 2)
		if notFinite(beta) {
			return 0
		}
		diagonal, beside = append(diagonal, alpha), append(beside, beta)
		if beta < 1e-10 {
			break
		}
		floats.Scale(1/beta, next)
	}
	lapack.Implementation{}.Dsterf(len(diagonal), diagonal, beside)
	return 1 / max(0, -floats.Min(diagonal))
}
