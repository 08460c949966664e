package convex

import (
	"math"
	"slices"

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
	if p.Penalty == nil && p.Varies && !p.Constrained {
		t.Parameters.Penalty *= p.unevenness()
	}
	lowest, second := 1-s.Largest, 1-s.Smallest
	r := p.result
	r.Setup.Parameters, r.RoundsPerIteration = t.Parameters, t.RoundsPerIteration
	r.Spectrum.Lowest, r.Spectrum.SecondHighest, r.Spectrum.Case = &lowest, &second, t.Case
	if len(p.Hessian) == 0 {
		p.WeightUnit *= float64(p.Graph.Len())
		return nil
	}
	p.Metric, p.Swap = definite(p.Hessian, p.Dimension, 1), !p.Varies
	if p.Constrained {
		p.Metric = raiseEigenvalues(p.Metric, p.Dimension, softestConstrained)
	}
	// Constraints and an ℓ1 term add a stiffness that no Hessian shows.
	p.Balance = p.Penalty == nil && (p.Constrained || p.sparse)
	if p.Balance || p.Varies && !p.Constrained {
		// Long enough for news to cross the network, and for the error to fall.
		_, radius := p.Graph.Centre()
		iterations := 1 / max(1-t.Factor, 1/longestWindow)
		p.Window = t.RoundsPerIteration * (2 + 2*radius + int(iterations))
	}
	if !p.Varies && !p.Constrained && !p.sparse && !p.Async {
		p.predict(t)
	}
	return nil
}

// unevenness is the root mean square of the eigenvalues of the agents' Hessians,
// each relative to its share of the sum. It is 1 if all curve alike; the more
// they differ, the more the agents must be held together.
func (p *planner) unevenness() float64 {
	z := small.SplitAll(p.Hessian, p.Dimension).Curved
	sum := 0.0
	for i := range p.Curvatures {
		share := partOf(&p.result.Parts[i]).Share
		own := z.Reduce(p.ownHessian(i))
		sum += small.Dot(own, own) / share
	}
	return math.Sqrt(max(sum/float64(max(len(z), 1)), 1))
}

// ownHessian returns an agent's Hessian at 0, with its share of l2.
func (p *planner) ownHessian(i int) []float64 {
	d, own := p.Dimension, slices.Clone(p.Curvatures[i].Hessian)
	for j, l2 := range newPenalties(&p.Settings, d, partOf(&p.result.Parts[i]).Share).l2 {
		own[j*d+j] += l2
	}
	return own
}

// tuneGradient gives the methods that descend along gradients a safe step. Unless
// the user fixed it, they descend in the metric of the mean Hessian.
func (p *planner) tuneGradient(s algorithms.Spectrum) error {
	if p.CustomMethod {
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
	if s.Largest >= 2 {
		return plan.Refuse("algorithm.weights", "%s mixes with I − L, which %s weights make unstable on this graph; use metropolis", p.method, p.result.Weights)
	}
	s.Convexity, s.Smoothness = 1, 1
	if d, n := p.Dimension, float64(p.Graph.Len()); len(p.Hessian) > 0 {
		p.Metric = definite(small.Scaled(1/n, p.Hessian), d, 1)
		s.Smoothness = max(p.stiffest(p.Metric), 1)
		if p.Step != nil {
			p.Metric = nil
		} else {
			p.result.Notes = append(p.result.Notes, "gradients are scaled by the inverse of the agents' mean Hessian; fix algorithm.step to run "+p.method+" without that")
		}
		if p.Varies && !p.logistic && p.Step == nil {
			s.Smoothness *= ownStiffness
			p.result.Notes = append(p.result.Notes, "the step is safe while the costs curve at most 4 times as much as at x = 0")
		}
		if p.logistic {
			s.Convexity = 0
		}
	}
	t, err := algorithms.Tune(p.method, s, p.Fixed())
	p.result.Setup.Parameters = t.Parameters
	if err == nil && len(p.Hessian) == 0 {
		p.predict(t)
	}
	return err
}

// stiffest returns the largest eigenvalue of any agent's Hessian at 0, relative
// to a metric.
func (p *planner) stiffest(metric []float64) (top float64) {
	z := newFrame(metric, p.Dimension).inverse
	for i := range p.Curvatures {
		values, _ := small.Eigen(z.Reduce(p.ownHessian(i)), len(z))
		top = max(top, small.MaxAbs(values))
	}
	return top
}

// tuneDual tunes a weighted gradient method on the dual. After the swap a
// quadratic problem's dual is an average. A logistic one's curvature varies
// between bounds (Lemma 4.1), and gets parameters that are safe for all of it.
func (p *planner) tuneDual(s algorithms.Spectrum) error {
	d, n := p.Dimension, float64(p.Graph.Len())
	fixed := p.Fixed()
	if p.logistic {
		p.Metric = penaltyMatrix(p.Settings.L2/n, nil, d)
		s.Smallest /= p.stiffest(p.Metric)
		p.result.Spectrum.Smallest = s.Smallest
		if p.method == method.HeavyBall || p.method == method.DualAscent {
			fixed = safeHeavyBall(s, fixed)
		}
	} else if len(p.Hessian) > 0 {
		p.Metric, p.Swap = floats.ScaleTo(make([]float64, d*d), 1/n, p.Hessian), true
	}
	t, err := algorithms.Tune(p.method, s, fixed)
	p.result.Setup.Parameters = t.Parameters
	if err == nil && !p.logistic {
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
