package algorithms

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/admm"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// splitting is what edge and node ADMM share. An agent keeps one vector sₖ for
// each of its constraints, the agreed value less the scaled multiplier, and
//
//	x = argmin f(x) + ½·penalty·Σₖ wₖ‖x − sₖ‖²
//
// in the norm of the metric.
type splitting struct {
	edge       admm.Edge
	prox       cost.Step
	relaxation float64

	penalty float64
	metric  []float64
	cost    cost.Cost
}

func (a *splitting) start(l *Local) error {
	if err := l.check(true); err != nil {
		return err
	}
	d, terms := len(l.Start), len(l.Weights)
	if l.Self != 0 {
		terms++
	}
	block := make([]float64, (2+terms)*d)
	broadcast(block, l.Start)
	a.cost, a.edge = l.Cost, admm.Edge{X: carve(&block, d), Centre: carve(&block, d), State: block, Far: l.Far, Self: l.Self}
	a.edge.Reweigh(l.Weights)
	if !(l.Self >= 0) || slices.ContainsFunc(l.Weights, func(w float64) bool { return !(w >= 0) }) {
		return errors.New("ADMM's weights must not be negative")
	}
	if err := a.adopt(l.Parameters, l.Metric); err != nil {
		return err
	}
	return a.Refresh()
}

func (a *splitting) adopt(p Parameters, metric []float64) error {
	if !(p.Penalty > 0) {
		return fmt.Errorf("ADMM's penalty must be above 0, not %g", p.Penalty)
	}
	prox, err := cost.Prox(a.cost, p.Penalty*a.edge.Degree, metric)
	if err != nil {
		return err
	}
	a.prox, a.penalty, a.relaxation, a.metric = prox, p.Penalty, p.Relaxation, metric
	return nil
}

func (a *splitting) Width() int          { return len(a.edge.X) }
func (a *splitting) Estimate() []float64 { return a.edge.X }
func (a *splitting) State() []float64    { return a.edge.State }

func (a *splitting) Refresh() error {
	a.edge.Recentre()
	return a.prox(a.edge.X, a.edge.Centre)
}

func (a *splitting) Subgradient(dst []float64) {
	d, scale := len(a.edge.X), a.penalty*a.edge.Degree
	for i := range a.edge.X {
		if a.metric == nil {
			dst[i] = scale * (a.edge.Centre[i] - a.edge.X[i])
			continue
		}
		sum := 0.0
		for j, m := range a.metric[i*d : (i+1)*d] {
			sum += float64(m * (a.edge.Centre[j] - a.edge.X[j]))
		}
		dst[i] = scale * sum
	}
}

// Retune moves each sₖ so that its multiplier, penalty·wₖ·metric·(x − sₖ), stays.
func (a *splitting) Retune(p Parameters, metric []float64) error {
	d, oldPenalty, oldMetric := len(a.edge.X), a.penalty, a.metric
	if metric == nil && oldMetric == nil && p.Penalty == oldPenalty {
		a.relaxation = p.Relaxation
		return nil
	}
	factor, err := small.Factorise(metric, d)
	if err != nil {
		return fmt.Errorf("ADMM's metric: %w", err)
	}
	if err := a.adopt(p, metric); err != nil {
		return err
	}
	gap := make([]float64, d)
	for at := 0; at < len(a.edge.State); at += d {
		s := a.edge.State[at : at+d]
		for i, x := range a.edge.X {
			gap[i] = oldPenalty / p.Penalty * (s[i] - x)
		}
		small.Apply(s, oldMetric, gap)
		factor.Solve(s)
		for i, x := range a.edge.X {
			s[i] += x
		}
	}
	return a.Refresh()
}

// tuneADMM applies Theorem 6.4, or searches Theorem 6.3's factor for the best
// partner of a fixed parameter.
func tuneADMM(s Spectrum, f Fixed) Tuning {
	second, lowest := 1-s.Smallest, max(1-s.Largest, -1)
	t := Tuning{Case: "III"}
	penalty, relaxation := 1.0, 4/(2-lowest)
	const zero = 1e-12 // an eigenvalue below this is the rounding of 0
	if second > zero {
		penalty = 1 / math.Sqrt(s.Smallest*(2-s.Smallest))
		t.Case, relaxation = "I", 2
		if -lowest > second {
			root := math.Sqrt((lowest - second) * (lowest + second))
			t.Case, relaxation = "II", min(2, 4/(2-(second+lowest-root)*penalty/(1+penalty)))
		}
	}
	penalty, relaxation = valueOr(f.Penalty, penalty), valueOr(f.Relaxation, relaxation)
	switch {
	case f.Penalty != nil && f.Relaxation == nil:
		relaxation = minimise(1, 2, func(r float64) float64 { return admmFactor(second, lowest, penalty, r) })
	case f.Penalty == nil && f.Relaxation != nil && admmFactor(second, lowest, penalty, relaxation) < 1:
		// The search spans e^±reach around the theorem's penalty, which is kept unless
		// another gains more than the search's own inaccuracy.
		const reach, inaccuracy = 8, 1e-9
		scaled := func(x float64) float64 { return admmFactor(second, lowest, penalty*math.Exp(x), relaxation) }
		if x := minimise(-reach, reach, scaled); scaled(x) < scaled(0)-inaccuracy {
			penalty *= math.Exp(x)
		}
	}
	t.Parameters = Parameters{Penalty: penalty, Relaxation: relaxation}
	t.Factor = admmFactor(second, lowest, penalty, relaxation)
	return t
}

// admmFactor is (6.16). With β = ρ/(1 + ρ), an eigenvalue λ contributes the roots
// 1 − α/2 + (α/2)(βλ ± √(β²λ² − 2β + 1)), and the mean has the factor 1 − α(1 − β).
func admmFactor(second, lowest, penalty, relaxation float64) float64 {
	beta, half := penalty/(1+penalty), relaxation/2
	factor := math.Abs(1 - relaxation*(1-beta))
	for _, lambda := range []float64{second, lowest} {
		mid := 1 - half + half*beta*lambda
		factor = max(factor, radius(2*mid, mid*mid-half*half*(beta*beta*lambda*lambda-2*beta+1)))
	}
	return factor
}
