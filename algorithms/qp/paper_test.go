package qp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// Equation (5.36) of Ghadimi's thesis.
func slowExample() *Problem {
	return &Problem{
		Hessian:      dense([]float64{40.513, 0.069}, []float64{0.069, 40.389}),
		Inequalities: Constraints{dense([]float64{-1, 0}, []float64{0, -1}, []float64{0.1151, 0.9934}), []float64{6, 6, -0.3422}},
	}
}

// Equation (65) of Raghunathan and Di Cairano (2015).
func scaledExample(k1, k2 float64) *Problem {
	return &Problem{
		Hessian: diagonal(k1*k1, k2*k2), Linear: []float64{0, -3 * k2},
		Equalities: Constraints{dense([]float64{k1, k2}), []float64{1}}, Lower: []float64{0, 0},
	}
}

// Their equation (66).
func infeasibleExample() *Problem {
	return &Problem{
		Hessian: diagonal(1, 1), Linear: []float64{0, -3},
		Equalities: Constraints{dense([]float64{1, -1}), []float64{-1}}, Lower: []float64{-2, 5}, Upper: []float64{2, 10},
	}
}

// Nguyen's first example.
func discExample() *Problem {
	return &Problem{Hessian: diagonal(1, 1), Linear: []float64{3, 2}, Ellipsoids: []Ellipsoid{{Matrix: diagonal(1, 1)}}}
}

// sweep checks that the method's own penalty needs at most slack times the
// iterations of the best one from a 16th to 16 times it. The theorems minimise
// the worst case over the active sets, so a penalty is judged by its slowest
// run over the problem's linear term times each of the factors.
func sweep(t *testing.T, p *Problem, options Options, slack float64, factors ...float64) {
	t.Helper()
	own := solved(t, p, options).Parameters
	options.Relaxation = own.Relaxation
	slowest := make([]int, 17)
	for k := range slowest {
		options.Penalty = own.Penalty * math.Pow(2, float64(k-8)/2)
		s, linear := newSolver(t, p, options), slices.Clone(p.Linear)
		for _, factor := range factors {
			setScaled(linear, factor, p.Linear)
			must(t, s.SetLinear(linear))
			s.Reset()
			slowest[k] = max(slowest[k], s.Solve(t.Context()).Iterations)
		}
	}
	t.Logf("%d iterations, in the middle of %v", slowest[8], slowest)
	if float64(slowest[8]) > slack*float64(slices.Min(slowest)) || min(slowest[0], slowest[16]) < 2*slowest[8] {
		t.Error("the penalty is not near the best")
	}
}

// From no active constraint to many.
var pulls = []float64{0.01, -0.01, 0.3, -0.3, 1, -1, 10, -10}

// observedFactor is the mean shrinking of the residuals over the second half of a run.
func observedFactor(t *testing.T, p *Problem, options Options) (observed float64, r *Result) {
	t.Helper()
	var sizes []float64
	options.Trace = func(i Iteration) { sizes = append(sizes, math.Hypot(i.Residuals.Primal, i.Residuals.Dual)) }
	r = solved(t, p, options)
	half := len(sizes) / 2
	return math.Pow(sizes[len(sizes)-1]/sizes[half], 1/float64(len(sizes)-1-half)), r
}

func ridgeProblem(delta float64) *Problem { // Q has eigenvalues from 1 to 100
	return &Problem{Hessian: diagonal(1+delta, 7+delta, 100+delta), Linear: []float64{1, -2, 3}}
}

func TestTheorem51RidgePenalty(t *testing.T) {
	for _, c := range []struct{ delta, penalty, factor float64 }{
		{0.01, 0.1, 1 / (1 + 1.01/0.2)},
		{10, 10, 0.5},
		{1e4, 1e3, 1 / (1 + 10100.0/2000)},
	} {
		options := Options{Method: Ridge, Ridge: c.delta, Relaxation: 1, Tolerance: 1e-12}
		observed, r := observedFactor(t, ridgeProblem(c.delta), options)
		near(t, "penalty and factor", 1e-6, []float64{r.Parameters.Penalty, r.Parameters.Factor}, c.penalty, c.factor)
		near(t, "observed factor", 0.01, []float64{observed}, c.factor)
		sweep(t, ridgeProblem(c.delta), options, 1, 1)
	}
}

func TestTheorem52OneIteration(t *testing.T) {
	for _, delta := range []float64{0.01, 10, 1e4} {
		r := solved(t, ridgeProblem(delta), Options{Method: Ridge, Ridge: delta, Tolerance: 1e-12})
		near(t, "x", 1e-12, r.X, -1/(1+delta), 2/(7+delta), -3/(100+delta))
		if r.Iterations != 1 || r.Polished || r.Parameters.Penalty != delta || r.Parameters.Relaxation != 2 {
			t.Errorf("δ = %v: %d iterations with %+v", delta, r.Iterations, r.Parameters)
		}
	}
}

// independentRows has 10 inequalities on 20 variables that leave room about the origin.
func independentRows(spread float64) *Problem {
	random := rand.New(rand.NewPCG(5, 4))
	rows, bound := randomRows(random, 10, 20), normals(random, 10)
	for i, row := range rows {
		scale := math.Pow(spread, float64(i)/9)
		setScaled(row, scale, row)
		bound[i] = scale * math.Abs(bound[i])
	}
	return &Problem{Hessian: gram(randomRows(random, 24, 20), 0.1), Linear: normals(random, 20), Inequalities: Constraints{dense(rows...), bound}}
}

func TestTheorems54And57InequalityPenalty(t *testing.T) {
	p := independentRows(1)
	plain, r := observedFactor(t, p, Options{Method: Ghadimi, Relaxation: 1})
	relaxed, r2 := observedFactor(t, p, Options{Method: Ghadimi})
	if plain > r.Parameters.Factor || relaxed > r2.Parameters.Factor || r2.Iterations >= r.Iterations {
		t.Errorf("observed %v and %v with %+v and %+v", plain, relaxed, r.Parameters, r2.Parameters)
	}
	near(t, "relaxation and factor", 1e-12, []float64{r2.Parameters.Relaxation, r2.Parameters.Factor}, 2, 2*r.Parameters.Factor-1)
	sweep(t, p, Options{Method: Ghadimi, Relaxation: 1}, 1.5, pulls...)
	sweep(t, p, Options{Method: Ghadimi}, 1.5, pulls...)
}

func TestTheorem54Factor(t *testing.T) { // AQ⁻¹Aᵀ has eigenvalues 1/4 and 1/36
	p := &Problem{Hessian: diagonal(4, 36), Linear: []float64{-8, 0}, Upper: []float64{1, 1}}
	r := solved(t, p, Options{Method: Ghadimi, Relaxation: 1})
	near(t, "penalty and factor", 1e-12, []float64{r.Parameters.Penalty, r.Parameters.Factor}, 12, 0.75)
}

func TestTheorem58Scaling(t *testing.T) {
	// Two rows at 60° are best at equal lengths, with condition (1 + ½)/(1 − ½).
	p := &Problem{Hessian: diagonal(1, 1), Linear: []float64{-3, -3},
		Inequalities: Constraints{dense([]float64{100, 0}, []float64{0.5, math.Sqrt(0.75)}), []float64{100, 1}}}
	near(t, "factor", 1e-5, []float64{solved(t, p, Options{Method: GhadimiScaled}).Parameters.Factor}, (math.Sqrt(3)-1)/(math.Sqrt(3)+1))

	p = independentRows(100)
	plain, scaled := solved(t, p, Options{Method: Ghadimi}), solved(t, p, Options{Method: GhadimiScaled})
	near(t, "x", 1e-6, scaled.X, plain.X...)
	if 5*scaled.Iterations > plain.Iterations {
		t.Errorf("%d iterations with scaling, %d without", scaled.Iterations, plain.Iterations)
	}
}

func TestFigure52AccelerationsBeatPlainADMM(t *testing.T) {
	p := independentRows(10)
	relaxed, fast := solved(t, p, Options{Method: Ghadimi}), solved(t, p, Options{Method: FastADMM})
	plain := solved(t, p, Options{Method: Ghadimi, Relaxation: 1})
	near(t, "x", 1e-6, fast.X, relaxed.X...)
	t.Logf("plain %d, fast %d, relaxed %d", plain.Iterations, fast.Iterations, relaxed.Iterations)
	if fast.Iterations >= plain.Iterations || relaxed.Iterations >= plain.Iterations {
		t.Error("no faster than plain ADMM")
	}
}

func TestEquation536(t *testing.T) {
	for _, method := range []Method{Auto, Ghadimi, GhadimiScaled, FastADMM, Raghunathan, Nguyen} {
		r := solved(t, slowExample(), Options{Method: method})
		near(t, string(method), 1e-6, r.X, -0.038701, -0.339989)
		if method == Ghadimi {
			near(t, "penalty", 1e-6, []float64{r.Parameters.Penalty}, 28.602446)
		}
	}
}

func TestRaghunathanEquation65(t *testing.T) {
	for _, c := range []struct {
		k1, step   float64
		iterations int
	}{{1, 1, 25}, {10, 1.980198, 1125}, {100, 1.999800, 91806}} {
		s := newSolver(t, scaledExample(c.k1, 1), Options{Method: Raghunathan, Tolerance: 1e-6})
		s.published.warm = true
		copy(s.published.u[1:], []float64{-3, -3}) // λ⁰ = (3, 3)
		r := s.Solve(t.Context())
		near(t, "x and step", 2e-6, append(slices.Clone(r.X), r.Parameters.Penalty), 0, 1, c.step)
		if r.Status != Solved || r.Iterations != c.iterations {
			t.Errorf("κ₁ = %v: %s after %d iterations, want %d", c.k1, r.Status, r.Iterations, c.iterations)
		}
		if r := solved(t, scaledExample(c.k1, 1), Options{}); r.Iterations > 25 {
			t.Errorf("κ₁ = %v: %d iterations after equilibration", c.k1, r.Iterations)
		}
	}
	r := solved(t, scaledExample(1, 10), Options{Method: Raghunathan})
	near(t, "x and step for κ₂ = 10", 1e-6, append(slices.Clone(r.X), r.Parameters.Penalty), 0, 0.1, 1.980198)
}

func TestRaghunathanTheorem4Step(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	p := &Problem{
		Hessian: gram(randomRows(random, 20, 16), 0.5), Linear: normals(random, 16),
		Equalities: Constraints{dense(randomRows(random, 2, 16)...), []float64{0.1, -0.1}}, Lower: slices.Repeat([]float64{-0.2}, 16),
	}
	// The step is optimal for the reduced Hessian alone; the angle between the
	// equalities and the active bounds moves the best one a little.
	sweep(t, p, Options{Method: Raghunathan}, 2, pulls...)
}

func TestRaghunathanEquation66(t *testing.T) {
	for _, method := range []Method{Raghunathan, Auto} {
		r := solve(t, infeasibleExample(), Options{Method: method, Tolerance: 1e-6})
		if r.Status != Infeasible || method == Raghunathan && r.Iterations != 44 {
			t.Fatalf("%s: %s after %d iterations", method, r.Status, r.Iterations)
		}
		s := r.Separation
		near(t, "points and distance", 1e-9, slices.Concat(s.Points[0], s.Points[1], []float64{s.Distance}), 3, 4, 2, 5, math.Sqrt2)
	}
}

func TestNguyenExample1(t *testing.T) {
	iterations := map[Method]int{}
	for _, method := range []Method{Auto, Nguyen, NguyenAdaptive} {
		r := solved(t, discExample(), Options{Method: method})
		near(t, string(method), 1e-6, slices.Concat(r.X, r.Multipliers.Ellipsoids), -0.832050, -0.554700, 2.605551)
		iterations[method] = r.Iterations
		switch method {
		case Nguyen:
			near(t, "penalty and factor", 1e-12, []float64{r.Parameters.Penalty, r.Parameters.Factor}, 1, math.Sqrt(0.5))
		case NguyenAdaptive:
			near(t, "penalty, which tends to the multiplier", 0.01, []float64{r.Parameters.Penalty}, 2.605551)
		}
	}
	if iterations[NguyenAdaptive] >= iterations[Nguyen] {
		t.Errorf("iterations: %v", iterations)
	}
}

func TestNguyenTheorem3Penalty(t *testing.T) {
	sweep(t, discExample(), Options{Method: Nguyen}, 1.5, pulls...)
	// Two discs on their own variables, so that L has full row rank.
	p := &Problem{
		Hessian: diagonal(1, 3, 9, 20), Linear: []float64{3, 2, -30, 1},
		Ellipsoids: []Ellipsoid{{Matrix: diagonal(1, 1, 0, 0)}, {diagonal(0, 0, 1, 1), []float64{0, 0, 0.2, 0}}},
	}
	sweep(t, p, Options{Method: Nguyen}, 1.5, pulls...)
	near(t, "algorithm 4", 1e-7, solved(t, p, Options{Method: NguyenAdaptive}).X, solved(t, p, Options{}).X...)
}
