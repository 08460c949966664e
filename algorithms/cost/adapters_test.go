package cost_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// gradientOnly hides a cost's Hessian, and counts its gradients.
type gradientOnly struct {
	cost.Smooth
	calls int
}

func (g *gradientOnly) Gradient(dst, x []float64) { g.calls++; g.Smooth.Gradient(dst, x) }

// linearModel is Σ loss(aᵀx) − bᵀx.
type linearModel struct {
	loss curve
	rows [][]float64
	b    []float64
}

func (m linearModel) Dimension() int { return len(m.b) }

func (m linearModel) Value(x []float64) float64 {
	sum := -small.Dot(m.b, x)
	for _, a := range m.rows {
		sum += m.loss.value(small.Dot(a, x))
	}
	return sum
}

func (m linearModel) Gradient(dst, x []float64) {
	copy(dst, small.Scaled(-1, m.b))
	for _, a := range m.rows {
		small.AddScaled(dst, m.loss.slope(small.Dot(a, x)), a)
	}
}

func (m linearModel) Hessian(dst, x []float64) {
	clear(dst)
	for _, a := range m.rows {
		for i, v := range a {
			small.AddScaled(dst[i*len(x):], v*m.loss.bend(small.Dot(a, x)), a)
		}
	}
}

// drawModel gives each variable a unit from twelve decades.
func drawModel(r *rand.Rand, loss curve, d int) (m linearModel, units []float64) {
	m = linearModel{loss: loss, b: make([]float64, d)}
	for range d {
		units = append(units, math.Pow(10, 12*r.Float64()-6))
	}
	for range 4 * d {
		a := make([]float64, d)
		for j := range a {
			a[j] = r.NormFloat64() / units[j]
		}
		m.rows = append(m.rows, a)
		small.AddScaled(m.b, r.Float64(), a)
	}
	return m, units
}

func TestDifferencesFindTheHessianInAnyUnits(t *testing.T) {
	for seed := range uint64(200) {
		r, d := rand.New(rand.NewPCG(seed, 1)), 1+int(seed%5)
		m, units := drawModel(r, curves[[]string{"exponential", "hyperbola"}[seed%2]], d)
		x := make([]float64, d)
		for range 2 {
			got, want := make([]float64, d*d), make([]float64, d*d)
			cost.FromGradient(&gradientOnly{Smooth: m}).Hessian(got, x)
			m.Hessian(want, x)
			for k := range got {
				if i, j := k/d, k%d; !(math.Abs(got[k]-want[k]) <= 1e-2*math.Sqrt(want[i*d+i]*want[j*d+j])) {
					t.Fatalf("seed %d: at %v the Hessian is %v, want %v", seed, x, got, want)
				}
			}
			for j := range x {
				x[j] = units[j] * (1 + r.Float64())
			}
		}
	}
}

func TestTheHessianIsMeasuredAgainOnlyAfterAMove(t *testing.T) {
	counted := &gradientOnly{Smooth: curves["exponential"]}
	c, got := cost.FromGradient(counted), []float64{0}
	for x := 0.0; x < 1; x += 1e-3 {
		if c.Hessian(got, []float64{x}); math.Abs(got[0]/math.Exp(x)-1) > 0.05 {
			t.Fatalf("at %v the Hessian is %v", x, got[0])
		}
	}
	if counted.calls > 1100 {
		t.Errorf("%d gradients for 1,000 points", counted.calls)
	}
}

// An intercept beside a feature with a large offset curves very little in one direction.
func TestDifferencesResolveNearlyDependentColumns(t *testing.T) {
	for _, offset := range []float64{1e3, 1e4, 1e5, 1e6} {
		m := linearModel{loss: curves["exponential"], b: []float64{3, 3 * offset}}
		for _, v := range []float64{-1.1, 0.3, 0.9} {
			m.rows = append(m.rows, []float64{1, offset + v})
		}
		x, soft := []float64{-0.3 * offset, 0.3}, []float64{-offset, 1}
		got, want := make([]float64, 4), 0.0
		cost.FromGradient(&gradientOnly{Smooth: m}).Hessian(got, x)
		for _, a := range m.rows {
			want += math.Exp(small.Dot(a, x)) * math.Pow(small.Dot(a, soft), 2)
		}
		if curvature := small.Form(got, soft); !(math.Abs(curvature/want-1) < 0.01) {
			t.Errorf("with the offset %g the least curvature is %v, want %v", offset, curvature, want)
		}
	}
}

func TestAKinkIsNoCurvature(t *testing.T) {
	sign := func(x float64) float64 { return math.Copysign(1, x) }
	got := []float64{1}
	if cost.FromGradient(&gradientOnly{Smooth: curve{math.Abs, sign, nil}}).Hessian(got, []float64{0}); got[0] != 0 {
		t.Errorf("the curvature of |x| at 0 is %v", got[0])
	}
}

// The centres settle geometrically, as ADMM's do.
func TestQuasiNewtonStepsFollowNewtonsFromFewCalls(t *testing.T) {
	const rounds = 100
	for seed := range uint64(60) {
		r, d := rand.New(rand.NewPCG(seed, 2)), 1+int(seed%8)
		m, units := drawModel(r, curves[[]string{"exponential", "hyperbola", "quartic"}[seed%3]], d)
		metric, scale := make([]float64, d*d), math.Pow(10, 3*r.Float64()-1)
		for j, u := range units {
			metric[j*d+j] = 1 / (u * u)
		}
		counted := &gradientOnly{Smooth: m}
		quasi, _ := cost.Prox(cost.FromGradient(counted), scale, metric)
		exact, _ := cost.Prox(m, scale, metric)
		x, want, centre := make([]float64, d), make([]float64, d), make([]float64, d)
		for round := range rounds {
			for j := range centre {
				centre[j] = units[j] * (0.5 + r.NormFloat64()*math.Pow(0.75, float64(round)))
			}
			if err := quasi(x, centre); err != nil || exact(want, centre) != nil {
				t.Fatalf("seed %d, round %d: %v", seed, round, err)
			}
		}
		for j := range x {
			if math.Abs(x[j]-want[j]) > 1e-12*units[j] {
				t.Fatalf("seed %d: got %v, want %v", seed, x, want)
			}
		}
		if counted.calls > 4*rounds {
			t.Errorf("seed %d: %d gradients in %d rounds", seed, counted.calls, rounds)
		}
	}
}

func TestQuasiNewtonStepsReachFarMinimisers(t *testing.T) {
	all := map[string]curve{"logarithm": {
		func(x float64) float64 { return -math.Log(x) }, func(x float64) float64 { return -1 / x }, func(x float64) float64 { return 1 / (x * x) },
	}}
	for name, c := range curves {
		all[name] = c
	}
	for name, c := range all {
		for seed := range uint64(200) {
			r := rand.New(rand.NewPCG(seed, 3))
			scale := math.Pow(10, 12*r.Float64()-6)
			quasi, _ := cost.Prox(cost.FromGradient(&gradientOnly{Smooth: c}), scale, nil)
			exact, _ := cost.Prox(c, scale, nil)
			x, want := []float64{0}, []float64{0.5}
			for range 4 {
				centre := []float64{100*r.Float64() - 50}
				err := exact(want, centre)
				for k := 0; k < 6 && err == nil; k++ {
					err = quasi(x, centre)
				}
				if err != nil || math.Abs(x[0]-want[0]) > 1e-11*(1+math.Abs(want[0])+math.Abs(centre[0])) {
					t.Fatalf("%s, seed %d: got %v, want %v; error %v", name, seed, x, want, err)
				}
			}
		}
	}
}

func TestQuasiNewtonStepsDoNotAllocate(t *testing.T) {
	step, err := cost.Prox(cost.FromGradient(&gradientOnly{Smooth: curves["hyperbola"]}), 0.1, nil)
	x, centre := []float64{0}, []float64{0}
	if n := testing.AllocsPerRun(20, func() { centre[0]++; err = step(x, centre) }); n != 0 || err != nil {
		t.Errorf("%v allocations, error %v", n, err)
	}
}

func TestAWrongGradientIsNamed(t *testing.T) {
	square := func(x float64) float64 { return (x - 3) * (x - 3) }
	for want, c := range map[string]curve{
		"contradict": {square, func(x float64) float64 { return x - 3 }, nil},
		"not convex": {square, func(x float64) float64 { return 6 - 2*x }, nil},
		"not finite": {constant(math.NaN()), square, nil},
	} {
		step, err := cost.Prox(cost.FromGradient(&gradientOnly{Smooth: c}), 1, nil)
		x := []float64{0}
		for round := 0; round < 30 && err == nil; round++ {
			err = step(x, []float64{math.Pow(0.7, float64(round))})
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// absolute is |x − at|.
type absolute struct{ at float64 }

func (absolute) Dimension() int              { return 1 }
func (a absolute) Value(x []float64) float64 { return math.Abs(x[0] - a.at) }

func (a absolute) Prox(scale float64, metric []float64) (cost.Step, error) {
	if metric != nil {
		scale *= metric[0]
	}
	return func(x, centre []float64) error {
		x[0] = min(max(a.at, centre[0]-1/scale), centre[0]+1/scale)
		return nil
	}, nil
}

func TestProximalStepsRevealCurvatureButNoKink(t *testing.T) {
	got := make([]float64, 4)
	cost.FromProx(&cost.Distance{Curvature: 300, Centre: []float64{5, -2}}).Hessian(got, []float64{0, 0})
	if math.Abs(got[0]-300)+math.Abs(got[1])+math.Abs(got[3]-300) > 1e-6 {
		t.Errorf("the Hessian is %v", got)
	}
	for _, at := range []float64{0, 0.5, 1, 1.005, -0.999, 7, 1e6} {
		if cost.FromProx(absolute{at}).Hessian(got[:1], []float64{0}); got[0] != 0 {
			t.Errorf("|x − %v| has the curvature %v", at, got[0])
		}
	}
}

// A cost needs no Hessian: here that of eˣ is found from its gradient.
func ExampleFromGradient() {
	c := cost.FromGradient(&gradientOnly{Smooth: curve{math.Exp, math.Exp, nil}})
	hessian := []float64{0}
	c.Hessian(hessian, []float64{1})
	fmt.Printf("%.6f\n", hessian[0])
	// Output: 2.718282
}

// Where Huber's loss is straight, differences widen until they meet its bends, each variable
// at another. Their columns must still make a semidefinite matrix.
func TestDifferencesOfAConvexFunctionAreSemidefinite(t *testing.T) {
	slope := func(v float64) float64 { return min(max(v, -1), 1) }
	huber := curve{func(v float64) float64 { return slope(v) * (v - slope(v)/2) }, slope, nil}
	for seed := range uint64(2000) {
		r, d := rand.New(rand.NewPCG(seed, 2)), 2+int(seed%4)
		m, units := drawModel(r, huber, d)
		m.rows = m.rows[:1+r.IntN(len(m.rows))]
		x, got := make([]float64, d), make([]float64, d*d)
		for j := range x {
			x[j] = 5 * units[j] * r.NormFloat64()
		}
		cost.FromGradient(&gradientOnly{Smooth: m}).Hessian(got, x)
		if least := small.SplitAll(got, d).Least; least < -1e-6 || slices.Min(small.Diagonal(got, d)) < 0 {
			t.Errorf("seed %d: the Hessian %.3g has the relative eigenvalue %v", seed, got, least)
		}
	}
}

// saddle is x² + 4xy + y², which curves up along both axes.
type saddle struct{}

func (saddle) Dimension() int            { return 2 }
func (saddle) Value(x []float64) float64 { return x[0]*x[0] + 4*x[0]*x[1] + x[1]*x[1] }
func (saddle) Gradient(dst, x []float64) { dst[0], dst[1] = 2*x[0]+4*x[1], 4*x[0]+2*x[1] }

func TestDifferencesDoNotHideASaddle(t *testing.T) {
	got := make([]float64, 4)
	if cost.FromGradient(saddle{}).Hessian(got, []float64{1, 2}); !floats.EqualApprox(got, []float64{2, 4, 4, 2}, 1e-6) {
		t.Errorf("the Hessian is %v", got)
	}
}
