package cost_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/algorithms/cost"
)

// curve is a cost of one variable with its two derivatives.
type curve struct{ value, slope, bend func(float64) float64 }

func (curve) Dimension() int              { return 1 }
func (c curve) Value(x []float64) float64 { return c.value(x[0]) }
func (c curve) Gradient(dst, x []float64) { dst[0] = c.slope(x[0]) }
func (c curve) Hessian(dst, x []float64)  { dst[0] = c.bend(x[0]) }

func constant(v float64) func(float64) float64 { return func(float64) float64 { return v } }

var curves = map[string]curve{
	"exponential": {math.Exp, math.Exp, math.Exp},
	"cancelling": {
		func(x float64) float64 { return math.Exp(x) - 1 - x },
		func(x float64) float64 { return math.Exp(x) - 1 }, math.Exp,
	},
	// Newton's method without a line search diverges on this one.
	"hyperbola": {
		func(x float64) float64 { return math.Hypot(1, x) },
		func(x float64) float64 { return x / math.Hypot(1, x) },
		func(x float64) float64 { return math.Pow(1+x*x, -1.5) },
	},
	"barrier": {
		func(x float64) float64 { return -math.Log(1 - x) },
		func(x float64) float64 { return 1 / (1 - x) },
		func(x float64) float64 { return 1 / ((1 - x) * (1 - x)) },
	},
	"quartic": {
		func(x float64) float64 { return x * x * x * x },
		func(x float64) float64 { return 4 * x * x * x },
		func(x float64) float64 { return 12 * x * x },
	},
}

func TestProxMatchesBisection(t *testing.T) {
	for name, c := range curves {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			scale := math.Pow(10, rapid.Float64Range(-6, 6).Draw(t, "scale"))
			step, err := cost.Prox(c, scale, nil)
			if err != nil {
				t.Fatal(err)
			}
			x := []float64{0}
			for _, centre := range rapid.SliceOfN(rapid.Float64Range(-50, 50), 1, 5).Draw(t, "centres") {
				if err := step(x, []float64{centre}); err != nil {
					t.Fatal(err)
				}
				low, high := -1e7, 1e7
				for range 200 {
					if m := (low + high) / 2; c.value(m) < math.Inf(1) && c.slope(m)+scale*(m-centre) < 0 {
						low = m
					} else {
						high = m
					}
				}
				if math.Abs(x[0]-low) > 1e-13*(1+math.Abs(low)+math.Abs(centre)) {
					t.Fatalf("centre %v: got %v, want %v", centre, x[0], low)
				}
			}
		}))
	}
}

func TestProxDoesNotAllocate(t *testing.T) {
	step, err := cost.Prox(curves["hyperbola"], 0.1, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	x, centre := []float64{0}, []float64{0}
	if n := testing.AllocsPerRun(20, func() { centre[0]++; err = step(x, centre) }); n != 0 || err != nil {
		t.Errorf("%v allocations, error %v", n, err)
	}
}

func TestProxSaysWhatIsWrong(t *testing.T) {
	square := func(x float64) float64 { return x * x }
	for want, c := range map[string]curve{
		"not convex":            {func(x float64) float64 { return -x * x }, func(x float64) float64 { return -2 * x }, constant(-2)},
		"derivative of Value":   {square, func(x float64) float64 { return -2 * x }, constant(2)},
		"Hessian is not finite": {square, func(x float64) float64 { return 2 * x }, constant(math.NaN())},
		"must be finite":        {constant(math.NaN()), square, square},
		"no minimum":            {func(x float64) float64 { return x }, constant(1), constant(0)},
	} {
		step, err := cost.Prox(c, 0, nil)
		if err == nil {
			err = step([]float64{1}, []float64{0})
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := cost.Prox(curves["quartic"], -1, nil); err == nil {
		t.Error("a negative scale was accepted")
	}
	if _, err := cost.Prox(curves["quartic"], 1, []float64{1, 2}); err == nil {
		t.Error("a metric of the wrong size was accepted")
	}
}

// The minimiser of eˣ + ½x² is minus the omega constant.
func ExampleProx() {
	step, err := cost.Prox(curve{math.Exp, math.Exp, math.Exp}, 1, nil)
	if err != nil {
		panic(err)
	}
	x := []float64{0}
	if err := step(x, []float64{0}); err != nil {
		panic(err)
	}
	fmt.Printf("%.12f\n", x[0])
	// Output: -0.567143290410
}
