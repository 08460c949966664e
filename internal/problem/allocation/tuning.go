package allocation

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/numeric/spectrum"
	"github.com/starling-consensus/starling/internal/problem/design"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/weights"
)

// planDescent plans a method whose every iterate meets the budget.
//
// With x = x⁰ + W^½·ξ it is the plain method on an unconstrained cost of ξ, whose
// constants μ and L are the extreme eigenvalues of W·diag(l) and W·diag(u), for
// curvatures between l and u. So the theorems of chapter 3 apply as they stand.
func planDescent(ctx context.Context, r *plan.Request, c *costs, algorithm, reason string) (*plan.Plan, error) {
	setup := &Setup{Dimension: c.dimension}
	least, most := c.bounds(r, setup)
	name, edge, err := descentWeights(ctx, r, least, most)
	if err != nil {
		return nil, err
	}
	low, high, err := extremes(r, edge, least, most)
	if err != nil {
		return nil, err
	}
	tuning, err := r.Tune(algorithm, algorithms.Spectrum{Smallest: low, Largest: high})
	if err != nil {
		return nil, err
	}
	switch {
	case c.convex:
		tuning = tuneConvex(r, algorithm, high, setup)
	case c.varies && algorithm == method.HeavyBall:
		setup.Fallbacks = fallbacks(r, tuning.Parameters, low, high)
		setup.Patience = patience(tuning.Factor)
	}
	return &plan.Plan{
		Setup:   task.Setup{Method: algorithm, Parameters: tuning.Parameters, Agents: r.Graph.Len(), Own: setup},
		Parts:   partsOf(r.Graph, edge),
		Weights: name, Reason: reason, Certified: true,
		Factor: tuning.Factor, Unpredicted: c.convex, RoundsPerIteration: 1,
		Rounds:   predicted(tuning.Factor, r.Tolerance, c.convex),
		Spectrum: plan.Spectrum{Smallest: low, Largest: high},
	}, nil
}

// patience returns the rounds in which heavy-ball's error must halve. At first it
// grows like k·factorᵏ.
func patience(factor float64) int {
	const least, fall = 20, 1e-3 // factorᵏ falls this far well after the peak
	return least + plan.Iterations(factor, fall)
}

func predicted(factor, tolerance float64, unknown bool) int {
	if unknown {
		return 0
	}
	return plan.Iterations(factor, tolerance)
}

// bounds returns the least and the most curvature of each agent's cost. For
// vectors they are relative to the mean compliance, which it stores in setup. A
// cost that is not strongly convex is given its most for both.
func (c *costs) bounds(r *plan.Request, setup *Setup) (least, most []float64) {
	n, d := len(r.Curvatures), c.dimension
	least, most = make([]float64, n), make([]float64, n)
	if d == 1 {
		for i, curvature := range r.Curvatures {
			least[i], most[i] = curvature.Hessian[0], max(0, curvature.Hessian[0])+curvature.Swell
			if c.convex {
				least[i] = most[i]
			}
		}
		return least, most
	}
	setup.Compliance = make([]float64, d*d)
	for _, shape := range c.shapes {
		for k, v := range shape.Inverse {
			setup.Compliance[k] += v / float64(n)
		}
	}
	var factor mat.Cholesky
	var lower mat.TriDense
	var product mat.Dense
	var eigen mat.EigenSym
	if !factor.Factorize(mat.NewSymDense(d, setup.Compliance)) {
		return least, most
	}
	factor.LTo(&lower)
	for i, curvature := range r.Curvatures {
		product.Product(lower.T(), mat.NewDense(d, d, curvature.Hessian), &lower)
		if eigen.Factorize(mat.NewSymDense(d, product.RawMatrix().Data), false) {
			values := eigen.Values(nil)
			least[i], most[i] = values[0], values[d-1]
		}
	}
	return least, most
}

// descentWeights returns those of Proposition 4.3 or of Appendix 4.B.
func descentWeights(ctx context.Context, r *plan.Request, least, most []float64) (string, []float64, error) {
	g, name := r.Graph, r.Weights
	mass := make([]float64, g.Len())
	for i := range mass {
		mass[i] = 1 / (math.Sqrt(least[i]) * math.Sqrt(most[i]))
	}
	d, made := r.Designer(), name
	d.Curvature, d.Mass = most, mass
	switch name {
	case plan.Auto:
		if name = design.Metropolis; weights.Condition.Seconds(g.Len(), len(g.Edges())) <= designSeconds {
			name = design.Optimal
		}
		made = name
	case design.Local:
		made = design.Metropolis
	case design.Joint:
		return "", nil, pricing.RefuseWeights(r, "a gradient method", design.For(design.FixedMass)...)
	}
	w, err := makeWeights(ctx, d, made, design.FixedMass)
	return name, w.Edge, err
}

// extremes bounds the non-zero eigenvalues of W·H.
func extremes(r *plan.Request, edge, least, most []float64) (low, high float64, err error) {
	var intervals [2]spectrum.Interval
	for k, curvature := range [][]float64{least, most} {
		mass := make([]float64, len(curvature))
		for i, h := range curvature {
			mass[i] = 1 / h
		}
		if intervals[k], err = spectrum.Extremes(r.Graph, edge, mass); err != nil {
			return 0, 0, err
		}
	}
	return intervals[0].Low, intervals[1].High, nil
}

// fallbacks returns what the guard tries when heavy-ball stalls: first the step
// 1/L, which still accelerates, and then a point of Theorem 3.4's region, which
// converges from anywhere. It leaves a fixed parameter alone.
func fallbacks(r *plan.Request, tuned algorithms.Parameters, mu, l float64) []algorithms.Parameters {
	const inside = 0.95                   // keeps a parameter off the edge of its region
	limit := func(step float64) float64 { // (3.21)
		return (mu*step/2 + math.Sqrt(mu*mu*step*step/4+4*(1-step*l/2))) / 2
	}
	switch {
	case r.Step == nil && r.Momentum == nil:
		return []algorithms.Parameters{
			{Step: 1 / l, Momentum: math.Pow(1-math.Sqrt(mu/l), 2)},
			{Step: 1 / l, Momentum: inside * limit(1/l)},
		}
	case r.Momentum == nil && tuned.Step < 2/l:
		return []algorithms.Parameters{{Step: tuned.Step, Momentum: min(tuned.Momentum, inside*limit(tuned.Step))}}
	case r.Step == nil && tuned.Momentum > 0 && tuned.Momentum < 1: // (3.21) solved for the step
		b := tuned.Momentum
		return []algorithms.Parameters{{Step: min(tuned.Step, inside*2*(1-b*b)/(l-b*mu)), Momentum: b}}
	}
	return nil
}

// tuneConvex returns the parameters for costs with no lower bound on their
// curvature: Theorem 3.3 for Nesterov, and for heavy-ball Theorem 3.2 or, with a
// parameter fixed, the best step of Theorem 3.1.
func tuneConvex(r *plan.Request, algorithm string, l float64, setup *Setup) algorithms.Tuning {
	// Any constant momentum below 1 converges. These two suit moderate conditioning.
	const rampRounds, nesterovMomentum = 8, 0.9
	p := algorithms.Parameters{Step: 1 / l}
	switch {
	case algorithm == method.Nesterov:
		p.Momentum = nesterovMomentum
	case algorithm == method.Gradient:
	case r.Momentum != nil:
		p.Step = max(1-*r.Momentum, 1e-3) / l
	case r.Step != nil:
		p.Momentum = max(0, 1-*r.Step*l)
	default:
		setup.Ramp = rampRounds
		p = algorithms.Parameters{Step: 1 / l / (rampRounds + 2), Momentum: rampRounds / (rampRounds + 2.0)}
	}
	if r.Step != nil {
		p.Step = *r.Step
	}
	if r.Momentum != nil {
		p.Momentum = *r.Momentum
	}
	return algorithms.Tuning{Parameters: p}
}
