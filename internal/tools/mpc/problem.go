package mpc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/algorithms/qp"
)

// A step's problem minimises half of
//
//	Σ ‖uₖ − u_ref‖²_R + Σ ‖xₖ − x_ref‖²_Q + ‖x_N − x_ref‖²_P
//
// over the inputs u₀ … u_{N−1}, which are its first variables. It is posed in
// one of two ways. With the states x₁ … x_N as further variables it is sparse,
// and stays well conditioned when the plant is unstable. Condensed, with the
// states eliminated, it has no equalities, as Ghadimi's and Nguyen's methods need.

func appendBlock(entries []qp.Entry, row, column int, scale float64, m mat.Matrix) []qp.Entry {
	rows, columns := m.Dims()
	for i := range rows {
		for j := range columns {
			if v := m.At(i, j); v != 0 {
				entries = append(entries, qp.Entry{Row: row + i, Column: column + j, Value: scale * v})
			}
		}
	}
	return entries
}

func times(m mat.Matrix, v []float64) []float64 {
	var out mat.VecDense
	out.MulVec(m, mat.NewVecDense(len(v), v))
	return out.RawVector().Data
}

func minus(a, b []float64) []float64 { return floats.SubTo(make([]float64, len(a)), a, b) }

// next returns the state one step on.
func (p *Plant) next(state, input []float64) []float64 {
	next := times(p.a, minus(state, p.operating.State))
	floats.Add(next, times(p.b, minus(input, p.operating.Input)))
	floats.Add(next, p.operating.State)
	return next
}

// stageCost returns ‖x − x_ref‖²_Q + ‖u − u_ref‖²_R.
func (p *Plant) stageCost(state, input []float64) float64 {
	x, u := minus(state, p.reference.State), minus(input, p.reference.Input)
	return floats.Dot(x, times(p.q, x)) + floats.Dot(u, times(p.r, u))
}

// stateWeight returns the weight of x_{k+1}.
func (p *Plant) stateWeight(k int) *mat.Dense {
	if k == p.horizon-1 {
		return p.terminal
	}
	return p.q
}

// inputPart returns what concerns the inputs alone, in a problem of n
// variables, and the entries of its Hessian.
func (p *Plant) inputPart(n int) (*qp.Problem, []qp.Entry) {
	_, inputs := p.b.Dims()
	problem := &qp.Problem{
		Linear: slices.Repeat(times(p.r, p.reference.Input), p.horizon),
		Lower:  slices.Repeat(p.lower.Input, p.horizon), Upper: slices.Repeat(p.upper.Input, p.horizon),
	}
	floats.Scale(-1, problem.Linear)
	var hessian []qp.Entry
	for k := range p.horizon {
		at := k * inputs
		hessian = appendBlock(hessian, at, at, 1, p.r)
		for _, e := range p.ellipsoids {
			offset := make([]float64, n)
			copy(offset[at:], e.offset)
			problem.Ellipsoids = append(problem.Ellipsoids, qp.Ellipsoid{Matrix: qp.NewMatrix(n, n, appendBlock(nil, at, at, 1, e.matrix)), Offset: offset})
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
	states, inputs := p.b.Dims()
	first, n := p.horizon*inputs, p.horizon*(inputs+states)
	problem, hessian := p.inputPart(n)
	var dynamics []qp.Entry
	for k := range p.horizon { // x_{k+1} − A·xₖ − B·uₖ
		row := k * states
		hessian = appendBlock(hessian, first+row, first+row, 1, p.stateWeight(k))
		problem.Linear = append(problem.Linear, minus(make([]float64, states), times(p.stateWeight(k), p.reference.State))...)
		dynamics = appendBlock(appendBlock(dynamics, row, first+row, 1, identity(states)), row, k*inputs, -1, p.b)
		if k > 0 {
			dynamics = appendBlock(dynamics, row, first+row-states, -1, p.a)
		}
	}
	noInput := make([]float64, inputs)
	problem.Hessian = qp.NewMatrix(n, n, hessian)
	problem.Lower = append(problem.Lower, slices.Repeat(p.lower.State, p.horizon)...)
	problem.Upper = append(problem.Upper, slices.Repeat(p.upper.State, p.horizon)...)
	problem.Equalities = qp.Constraints{
		Matrix: qp.NewMatrix(p.horizon*states, n, dynamics),
		Bound:  slices.Repeat(p.next(make([]float64, states), noInput), p.horizon),
	}
	return formulation{problem, func(state []float64) { copy(problem.Equalities.Bound, p.next(state, noInput)) }}
}

// response returns Φ, which maps the inputs to what they add to the states, and
// Φ with each state's weight applied.
func (p *Plant) response() (phi, weighted *mat.Dense) {
	states, inputs := p.b.Dims()
	n := p.horizon * inputs
	phi, weighted = mat.NewDense(p.horizon*states, n, nil), mat.NewDense(p.horizon*states, n, nil)
	block := mat.NewDense(states, n, nil)
	for k := range p.horizon {
		block = product(p.a, block)
		block.Slice(0, states, k*inputs, (k+1)*inputs).(*mat.Dense).Copy(p.b)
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
		row, state := phi.Slice(i, i+1, 0, n), i%len(p.lower.State)
		length := mat.Norm(row, 2)
		if length == 0 { // the inputs do not reach this state yet
			length = 1
		}
		for _, l := range []limit{{i, 1 / length, p.upper.State[state]}, {i, -1 / length, p.lower.State[state]}} {
			if !math.IsInf(l.bound, 0) {
				entries, limits = appendBlock(entries, len(limits), 0, l.factor, row), append(limits, l)
			}
		}
	}
	return limits, qp.NewMatrix(len(limits), n, entries)
}

func (p *Plant) condensed() formulation {
	_, inputs := p.b.Dims()
	n := p.horizon * inputs
	problem, hessian := p.inputPart(n)
	phi, weighted := p.response()
	curvature := product(phi.T(), weighted)
	symmetrize(curvature)
	problem.Hessian = qp.NewMatrix(n, n, appendBlock(hessian, 0, 0, 1, curvature))
	limits, rows := p.stateLimits(phi)
	problem.Inequalities = qp.Constraints{Matrix: rows, Bound: make([]float64, len(limits))}
	inputLinear, reference := slices.Clone(problem.Linear), slices.Repeat(p.reference.State, p.horizon)
	return formulation{problem, func(state []float64) {
		var free []float64 // the states under zero input
		for range p.horizon {
			state = p.next(state, make([]float64, inputs))
			free = append(free, state...)
		}
		floats.AddTo(problem.Linear, inputLinear, times(weighted.T(), minus(free, reference)))
		for k, l := range limits {
			problem.Inequalities.Bound[k] = l.factor * (l.bound - free[l.state])
		}
	}}
}
