package algorithms

import (
	"errors"
	"fmt"
	"math"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/spd"
)

// splitting is what edge and node ADMM share. An agent keeps one vector sₖ for
// each of its constraints, the agreed value less the scaled multiplier, and
//
//	x = argmin f(x) + ½·penalty·Σₖ wₖ‖x − sₖ‖²
//
// in the norm of the metric.
type splitting struct {
	x, centre  []float64
	s          []float64 // for each neighbour, then for the self-loop if it has weight
	weights    []float64
	far        []float64
	prox       cost.Step
	relaxation float64
	self       float64
	degree     float64 // Σwₖ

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
	*a = splitting{
		x: carve(&block, d), centre: carve(&block, d), s: block,
		weights: l.Weights, far: l.Far, self: l.Self, degree: l.Self, cost: l.Cost,
	}
	lightest := l.Self
	for _, w := range l.Weights {
		a.degree += w
		lightest = min(lightest, w)
	}
	if !(lightest >= 0) {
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
	prox, err := cost.Prox(a.cost, p.Penalty*a.degree, metric)
	if err != nil {
		return err
	}
	a.prox, a.penalty, a.relaxation, a.metric = prox, p.Penalty, p.Relaxation, metric
	return nil
}

func (a *splitting) Width() int          { return len(a.x) }
func (a *splitting) Estimate() []float64 { return a.x }
func (a *splitting) State() []float64    { return a.s }

// loop returns the self-loop's s, which is empty if there is none.
func (a *splitting) loop() []float64 { return a.s[len(a.weights)*len(a.x):] }

func (a *splitting) Refresh() error {
	if a.degree > 0 {
		a.recentre()
	}
	return a.prox(a.x, a.centre)
}

// recentre finds the weighted mean of the sₖ, as a correction to x.
func (a *splitting) recentre() {
	laplacian(a.centre, a.x, a.s, a.weights)
	for i, s := range a.loop() {
		a.centre[i] += float64(a.self * (a.x[i] - s))
	}
	for i, x := range a.x {
		a.centre[i] = x - a.centre[i]/a.degree
	}
}

// reflect sends 2x − sₖ to neighbour k.
func (a *splitting) reflect(out []float64) {
	d := len(a.x)
	if d == 1 {
		x := a.x[0]
		for k, s := range a.s[:len(out)] {
			out[k] = x + (x - s)
		}
		return
	}
	for at := 0; at < len(out); at += d {
		for i, x := range a.x {
			out[at+i] = x + (x - a.s[at+i])
		}
	}
}

func (a *splitting) Subgradient(dst []float64) {
	d, scale := len(a.x), a.penalty*a.degree
	for i := range a.x {
		if a.metric == nil {
			dst[i] = scale * (a.centre[i] - a.x[i])
			continue
		}
		sum := 0.0
		for j, m := range a.metric[i*d : (i+1)*d] {
			sum += float64(m * (a.centre[j] - a.x[j]))
		}
		dst[i] = scale * sum
	}
}

// Retune moves each sₖ so that its multiplier, penalty·wₖ·metric·(x − sₖ), stays.
func (a *splitting) Retune(p Parameters, metric []float64) error {
	d, oldPenalty, oldMetric := len(a.x), a.penalty, a.metric
	if metric == nil && oldMetric == nil && p.Penalty == oldPenalty {
		a.relaxation = p.Relaxation
		return nil
	}
	factor, err := spd.Factorise(metric, d)
	if err != nil {
		return fmt.Errorf("ADMM's metric: %w", err)
	}
	if err := a.adopt(p, metric); err != nil {
		return err
	}
	gap := make([]float64, d)
	for at := 0; at < len(a.s); at += d {
		s := a.s[at : at+d]
		for i, x := range a.x {
			gap[i] = oldPenalty / p.Penalty * (s[i] - x)
		}
		spd.Apply(s, oldMetric, gap)
		factor.Solve(s)
		for i, x := range a.x {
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
	if second > 1e-12 {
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
		scaled := func(x float64) float64 { return admmFactor(second, lowest, penalty*math.Exp(x), relaxation) }
		if x := minimise(-8, 8, scaled); scaled(x) < scaled(0)-1e-9 {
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
