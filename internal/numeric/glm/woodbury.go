package glm

import (
	"errors"
	"math"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// A proximal step is done once its residual has fallen to this share of the
	// first. That residual shrinks with ADMM's own steps, so the errors are summable
	// (Eckstein and Bertsekas, 1992). With a stored kernel, accuracy is cheap.
	stepAccuracy, kernelAccuracy = 1e-2, 1e-4
	// Limits on Newton's iterations, their halvings, and the conjugate gradients in
	// each. A step that meets one is inexact, and the next carries on from it.
	maxNewton, maxHalvings, maxGradients = 50, 40, 500
	// The kernel is stored for up to this many predictions, which takes 16 MB.
	largestKernel = 1024
	// Its factor is renewed once it leaves more conjugate gradients than this to do.
	staleGradients = 5
	// A row's curvature counts as at least this, so that its root can divide.
	leastCurvature = 1e-12
)

// Prox returns the proximal step of the whole cost, as cost.Proximal describes it.
// The metric must be nil, the identity.
//
// It works in the dimension of the rows, which for a wide table is the smaller.
// With D the penalty plus the ridge, the minimiser is w(α) = D⁻¹·shrink(penalty·centre − Aᵀα),
// where α holds the rows' slopes ℓ′(A·w) there. Newton's method solves for α. By
// Woodbury's identity its system is I + RᵀKR, with ℓ″ = RRᵀ and the kernel
// K = A·D⁻¹Aᵀ over the coordinates that l1 does not hold at 0.
func (c *Scaled) Prox(penalty float64, metric []float64) (cost.Step, error) {
	if metric != nil || !(penalty > 0) {
		return nil, errors.New("with so many features the proximal step needs a penalty above 0, and takes no metric")
	}
	n, d := len(c.z), len(c.scale)
	s := &dualStep{Scaled: c, penalty: penalty, accuracy: stepAccuracy, inverse: make([]float64, d)}
	for j, ridge := range c.ridge {
		s.inverse[j] = 1 / (penalty + ridge)
	}
	for _, v := range []*[]float64{
		&s.here.alpha, &s.here.z, &s.here.residual, &s.here.bends, &s.trial.alpha, &s.trial.z, &s.trial.residual, &s.trial.bends,
		&s.base, &s.roots, &s.step, &s.left, &s.direction, &s.pushed, &s.preconditioned, &s.scratch,
	} {
		*v = make([]float64, n)
	}
	s.long = make([]float64, c.Dimension())
	if m := c.rows.Len(); !c.sparse && n <= largestKernel && m*m <= c.rows.entries() {
		s.storeKernel()
	}
	return s.take, nil
}

// dualStep is the state of one proximal step, and what the next starts from.
type dualStep struct {
	*Scaled
	penalty, accuracy float64
	inverse           []float64 // D⁻¹, for one block
	started           bool

	kernel   []float64 // nil if it is applied through the rows
	factor   small.Factor
	factored bool
	base     []float64 // with a kernel, the predictions at α = 0

	w, centre   []float64 // the caller's
	here, trial dualPoint

	roots, step, left, direction, pushed, preconditioned, scratch, long []float64
}

// dualPoint is a value of α with its predictions, ℓ′(z) − α, and the step's objective.
type dualPoint struct {
	alpha, z, residual, bends []float64
	value                     float64
}

func (s *dualStep) storeKernel() {
	m, d := s.rows.Len(), len(s.scale)
	s.kernel, s.factor, s.accuracy = make([]float64, m*m), make(small.Factor, len(s.z)*len(s.z)), kernelAccuracy
	v := s.long[:d]
	for r := range m {
		s.rows.Copy(v, r)
		small.AddScaled(v, -1, s.shift)
		for j, scale := range s.scale {
			v[j] *= scale * scale * s.inverse[j]
		}
		offset := 0.0
		if s.rows.Intercept {
			offset = v[d-1] - small.LongDot(s.shift, v)
		}
		for q := range r + 1 {
			s.kernel[r*m+q] = s.rows.dot(q, v) + offset
			s.kernel[q*m+r] = s.kernel[r*m+q]
		}
	}
}

func (s *dualStep) take(w, centre []float64) error {
	if !s.started { // w is the previous result, perhaps of another penalty
		s.predict(s.here.z, w)
		s.derive(s.here.alpha, s.here.bends, s.here.z)
		s.started = true
	}
	if s.w, s.centre = w, centre; s.kernel != nil {
		for j, c := range centre {
			w[j] = s.penalty * c * s.inverse[j%len(s.inverse)]
		}
		s.predict(s.base, w)
	}
	s.evaluate(&s.here)
	enough := s.accuracy * small.Norm(s.here.residual)
	for range maxNewton {
		if !(small.Norm(s.here.residual) > max(enough, small.Epsilon*small.Norm(s.here.alpha))) || !s.improve() {
			break
		}
	}
	if s.kernel != nil {
		s.primal(s.here.alpha)
	}
	return nil
}

// primal stores w(α) in s.w, and returns the step's objective there without the loss.
func (s *dualStep) primal(alpha []float64) (value float64) {
	s.pull(s.w, alpha)
	for at := 0; at < len(s.w); at += len(s.inverse) {
		w, centre := s.w[at:], s.centre[at:]
		for j, inverse := range s.inverse {
			v := float64(s.penalty*centre[j]) - w[j]
			v = float64((v - min(max(v, -s.l1[j]), s.l1[j])) * inverse)
			w[j] = v
			value += float64((float64(s.ridge[j]*v*v)+float64(s.penalty*square(v-centre[j])))/2) + float64(s.l1[j]*math.Abs(v))
		}
	}
	return value
}

// evaluate completes a point from its α. Without a kernel it leaves w(α) in s.w.
func (s *dualStep) evaluate(p *dualPoint) {
	if s.kernel == nil {
		p.value = s.primal(p.alpha)
		s.predict(p.z, s.w)
	} else {
		s.applyKernel(s.scratch, p.alpha)
		p.value = float64(small.Dot(s.scratch, p.alpha) / 2)
		copy(p.z, s.base)
		small.AddScaled(p.z, -1, s.scratch)
	}
	p.value += s.total(p.z)
	s.derive(p.residual, p.bends, p.z)
	small.AddScaled(p.residual, -1, p.alpha)
}

// improve takes a Newton step, and reports whether it found a better point.
func (s *dualStep) improve() bool {
	s.solve()
	s.applyRoot(s.direction, s.step)
	// Near the minimum the values differ by rounding alone, and the residuals decide.
	residual, noise := small.Norm(s.here.residual), small.Flat*(math.Abs(s.here.value)+small.DotAbs(s.here.alpha, s.here.z))
	for halvings, length := 0, 1.0; halvings < maxHalvings; halvings, length = halvings+1, length/2 {
		copy(s.trial.alpha, s.here.alpha)
		small.AddScaled(s.trial.alpha, length, s.direction)
		s.evaluate(&s.trial)
		if s.trial.value < s.here.value-noise || s.trial.value <= s.here.value+noise && small.Norm(s.trial.residual) <= (1-length/2)*residual {
			s.here, s.trial = s.trial, s.here
			return true
		}
		if halvings > 0 && residual <= math.Sqrt(small.Epsilon)*small.Norm(s.here.alpha) {
			break
		}
	}
	if s.kernel == nil {
		s.primal(s.here.alpha)
	}
	return false
}

// solve stores in s.step the u with (I + RᵀKR)·u = R⁺·residual, by conjugate
// gradients. Newton's step for α is then R·u.
func (s *dualStep) solve() {
	for i, bend := range s.here.bends {
		s.roots[i] = math.Sqrt(max(bend, leastCurvature) * s.rows.Weight(i/s.loss.Outputs))
		s.left[i] = s.here.residual[i] / s.roots[i]
	}
	if s.kernel != nil && !s.factored {
		s.factorise()
	}
	clear(s.step)
	clear(s.direction)
	enough, previous := s.accuracy/2*small.Norm(s.left), 1.0
	for count := 0; count < maxGradients && small.Norm(s.left) > enough; count++ {
		if copy(s.preconditioned, s.left); s.factored {
			s.factor.Solve(s.preconditioned)
		}
		product := small.Dot(s.left, s.preconditioned)
		small.Scale(product/previous, s.direction)
		small.AddScaled(s.direction, 1, s.preconditioned)
		s.applySystem(s.pushed, s.direction)
		length := product / small.Dot(s.direction, s.pushed)
		small.AddScaled(s.step, length, s.direction)
		small.AddScaled(s.left, -length, s.pushed)
		if previous = product; s.factored && count == staleGradients {
			s.factorise()
			clear(s.direction)
		}
	}
}

func (s *dualStep) factorise() {
	n, m, outputs := len(s.z), s.rows.Len(), s.loss.Outputs
	for i := range n {
		for j := range i + 1 {
			r, q, weight := i/outputs, j/outputs, 1.0
			if outputs > 1 { // (e_k − p_r)ᵀ(e_l − p_q), for the classes k of i and l of j
				p, other := s.here.bends[r*outputs:][:outputs], s.here.bends[q*outputs:][:outputs]
				if weight = small.Dot(p, other) - p[j%outputs] - other[i%outputs]; i%outputs == j%outputs {
					weight++
				}
			}
			s.factor[i*n+j] = s.roots[i] * s.roots[j] * weight * s.kernel[r*m+q]
		}
		s.factor[i*n+i]++
	}
	s.factored = s.factor.Set(s.factor, n)
}

// applyRoot stores R·u in dst. For several classes R = (I − p1ᵀ)·diag(√p).
func (s *dualStep) applyRoot(dst, u []float64) {
	multiply(dst, s.roots, u)
	for at, n := 0, s.loss.Outputs; n > 1 && at < len(dst); at += n {
		small.AddScaled(dst[at:], -small.Sum(dst[at:at+n]), s.here.bends[at:at+n])
	}
}

// applySystem stores (I + RᵀKR)·u in dst.
func (s *dualStep) applySystem(dst, u []float64) {
	s.applyRoot(s.scratch, u)
	s.applyKernel(dst, s.scratch)
	for at, n := 0, s.loss.Outputs; at < len(dst); at += n {
		mean := 0.0
		if n > 1 {
			mean = small.Dot(s.here.bends[at:at+n], dst[at:])
		}
		for i := at; i < at+n; i++ {
			dst[i] = u[i] + float64(s.roots[i]*(dst[i]-mean))
		}
	}
}

// applyKernel stores K·v in dst.
func (s *dualStep) applyKernel(dst, v []float64) {
	if s.kernel == nil {
		s.pull(s.long, v)
		for at := 0; at < len(s.long); at += len(s.inverse) {
			for j, inverse := range s.inverse {
				if s.long[at+j] *= inverse; s.l1[j] > 0 && s.w[at+j] == 0 {
					s.long[at+j] = 0
				}
			}
		}
		s.predict(dst, s.long)
		return
	}
	m, n := s.rows.Len(), s.loss.Outputs
	column := s.long[:m] // a kernel is only stored if there are no more rows than features
	for k := range n {
		for r := range m {
			column[r] = v[r*n+k]
		}
		for r := range m {
			dst[r*n+k] = small.LongDot(column, s.kernel[r*m:])
		}
	}
}
