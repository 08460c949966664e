package convex

import (
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/glm"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// rowEvidence is what a regression adds to a check.
type rowEvidence struct {
	classes []float64 // the number of rows with each label
	reach   []float64 // a maximum: that of glm.Cost.Reach

	// In a whole frame: what glm.Rows.Magnitudes measures.
	slopes, sizes []float64
	// In one that only scales: what glm.Scaled's AddCurvature and Smoothness measure.
	curvature, squaredSlopes, squaredPredictions, smoothness []float64
}

func (s shape) rowEvidence(c *cutters) rowEvidence {
	whole, scales := s.class == whitened, s.class == scaled
	return rowEvidence{
		classes: c.sums.cut(s.loss.Logistic, s.loss.Classes()), reach: c.maxima.cut(s.loss.Logistic, 1),
		slopes: c.sums.cut(whole, s.Dimension), sizes: c.sums.cut(whole, 1),
		curvature: c.sums.cut(scales, small.Triangle(s.loss.Outputs)), squaredSlopes: c.sums.cut(scales, 1),
		squaredPredictions: c.sums.cut(scales, 1), smoothness: c.sums.cut(scales, 1),
	}
}

// rowShare is an agent's rows and its share of the penalties.
type rowShare struct {
	shape
	table   *glm.Rows
	l1, l2  float64
	classes []float64
	reach   float64

	method cost.Cost
	// The cost in the frame is one of these three.
	squares *quadratic
	varying *glm.Cost // logistic, or with rows that change
	wide    *glm.Scaled
	lasso   *sparseCost // the method's, if it has an ℓ1 term in a whole frame

	smoothness float64
	// The latest of glm.Rows.Magnitudes, and where it was measured.
	slopes, measuredAt []float64
	sizes              float64

	w, hessian, work []float64 // room to work
}

func newRowShare(spec *task.Spec, s shape) (*rowShare, error) {
	t, err := spec.Local.Table(spec.Settings)
	if err != nil {
		return nil, err
	}
	if !s.Frame.Fits(t) || s.loss != spec.Settings.Loss(spec.Local.Classes) {
		return nil, fmt.Errorf("the agent has %d features and %d classes, and the plan is for others", t.Features, len(spec.Local.Classes))
	}
	d, part := s.Dimension, partOf(spec.Part).Share
	r := &rowShare{
		shape: s, table: t, l1: part * spec.Settings.L1, l2: part * spec.Settings.L2,
		classes: make([]float64, s.loss.Classes()), w: make([]float64, d),
	}
	for _, y := range t.Targets {
		if s.loss.Logistic {
			r.classes[s.loss.Class(y)]++
		}
	}
	if s.class == scaled {
		r.wide = glm.NewScaled(t, s.loss, s.Frame, r.l1, r.l2)
		r.method, r.reach, r.smoothness = r.wide, r.wide.Reach(), r.wide.Smoothness()
		return r, nil
	}
	r.slopes, r.work = make([]float64, d), make([]float64, max(d, 3*s.loss.Outputs))
	if r.method = r.whiten(part); s.AsGiven {
		r.method = r.asGiven()
	}
	if s.sparse {
		frame := s.Frame
		if s.AsGiven {
			frame = glm.Identity(t)
		}
		r.lasso = newSparseCost(r.method, frame, r.l1)
		r.method = r.lasso
	}
	return r, nil
}

// whiten builds and returns the smooth cost in the frame.
func (r *rowShare) whiten(part float64) cost.Cost {
	d := r.Dimension
	if r.Varies {
		gauge := 0.0
		if r.loss.Outputs > 1 && !r.sparse {
			gauge = part / float64(r.loss.Outputs)
		}
		r.varying, r.hessian = glm.NewCost(r.table, r.loss, r.Frame, r.l2, gauge), make([]float64, d*d)
		r.reach = r.varying.Reach()
		return r.varying
	}
	r.squares = &quadratic{hessian: small.Scaled(part, r.Hessian), linear: small.Scaled(-1, small.Rounded(r.Frame.Project(r.table)))}
	if !r.Swap && !r.AsGiven {
		glm.NewCost(r.table, r.loss, r.Frame, r.l2, 0).Hessian(r.squares.hessian, r.w)
	}
	return r.squares
}

// asGiven returns the smooth cost in the user's coefficients.
func (r *rowShare) asGiven() cost.Cost {
	c, d := glm.NewCost(r.table, r.loss, glm.Identity(r.table), r.l2, 0), r.Dimension
	if r.loss.Logistic {
		return c
	}
	q := &quadratic{hessian: make([]float64, d*d), linear: make([]float64, d)}
	c.Hessian(q.hessian, r.w)
	c.Gradient(q.linear, r.w)
	return q
}

func (r *rowShare) cost() cost.Cost { return r.method }

// The root's point is in the frame. With an ℓ1 term it is in the centred
// coefficients, where its zeros are exact.

func (r *rowShare) whitenedPoint(point []float64) []float64 {
	if r.sparse {
		r.Frame.Whitened(r.w, point)
		return r.w
	}
	return point
}

func (r *rowShare) setPoint(point, w []float64) {
	if copy(point, w); r.sparse {
		r.Frame.Centred(point, w)
	}
}

func (r *rowShare) showPoint(x, point []float64) {
	if copy(x, point); !r.sparse {
		r.Frame.Centred(x, point)
	}
	r.Frame.Uncentre(x)
}

// place stores the agent's answer in x, and in r.w the point in the frame at which
// it describes its cost.
func (r *rowShare) place(x, estimate []float64, told *advice) {
	f := r.Frame
	switch copy(r.w, estimate); {
	case told.use[0] != pointIgnored:
		copy(r.w, r.whitenedPoint(told.point))
		r.showPoint(x, told.point)
		return
	case r.AsGiven:
		copy(x, estimate)
		f.Centre(x)
		f.Whitened(r.w, x)
		copy(x, estimate)
		hold(x, told.zeros)
		return
	case r.lasso != nil:
		copy(x, r.lasso.centred)
	default:
		hold(r.w, told.zeros)
		f.Centred(x, r.w)
	}
	hold(x, told.zeros)
	f.Uncentre(x)
}

// hold sets to 0 the entries of x that zeros marks.
func hold(x, zeros []float64) {
	for j, held := range zeros {
		if held != 0 {
			x[j] = 0
		}
	}
}

func (r *rowShare) describe(x []float64, e *evidence, node algorithms.Node, told *advice) {
	r.place(x, node.Estimate(), told)
	e.box.set(r.w)
	if copy(e.rows.classes, r.classes); r.loss.Logistic {
		e.rows.reach[0] = r.reach
	}
	if r.wide != nil {
		r.describeGradient(x, e)
		return
	}
	e.shown.set(x)
	r.describeMagnitudes(x, &e.rows)
	if r.varying == nil {
		for j, v := range r.squares.linear {
			e.linear[j], e.terms[j] = v, math.Abs(v)
		}
		return
	}
	r.varying.GradientAndTerms(e.linear, e.terms, r.w)
	// The rounding error of a long sum of like signs grows as the root of its length.
	const longSum = 256
	small.Scale(1+math.Sqrt(float64(r.table.Len())/longSum), e.terms)
	r.varying.Hessian(r.hessian, r.w)
	small.AddProduct(e.linear, -1, r.hessian, r.w)
	small.AddPacked(e.hessian, 1, r.hessian, len(x))
	if len(told.stage) > 0 && told.stage[0] == seekingRay {
		r.describeRay(&e.found, told.trial)
	}
}

func (r *rowShare) describeGradient(x []float64, e *evidence) {
	for k, d := 0, r.Frame.Width(); k < r.loss.Outputs; k++ {
		e.shown.high[k], e.shown.low[k] = x[k*d+d-1], -x[k*d+d-1]
	}
	r.wide.Gradient(e.linear, r.w)
	e.rows.squaredSlopes[0], e.rows.squaredPredictions[0] = r.wide.AddCurvature(e.rows.curvature)
	e.rows.smoothness[0] = r.smoothness
}

// describeMagnitudes passes over the rows only if x has moved by a hundredth.
func (r *rowShare) describeMagnitudes(x []float64, e *rowEvidence) {
	const moved = 0.01
	stale := r.measuredAt == nil
	for j, v := range r.measuredAt {
		stale = stale || math.Abs(x[j]-v) > moved*math.Abs(v)
	}
	if stale {
		r.sizes, r.measuredAt = r.table.Magnitudes(r.slopes, r.loss, x, r.work), append(r.measuredAt[:0], x...)
	}
	copy(e.slopes, r.slopes)
	e.sizes[0] = r.sizes
}

// describeRay measures by how much a direction fails to separate the labels: along
// it, no row's own class may lose to another.
func (r *rowShare) describeRay(f *violations, ray []float64) {
	d, normal := r.Frame.Width(), r.work[:len(ray)]
	for i, y := range r.table.Targets {
		row := r.varying.Row(i)
		for other := range r.loss.Outputs {
			if clear(normal); r.loss.Outputs == 1 {
				small.AddScaled(normal, -y, row)
			} else {
				small.AddScaled(normal[other*d:], 1, row)
				small.AddScaled(normal[int(y)*d:], -1, row)
			}
			small.AddScaled(f.slope, 1/float64(r.loss.Classes()), normal)
			if miss := small.Dot(normal, ray); miss > 0 {
				length := small.Norm(normal)
				small.Scale(1/length, normal)
				f.add(miss/length, normal, 1)
			}
		}
	}
}

func (r *rowShare) answer(x []float64, told *advice) task.Answer {
	if told.use[0] == pointAnswered {
		r.showPoint(x, told.point)
	}
	total := r.table.Total(r.loss, x)
	for block := range slices.Chunk(x, r.table.Width()) {
		features := block[:r.table.Features]
		total += float64(r.l1*small.SumAbs(features)) + float64(r.l2/2*small.Dot(features, features))
	}
	return task.Answer{X: x, Objective: total}
}
