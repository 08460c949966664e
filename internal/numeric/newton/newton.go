// Package newton takes the proximal step of a smooth convex function, with or
// without an ℓ1 term and without allocating: by Newton's method to the accuracy
// of float64, or by BFGS from few evaluations of its gradient.
package newton

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

const (
	epsilon       = small.Epsilon
	maxIterations = 500
	maxHalvings   = 200
	// A Hessian is used again while each step cuts the decrement by this factor.
	reuse = 1e-4
	// armijo is the share of the predicted decrease that a step must deliver
	// (Nocedal and Wright, Numerical Optimization, section 3.1).
	armijo = 1e-4
	// A value is a sum whose terms may cancel, so differences below these shares
	// of the value and of the point's squared length are taken for rounding.
	valueNoise, pointNoise = 1e-9, 1e-13
	// There a step is accepted if the slope along it rose by at most this
	// multiple of the prediction. For a quadratic, any below 2 lowers the value.
	overshoot = 1.5
	// At a minimiser of 0 the point has no length to measure rounding by. These
	// shares of the value and of the first decrement stand in for it.
	valueShare, startShare = 0x1p-20, 0x1p-40
)

// ErrGradient says that a step stopped short. With a sound cost, only rounding can cause that.
var ErrGradient = errors.New("the cost does not fall against its gradient; check that Gradient is the derivative of Value")

var (
	errStart     = errors.New("the cost or its gradient is not finite at the start of the local step; it must be finite at 0")
	errNoMinimum = errors.New("the local step found no minimum in 500 Newton iterations; check that the cost has one, and that Hessian is the derivative of Gradient")
)

// Function is a smooth convex function. Its Hessian is stored row by row.
type Function interface {
	Smooth
	Hessian(dst, x []float64)
}

// Solver minimises f(x) + ½(x − centre)ᵀ·penalty·(x − centre) + Σ l1ⱼ·|xⱼ| by
// Newton's method with a line search.
type Solver struct {
	f           Function
	penalty, l1 []float64
	model       *Lasso
	hessian     []float64
	measured    bool // model holds a Hessian, perhaps of an earlier point

	gradient, trial, trialGradient, step, taken, offset []float64
}

// New returns a Solver for a positive semidefinite penalty. l1 may be nil.
func New(f Function, penalty, l1 []float64) *Solver {
	d := f.Dimension()
	vector := func() []float64 { return make([]float64, d) }
	if l1 == nil {
		l1 = vector()
	}
	return &Solver{
		f: f, penalty: penalty, l1: l1, model: NewLasso(l1), hessian: make([]float64, d*d),
		gradient: vector(), trial: vector(), trialGradient: vector(), step: vector(), taken: vector(), offset: vector(),
	}
}

// Step overwrites x, the starting point, with the minimiser.
func (s *Solver) Step(x, centre []float64) error {
	value := s.evaluate(s.gradient, x, centre)
	if math.IsInf(value, 1) {
		return errStart
	}
	previous, first, stale, tiny := math.Inf(1), 0.0, !s.measured, false
	for range maxIterations {
		fresh := stale
		if stale {
			if err := s.updateHessian(x); err != nil {
				return err
			}
		}
		decrement, err := s.propose(x)
		if err != nil {
			return err
		}
		size := squaredLength(s.hessian, s.penalty, x, centre)
		first = max(first, decrement)
		// Small steps that reverse direction without shrinking are rounding.
		tiny = decrement <= epsilon*(size+float64(valueShare*math.Abs(value))+float64(startShare*(1+first)))
		if decrement <= epsilon*epsilon*size && (fresh || decrement <= reuse*previous) ||
			tiny && fresh && decrement > previous/2 && small.Dot(s.step, s.taken) <= 0 {
			copy(x, s.trial)
			return nil
		}
		stale = decrement > reuse*previous
		next, length := s.search(x, centre, value, decrement)
		switch {
		case length > 0:
			value, previous, stale = next, decrement, stale || length < 1
			copy(x, s.trial)
			s.gradient, s.trialGradient = s.trialGradient, s.gradient
			s.step, s.taken = s.taken, s.step
		case !fresh:
			stale = true
		case tiny:
			return nil
		default:
			return ErrGradient
		}
	}
	if tiny {
		return nil
	}
	return errNoMinimum
}

// evaluate returns the objective, or +Inf outside its domain, and stores the
// gradient of its smooth part.
func (s *Solver) evaluate(gradient, x, centre []float64) float64 {
	d := len(x)
	value := s.f.Value(x)
	s.f.Gradient(gradient, x)
	floats.SubTo(s.offset, x, centre)
	for i := range x {
		pull := small.Dot(s.penalty[i*d:(i+1)*d], s.offset)
		gradient[i] += pull
		value += float64(pull*s.offset[i])/2 + float64(s.l1[i]*math.Abs(x[i]))
	}
	if sum := value + small.Sum(gradient); math.IsNaN(sum) || math.IsInf(sum, 0) {
		return math.Inf(1)
	}
	return value
}

func (s *Solver) updateHessian(x []float64) error {
	s.f.Hessian(s.hessian, x)
	floats.Add(s.hessian, s.penalty)
	err := setModel(s.model, s.hessian, len(x))
	s.measured = err == nil
	return err
}

// setModel gives a model its d×d Hessian.
func setModel(model *Lasso, hessian []float64, d int) error {
	if !small.Finite(hessian) {
		return errors.New("the cost's Hessian is not finite")
	}
	// Where the cost is flat, the line search cuts a long step down to size.
	for j := range d {
		if hessian[j*d+j] == 0 {
			hessian[j*d+j] = epsilon
		}
	}
	model.SetMatrix(hessian)
	return nil
}

// propose stores the model's minimiser in trial and the way there in step. It
// returns the square of the step's length in the norm of the Hessian.
func (s *Solver) propose(x []float64) (decrement float64, err error) {
	copy(s.trial, x)
	copy(s.trialGradient, s.gradient)
	if err := s.model.Minimise(s.trial, s.trialGradient); err != nil {
		return 0, err
	}
	floats.SubTo(s.step, s.trial, x)
	for j, v := range s.step {
		decrement += float64(v * (s.trialGradient[j] - s.gradient[j]))
	}
	return decrement, nil
}

// squaredLength is that of x and centre together, in the decrement's units.
func squaredLength(hessian, penalty, x, centre []float64) (sum float64) {
	for j, d := 0, len(x); j < d; j++ {
		sum += float64(hessian[j*d+j]*x[j]*x[j]) + float64(penalty[j*d+j]*centre[j]*centre[j])
	}
	return sum
}

// search shortens the step until the objective falls, and leaves the point in
// trial. It returns the objective there and the step's length, 0 if it failed.
func (s *Solver) search(x, centre []float64, value, decrement float64) (next, length float64) {
	noise := float64(valueNoise*math.Abs(value)) + float64(pointNoise*(1+squaredLength(s.hessian, s.penalty, x, centre)))
	length = 1
	for range maxHalvings {
		next = s.evaluate(s.trialGradient, s.trial, centre)
		if next < value-float64(armijo*length*decrement) {
			return next, length
		}
		// Near the minimum values differ by rounding alone, while gradients still
		// tell whether the step overshot.
		change := small.Dot(s.trialGradient, s.step) - small.Dot(s.gradient, s.step)
		if decrement <= noise && next <= value+noise && change <= overshoot*decrement {
			return next, length
		}
		length /= 2
		copy(s.trial, x)
		if small.AddScaled(s.trial, length, s.step); floats.Equal(s.trial, x) {
			break
		}
	}
	return value, 0
}
