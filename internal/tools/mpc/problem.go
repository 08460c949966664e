package mpc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/problem/control/plant"
)

// A step's problem minimises half of
//
//	Σ ‖uₖ − u_ref‖²_R + Σ ‖xₖ − x_ref‖²_Q + ‖x_N − x_ref‖²_P
//
// over the inputs u₀ … u_{N−1}, which are its first variables. It is posed in
// one of two ways. With the states x₁ … x_N as further variables it is sparse,
// and stays well conditioned when the plant is unstable. Condensed, with the
// states eliminated, it has no equalities, as Ghadimi's and Nguyen's methods need.

// next returns the state one step on.
func (p *Plant) next(state, input []float64) []float64 {
	next := plant.Times(p.A, plant.Minus(state, p.Operating.State))
	floats.Add(next, plant.Times(p.B, plant.Minus(input, p.Operating.Input)))
	floats.Add(next, p.Operating.State)
	return next
}

// stateWeight returns the weight of x_{k+1}.
func (p *Plant) stateWeight(k int) *mat.Dense {
	if k == p.horizon-1 {
		return p.P
	}
	return p.Q
}

// inputPart returns what concerns the inputs alone, in a problem of n
// variables, and the entries of its Hessian.
func (p *Plant) inputPart(n int) (*qp.Problem, []qp.Entry) {
	_, inputs := p.B.Dims()
	problem := &qp.Problem{
		Linear: slices.Repeat(plant.Times(p.R, p.Reference.Input), p.horizon),
		Lower:  slices.Repeat(p.Lower.Input, p.horizon), Upper: slices.Repeat(p.Upper.Input, p.horizon),
	}
	floats.Scale(-1, problem.Linear)
	var hessian []qp.Entry
	for k := range p.horizon {
		at := k * inputs
		hessian = plant.AppendBlock(hessian, at, at, 1, p.R)
		for _, e := range p.Ellipsoids {
			offset := make([]float64, n)
			copy(offset[at:], e.Offset)
			problem.Ellipsoids = append(problem.Ellipsoids, qp.Ellipsoid{Matrix: qp.NewMatrix(n, n, plant.AppendBlock(nil, at, at, 1, e.Matrix)), Offset: offset})
		}
	}
	return problem, hessian
}

// formulation is a problem and the way to bring its vectors up to date for a state.
type formulation struct {
	*qp.Problem
	update func(state []float64)
}

func (p *Plant) sparse() formulation {
	states, inputs := p.B.Dims()
	first, n := p.horizon*inputs, p.horizon*(inputs+states)
	problem, hessian := p.inputPart(n)
	var dynamics []qp.Entry
	for k := range p.horizon { // x_{k+1} − A·xₖ − B·uₖ
		row := k * states
		hessian = plant.AppendBlock(hessian, first+row, first+row, 1, p.stateWeight(k))
		problem.Linear = append(problem.Linear, plant.Minus(make([]float64, states), plant.Times(p.stateWeight(k), p.Reference.State))...)
		dynamics = plant.AppendBlock(plant.AppendBlock(dynamics, row, first+row, 1, plant.Identity(states)), row, k*inputs, -1, p.B)
		if k > 0 {
			dynamics = plant.AppendBlock(dynamics, row, first+row-states, -1, p.A)
		}
	}
	noInput := make([]float64, inputs)
	problem.Hessian = qp.NewMatrix(n, n, hessian)
	problem.Lower = append(problem.Lower, slices.Repeat(p.Lower.State, p.horizon)...)
	problem.Upper = append(problem.Upper, slices.Repeat(p.Upper.State, p.horizon)...)
	problem.Equalities = qp.Constraints{
		Matrix: qp.NewMatrix(p.horizon*states, n, dynamics),
		Bound:  slices.Repeat(p.next(make([]float64, states), noInput), p.horizon),
	}
	return formulation{problem, func(state []float64) { copy(problem.Equalities.Bound, p.next(state, noInput)) }}
}

// response returns Φ, which maps the inputs to what they add to the states, and
// Φ with each state's weight applied.
func (p *Plant) response() (phi, weighted *mat.Dense) {
	states, inputs := p.B.Dims()
	n := p.horizon * inputs
	phi, weighted = mat.NewDense(p.horizon*states, n, nil), mat.NewDense(p.horizon*states, n, nil)
	block := mat.NewDense(states, n, nil)
	for k := range p.horizon {
		block = plant.Product(p.A, block)
		block.Slice(0, states, k*inputs, (k+1)*inputs).(*mat.Dense).Copy(p.B)
		phi.Slice(k*states, (k+1)*states, 0, n).(*mat.Dense).Copy(block)
		weighted.Slice(k*states, (k+1)*states, 0, n).(*mat.Dense).Mul(p.stateWeight(k), block)
	}
	return phi, weighted
}

// limit is one bound on one predicted state, as the row sign/length·Φ[state].
// Rows have length 1, as in Ghadimi's experiments.
type limit struct {
	state         int
	factor, bound float64
}

func (p *Plant) stateLimits(phi *mat.Dense) (limits []limit, rows qp.Matrix) {
	predicted, n := phi.Dims()
	var entries []qp.Entry
	for i := range predicted {
		row, state := phi.Slice(i, i+1, 0, n), i%len(p.Lower.State)
		length := mat.Norm(row, 2)
		if length == 0 { // the inputs do not reach this state yet
			length = 1
		}
		for _, l := range []limit{{i, 1 / length, p.Upper.State[state]}, {i, -1 / length, p.Lower.State[state]}} {
			if !math.IsInf(l.bound, 0) {
				entries, limits = plant.AppendBlock(entries, len(limits), 0, l.factor, row), append(limits, l)
			}
		}
	}
	return limits, qp.NewMatrix(len(limits), n, entries)
}

func (p *Plant) condensed() formulation {
	_, inputs := p.B.Dims()
	n := p.horizon * inputs
	problem, hessian := p.inputPart(n)
	phi, weighted := p.response()
	curvature := plant.Product(phi.T(), weighted)
	plant.Symmetrize(curvature)
	problem.Hessian = qp.NewMatrix(n, n, plant.AppendBlock(hessian, 0, 0, 1, curvature))
	limits, rows := p.stateLimits(phi)
	problem.Inequalities = qp.Constraints{Matrix: rows, Bound: make([]float64, len(limits))}
	inputLinear, reference := slices.Clone(problem.Linear), slices.Repeat(p.Reference.State, p.horizon)
	return formulation{problem, func(state []float64) {
		var free []float64 // the states under zero input
		for range p.horizon {
			state = p.next(state, make([]float64, inputs))
			free = append(free, state...)
		}
		floats.AddTo(problem.Linear, inputLinear, plant.Times(weighted.T(), plant.Minus(free, reference)))
		for k, l := range limits {
			problem.Inequalities.Bound[k] = l.factor * (l.bound - free[l.state])
		}
	}}
}
