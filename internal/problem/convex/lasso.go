package convex

import (
	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/glm"
	"github.com/starling-consensus/starling/internal/numeric/newton"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// sparseCost is a smooth cost in a frame. Its proximal step adds the ℓ1 term, and
// is taken in the centred coefficients, where that term is a plain sum.
type sparseCost struct {
	cost.Cost
	frame   *glm.Frame
	l1      []float64
	centred []float64 // the latest step's result, with its exact zeros
}

func newSparseCost(c cost.Cost, f *glm.Frame, l1 float64) *sparseCost {
	return &sparseCost{Cost: c, frame: f, l1: perFeature(f, c.Dimension(), l1), centred: make([]float64, c.Dimension())}
}

// perFeature returns a penalty for each of d coefficients: 0 for the intercepts.
func perFeature(f *glm.Frame, d int, penalty float64) []float64 {
	v := make([]float64, d)
	for j := range v {
		if j%f.Width() < len(f.Shift) {
			v[j] = penalty
		}
	}
	return v
}

func (c *sparseCost) Prox(scale float64, metric []float64) (cost.Step, error) {
	d := len(c.centred)
	p := &centredStep{
		sparseCost: c, penalty: penaltyMatrix(scale, metric, d),
		w: make([]float64, d), gap: make([]float64, d), slope: make([]float64, d), hessian: make([]float64, d*d),
	}
	// The proximal term stays in the frame, where its centre is well scaled.
	solver, origin := newton.New(p, make([]float64, d*d), c.l1), make([]float64, d)
	return func(w, centre []float64) error {
		p.centre = centre
		err := solver.Step(c.centred, origin)
		c.frame.Whitened(w, c.centred)
		return err
	}, nil
}

// centredStep is the smooth part of a proximal step's objective, in the centred coefficients.
type centredStep struct {
	*sparseCost
	penalty, centre        []float64
	w, gap, slope, hessian []float64 // room to work
}

func (p *centredStep) move(x []float64) {
	p.frame.Whitened(p.w, x)
	floats.SubTo(p.gap, p.w, p.centre)
}

func (p *centredStep) Value(x []float64) float64 {
	p.move(x)
	return p.Cost.Value(p.w) + float64(small.Form(p.penalty, p.gap)/2)
}

func (p *centredStep) Gradient(dst, x []float64) {
	p.move(x)
	p.Cost.Gradient(p.slope, p.w)
	small.AddProduct(p.slope, 1, p.penalty, p.gap)
	p.frame.CentredSlope(dst, p.slope)
}

func (p *centredStep) Hessian(dst, x []float64) {
	p.move(x)
	p.Cost.Hessian(dst, p.w)
	small.AddScaled(dst, 1, p.penalty)
	centreHessian(dst, p.hessian, p.frame, len(x))
}

// centreHessian turns a Hessian in a frame into that in the centred coefficients,
// in place. work has the same length.
func centreHessian(h, work []float64, f *glm.Frame, d int) {
	f.CentredSlope(work, h)
	for i := range d {
		for j := range i {
			work[i*d+j], work[j*d+i] = work[j*d+i], work[i*d+j]
		}
	}
	f.CentredSlope(h, work)
}
