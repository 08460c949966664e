// Package plant reads a linear system and what is asked of its predictive
// controller. An MPC file for solve holds one, and a scenario of kind mpc one for each agent.
package plant

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/qpfile"
)

// MaxHorizon and MaxSteps bound the steps of a plan and of a closed loop.
const (
	MaxHorizon = 1000
	MaxSteps   = 1_000_000
)

// Plant is a system and what is asked of its controller. About the operating
// point (x°, u°), the state x follows x⁺ − x° = A(x − x°) + B(u − u°).
type Plant struct {
	Start      []float64
	SampleTime float64 // 0 for a model given in discrete time

	A, B *mat.Dense
	// Q, R and P weigh the states, the inputs and the last predicted state. P is nil
	// until it is given or DefaultTerminal is called.
	Q, R, P              *mat.Dense
	Operating, Reference Pair
	Lower, Upper         Pair
	Ellipsoids           []Ellipsoid // on one step's input

	rates *mat.Dense // A as it was given in continuous time, if it was
}

// Pair holds one value for each state and each input.
type Pair struct {
	State document.Vector `json:"state,omitempty" help:"A number for each state."`
	Input document.Vector `json:"input,omitempty" help:"A number for each input."`
}

// Ellipsoid is the set (u + Offset)ᵀ·Matrix·(u + Offset) ≤ 1.
type Ellipsoid struct {
	Matrix *mat.Dense
	Offset []float64
}

// Keys are a plant as it is written. Embed them in a struct to allow further keys.
type Keys struct {
	Model           ModelKeys          `json:"model" help:"The linear system."`
	Weights         WeightKeys         `json:"weights" help:"The weights of the squared distances from the reference."`
	Reference       Pair               `json:"reference,omitzero" help:"Where to steer. Default: the operating point."`
	Bounds          BoundKeys          `json:"bounds,omitzero" help:"Bounds on the predicted states and on the inputs."`
	InputEllipsoids []qpfile.Ellipsoid `json:"input_ellipsoids,omitempty" help:"Sets in which every input must lie."`
	Start           document.Vector    `json:"start" help:"The first state."`
}

// ModelKeys are those of model.
type ModelKeys struct {
	State          document.Matrix `json:"state" help:"A in x+ = Ax + Bu."`
	Input          document.Matrix `json:"input" help:"B in x+ = Ax + Bu."`
	SampleTime     float64         `json:"sample_time,omitempty" help:"Makes the model dx/dt = Ax + Bu, with the input held for this long."`
	OperatingPoint Pair            `json:"operating_point,omitzero" help:"Where the model was linearised. Default: 0."`
}

// WeightKeys are those of weights.
type WeightKeys struct {
	State    document.Matrix `json:"state" help:"Q."`
	Input    document.Matrix `json:"input" help:"R."`
	Terminal document.Matrix `json:"terminal,omitempty" help:"The weight of the last predicted state. Default: from the Riccati equation."`
}

// BoundKeys are those of bounds.
type BoundKeys struct {
	State IntervalKeys `json:"state,omitzero" help:"Bounds on the predicted states."`
	Input IntervalKeys `json:"input,omitzero" help:"Bounds on the inputs."`
}

// IntervalKeys are a lower and an upper bound for each entry of a vector.
type IntervalKeys struct {
	Lower document.Bounds `json:"lower,omitempty" help:"A number for each entry; null for none."`
	Upper document.Bounds `json:"upper,omitempty" help:"A number for each entry; null for none."`
}

// Plant checks the keys, which stand at at. Every error is an *input.Error.
func (k *Keys) Plant(at document.Cursor) (*Plant, error) {
	d := decoder{at: at, Plant: &Plant{SampleTime: k.Model.SampleTime}}
	for _, stage := range []func(*Keys){d.model, d.vectors, d.inputEllipsoids, d.weights} {
		if stage(k); d.err != nil {
			return nil, d.err
		}
	}
	return d.Plant, nil
}

// DefaultTerminal sets P from the Riccati equation, unless it was given. The plant's keys stand at at.
func (p *Plant) DefaultTerminal(at document.Cursor) (err error) {
	if p.P != nil {
		return nil
	}
	if p.P, err = Riccati(p.A, p.B, p.Q, p.R); err != nil {
		return at.At("weights").Errorf("%v; mend that, or give weights.terminal", err)
	}
	return nil
}

// StageCost returns ‖x − x_ref‖²_Q + ‖u − u_ref‖²_R.
func (p *Plant) StageCost(state, input []float64) float64 {
	x, u := Minus(state, p.Reference.State), Minus(input, p.Reference.Input)
	return floats.Dot(x, Times(p.Q, x)) + floats.Dot(u, Times(p.R, u))
}

// decoder fills a Plant and keeps the first error.
type decoder struct {
	*Plant
	at             document.Cursor
	states, inputs int
	err            error
}

func (d *decoder) fail(path, format string, args ...any) {
	d.err = cmp.Or(d.err, d.at.Find(path).Errorf(format, args...))
}

func (d *decoder) matrix(path string, rows document.Matrix, r, c int) *mat.Dense {
	if len(rows) != r || len(rows[0]) != c {
		d.fail(path, "needs %d rows of %d numbers, as the model has %d states and %d inputs", r, c, d.states, d.inputs)
		return nil
	}
	return mat.NewDense(r, c, slices.Concat(rows...))
}

func (d *decoder) model(f *Keys) {
	if len(f.Model.State) == 0 || len(f.Model.Input) == 0 || len(f.Model.Input[0]) == 0 {
		d.fail("model", "needs at least one state and one input")
		return
	}
	d.states, d.inputs = len(f.Model.State), len(f.Model.Input[0])
	d.A = d.matrix("model.state", f.Model.State, d.states, d.states)
	if len(f.Model.Input) != d.states {
		d.fail("model.input", "has %d rows but needs %d, one for each state; write a single input as [[b1], [b2], ...]", len(f.Model.Input), d.states)
	}
	d.B = d.matrix("model.input", f.Model.Input, d.states, d.inputs)
	switch {
	case d.err != nil || !d.at.At("model", "sample_time").Given():
	case !(d.SampleTime > 0):
		d.fail("model.sample_time", "is %v; it must be positive, or left out for a model in discrete time", d.SampleTime)
	case !d.discretize():
		d.fail("model.sample_time", "is so long that the state overflows within one sample")
	}
}

// vector returns v, or absent if there is none.
func (d *decoder) vector(path string, v, absent []float64) []float64 {
	if v == nil {
		return absent
	}
	if len(v) != len(absent) {
		d.fail(path, "has %d numbers but needs %d, as the model has %d states and %d inputs", len(v), len(absent), d.states, d.inputs)
		return absent
	}
	return v
}

func (d *decoder) interval(path string, given IntervalKeys, n int) (lower, upper []float64) {
	end := func(key string, bounds []float64, none float64) []float64 {
		bounds = qpfile.Open(d.vector(path+key, bounds, slices.Repeat([]float64{none}, n)), math.Copysign(1, none))
		for i, v := range bounds {
			if v == -none {
				d.fail(path+key, "number %d is %v; write null for no bound", i+1, v)
			}
		}
		return bounds
	}
	lower, upper = end(".lower", given.Lower, math.Inf(-1)), end(".upper", given.Upper, math.Inf(1))
	for i := range lower {
		if lower[i] > upper[i] {
			d.fail(path+".lower", "number %d is %v, above its upper bound %v", i+1, lower[i], upper[i])
		}
	}
	return lower, upper
}

func (d *decoder) vectors(f *Keys) {
	both := func(path string, given, absent Pair) Pair {
		return Pair{d.vector(path+".state", given.State, absent.State), d.vector(path+".input", given.Input, absent.Input)}
	}
	d.Operating = both("model.operating_point", f.Model.OperatingPoint, Pair{make([]float64, d.states), make([]float64, d.inputs)})
	d.Reference = both("reference", f.Reference, d.Operating)
	d.Start = d.vector("start", append([]float64{}, f.Start...), d.Operating.State)
	d.Lower.State, d.Upper.State = d.interval("bounds.state", f.Bounds.State, d.states)
	d.Lower.Input, d.Upper.Input = d.interval("bounds.input", f.Bounds.Input, d.inputs)
}

// semidefinite checks a weight or an ellipsoid's matrix.
func (d *decoder) semidefinite(path string, rows document.Matrix, n int) *mat.Dense {
	m := d.matrix(path, rows, n, n)
	if m == nil {
		return nil
	}
	p := qp.Problem{Hessian: qp.NewMatrix(n, n, AppendBlock(nil, 0, 0, 1, m))}
	err := p.Validate()
	if err == nil {
		_, err = p.CheckConvex()
	}
	if field, ok := errors.AsType[*qp.FieldError](err); ok {
		d.fail(path, "%s", field.Reason)
	}
	return m
}

func (d *decoder) inputEllipsoids(f *Keys) {
	for i, e := range f.InputEllipsoids {
		path := fmt.Sprintf("input_ellipsoids[%d]", i)
		d.Ellipsoids = append(d.Ellipsoids, Ellipsoid{
			Matrix: d.semidefinite(path+".matrix", e.Matrix, d.inputs),
			Offset: d.vector(path+".offset", e.Offset, make([]float64, d.inputs)),
		})
	}
}

func (d *decoder) weights(f *Keys) {
	d.Q, d.R = d.semidefinite("weights.state", f.Weights.State, d.states), d.semidefinite("weights.input", f.Weights.Input, d.inputs)
	if f.Weights.Terminal != nil {
		d.P = d.semidefinite("weights.terminal", f.Weights.Terminal, d.states)
	}
}
