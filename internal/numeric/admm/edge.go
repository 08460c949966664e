// Package admm holds the part of ADMM on a network that does not depend on the
// problem. The caller supplies the local step and moves the messages.
//
// Equations are numbered as in E. Ghadimi, Accelerating Convergence of
// Large-scale Optimization Algorithms, PhD thesis, KTH, 2015.
package admm

// Edge is one agent's side of edge ADMM, (6.25), with one message for each link.
// The agent keeps a vector sₖ for link k: the value agreed there, less the scaled
// multiplier. In each round it
//
//  1. sends rₖ = 2x − sₖ (Reflect),
//  2. takes sₖ += relaxation·((wₖrₖ + w′ₖr′ₖ)/(wₖ + w′ₖ) − x) for each r′ₖ that it
//     hears (Update), and
//  3. sets x = argmin f(x) + ½·penalty·Degree·‖x − Centre‖², where Centre is the
//     weighted mean of the sₖ (Recentre, and then the caller's local step).
//
// No invariant ties the agents' states together, so the method converges from
// any state and under loss, and links may close and open.
type Edge struct {
	X, Centre []float64
	// State holds sₖ for each link, and then for the self-loop if it has weight.
	State []float64
	// Weights holds wₖ, which is 0 while a link is closed. Far holds w′ₖ, or is nil
	// if the two ends agree.
	Weights, Far []float64
	Self         float64 // the weight of the self-loop, which holds x near its last value
	Degree       float64 // Self + Σwₖ
}

// Reweigh replaces the weights. The sₖ stay as they are.
func (e *Edge) Reweigh(weights []float64) {
	e.Weights, e.Degree = weights, e.Self
	for _, w := range weights {
		e.Degree += w
	}
}

// Link returns sₖ.
func (e *Edge) Link(k int) []float64 { return e.State[k*len(e.X):][:len(e.X)] }

// Loop returns the self-loop's s, which is empty if there is none.
func (e *Edge) Loop() []float64 { return e.State[len(e.Weights)*len(e.X):] }

// Reflect stores rₖ in out for each link.
func (e *Edge) Reflect(out []float64) {
	d := len(e.X)
	if d == 1 {
		x := e.X[0]
		for k, s := range e.State[:len(out)] {
			out[k] = x + (x - s)
		}
		return
	}
	for at := 0; at < len(out); at += d {
		for i, x := range e.X {
			out[at+i] = x + (x - e.State[at+i])
		}
	}
}

// Update takes in r′ₖ for each link that was heard. Any other keeps its sₖ.
func (e *Edge) Update(in []float64, heard []bool, relaxation float64) {
	d, half := len(e.X), relaxation/2
	if d == 1 && e.Far == nil {
		s := e.State[:len(in)]
		for k, theirs := range in {
			if heard[k] {
				s[k] += float64(half * (theirs - s[k]))
			}
		}
	} else {
		for k := range e.Weights {
			if heard[k] {
				e.absorb(k, in[k*d:(k+1)*d], relaxation)
			}
		}
	}
	copy(e.Loop(), e.X)
}

func (e *Edge) absorb(k int, theirs []float64, relaxation float64) {
	share := 0.5 // the neighbour's, of the agreed value
	if e.Far != nil && e.Far[k] != e.Weights[k] {
		share = e.Far[k] / (e.Far[k] + e.Weights[k])
	}
	pull, tilt := relaxation*share, relaxation*(1-float64(2*share))
	s := e.Link(k)
	for i, x := range e.X {
		s[i] += float64(pull*(theirs[i]-s[i])) + float64(tilt*(x-s[i]))
	}
}

// Recentre sets Centre, unless Degree is 0. It finds it as a correction to x, so
// that the rounding error shrinks with the disagreement.
func (e *Edge) Recentre() {
	if e.Degree == 0 {
		return
	}
	d, loop := len(e.X), e.Loop()
	for i, x := range e.X {
		sum := 0.0
		for k, w := range e.Weights {
			sum += float64(w * (x - e.State[k*d+i]))
		}
		if len(loop) > 0 {
			sum += float64(e.Self * (x - loop[i]))
		}
		e.Centre[i] = x - sum/e.Degree
	}
}
