package convex

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/numeric/newton"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

const (
	// The error of a gradient is within this many roundings of its terms.
	gradientRoundings = 4
	// Newton's step is found along directions that are themselves rounded, so it counts this many times.
	stepAllowance = 1 + 1.0/64
	// With an ℓ1 term, directions that may be flat get this share of the mean
	// curvature, about a point that follows the minimiser for flatSteps steps. Each
	// step leaves that share of the error, and the last must move by under flatRest.
	flatFill, flatSteps, flatRest = 1e-6, 4, 1e-10
	// The root takes over with Newton's method once the estimates are within this
	// share of the model's optimum. It has then always converged in trials; if it
	// does not, the next attempt waits for them to come refineRetry times nearer.
	refineWithin, refineRetry = 0.1, 4
)

// newtonLocator minimises the quadratic model that the evidence of a regression
// adds up to, with its ℓ1 term, and bounds how far the optimum is from there.
type newtonLocator struct {
	regression
	flat []float64 // the projector on the directions that may be flat, or nil

	point []float64 // the model's minimiser, as agents take it
	// How far the estimates are from it, relatively and in the model's own norm.
	apart, decrement float64
	// While the root refines: the previous decrement. Before: when to begin.
	refining        bool
	previous, start float64
}

func newNewtonLocator(s shape, spec *task.Spec, warm bool) *newtonLocator {
	l := &newtonLocator{regression: newRegression(s, spec), start: refineWithin}
	if warm {
		l.start = math.Inf(1)
	}
	d, width, n := s.Dimension, s.Frame.Width(), s.loss.Outputs
	flat := make([]float64, d*d)
	for j := range d {
		switch at := j % width; {
		case at >= width-s.Frame.Flat:
			flat[j*d+j] = 1
		case n > 1 && s.sparse && (spec.Settings.L2 == 0 || at == 0 && spec.Settings.Intercept):
			// The same may be added to every class. The intercept is the frame's first coordinate.
			for k := range n {
				flat[j*d+k*width+at] = 1 / float64(n)
			}
		}
	}
	if small.MaxAbs(flat) > 0 {
		l.flat = flat
	}
	return l
}

// model is ½wᵀ·hessian·w + linearᵀw in the frame. filled is the Hessian made
// definite, and factor its Cholesky factor.
type model struct {
	hessian, linear, filled []float64
	factor                  small.Factor
}

func (m *model) gradient(w []float64) []float64 { return small.Affine(m.hessian, w, m.linear) }

// sensitivity describes how a minimiser answers to an error in the gradient.
type sensitivity struct {
	// The directions in which it may move, orthonormal in the model's Hessian: in the
	// frame, and in the centred coefficients.
	whitened, centred small.Basis
	// errors bounds the gradient along each of them, and rounding its share of rounding.
	errors, rounding []float64
}

func (l *newtonLocator) locate(e *evidence, _ *task.Evidence) location {
	if reason := l.missingClass(e); reason != "" {
		return location{unbounded: reason}
	}
	d, f := l.Dimension, l.Frame
	m := model{hessian: l.Hessian, linear: e.linear, factor: make(small.Factor, d*d)}
	if l.Varies {
		m.hessian = small.Unpack(e.hessian, d)
	}
	fill := 1.0
	if l.sparse {
		fill = flatFill * cmp.Or(small.Trace(m.hessian, d)/float64(d), 1)
	}
	m.filled = slices.Clone(m.hessian)
	if small.AddScaled(m.filled, fill, l.flat); !m.factor.Set(m.filled, d) {
		return location{}
	}
	w, x := e.box.centre(), make([]float64, d)
	var s sensitivity
	level := true
	if l.sparse {
		if level = l.minimiseSparse(&m, w, x); !small.Finite(x) {
			return location{}
		}
		l.point = slices.Clone(x)
	} else {
		for range 2 { // the second step removes the rounding of the first
			step := m.gradient(w)
			m.factor.Solve(step)
			small.AddScaled(w, -1, step)
		}
		f.Centred(x, w)
		l.point = w
	}
	// The models were made at the agents' estimates. Between those and w a row's
	// curvature changes by at most a factor e^τ, so the model's gradient at w is off
	// by at most ½τe^τ times that distance, both in the norms of the Hessian.
	apart, tau, remainder := small.Norm(e.box.reach(w)), 0.0, 0.0
	if l.apart, l.decrement = apart/small.Norm(w), small.Form(m.filled, floats.SubTo(make([]float64, d), w, e.box.centre())); l.loss.Logistic {
		tau = e.rows.reach[0] * apart
		remainder = tau * small.Exp(tau) / 2 * apart * math.Sqrt(small.Trace(m.hessian, d))
	}
	if terms := l.terms(&m, e, w, x); l.sparse {
		s = l.sparseSensitivity(&m, w, x, terms, remainder)
	} else {
		s = l.smoothSensitivity(&m, w, terms)
	}
	at := location{unsettled: l.sparse && l.noteZeros(x, e.shown), ready: l.loss.Logistic, x: x}
	f.Uncentre(x)
	at.distance = small.MaxAbs(e.shown.reach(x))
	if l.bound(&at, &s, e, tau, remainder); !level {
		at.radius = math.Inf(1)
	}
	return at
}

// terms returns the magnitudes whose rounding disturbs the model's gradient at w.
func (l *newtonLocator) terms(m *model, e *evidence, w, centred []float64) []float64 {
	d, width, terms, sizes := len(w), l.Frame.Width(), slices.Clone(e.terms), w
	if l.sparse { // w was itself computed from the centred coefficients
		sizes = make([]float64, d)
		for j := range sizes {
			sizes[j] = small.DotAbs(l.Frame.Inverse[j%width*width:][:width], centred[j-j%width:])
		}
	}
	for j := range terms {
		terms[j] += small.DotAbs(sizes, m.hessian[j*d:])
	}
	if !l.Varies {
		small.AddScaled(terms, 1/small.Epsilon, l.Frame.GramError(centred))
	}
	return small.Scaled(gradientRoundings*small.Epsilon, terms)
}

func (l *newtonLocator) smoothSensitivity(m *model, w, terms []float64) (s sensitivity) {
	s.whitened = small.Axes(len(w))
	for _, v := range s.whitened {
		m.factor.Backward(v)
		u := make([]float64, len(v))
		l.Frame.CentredStep(u, v)
		s.centred = append(s.centred, u)
	}
	s.rounding, s.errors = s.whitened.ProjectAbs(terms), s.whitened.Project(m.gradient(w))
	return s
}

// minimiseSparse moves w to the minimiser of the model plus the ℓ1 term, and stores
// its centred coefficients in x. It reports whether that rests in the flat directions.
func (l *newtonLocator) minimiseSparse(m *model, w, x []float64) (level bool) {
	d, f := len(w), l.Frame
	system, lasso := slices.Clone(m.filled), newton.NewLasso(l.l1)
	centreHessian(system, make([]float64, d*d), f, d)
	lasso.SetMatrix(system)
	if f.Centred(x, w); l.flat == nil && l.point != nil {
		copy(x, l.point) // the minimiser is unique, and this start has most of its zeros
	}
	slope, before := make([]float64, d), make([]float64, d)
	for range flatSteps {
		f.Whitened(before, x)
		if f.CentredSlope(slope, m.gradient(before)); lasso.Minimise(x, slope) != nil {
			x[0] = math.NaN()
			return false
		}
	}
	f.Whitened(w, x)
	small.AddScaled(before, -1, w)
	return l.flat == nil || small.Norm(small.Affine(l.flat, before, nil)) <= flatRest*small.Norm(w)
}

// sparseSensitivity covers the coefficients that are not 0, and those whose slope
// is so near to l1 that an error in the gradient could release them.
func (l *newtonLocator) sparseSensitivity(m *model, w, x, terms []float64, remainder float64) (s sensitivity) {
	d, f := len(w), l.Frame
	gradient, slope, residual, sizes := m.gradient(w), make([]float64, d), make([]float64, d), make([]float64, d)
	f.CentredSlope(slope, gradient)
	columns := make(small.Basis, d) // the coefficients' axes, in the frame
	for j, axis := range small.Axes(d) {
		columns[j] = make([]float64, d)
		f.Whitened(columns[j], axis)
		residual[j], sizes[j] = leastSubgradient(slope[j], x[j], l.l1[j]), gradientRoundings*small.Epsilon*small.DotAbs(columns[j], gradient)
	}
	var pushed small.Basis // the Hessian times each direction
	free := make([]bool, d)
	release := func(j int) {
		u, v := make([]float64, d), slices.Clone(columns[j])
		u[j], free[j] = 1, true
		for range 2 { // Gram and Schmidt, twice
			along := pushed.Project(v)
			s.whitened.Add(v, -1, along)
			s.centred.Add(u, -1, along)
		}
		if l.flat != nil && small.Form(l.flat, v) >= (1-flatRest)*small.Dot(v, v) {
			return // a move along it leads to another optimum
		}
		push := small.Affine(m.hessian, v, nil)
		scale := 1 / math.Sqrt(small.Dot(v, push))
		s.whitened, s.centred, pushed = append(s.whitened, small.Scaled(scale, v)), append(s.centred, small.Scaled(scale, u)), append(pushed, small.Scaled(scale, push))
		s.errors = append(s.errors, scale*small.Dot(u, residual))
		s.rounding = append(s.rounding, scale*(small.DotAbs(v, terms)+small.DotAbs(u, sizes)))
	}
	for j, v := range x {
		if v != 0 || l.l1[j] == 0 {
			release(j)
		}
	}
	// The minimiser's own move changes a slope by at most the error again.
	moved := 2 * (remainder + small.Norm(s.errors) + small.Norm(s.rounding))
	for j, column := range columns {
		if !free[j] && math.Abs(slope[j])+float64(moved*math.Sqrt(small.Form(m.filled, column)))+small.DotAbs(column, terms)+sizes[j] >= l.l1[j] {
			release(j)
		}
	}
	return s
}

// bound completes a location.
//
// With ν the error of the gradient in the norm of the inverse Hessian, a quadratic's
// optimum is within ν in the norm of the Hessian. A logistic cost's curvature falls
// by at most a factor e^(κ·t) over a distance t in that norm. So if κνe^τ ≤ ½, it
// has an optimum, and within 2 ln 2·νe^τ (Bach, 2010, proposition 2).
func (l *newtonLocator) bound(at *location, s *sensitivity, e *evidence, tau, remainder float64) {
	d := len(at.x)
	variances, errors, rounding, nu, kappa := make([]float64, d), make([]float64, d), make([]float64, d), 0.0, 0.0
	for k, u := range s.centred {
		l.Frame.UncentreStep(u)
		along := math.Abs(s.errors[k]) + s.rounding[k]
		nu, kappa = small.Hypot(nu, along), kappa+small.Dot(s.whitened[k], s.whitened[k])
		for j, v := range u {
			variances[j] += float64(v * v)
			errors[j] += math.Abs(float64(v * along))
			rounding[j] += math.Abs(float64(v * s.rounding[k]))
		}
	}
	spread, output := math.Sqrt(small.MaxAbs(variances)), l.Frame.Rounding(at.x)
	at.radius, at.floor = float64(stepAllowance*small.MaxAbs(errors)), small.MaxAbs(rounding)
	if l.loss.Logistic {
		growth := 2 * math.Ln2 * small.Exp(tau)
		at.radius, at.floor = growth*spread*(nu+remainder), 2*math.Ln2*spread*small.Norm(s.rounding)
		if !(e.rows.reach[0]*math.Sqrt(kappa)*(nu+remainder)*small.Exp(tau) <= 0.5) {
			at.radius = math.Inf(1)
		}
	}
	at.radius, at.floor = at.radius+output, at.floor+output
	if !(at.radius >= 0) {
		at.radius = math.Inf(1)
	}
	at.noise = task.RoundingNoise(at.floor / small.Epsilon)

	// To first order, rounding the rows moves the optimum by H⁻¹(δAᵀℓ′ + Aᵀℓ″δz). The
	// coefficient of the largest variance shows how far that can be.
	worst, row := slices.Index(variances, small.MaxAbs(variances)), make([]float64, d)
	if worst < 0 {
		return
	}
	for _, u := range s.centred {
		small.AddScaled(row, u[worst], u)
	}
	byRows := row[worst] // the part of the variance that is not due to l2
	for j, v := range row {
		byRows -= float64(l.l2[j] * v * v)
	}
	at.sensitivity = small.Epsilon / 2 * (small.DotAbs(row, e.rows.slopes) + float64(math.Sqrt(max(byRows, 0)*e.rows.sizes[0])/2))
	if at.floor > at.sensitivity {
		at.stall = "float64 cannot show " + l.name(worst) + " to be any nearer to its optimum; allow a larger tolerance or absolute_tolerance"
	}
}

func (l *newtonLocator) guide(told *advice, _ *evidence, at *location) task.Help {
	help := l.adviseZeros(told)
	switch found := at.x != nil; {
	case !l.Refine || !l.loss.Logistic:
	case l.refining && !(found && l.decrement < l.previous), !l.refining && told.use[0] == pointIgnored && math.IsInf(l.start, 1) && !found:
		l.refining, l.start, told.use[0] = false, min(l.start, refineWithin), pointIgnored
		return help | task.Refinement
	case l.refining || found && l.apart <= l.start:
		if l.previous = l.decrement; !l.refining {
			l.refining, l.previous, l.start = true, math.Inf(1), min(l.apart/refineRetry, refineWithin)
		}
		told.use[0] = pointShown
		copy(told.point, l.point)
		return help | task.Refinement
	}
	return help
}

func (l *newtonLocator) conclude(told *advice, answer bool) {
	if answer {
		copy(told.point, l.point)
	}
}
