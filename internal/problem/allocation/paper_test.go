package allocation

import (
	"math"
	"testing"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// pair is two agents with shares ξ and −ξ. With costs g(x)/2 and g(−x)/2 and a
// weight of 1, the method on the network is the method of chapter 3 on g itself.
type pair [2]algorithms.Node

type function struct{ value, slope func(float64) float64 }

type half struct {
	function
	sign float64
}

func (h half) Dimension() int            { return 1 }
func (h half) Value(x []float64) float64 { return h.value(h.sign*x[0]) / 2 }
func (h half) Gradient(dst, x []float64) { dst[0] = h.sign * h.slope(h.sign*x[0]) / 2 }
func (h half) Hessian(_, _ []float64)    { panic("a gradient name needs no Hessian") }

func newPair(t *testing.T, g function, x float64, name string, p algorithms.Parameters, ramp int) (agents pair) {
	t.Helper()
	spec := task.Spec{
		Setup: &task.Setup{Method: name, Parameters: p, Own: &Setup{Ramp: ramp}},
		Part:  &task.Part{Weights: []float64{1}},
	}
	for i, sign := range []float64{1, -1} {
		var err error
		if agents[i], err = start(spec, half{g, sign}, []float64{sign * x}); err != nil {
			t.Fatal(err)
		}
	}
	return agents
}

func (p pair) x() float64 { return p[0].Estimate()[0] }

// round returns the spread of the marginal costs before it.
func (p pair) round(t *testing.T) float64 {
	var sent [2]float64
	for i, node := range p {
		node.Send(sent[i : i+1])
	}
	for i, node := range p {
		if err := node.Update(sent[1-i:2-i], []bool{true}); err != nil {
			t.Fatal(err)
		}
	}
	return math.Abs(sent[0] - sent[1])
}

// valley is log(1 + eˣ) + log(1 + e⁻ˣ) less its minimum: convex with L = ½, but
// not strongly so.
var valley = func() function {
	up := newUnit(math.Inf(-1), math.Inf(1), nil, &task.Softplus{Slope: 1}, 0)
	return function{
		func(x float64) float64 { return up.value(x) + up.value(-x) - 2*math.Ln2 },
		func(x float64) float64 { return up.marginal(x) - up.marginal(-x) },
	}
}()

const valleyL, farOut = 0.5, 200.0

// holds checks a bound on g at every iterate, or at their running mean. The bound
// must also come within a factor of 10 somewhere, or it would show nothing.
func holds(t *testing.T, agents pair, g function, mean bool, bound func(iteration float64) float64) {
	t.Helper()
	sum, tightest := 0.0, 0.0
	for k := 0.0; k < 1000; k++ {
		x := agents.x()
		if sum += x; mean {
			x = sum / (k + 1)
		}
		if bound(k) < 1e-12 {
			break
		}
		tightest = max(tightest, g.value(x)/bound(k))
		agents.round(t)
	}
	if !(tightest <= 1+1e-9 && tightest > 0.1) {
		t.Errorf("the cost reaches %g times its bound", tightest)
	}
}

func TestTheorem31(t *testing.T) {
	for _, momentum := range []float64{0, 0.5, 0.9} {
		p := tuneConvex(&plan.Request{Momentum: &momentum}, method.HeavyBall, valleyL, &Setup{}).Parameters
		holds(t, newPair(t, valley, farOut, method.HeavyBall, p, 0), valley, true, func(k float64) float64 {
			return farOut * farOut / (2 * (k + 1)) * (valleyL*momentum/(1-momentum) + (1-momentum)/p.Step)
		})
	}
}

func TestTheorem32(t *testing.T) {
	const rounds = 1000
	p := algorithms.Parameters{Step: 1 / valleyL / (rounds + 2)}
	holds(t, newPair(t, valley, farOut, method.HeavyBall, p, rounds), valley, false, func(k float64) float64 {
		return farOut * farOut * valleyL / (2 * (k + 1))
	})
}

func TestTheorem33(t *testing.T) {
	p := tuneConvex(&plan.Request{}, method.Nesterov, valleyL, &Setup{}).Parameters
	b := p.Momentum
	holds(t, newPair(t, valley, farOut, method.Nesterov, p, 0), valley, true, func(k float64) float64 {
		return (b/(1-b)*valley.value(farOut) + valleyL*(1-b)/2*farOut*farOut) / (k + 1)
	})
}

// kinked is (3.28). Its curvature is 5 between −1 and 0, and 50 elsewhere.
var kinked = function{
	func(x float64) float64 {
		switch {
		case x < -1:
			return 25*x*x + 45*x + 22.5
		case x < 0:
			return 2.5 * x * x
		}
		return 25 * x * x
	},
	func(x float64) float64 { return max(min(50*x+45, 5*x), 50*x) },
}

const kinkedMu, kinkedL = 5.0, 50.0

func TestTheorem34(t *testing.T) {
	// For these parameters the proof gives the factor 1 − step·μ.
	for _, step := range []float64{0.2 / kinkedL, 0.5 / kinkedL, 1 / kinkedL} {
		p := algorithms.Parameters{Step: step, Momentum: math.Sqrt((1 - step*kinkedMu) * (1 - step*kinkedL))}
		for _, x := range []float64{-3, -0.9, 0.5} {
			holds(t, newPair(t, kinked, x, method.HeavyBall, p, 0), kinked, false, func(k float64) float64 {
				return math.Pow(1-step*kinkedMu, k) * kinked.value(x)
			})
		}
	}
}

func TestTheLastFallbackLiesInTheRegionOfTheorem34(t *testing.T) {
	step, momentum := 1.5/kinkedL, 0.6
	for _, r := range []plan.Request{{}, {Step: &step}, {Momentum: &momentum}} {
		tuning, err := algorithms.Tune(method.HeavyBall, algorithms.Spectrum{Smallest: kinkedMu, Largest: kinkedL}, algorithms.Fixed{Step: r.Step, Momentum: r.Momentum})
		if err != nil {
			t.Fatal(err)
		}
		ladder := fallbacks(&r, tuning.Parameters, kinkedMu, kinkedL)
		a, b := ladder[len(ladder)-1].Step, ladder[len(ladder)-1].Momentum
		inside := a < 2/kinkedL && b < (kinkedMu*a/2+math.Sqrt(kinkedMu*kinkedMu*a*a/4+4*(1-a*kinkedL/2)))/2
		if !inside || r.Step != nil && a != step || r.Momentum != nil && b != momentum {
			t.Errorf("falls back on step %g and momentum %g", a, b)
		}
	}
}

func TestTheGuardEndsTheCycleOf328(t *testing.T) {
	tuning, err := algorithms.Tune(method.HeavyBall, algorithms.Spectrum{Smallest: 1, Largest: kinkedL}, algorithms.Fixed{}) // μ as the thesis takes it
	if err != nil {
		t.Fatal(err)
	}
	farthest := func(ladder []algorithms.Parameters) (distance float64) {
		agents := newPair(t, kinked, 0.5, method.HeavyBall, tuning.Parameters, 0)
		g := newGuard(&Setup{Fallbacks: ladder, Patience: patience(tuning.Factor)}, 1)
		for round := range 600 {
			if advice := g.advise(task.Evidence{Round: round, Fresh: true}, agents.round(t)); advice != nil {
				for _, node := range agents {
					if err := (&descent{Node: node}).Retune(advice); err != nil {
						t.Fatal(err)
					}
				}
			}
			if round >= 590 {
				distance = max(distance, math.Abs(agents.x()))
			}
		}
		return distance
	}
	ladder := fallbacks(&plan.Request{}, tuning.Parameters, 1, kinkedL)
	if alone, guarded, safest := farthest(nil), farthest(ladder), farthest(ladder[1:]); alone < 0.1 || max(guarded, safest) > 1e-10 {
		t.Errorf("ends %g from the optimum without the guard, %g with it, and %g with its last fallback alone", alone, guarded, safest)
	}
}
