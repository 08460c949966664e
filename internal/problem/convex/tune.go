package convex

import (
	"fmt"
	"iter"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/plan"
)

// safeRelaxation keeps ADMM convergent under loss and on costs that are not
// strongly convex, which 2 does not.
const safeRelaxation = 1.8

// constrainedRelaxation is lower still, for a fixed penalty, under which ADMM is
// never restarted: an active constraint reflects an error without damping it.
const constrainedRelaxation = 1.6

const (
	// With constraints, the first metric has no eigenvalue below this once its
	// diagonal is 1: constraints may fix x where the costs hardly curve.
	softestConstrained = 1e-2
	// longestWindow caps the iterations for which a metric is first left alone.
	longestWindow = 1e4
	// ownStiffness allows for a program's own cost being stiffer elsewhere than at 0.
	ownStiffness = 4
	// laterShare allows for an agent's share of a logistic cost's curvature growing
	// this much, since near the optimum only the rows at the boundary curve.
	laterShare = 2
)

// tuneADMM tunes ADMM as if each agent's cost curved like its share of the
// metric. Quadratic costs are made to, by the swap of Lemma 6.5: it leaves their
// sum as it is, with or without constraints or an ℓ1 term.
func (p *planner) tuneADMM(s algorithms.Spectrum) error {
	if p.Async && p.Relaxation != nil && *p.Relaxation >= 2 {
		return plan.Refuse("algorithm.relaxation", "in async mode ADMM needs a relaxation below 2, not %g", *p.Relaxation)
	}
	fixed := p.Fixed()
	t, err := algorithms.Tune(p.method, s, fixed)
	if err != nil {
		return err
	}
	limit := safeRelaxation
	if p.Constrained && p.Penalty != nil {
		limit = constrainedRelaxation
	}
	if p.Relaxation == nil && t.Parameters.Relaxation > limit {
		fixed.Relaxation = &limit
		if t, err = algorithms.Tune(p.method, s, fixed); err != nil {
			return err
		}
	}
	if p.Penalty == nil && p.Varies && !p.Constrained && (p.Frame == nil || p.whitening != nil) {
		t.Parameters.Penalty *= p.unevenness()
	}
	if p.Penalty == nil && p.class == scaled {
		t.Parameters.Penalty *= p.scaledPenalty()
	}
	lowest, second := 1-s.Largest, 1-s.Smallest
	r := p.result
	r.Setup.Parameters, r.RoundsPerIteration = t.Parameters, t.RoundsPerIteration
	r.Spectrum.Lowest, r.Spectrum.SecondHighest, r.Spectrum.Case = &lowest, &second, t.Case
	switch p.Swap = len(p.Hessian) > 0 && !p.Varies; {
	case p.class == scaled:
	case p.class == whitened:
		p.Metric = small.Identity(1, p.Dimension)
	case len(p.Hessian) == 0:
		p.WeightUnit *= float64(p.Graph.Len())
		return nil
	case p.Constrained:
		p.Metric = raiseEigenvalues(definite(p.Hessian, p.Dimension), p.Dimension, softestConstrained)
	default:
		p.Metric = definite(p.Hessian, p.Dimension)
	}
	p.Refine, p.Rescue = p.Extrapolates(), p.Penalty == nil && p.Relaxation == nil && p.Extrapolation == nil
	if p.Tracking || p.class == scaled { // the root then has no point of its own to offer
		p.Refine, p.Rescue = false, false
	}
	// Constraints, an ℓ1 term and columns that are only scaled have a stiffness that the metric does not show.
	p.Balance = p.Penalty == nil && (p.Constrained || p.sparse && !p.Tracking || p.class == scaled)
	if p.Balance || p.Varies && !p.Constrained && p.class != scaled {
		// Long enough for news to cross the network, and for the error to fall.
		_, radius := p.Graph.Centre()
		iterations := 1 / max(1-t.Factor, 1/longestWindow)
		p.Window = t.RoundsPerIteration * (2 + 2*radius + int(iterations))
	}
	if !p.Varies && !p.Constrained && !p.sparse && !p.Async && p.class != scaled {
		p.predict(t)
	}
	return nil
}

// unevenness is the root mean square of the eigenvalues of the agents' Hessians,
// each relative to its share of the sum. It is 1 if all curve alike; the more
// they differ, the more the agents must be held together.
func (p *planner) unevenness() float64 {
	sum, rank := 0.0, 0
	for i, own := range p.relativeHessians() {
		sum, rank = sum+small.Dot(own, own)/partOf(&p.result.Parts[i]).Share, int(math.Sqrt(float64(len(own))))
	}
	if p.whitening != nil {
		rank -= p.Frame.Flat
	}
	return math.Sqrt(max(sum/float64(max(rank, 1)), 1))
}

// relativeHessians yields each agent's Hessian at 0 in coordinates where their sum is the identity.
func (p *planner) relativeHessians() iter.Seq2[int, []float64] {
	var z small.Basis
	if p.whitening == nil {
		z = small.SplitAll(p.Hessian, p.Dimension).Curved
	}
	return func(yield func(int, []float64) bool) {
		for i := range p.Curvatures {
			own := p.ownHessian(i)
			if p.whitening == nil {
				own = z.Reduce(own)
			}
			if !yield(i, own) {
				return
			}
		}
	}
}

// ownHessian returns an agent's Hessian at 0. That of a regression is in its frame,
// for one block of coefficients, and has the agent's share of l2.
func (p *planner) ownHessian(i int) []float64 {
	if p.whitening != nil {
		return p.whitening.Own(i, partOf(&p.result.Parts[i]).Share)
	}
	return p.Curvatures[i].Hessian
}

// tuneGradient gives the methods that descend along gradients a safe step. Unless
// the user fixed it, they descend in the metric of the mean Hessian.
func (p *planner) tuneGradient(s algorithms.Spectrum) error {
	if p.AsGiven = p.Frame != nil && (p.CustomMethod || p.Step != nil); p.CustomMethod {
		value := func(v *float64) float64 {
			if v == nil {
				return 0
			}
			return *v
		}
		p.result.Setup.Parameters = algorithms.Parameters{
			Step: value(p.Step), Momentum: value(p.Momentum), Penalty: value(p.Penalty), Relaxation: value(p.Relaxation),
		}
		return nil
	}
	traits := method.Of(p.method)
	if s.Largest >= 2 && !traits.OneWay() {
		return plan.Refuse("algorithm.weights", "%s mixes with I − L, which %s weights make unstable on this graph; use metropolis", p.method, p.result.Weights)
	}
	s.Convexity, s.Smoothness = 1, 1
	if d, n := p.Dimension, float64(p.Graph.Len()); len(p.Hessian) > 0 || p.Frame != nil {
		s.Smoothness = max(p.stiffest(), 1)
		if p.Step == nil {
			if p.Metric = small.Identity(1/n, d); p.Frame == nil {
				p.Metric = definite(small.Scaled(1/n, p.Hessian), d)
			}
			p.result.Notes = append(p.result.Notes, "gradients are scaled by the inverse of the agents' mean Hessian; fix algorithm.step to run "+p.method+" without that")
		}
		if p.Varies && !p.loss.Logistic && p.Step == nil {
			s.Smoothness *= ownStiffness
			p.result.Notes = append(p.result.Notes, "the step is safe while the costs curve at most 4 times as much as at x = 0")
		}
		if p.loss.Logistic {
			s.Convexity = 0
		}
	}
	// On one-way links push-pull has no rival, so like ADMM it follows the summed
	// curvature, which for a logistic cost can fall a thousandfold on the way.
	remeasured, n := p.method == method.PushPull && p.Varies && p.Step == nil, float64(p.Graph.Len())
	if remeasured {
		p.Metric, s.Smoothness = small.Scaled(n, p.Metric), s.Smoothness/n
		if p.loss.Logistic { // no agent has more than the whole sum
			s.Smoothness = min(1, s.Smoothness*laterShare)
		}
	}
	t, err := algorithms.Tune(p.method, s, p.Fixed())
	p.result.Setup.Parameters = t.Parameters
	if remeasured && err == nil { // the rounds in which the steps add up to one of Newton's
		p.Window = int(min(n/t.Parameters.Step, longestWindow)) + 1
	}
	if decay := t.Parameters.Decay; decay > 0 {
		p.result.Notes = append(p.result.Notes, fmt.Sprintf("in round k the step is divided by 1 + %.3g·k; fix algorithm.step to keep it constant", decay))
	}
	if err == nil && len(p.Hessian) == 0 && p.Frame == nil && !traits.OneWay() && !traits.Inexact {
		p.predict(t)
	}
	return err
}

// stiffest returns the largest eigenvalue of any agent's Hessian, relative to the
// mean of those at 0. Only for a regression does it hold away from 0.
func (p *planner) stiffest() (top float64) {
	for _, own := range p.relativeHessians() {
		values, _ := small.Eigen(own, int(math.Sqrt(float64(len(own)))))
		top = max(top, small.MaxAbs(values))
	}
	return top * float64(p.Graph.Len()) * p.loss.Most() / p.loss.AtZero()
}

// tuneDual tunes a weighted gradient method on the dual. After the swap a
// quadratic problem's dual is an average. A logistic one's curvature varies
// between bounds (Lemma 4.1), and gets parameters that are safe for all of it.
func (p *planner) tuneDual(s algorithms.Spectrum) error {
	d, n := p.Dimension, float64(p.Graph.Len())
	fixed := p.Fixed()
	if p.loss.Logistic {
		p.Metric, p.AsGiven = small.Identity(p.Settings.L2/n, d), true
		s.Smallest /= p.stiffestAsGiven() / (p.Settings.L2 / n)
		p.result.Spectrum.Smallest = s.Smallest
		if p.method == method.HeavyBall || p.method == method.DualAscent {
			fixed = safeHeavyBall(s, fixed)
		}
	} else if len(p.Hessian) > 0 {
		p.Metric, p.Swap = floats.ScaleTo(make([]float64, d*d), 1/n, p.Hessian), true
	}
	t, err := algorithms.Tune(p.method, s, fixed)
	p.result.Setup.Parameters = t.Parameters
	if err == nil && !p.loss.Logistic {
		p.predict(t)
	}
	return err
}

// safeHeavyBall completes the user's parameters within the region of Theorem
// 3.4, where heavy-ball cannot cycle. It has momentum² < 1 − step·L/2 inside it.
func safeHeavyBall(s algorithms.Spectrum, f algorithms.Fixed) algorithms.Fixed {
	const inside = 0.95
	if f.Step == nil {
		momentum := 0.9
		if f.Momentum != nil {
			momentum = min(*f.Momentum, 0.999)
		}
		f.Step = new(inside * 2 * (1 - momentum*momentum) / s.Largest)
	}
	if f.Momentum == nil {
		f.Momentum = new(inside * math.Sqrt(max(1-*f.Step*s.Largest/2, 0)))
	}
	return f
}
