package weights

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/graph"
)

// The iterations here are written straight from their formulas, to measure
// designs by the rounds that they really take.

// averaging is a task: every node must come within tolerance of the mean, relatively.
type averaging struct {
	g         *graph.Graph
	values    []float64
	tolerance float64
}

const never = 30_000

// rounds counts the calls of step until its estimates are good enough.
func (a averaging) rounds(step func() []float64) int {
	mean := floats.Sum(a.values) / float64(len(a.values))
	for k := 1; k < never; k++ {
		if !slices.ContainsFunc(step(), func(x float64) bool { return !(math.Abs(x-mean) <= a.tolerance*math.Abs(mean)) }) {
			return k
		}
	}
	return never
}

// start returns cᵢ·mean(M)/Mᵢ, whose mean weighted by M is the plain mean.
func (a averaging) start(d Design) (x, mass []float64) {
	d.Mass = orOnes(d.Mass, a.g.Len())
	x = scaled(a.values, 1/meanOne(d))
	floats.Div(x, d.Mass)
	return x, d.Mass
}

// twoStep runs x ← x − step·M⁻¹L x + momentum·(x − last).
func (a averaging) twoStep(d Design, tuning func() (step, momentum float64)) int {
	x, mass := a.start(d)
	move := make([]float64, len(x))
	return a.rounds(func() []float64 {
		step, momentum := tuning()
		floats.Scale(momentum, move)
		for k, e := range a.g.Edges() {
			flow := step * d.Edge[k] * (x[e.From] - x[e.To])
			move[e.From] -= flow / mass[e.From]
			move[e.To] += flow / mass[e.To]
		}
		floats.Add(x, move)
		return x
	})
}

func (a averaging) consensus(d Design) int {
	return a.twoStep(d, func() (float64, float64) { return 1, 0 })
}

func (a averaging) heavyBall(r rated) int {
	d, low, high := r.Design, r.low, r.high
	s, t := math.Sqrt(low), math.Sqrt(high)
	return a.twoStep(d, func() (float64, float64) { return 4 / ((s + t) * (s + t)), (t - s) * (t - s) / ((t + s) * (t + s)) })
}

func (a averaging) chebyshev(r rated) int {
	d, low, high := r.Design, r.low, r.high
	spread, omega := (high-low)/(high+low), 0.0
	return a.twoStep(d, func() (float64, float64) {
		if omega == 0 {
			omega = 2
			return 2 / (low + high), 0
		}
		omega = 1 / (1 - spread*spread*omega/4)
		return omega * 2 / (low + high), omega - 1
	})
}

// theorem64 tunes ADMM from λₙ₋ₛ and λ₁.
func theorem64(second, least float64) (penalty, relaxation float64) {
	if second <= 1e-9 {
		return 1, 4 / (2 - least)
	}
	beta := 1 / (1 + math.Sqrt(1-second*second))
	relaxation = 2
	if -least > second {
		relaxation = 4 / (2 - (second+least-math.Sqrt(least*least-second*second))*beta)
	}
	return beta / (1 - beta), relaxation
}

// edgeADMM runs (6.25) after the swap of Lemma 6.5.
func (a averaging) edgeADMM(r rated) int {
	d, low, high := r.Design, r.low, r.high
	penalty, relaxation := theorem64(1-low, 1-high)
	target, mass := a.start(d)
	x, s := scaled(target, 1/(1+penalty)), make([][2]float64, len(d.Edge))
	return a.rounds(func() []float64 {
		next := slices.Clone(target)
		for k, e := range a.g.Edges() {
			p, q := d.Held(a.g, e.From, k), d.Held(a.g, e.To, k)
			z := (p*(2*x[e.From]-s[k][0]) + q*(2*x[e.To]-s[k][1])) / (p + q)
			s[k][0] += relaxation * (z - x[e.From])
			s[k][1] += relaxation * (z - x[e.To])
			next[e.From] += penalty * p * s[k][0] / mass[e.From]
			next[e.To] += penalty * q * s[k][1] / mass[e.To]
		}
		x = scaled(next, 1/(1+penalty))
		return x
	})
}
