package convex_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/coordinator"
)

const ring = "{kind: ring, nodes: 5}"

// hyperbola is √(1 + (x − centre)²), on which a plain Newton step overshoots.
type hyperbola struct{ centre float64 }

func (hyperbola) Dimension() int              { return 1 }
func (h hyperbola) Value(x []float64) float64 { return math.Hypot(1, x[0]-h.centre) }
func (h hyperbola) Gradient(dst, x []float64) { dst[0] = (x[0] - h.centre) / h.Value(x) }
func (h hyperbola) Hessian(dst, x []float64)  { dst[0] = math.Pow(h.Value(x), -3) }

// absolute is |x − centre|, whose sum is least at the median.
type absolute struct{ centre float64 }

func (absolute) Dimension() int              { return 1 }
func (a absolute) Value(x []float64) float64 { return math.Abs(x[0] - a.centre) }
func (a absolute) Gradient(dst, x []float64) { dst[0] = math.Copysign(1, x[0]-a.centre) }
func (absolute) Hessian(dst, _ []float64)    { dst[0] = 0 }

func (a absolute) Prox(scale float64, metric []float64) (cost.Step, error) {
	if metric != nil {
		scale *= metric[0]
	}
	return func(x, centre []float64) error {
		x[0] = min(max(a.centre, centre[0]-1/scale), centre[0]+1/scale)
		return nil
	}, nil
}

// costs gives agent i the cost made from the i-th centre.
func costs[C cost.Cost](of func(centre float64) C, centres ...float64) coordinator.Options {
	return coordinator.Options{Cost: func(id string) cost.Cost { return of(centres[id[0]-'1']) }}
}

const customScenario = "graph: " + ring + "\nproblem: {kind: custom}"

type kind struct {
	text    string
	options coordinator.Options
	x       []float64
	methods []string // that solve it; nil for all that the family is given
}

func kinds(t *testing.T) map[string]kind {
	splitting := []string{"auto", "admm-edge", "admm-node"}
	smooth := append(slices.Clip(splitting), "gradient-tracking", "extra", "nids")
	regression := func(logistic, intercept bool, l1, l2 float64, methods []string) kind {
		d := newDice(3)
		p := &table{logistic: logistic, intercept: intercept, l1: l1, l2: l2}
		for range 30 {
			row := d.vector(3, 1)
			p.rows, p.targets = append(p.rows, row), append(p.targets, math.Copysign(1, row[0]+d.NormFloat64()))
		}
		return kind{text: p.scenario(t, ring), x: p.solve(t), methods: methods}
	}
	quadratics := func(bound *float64) string {
		agents := make([]program, 5)
		for i := range agents {
			agents[i] = program{Hessian: [][]float64{{float64(i), 0}, {0, 2}}, Linear: []float64{-4, float64(i)}}
		}
		if bound != nil {
			agents[2].Upper = []*float64{bound, nil}
		}
		return quadraticScenario("ring", agents)
	}
	return map[string]kind{
		"average":         {text: "graph: " + ring + "\nproblem: {kind: average, values: [1, 2, 3, 4, 10]}", x: []float64{4}},
		"quadratic":       {text: quadratics(nil), x: []float64{2, -1}},
		"constrained":     {text: quadratics(new(1.5)), x: []float64{1.5, -1}, methods: splitting},
		"least squares":   regression(false, true, 0, 1, nil),
		"lasso":           regression(false, true, 5, 0, splitting),
		"logistic":        regression(true, true, 0, 0, smooth),
		"ridge logistic":  regression(true, false, 0, 3, append(slices.Clip(smooth), "dual-ascent", "gradient", "heavy-ball", "nesterov")),
		"sparse logistic": regression(true, true, 3, 0, splitting),
		"own cost":        {customScenario, costs(func(c float64) hyperbola { return hyperbola{c} }, -1, 0, 1, 2, 3), []float64{1}, smooth},
		"own prox":        {customScenario, costs(func(c float64) absolute { return absolute{c} }, 70, -3, 1, 20, 5), []float64{5}, splitting},
	}
}

func TestEveryMethodSolvesEveryKindOrIsRefused(t *testing.T) {
	methods := []string{
		"auto", "admm-edge", "admm-node", "heavy-ball", "dual-ascent", "chebyshev", "gradient", "nesterov",
		"shift-register", "consensus", "gradient-tracking", "extra", "nids", "push-sum",
	}
	for name, k := range kinds(t) {
		if k.methods == nil {
			k.methods = []string{"gradient-tracking", "extra", "nids"}
		}
		for _, method := range methods {
			able := slices.Contains(k.methods, method)
			if !able && k.methods[0] != "auto" {
				continue // a mean, which is not this family's
			}
			t.Run(name+"/"+method, func(t *testing.T) {
				r, err := try(t, k.text, k.options, "algorithm.name="+method)
				if able && err == nil {
					t.Log("rounds", r.Rounds)
					wantOptimum(t, r, k.x, 1e-8)
					return
				}
				if able || err == nil {
					t.Fatalf("error %v, but able is %v", err, able)
				}
				_, others, _ := strings.Cut(err.Error(), "; use ")
				offered := strings.Split(strings.Replace(others, " or ", ", ", 1), ", ")
				// The tests of package algorithms cover the baselines.
				offered = slices.DeleteFunc(offered, func(name string) bool { return name == "dgd" || name == "push-pull" })
				if !slices.Equal(offered, slices.Sorted(slices.Values(k.methods[1:]))) || !strings.Contains(err.Error(), method+" cannot solve") {
					t.Errorf("the refusal should offer %v: %v", k.methods[1:], err)
				}
			})
		}
	}
}

func TestEveryKindConvergesInAsyncMode(t *testing.T) {
	for name, k := range kinds(t) {
		if k.methods == nil {
			continue
		}
		t.Run(name, func(t *testing.T) {
			r, err := try(t, k.text, k.options, "network.mode=async", "network.loss=0.5")
			if err != nil {
				t.Fatal(err)
			}
			wantOptimum(t, r, k.x, 1e-8)
			if _, err := try(t, k.text, k.options, "network.mode=async", "algorithm.name=admm-node"); err == nil {
				t.Error("node ADMM was accepted")
			}
		})
	}
}

func TestEveryWeightRuleWorksOrIsRefused(t *testing.T) {
	k := kinds(t)["ridge logistic"]
	text := strings.Replace(k.text, "ring", "wheel", 1)
	for method, refused := range map[string][]string{
		"admm-edge": nil, "admm-node": nil, "nids": {"unit", "local", "joint"}, "nesterov": {"local", "joint"},
	} {
		for _, rule := range []string{"unit", "max-degree", "metropolis", "best-constant", "local", "fdla", "optimal", "joint"} {
			t.Run(method+"/"+rule, func(t *testing.T) {
				r, err := try(t, text, k.options, "algorithm.name="+method, "algorithm.weights="+rule)
				if (err != nil) != slices.Contains(refused, rule) {
					t.Fatalf("error %v", err)
				} else if err == nil {
					wantOptimum(t, r, k.x, 1e-8)
				}
			})
		}
	}
}

func TestFixedParametersAreHonoured(t *testing.T) {
	all := kinds(t)
	r := simulate(t, all["constrained"].text, "algorithm.penalty=3", "algorithm.relaxation=1")
	if wantOptimum(t, r, all["constrained"].x, 1e-8); *r.Parameters.Penalty != 3 || *r.Parameters.Relaxation != 1 {
		t.Errorf("ran with penalty %v and relaxation %v", *r.Parameters.Penalty, *r.Parameters.Relaxation)
	}
	// From 0, EXTRA's first iterate is −step·∇f(0).
	r = simulate(t, all["quadratic"].text, "algorithm.name=extra", "algorithm.step=0.125", "stop.tolerance=0", "stop.max_rounds=1")
	if x := r.Solution["4"]; x[0] != 0.5 || x[1] != -0.375 {
		t.Errorf("the first iterate is %v", x)
	}
	for name, overrides := range map[string][]string{
		"quadratic": {"algorithm.name=nids", "algorithm.step=5"}, "lasso": {"algorithm.relaxation=6"},
		"constrained": {"algorithm.relaxation=6"}, "ridge logistic": {"algorithm.name=heavy-ball", "algorithm.step=50"},
	} {
		if r := simulate(t, all[name].text, overrides...); r.Status != "diverged" {
			t.Errorf("%s with %v ended as %s. %s", name, overrides, r.Status, r.Error)
		}
	}
	for _, key := range []string{"algorithm.step=1", "algorithm.tuning=distributed"} {
		if _, err := try(t, all["lasso"].text, coordinator.Options{}, key); err == nil || !strings.Contains(err.Error(), strings.Split(key, "=")[0]) {
			t.Errorf("%s: error %v", key, err)
		}
	}
}

// stuck is a method that never moves.
type stuck []float64

func (stuck) Width() int                     { return 1 }
func (stuck) Send(out []float64)             { clear(out) }
func (stuck) Update([]float64, []bool) error { return nil }
func (s stuck) Estimate() []float64          { return s }

func TestAProgramsOwnMethodIsJudgedByItsEstimates(t *testing.T) {
	for name, k := range kinds(t) {
		t.Run(name, func(t *testing.T) {
			k.options.Method = func(l algorithms.Local) (algorithms.Node, error) { return stuck(make([]float64, len(l.Start))), nil }
			r, err := try(t, k.text, k.options, "stop.max_rounds=200", "stop.tolerance=0.01")
			if (err != nil) != (name == "own prox") {
				t.Fatalf("error %v", err)
			} else if err != nil {
				return
			}
			if r.Status != "max_rounds" {
				t.Errorf("a method that stands still ended as %s. %s", r.Status, r.Error)
			}
			k.options.Method, _ = algorithms.Lookup("admm-edge")
			if r, err = try(t, k.text, k.options, "algorithm.penalty=2", "algorithm.relaxation=1.5"); err != nil {
				t.Fatal(err)
			}
			wantOptimum(t, r, k.x, 1e-8)
		})
	}
}

// power is |x − centre|⁴, whose curvature vanishes at its minimum.
type power struct{ centre float64 }

func (p power) square(x []float64) float64 { return (x[0] - p.centre) * (x[0] - p.centre) }
func (power) Dimension() int               { return 1 }
func (p power) Value(x []float64) float64  { return math.Pow(x[0]-p.centre, 4) }
func (p power) Gradient(dst, x []float64)  { dst[0] = 4 * p.square(x) * (x[0] - p.centre) }
func (p power) Hessian(dst, x []float64)   { dst[0] = 12 * p.square(x) }

// decay is exp(−rate·x), which has no minimum.
type decay struct{ rate float64 }

func (decay) Dimension() int              { return 1 }
func (d decay) Value(x []float64) float64 { return math.Exp(-d.rate * x[0]) }
func (d decay) Gradient(dst, x []float64) { dst[0] = -d.rate * d.Value(x) }
func (d decay) Hessian(dst, x []float64)  { dst[0] = d.rate * d.rate * d.Value(x) }

func TestAwkwardOwnCosts(t *testing.T) {
	for name, k := range map[string]kind{
		"flat at the optimum": {options: costs(func(c float64) power { return power{c} }, 3, 3, 3, 3, 3), x: []float64{3}},
		"flat at the start":   {options: costs(func(c float64) hyperbola { return hyperbola{c} }, 998, 999, 1000, 1001, 1002), x: []float64{1000}},
		"a far median":        {options: costs(func(c float64) absolute { return absolute{c} }, 1e6, 2e6, 3e6, 4e6, 9e6), x: []float64{3e6}},
		"a median at 0":       {options: costs(func(c float64) absolute { return absolute{c} }, -5, -1, 0, 2, 9), x: []float64{0}},
		"no optimum":          {options: costs(func(c float64) decay { return decay{c} }, 1, 1, 2, 2, 3)},
	} {
		for _, tolerance := range []float64{1e-1, 1e-8} {
			t.Run(fmt.Sprint(name, " ", tolerance), func(t *testing.T) {
				r, err := try(t, customScenario, k.options, fmt.Sprint("stop.tolerance=", tolerance), "stop.max_rounds=5000")
				if err != nil {
					t.Fatal(err)
				}
				t.Log("rounds", r.Rounds)
				if k.x != nil {
					wantOptimum(t, r, k.x, tolerance)
				} else if r.Status != "max_rounds" {
					t.Errorf("%s at %v. %s", r.Status, r.Solution["1"], r.Error)
				}
			})
		}
	}
}

// The error of an unconstrained quadratic is known exactly, so stopping is never late either.
func TestQuadraticsAreCertified(t *testing.T) {
	eachSeed(t, 20, func(t *testing.T, d dice) {
		p := plant(d)
		for i := range p.agents {
			p.agents[i] = program{Linear: d.vector(len(p.x), p.scale)}
		}
		clear(p.gradient)
		// Ill-conditioning would put an absolute tolerance beyond float64.
		p.curve(len(p.x), d.IntN(2) == 0 && p.x[0] != 0)
		for _, agent := range p.agents {
			floats.Add(p.gradient, agent.Linear)
		}
		floats.Sub(p.agents[0].Linear, p.gradient)
		tolerance, method := d.tolerance(), pick(d, "gradient-tracking", "extra", "nids")
		r := simulate(t, quadraticScenario(p.graph, p.agents), "algorithm.name="+method, fmt.Sprint("stop.tolerance=", tolerance))
		t.Log("rounds", r.Rounds, r.Status)
		distance, size := worst(r, p.x)
		if wantOptimum(t, r, p.x, tolerance); r.Guarantee != "certified" || size > 0 && distance < tolerance*size/100 {
			t.Errorf("%s, and stopped at a relative error of %g for a tolerance of %g", r.Guarantee, distance/size, tolerance)
		}
	})
}

func TestAFlatDirectionWithASlopeIsUnbounded(t *testing.T) {
	for slope, want := range map[float64]string{-1: "converged", -1.001: "unbounded"} {
		flat := [][]float64{{1, 1}, {1, 1}}
		text := quadraticScenario("path", []program{{Hessian: flat, Linear: []float64{-1, 0}}, {Linear: []float64{0, slope}}})
		if r := simulate(t, text, "algorithm.name=nids"); r.Status != want {
			t.Errorf("slope %v: %s, want %s", slope, r.Status, want)
		}
	}
}

func TestGradientTrackingFollowsAStream(t *testing.T) {
	path := filepath.Join(t.TempDir(), "stream.csv")
	if err := os.WriteFile(path, []byte("1,2,3\n1,2,3\n10,20,60\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	text := fmt.Sprintf("graph: {kind: path, nodes: 3}\nproblem: {kind: average, stream: %q, rounds_per_sample: 300}", path)
	r := simulate(t, text, "algorithm.name=gradient-tracking")
	if distance, _ := worst(r, []float64{30}); r.Status != "completed" || distance > 1e-6 {
		t.Errorf("%s, %g from the last mean", r.Status, distance)
	}
}
