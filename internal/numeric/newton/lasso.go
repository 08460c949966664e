package newton

import (
	"errors"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// A singular Hessian's diagonal is raised by a relative ridge, from a few
// roundings upwards. One that needs more than the last is not semidefinite.
const firstRidge, ridgeGrowth, lastRidge = 1e-14, 100, 1e-3

var errNotConvex = errors.New("the cost is not convex: its Hessian has a negative eigenvalue")

// Lasso minimises a convex quadratic plus Σ l1ⱼ·|xⱼ| by an active-set method.
// Its zeros are exact, and it factorises again only when they move.
type Lasso struct {
	l1, matrix []float64
	sign       []float64 // of each variable; 0 holds a penalised one at zero
	step       []float64 // of the free variables

	free, factored []int
	factor         small.Factor
}

// NewLasso returns a Lasso with a weight for each variable. Call SetMatrix next.
func NewLasso(l1 []float64) *Lasso {
	d := len(l1)
	return &Lasso{
		l1: l1, sign: make([]float64, d), step: make([]float64, d),
		free: make([]int, 0, d), factored: make([]int, 0, d), factor: make(small.Factor, d*d),
	}
}

// SetMatrix sets the quadratic's Hessian, which it keeps without copying. One
// that is singular gets a small ridge.
func (l *Lasso) SetMatrix(matrix []float64) {
	l.matrix, l.factored = matrix, l.factored[:0]
}

// Minimise moves x to the minimiser. gradient is the quadratic's at x, on entry
// and on return.
func (l *Lasso) Minimise(x, gradient []float64) error {
	for j, v := range x {
		if l.sign[j] = 0; v != 0 {
			l.sign[j] = math.Copysign(1, v)
		}
	}
	// Every pass lowers the objective, so only rounding could use up the limit,
	// and x is then as good as it can be.
	for range 100 + 20*len(x) {
		if err := l.solveFree(gradient); err != nil {
			return err
		}
		if l.refix(x) || l.advance(x, gradient) {
			continue
		}
		if !l.release(x, gradient) {
			break
		}
	}
	return nil
}

// solveFree finds the step to the minimiser over the free variables.
func (l *Lasso) solveFree(gradient []float64) error {
	l.free = l.free[:0]
	for j, s := range l.sign {
		if s != 0 || l.l1[j] == 0 {
			l.step[len(l.free)] = -gradient[j] - float64(s*l.l1[j])
			l.free = append(l.free, j)
		}
	}
	n := len(l.free)
	if n == 0 {
		return nil
	}
	factor := l.factor[:n*n]
	if !slices.Equal(l.free, l.factored) {
		if err := l.factorise(factor); err != nil {
			return err
		}
	}
	factor.Solve(l.step[:n])
	return nil
}

func (l *Lasso) factorise(factor small.Factor) error {
	d, n := len(l.l1), len(l.free)
	l.factored = l.factored[:0]
	for ridge := 0.0; ridge < lastRidge; ridge = max(firstRidge, ridgeGrowth*ridge) {
		for a, i := range l.free {
			row := factor[a*n:]
			for b, j := range l.free[:a+1] {
				row[b] = l.matrix[i*d+j]
			}
			row[a] *= 1 + ridge
		}
		if factor.Set(factor, n) {
			l.factored = append(l.factored, l.free...)
			return nil
		}
	}
	return errNotConvex
}

// refix returns to zero the released variables that would go the wrong way.
func (l *Lasso) refix(x []float64) (held bool) {
	for a, j := range l.free {
		if l.l1[j] > 0 && x[j] == 0 && l.step[a]*l.sign[j] <= 0 {
			l.sign[j], held = 0, true
		}
	}
	return held
}

// advance follows the step, and reports whether a variable stopped it at zero.
func (l *Lasso) advance(x, gradient []float64) (blocked bool) {
	d, length, blocker := len(x), 1.0, -1
	for a, j := range l.free {
		if l.l1[j] > 0 && (x[j]+float64(length*l.step[a]))*l.sign[j] <= 0 {
			length, blocker = -x[j]/l.step[a], j
		}
	}
	for a, j := range l.free {
		next := x[j] + float64(length*l.step[a])
		if j == blocker || l.l1[j] > 0 && next*l.sign[j] <= 0 {
			next, l.sign[j] = 0, 0
		}
		small.AddScaled(gradient, next-x[j], l.matrix[j*d:(j+1)*d])
		x[j] = next
	}
	return blocker >= 0
}

// release frees the zeros whose slope exceeds their weight by more than rounding.
func (l *Lasso) release(x, gradient []float64) (released bool) {
	d := len(x)
	for j, g := range gradient {
		excess := math.Abs(g) - l.l1[j]
		if l.sign[j] != 0 || l.l1[j] == 0 || excess <= 0 {
			continue
		}
		terms := l.l1[j]
		for k, v := range x {
			terms += math.Abs(float64(l.matrix[j*d+k] * v))
		}
		if excess > 8*epsilon*terms {
			l.sign[j], released = -math.Copysign(1, g), true
		}
	}
	return released
}
