// Package mpc runs linear model predictive control in closed loop: it reads a
// plant from a file and solves one quadratic program at every step.
package mpc

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/qpfile"
)

// Version is the newest version of the file format.
const Version = 1

const (
	maxHorizon = 1000
	maxSteps   = 1_000_000
	maxEntries = 20_000_000 // of one step's problem
)

// Plant is a system and what is asked of its controller. About the operating
// point (x°, u°), the state x follows x⁺ − x° = A(x − x°) + B(u − u°).
type Plant struct {
	Start      []float64
	Steps      int
	SampleTime float64 // 0 for a model given in discrete time

	a, b                 *mat.Dense
	q, r, terminal       *mat.Dense
	operating, reference pair
	lower, upper         pair
	ellipsoids           []ellipsoid // on one step's input
	horizon              int
}

// pair holds one value for each state and each input.
type pair struct {
	State document.Vector `json:"state,omitempty"`
	Input document.Vector `json:"input,omitempty"`
}

type ellipsoid struct {
	matrix *mat.Dense
	offset []float64
}

type interval struct {
	Lower document.Bounds `json:"lower,omitempty"`
	Upper document.Bounds `json:"upper,omitempty"`
}

type file struct {
	Version int `json:"version,omitempty"`
	Model   struct {
		State          document.Matrix `json:"state"`
		Input          document.Matrix `json:"input"`
		SampleTime     float64         `json:"sample_time,omitempty"`
		OperatingPoint pair            `json:"operating_point,omitzero"`
	} `json:"model"`
	Weights struct {
		State    document.Matrix `json:"state"`
		Input    document.Matrix `json:"input"`
		Terminal document.Matrix `json:"terminal,omitempty"`
	} `json:"weights"`
	Reference pair `json:"reference,omitzero"`
	Bounds    struct {
		State interval `json:"state,omitzero"`
		Input interval `json:"input,omitzero"`
	} `json:"bounds,omitzero"`
	InputEllipsoids []qpfile.Ellipsoid `json:"input_ellipsoids,omitempty"`
	Horizon         int                `json:"horizon"`
	Start           document.Vector    `json:"start"`
	Steps           int                `json:"steps,omitempty"`
}

// Detect reports whether a document has a key that only an MPC file has.
func Detect(doc *document.Document) bool {
	return slices.ContainsFunc([]string{"model", "horizon", "weights"}, func(key string) bool { return doc.At(key).Given() })
}

// Decode reads and checks an MPC file. Every error is an *input.Error.
func Decode(doc *document.Document) (*Plant, error) {
	f := file{Steps: 1}
	if err := doc.CheckVersion(Version); err != nil {
		return nil, err
	}
	if err := doc.Decode(&f); err != nil {
		return nil, err
	}
	d := decoder{doc: doc, Plant: &Plant{Steps: f.Steps, SampleTime: f.Model.SampleTime, horizon: f.Horizon}}
	for _, stage := range []func(*file){d.model, d.vectors, d.sizes, d.inputEllipsoids, d.weights} {
		if stage(&f); d.err != nil {
			return nil, d.err
		}
	}
	return d.Plant, nil
}

// decoder fills a Plant and keeps the first error.
type decoder struct {
	*Plant
	doc            *document.Document
	states, inputs int
	err            error
}

func (d *decoder) fail(path, format string, args ...any) {
	d.err = cmp.Or(d.err, d.doc.At().Find(path).Errorf(format, args...))
}

func (d *decoder) matrix(path string, rows document.Matrix, r, c int) *mat.Dense {
	if len(rows) != r || len(rows[0]) != c {
		d.fail(path, "needs %d rows of %d numbers, as the model has %d states and %d inputs", r, c, d.states, d.inputs)
		return nil
	}
	return mat.NewDense(r, c, slices.Concat(rows...))
}

func (d *decoder) model(f *file) {
	if len(f.Model.State) == 0 || len(f.Model.Input) == 0 || len(f.Model.Input[0]) == 0 {
		d.fail("model", "needs at least one state and one input")
		return
	}
	d.states, d.inputs = len(f.Model.State), len(f.Model.Input[0])
	d.a = d.matrix("model.state", f.Model.State, d.states, d.states)
	if len(f.Model.Input) != d.states {
		d.fail("model.input", "has %d rows but needs %d, one for each state; write a single input as [[b1], [b2], ...]", len(f.Model.Input), d.states)
	}
	d.b = d.matrix("model.input", f.Model.Input, d.states, d.inputs)
	switch {
	case d.err != nil || !d.doc.At("model", "sample_time").Given():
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

func (d *decoder) interval(path string, given interval, n int) (lower, upper []float64) {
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

func (d *decoder) vectors(f *file) {
	both := func(path string, given, absent pair) pair {
		return pair{d.vector(path+".state", given.State, absent.State), d.vector(path+".input", given.Input, absent.Input)}
	}
	d.operating = both("model.operating_point", f.Model.OperatingPoint, pair{make([]float64, d.states), make([]float64, d.inputs)})
	d.reference = both("reference", f.Reference, d.operating)
	d.Start = d.vector("start", append([]float64{}, f.Start...), d.operating.State)
	d.lower.State, d.upper.State = d.interval("bounds.state", f.Bounds.State, d.states)
	d.lower.Input, d.upper.Input = d.interval("bounds.input", f.Bounds.Input, d.inputs)
}

func (d *decoder) sizes(f *file) {
	width := float64(d.states + d.inputs)
	switch horizon := float64(d.horizon); {
	case d.horizon < 1 || d.horizon > maxHorizon:
		d.fail("horizon", "is %d; it must be from 1 to %d", d.horizon, maxHorizon)
	case horizon*width*(width+horizon*float64(len(f.InputEllipsoids))) > maxEntries:
		d.fail("horizon", "is %d, which for this model gives a problem of more than %d entries", d.horizon, maxEntries)
	case d.Steps < 1 || d.Steps > maxSteps:
		d.fail("steps", "is %d; it must be from 1 to %d", d.Steps, maxSteps)
	}
}

// semidefinite checks a weight or an ellipsoid's matrix.
func (d *decoder) semidefinite(path string, rows document.Matrix, n int) *mat.Dense {
	m := d.matrix(path, rows, n, n)
	if m == nil {
		return nil
	}
	p := qp.Problem{Hessian: qp.NewMatrix(n, n, appendBlock(nil, 0, 0, 1, m))}
	err := p.Validate()
	if err == nil {
		_, err = p.CheckConvex()
	}
	if field, ok := errors.AsType[*qp.FieldError](err); ok {
		d.fail(path, "%s", field.Reason)
	}
	return m
}

func (d *decoder) inputEllipsoids(f *file) {
	for i, e := range f.InputEllipsoids {
		path := fmt.Sprintf("input_ellipsoids[%d]", i)
		d.ellipsoids = append(d.ellipsoids, ellipsoid{
			matrix: d.semidefinite(path+".matrix", e.Matrix, d.inputs),
			offset: d.vector(path+".offset", e.Offset, make([]float64, d.inputs)),
		})
	}
}

func (d *decoder) weights(f *file) {
	d.q, d.r = d.semidefinite("weights.state", f.Weights.State, d.states), d.semidefinite("weights.input", f.Weights.Input, d.inputs)
	if f.Weights.Terminal != nil {
		d.terminal = d.semidefinite("weights.terminal", f.Weights.Terminal, d.states)
	} else if d.err == nil {
		var err error
		if d.terminal, err = riccati(d.a, d.b, d.q, d.r); err != nil {
			d.fail("weights", "%v; mend that, or give weights.terminal", err)
		}
	}
}
