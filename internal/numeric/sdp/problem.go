// Package sdp solves semidefinite programs whose coefficient matrices are sums
// of a few rank-one terms, by a primal-dual interior-point method.
//
// It follows the direction of Helmberg, Kojima and Monteiro with Mehrotra's
// predictor and corrector. With terms u uᵀ and v vᵀ, an entry of the Schur
// matrix is a sum of products (uᵀ X v)(uᵀ S⁻¹ v), so an iteration costs little
// more than one Cholesky factorisation of the order of the variables.
// Results do not depend on the number of cores.
package sdp

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Problem is to minimise Costᵀy subject to every block and inequality.
type Problem struct {
	Cost         []float64
	Blocks       []Block
	Inequalities []Inequality
}

// Block is the constraint that Σ Scale·y[Variable]·u uᵀ, over Terms, be
// positive semidefinite. The matrix has Size rows.
type Block struct {
	Size  int
	Terms []Term
}

// Constant is the Variable of a term that is multiplied by 1.
const Constant = -1

// Term is Scale·y[Variable]·u uᵀ. A variable may have any number of terms.
type Term struct {
	Variable int
	Scale    float64
	Vector   Vector // u
}

// Vector holds Value[k] at Index[k], and zero elsewhere; no index is repeated.
// With a nil Index, Value is the whole vector.
type Vector struct {
	Index []int
	Value []float64
}

// Inequality is the constraint Constant + Coefficientsᵀy ≥ 0.
type Inequality struct {
	Constant     float64
	Coefficients Vector
}

// Add appends the term scale·y[variable]·u uᵀ.
func (b *Block) Add(variable int, scale float64, u Vector) {
	b.Terms = append(b.Terms, Term{variable, scale, u})
}

// AddIdentity appends scale·y[variable]·I.
func (b *Block) AddIdentity(variable int, scale float64) {
	for i := range b.Size {
		b.Add(variable, scale, Unit(i))
	}
}

// Unit returns the vector whose only entry is a 1 at i.
func Unit(i int) Vector { return Vector{Index: []int{i}, Value: []float64{1}} }

// AtLeast returns the constraint y[variable] ≥ bound.
func AtLeast(variable int, bound float64) Inequality {
	return Inequality{Constant: -bound, Coefficients: Unit(variable)}
}

// indexed returns v with an Index.
func (v Vector) indexed() Vector {
	if v.Index != nil {
		return v
	}
	var sparse Vector
	for i, x := range v.Value {
		if x != 0 {
			sparse.Index, sparse.Value = append(sparse.Index, i), append(sparse.Value, x)
		}
	}
	return sparse
}

// dot needs an indexed vector, as does addTo.
func (v Vector) dot(x []float64) (sum float64) {
	for k, i := range v.Index {
		sum += v.Value[k] * x[i]
	}
	return sum
}

func (v Vector) addTo(x []float64, scale float64) {
	for k, i := range v.Index {
		x[i] += scale * v.Value[k]
	}
}

func (v Vector) check(size int) error {
	switch {
	case v.Index == nil && len(v.Value) > size, v.Index != nil && len(v.Index) != len(v.Value):
		return fmt.Errorf("a vector of %d values has the wrong length", len(v.Value))
	case slices.ContainsFunc(v.Index, func(i int) bool { return i < 0 || i >= size }):
		return fmt.Errorf("a vector has an index outside 0 to %d", size-1)
	case slices.ContainsFunc(v.Value, notFinite):
		return errors.New("a vector is not finite")
	}
	return nil
}

func notFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }

func (p *Problem) check() error {
	if len(p.Cost) == 0 || len(p.Blocks)+len(p.Inequalities) == 0 || slices.ContainsFunc(p.Cost, notFinite) {
		return errors.New("a problem needs a variable, a constraint and finite costs")
	}
	for k, b := range p.Blocks {
		if b.Size < 1 {
			return fmt.Errorf("block %d has no rows", k)
		}
		for _, t := range b.Terms {
			if t.Variable < Constant || t.Variable >= len(p.Cost) || notFinite(t.Scale) {
				return fmt.Errorf("block %d: a term has variable %d of %d and scale %g", k, t.Variable, len(p.Cost), t.Scale)
			}
			if err := t.Vector.check(b.Size); err != nil {
				return fmt.Errorf("block %d: %w", k, err)
			}
		}
	}
	for k, row := range p.Inequalities {
		if err := row.Coefficients.check(len(p.Cost)); err != nil {
			return fmt.Errorf("inequality %d: %w", k, err)
		}
	}
	return nil
}
