package mpc

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/testkit"
)

// x⁺ = 2x + u with unit weights: P = 2 + √5, and the best input is −φ·x.
const scalar = `model: {state: 2, input: 1}
weights: {state: 1, input: 1}
horizon: 60
start: 1
steps: 30
`

func decode(text string) (*Plant, error) {
	doc, err := document.Parse(input.Text{File: "f", Data: []byte(text)})
	if err != nil {
		return nil, err
	}
	return Decode(doc)
}

func example(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testkit.Root(t), "scenarios", "solve", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func run(t *testing.T, text string, method qp.Method) (*Plant, *Trajectory) {
	t.Helper()
	p, err := decode(text)
	if err != nil {
		t.Fatal(err)
	}
	c, err := NewController(p, qp.Options{Method: method})
	if err != nil {
		t.Fatal(err)
	}
	return p, c.Run(t.Context())
}

func near(t *testing.T, what string, tolerance float64, got []float64, want ...float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, tolerance) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func TestUnconstrainedUnstablePlantFollowsTheRegulator(t *testing.T) {
	p, loop := run(t, scalar, qp.Auto)
	near(t, "terminal weight, cost and first input", 1e-12,
		[]float64{p.Terminal()[0][0], loop.Cost, loop.Inputs[0][0]}, 2+math.Sqrt(5), 2+math.Sqrt(5), -math.Phi)
}

func TestReferenceAndOperatingPoint(t *testing.T) { // x⁺ − 10 = 2(x − 10) + (u − 5) rests at (12, 3)
	text := strings.Replace(scalar, "input: 1}", "input: 1, operating_point: {state: 10, input: 5}}\nreference: {state: 12, input: 3}", 1)
	for _, method := range []qp.Method{qp.Auto, qp.Ridge} {
		_, loop := run(t, strings.Replace(text, "horizon: 60", "horizon: 3", 1), method)
		near(t, "first input and last state", 1e-8, []float64{loop.Inputs[0][0], loop.States[30][0]}, 3+11*math.Phi, 12)
	}
}

func TestContinuousModelIsSampledExactly(t *testing.T) {
	p, _ := run(t, strings.Replace(scalar, "state: 2, input: 1}", "state: -1, input: 3, sample_time: 0.5}", 1), qp.Auto)
	near(t, "A and B", 1e-14, []float64{p.A.At(0, 0), p.B.At(0, 0)}, math.Exp(-0.5), 3*(1-math.Exp(-0.5)))
}

func TestNguyenExample2(t *testing.T) {
	text := strings.Replace(example(t, "disc-inputs.yaml"), "steps: 40", "steps: 6", 1)
	_, want := run(t, text, qp.Auto)
	for _, method := range []qp.Method{qp.Auto, qp.Nguyen, qp.NguyenAdaptive} {
		p, loop := run(t, text, method)
		near(t, "P", 1e-6, slices.Concat(p.Terminal()...), 3.57342, 4.101174, 4.101174, 17.130861)
		near(t, "first input", 1e-6, loop.Inputs[0], -0.473017, -0.881054)
		near(t, string(method), 1e-6, slices.Concat(loop.Inputs...), slices.Concat(want.Inputs...)...)
	}
}

// The sparse and the condensed problem are built apart, so they check each other.
func TestQuadrupleTankUnderEveryMethod(t *testing.T) {
	text := example(t, "quadruple-tank.yaml")
	_, want := run(t, text, qp.Auto)
	near(t, "first input", 1e-12, want.Inputs[0], 0, 6)
	near(t, "last levels", 0.05, want.States[60][:2], 12.4, 12.7)
	for _, method := range []qp.Method{qp.Ghadimi, qp.GhadimiScaled, qp.FastADMM, qp.Raghunathan, qp.Nguyen} {
		_, loop := run(t, text, method)
		near(t, string(method), 1e-5, slices.Concat(loop.Inputs...), slices.Concat(want.Inputs...)...)
	}
}

func TestLoopStopsAtAnInfeasibleStep(t *testing.T) { // with |u| ≤ ½ the state goes 1, 1.5, 2.5, and then past 4
	text := strings.Replace(scalar, "horizon: 60", "horizon: 1\nbounds: {state: {upper: 4}, input: {lower: -0.5, upper: 0.5}}", 1)
	_, loop := run(t, text, qp.Auto)
	near(t, "states", 1e-9, slices.Concat(loop.States...), 1, 1.5, 2.5)
	if loop.Last.Status != qp.Infeasible {
		t.Errorf("status %s", loop.Last.Status)
	}
}

func TestErrorsNameTheKey(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"state: 2", "state: [[1, 1], [0, 1]]", "f:1: model.input: has 1 rows but needs 2"},
		{"state: 2", "state: [[]]", "f:1: model.state:"},
		{"state: 2", "state: 2, sample_time: 0", "f:1: model.sample_time: is 0"},
		{"state: 2", "state: 2, sample_time: 1e6", "f:1: model.sample_time: is so long"},
		{"input: 1}", "input: 0}", "f:2: weights: the Riccati equation has no solution"},
		{"state: 2, input: 1", "state: 1, input: 0", "f:2: weights: the Riccati equation has no solution"},
		{"state: 1, input: 1", "state: 1, input: 0", "f:2: weights: the Riccati equation needs a positive definite"},
		{"state: 1,", "state: -1,", "f:2: weights.state: is not positive semidefinite"},
		{"horizon: 60", "horizon: 0", "f:3: horizon: is 0"},
		{"start: 1", "start: [1, 2]", "f:4: start: has 2 numbers but needs 1"},
		{"start: 1", "start: []", "f:4: start: has 0 numbers"},
		{"steps: 30", "steps: 0", "f:5: steps: is 0"},
		{"steps: 30", "bounds: {input: {lower: 1, upper: 0}}", "f:5: bounds.input.lower: number 1 is 1, above"},
		{"steps: 30", "input_ellipsoids: [{matrix: -1}]", "f:5: input_ellipsoids[0].matrix: is not positive"},
	} {
		if _, err := decode(strings.Replace(scalar, c.old, c.new, 1)); !input.IsInvalid(err) || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}
