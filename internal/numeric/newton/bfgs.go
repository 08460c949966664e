package newton

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	// Inexact is the error that a quasi-Newton proximal step may leave, as a share
	// of the distance that it moved. The error vanishes as the iterates settle, so
	// ADMM keeps its fixed points (Eckstein and Yao, "Relative-error approximate
	// versions of Douglas–Rachford splitting and special cases of the ADMM", 2018).
	Inexact = 1e-3
	// A step whose length is below this share of the point's may be the gradient's
	// own noise, which a function computed in float32 has at about 1e-7.
	// One call takes at most so many, and the next carries on.
	noisyStep, maxNoisySteps = 1e-6, 8
	// Below this share a step says too little about the curvature to learn from.
	faintStep = 1e-11
	// The values of such a function are trusted to this share of the largest seen.
	coarseNoise = 1e-6
	// The values must contradict the gradients in this many steps in a row before
	// the gradient is called wrong. One step across an inflection may do so too.
	maxContradictions = 3
)

var (
	errDomain      = errors.New("the cost is not finite at 0, nor at any other starting point that was tried; shift its variables so that it is finite at 0")
	errNoProgress  = errors.New("the local step found no minimum; check that the cost has one and is smooth, or give it a proximal step of its own")
	errKink        = errors.New("the cost does not fall against its gradient; check that the gradient is the derivative of the value, and give a cost with a kink a proximal step")
	errContradicts = errors.New("the cost's values contradict its gradients; check that the gradient is the derivative of the value")
)

// BFGS takes proximal steps of a function from few evaluations. It starts from a
// measured Hessian and corrects that by the BFGS formula (Nocedal and Wright,
// Numerical Optimization, chapter 6). The corrected Hessian is that of the
// function alone, so it carries over to later steps and to other penalties.
type BFGS struct {
	memo    *Memo
	measure func(dst, x []float64)
	hessian []float64
	version int // counts the changes of hessian; 0 before it is measured

	magnitude      float64 // the largest |f| that was accepted
	contradictions int
}

// NewBFGS returns a BFGS that gets a Hessian to start from by calling measure.
func NewBFGS(m *Memo, measure func(dst, x []float64)) *BFGS {
	return &BFGS{memo: m, measure: measure, hessian: make([]float64, len(m.x)*len(m.x))}
}

// Prox returns the step that moves x to the minimiser of
// f(x) + ½(x − centre)ᵀ·penalty·(x − centre), to within Inexact.
func (b *BFGS) Prox(penalty []float64) func(x, centre []float64) error {
	d := len(b.memo.x)
	vector := func() []float64 { return make([]float64, d) }
	s := &quasiStep{
		BFGS: b, penalty: penalty, system: make([]float64, d*d), model: NewLasso(vector()),
		start: vector(), gradient: vector(), pull: vector(), step: vector(), taken: vector(), trial: vector(), change: vector(), work: vector(),
	}
	return s.run
}

// quasiStep is the proximal step for one penalty.
type quasiStep struct {
	*BFGS
	penalty, system []float64 // system is hessian + penalty
	model           *Lasso
	factored        int // the version of hessian that system holds

	value          float64   // of f at the present point
	gradient, pull []float64 // there, of f and of the penalty

	start, step, taken, trial, change, work []float64
}

func (s *quasiStep) run(x, centre []float64) error {
	if !s.memo.enter(x, centre) {
		return errDomain
	}
	copy(s.start, x)
	s.accept(x, centre)
	// BFGS learns a quadratic in about as many steps as it has variables. If it
	// takes twice as long, the function has changed too much on the way.
	patience := 2*len(x) + 10
	age, noisySteps, previous := 1, 0, math.Inf(1)
	for range maxIterations {
		if s.version == 0 || age > patience {
			s.remeasure(x)
			age = 0
		}
		decrement, err := s.propose()
		if err != nil && age > 0 {
			age = patience + 1
			continue
		} else if err != nil {
			return err
		}
		size := squaredLength(s.system, s.penalty, x, centre)
		moved := small.Form(s.system, floats.SubTo(s.work, x, s.start))
		if decrement <= Inexact*Inexact*moved || decrement <= epsilon*epsilon*size {
			return nil
		}
		noisy := decrement <= noisyStep*noisyStep*(size+s.magnitude)
		// Small steps that reverse direction without shrinking are noise.
		if noisy && decrement > previous/2 && small.Dot(s.step, s.taken) <= 0 {
			return nil
		}
		// A Hessian that is far too stiff makes real steps look like noise too.
		if noisy {
			if noisySteps++; noisySteps > maxNoisySteps {
				s.remeasure(x)
				return nil
			}
		}
		switch length := s.search(x, decrement); {
		case length > 0:
			floats.SubTo(s.taken, s.trial, x)
			if !s.learn(float64(length*length)*decrement > faintStep*faintStep*size, noisy) {
				return errContradicts
			}
			copy(x, s.trial)
			s.accept(x, centre)
			age, previous = age+1, decrement
		case noisy:
			return nil
		case age > 0:
			age = patience + 1
		default:
			return errKink
		}
	}
	return errNoProgress
}

func (s *quasiStep) remeasure(x []float64) {
	s.measure(s.hessian, x)
	s.version++
}

// accept makes x, which lies in the domain, the present point.
func (s *quasiStep) accept(x, centre []float64) {
	value, gradient := s.memo.At(x)
	s.value, s.magnitude = value, max(s.magnitude, math.Abs(value))
	copy(s.gradient, gradient)
	small.Apply(s.pull, s.penalty, floats.SubTo(s.work, x, centre))
}

// propose stores the way to the model's minimiser in step, and returns the square
// of its length in the norm of the model's Hessian.
func (s *quasiStep) propose() (decrement float64, err error) {
	if s.factored != s.version {
		if err := setModel(s.model, floats.AddTo(s.system, s.hessian, s.penalty), len(s.step)); err != nil {
			return 0, err
		}
		s.factored = s.version
	}
	clear(s.step)
	if err := s.model.Minimise(s.step, floats.AddTo(s.work, s.gradient, s.pull)); err != nil {
		return 0, err
	}
	return -small.Dot(s.step, floats.AddTo(s.work, s.gradient, s.pull)), nil
}

// search shortens the step until the objective falls, and leaves the point in
// trial. It returns the step's length, or 0 if it failed.
//
// It goes by slopes, which keep their digits near a minimum where values do not.
// A convex function that still falls at the trial point has fallen all the way.
func (s *quasiStep) search(x []float64, decrement float64) (length float64) {
	const shortest, longest = 0.1, 0.5 // shares of the last length
	pull, stiffness := small.Dot(s.pull, s.step), small.Form(s.penalty, s.step)
	length = 1
	for range maxHalvings {
		copy(s.trial, x)
		if small.AddScaled(s.trial, length, s.step); floats.Equal(s.trial, x) {
			break
		}
		value, gradient := s.memo.At(s.trial)
		slope := small.Dot(gradient, s.step) + pull + float64(length*stiffness)
		rise := value - s.value + float64(length*(pull+float64(length*stiffness)/2))
		switch {
		case math.IsInf(value, 1):
			length *= shortest
		case slope <= 0, slope <= (overshoot-1)*decrement && rise <= coarseNoise*s.magnitude:
			return length
		default: // to where the slope's secant is 0
			length *= min(max(decrement/(decrement+slope), shortest), longest)
		}
	}
	return 0
}

// learn corrects the Hessian by the step taken to trial, if that is long enough to tell.
// It returns false once values and gradients have proved to disagree.
func (s *quasiStep) learn(telling, noisy bool) (consistent bool) {
	value, gradient := s.memo.At(s.trial)
	change, predicted := floats.SubTo(s.change, gradient, s.gradient), s.work
	small.Apply(predicted, s.hessian, s.taken)
	seen, expected := small.Dot(s.taken, change), small.Dot(s.taken, predicted)

	// The change of a convex function lies between its slopes at the two ends,
	// which is within seen/2 of their mean. Twice that is allowed.
	mean := small.Dot(s.taken, s.gradient) + seen/2
	noise := coarseNoise * (max(s.magnitude, math.Abs(value)) + small.DotAbs(gradient, s.trial))
	switch miss := math.Abs(value - s.value - mean); {
	case noisy:
	case miss > math.Abs(seen)+noise:
		s.contradictions++
	case math.Abs(mean) > 4*(math.Abs(seen)+noise): // a wrong gradient would have shown
		s.contradictions = 0
	}

	// Noise that passed for curvature would spoil every later step.
	plausible := !noisy || seen > expected/4 && seen < 4*expected
	if telling && plausible && seen >= 0 && !agree(change, predicted) {
		addOuter(s.hessian, -expected, predicted)
		addOuter(s.hessian, seen, change)
		s.version++
	}
	return s.contradictions < maxContradictions
}

// agree reports whether a prediction was too good to repay a new factorisation.
func agree(seen, predicted []float64) bool {
	for j, v := range seen {
		if math.Abs(v-predicted[j]) > Inexact*Inexact*math.Abs(v) {
			return false
		}
	}
	return true
}

// addOuter adds vvᵀ/divisor to a, unless the divisor is 0.
func addOuter(a []float64, divisor float64, v []float64) {
	for i := 0; divisor != 0 && i < len(v); i++ {
		small.AddScaled(a[i*len(v):], v[i]/divisor, v)
	}
}
