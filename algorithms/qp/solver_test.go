package qp

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

func TestBadProblemsAndOptionsNameTheirField(t *testing.T) {
	unit := diagonal(1, 1)
	for _, c := range []struct {
		want    string
		problem Problem
		options Options
	}{
		{want: "hessian: the problem has no variables"},
		{want: "hessian: is 1×2", problem: Problem{Hessian: dense([]float64{1, 2})}},
		{want: "hessian: is not symmetric", problem: Problem{Hessian: dense([]float64{2, 1}, []float64{0, 2})}},
		{want: "hessian: is not positive semidefinite", problem: Problem{Hessian: dense([]float64{1, 2}, []float64{2, 1})}},
		{want: "hessian: is not positive semidefinite", problem: Problem{Hessian: diagonal(-1)}},
		{want: "hessian: is not positive semidefinite", problem: Problem{Hessian: dense([]float64{0, 1}, []float64{1, 0})}},
		{want: "linear: has 1 numbers but needs 2", problem: Problem{Hessian: unit, Linear: []float64{1}}},
		{want: "linear: number 2 is NaN", problem: Problem{Linear: []float64{1, nan}}},
		{want: "lower: number 1 is +Inf", problem: Problem{Lower: []float64{infinity}}},
		{want: "equalities.bound: has 0 numbers", problem: Problem{Equalities: Constraints{Matrix: unit}}},
		{want: "inequalities.matrix: has 1 columns", problem: Problem{Hessian: unit, Inequalities: Constraints{diagonal(1), []float64{1}}}},
		{want: "ellipsoids[1].matrix: is not positive", problem: Problem{Ellipsoids: []Ellipsoid{{Matrix: unit}, {Matrix: diagonal(1, -1)}}}},
		{"method: \"osqp\" is not one of auto, ridge", *discExample(), Options{Method: "osqp"}},
		{"method: ghadimi takes no ellipsoids; for a problem of this form use auto, nguyen, nguyen-adaptive", *discExample(), Options{Method: Ghadimi}},
		{"method: ghadimi needs a hessian that is positive definite", Problem{Lower: []float64{0}}, Options{Method: Ghadimi}},
		{"relaxation: is 2.5", *discExample(), Options{Relaxation: 2.5}},
		{"ridge: is 3; it must be below", Problem{Hessian: unit}, Options{Method: Ridge, Ridge: 3}},
	} {
		_, err := NewSolver(&c.problem, c.options)
		if field, ok := errors.AsType[*FieldError](err); !ok || !strings.HasPrefix(field.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestSlightlyIndefiniteHessianIsAcceptedWithAWarning(t *testing.T) {
	for off, wantWarning := range map[float64]bool{1: false, 1 + 1e-5: true} { // eigenvalues 1 ± off
		p := &Problem{Hessian: dense([]float64{1, off}, []float64{off, 1}), Linear: []float64{-1, 0}, Lower: []float64{0, 0}}
		s := newSolver(t, p, Options{})
		near(t, "x", 1e-9, s.Solve(t.Context()).X, 1, 0)
		if (s.Warning() != "") != wantWarning {
			t.Errorf("off-diagonal %v: warning %q", off, s.Warning())
		}
	}
}

func TestEdgeCasesAreSolved(t *testing.T) {
	row := func(a, b float64) []float64 { return []float64{a, b} }
	for name, c := range map[string]struct {
		problem Problem
		x       []float64
	}{
		"no constraints": {Problem{Hessian: diagonal(2, 4), Linear: row(-2, 8)}, row(1, -2)},
		"linear program": {Problem{Linear: row(-3, -5), Lower: row(0, 0),
			Inequalities: Constraints{dense(row(1, 0), row(0, 2), row(3, 2)), []float64{4, 12, 18}}}, row(2, 6)},
		"redundant equalities": {Problem{Hessian: diagonal(1, 1), Equalities: Constraints{dense(row(1, 1), row(2, 2), row(1, 1)), []float64{2, 4, 2}}}, row(1, 1)},
		"opposite rows":        {Problem{Hessian: diagonal(1, 1), Inequalities: Constraints{dense(row(1, 1), row(-1, -1), row(-1, -1)), []float64{2, -2, -2}}}, row(1, 1)},
		"empty row, rounded":   {Problem{Hessian: diagonal(1, 1), Inequalities: Constraints{dense(row(0, 0)), []float64{-2.8e-17}}}, row(0, 0)},
		"row switched off":     {Problem{Hessian: diagonal(1, 1), Linear: row(-1, 0), Inequalities: Constraints{dense(row(1, 0)), []float64{infinity}}}, row(1, 0)},
		"fixed variables":      {Problem{Linear: row(1, -1), Lower: row(3, 4), Upper: row(3, 4)}, row(3, 4)},
		"linear over a disc":   {Problem{Linear: row(3, 4), Ellipsoids: []Ellipsoid{{diagonal(1, 1), row(-1, 0)}}}, row(0.4, -0.8)},
		"ellipsoid of zeros":   {Problem{Hessian: diagonal(1, 1), Linear: row(5, 0), Ellipsoids: []Ellipsoid{{Matrix: diagonal(0, 0)}}}, row(-5, 0)},
		"tiny cost":            {Problem{Hessian: diagonal(1e-12, 1e-12), Linear: row(-3e-12, 3e-12), Lower: row(0, 0)}, row(3, 0)},
		"far, not unbounded":   {Problem{Hessian: diagonal(1, 1e-12), Linear: row(0, -1), Lower: row(0, 0)}, row(0, 1e12)},
		"far, not infeasible":  {Problem{Hessian: diagonal(1, 1), Inequalities: Constraints{dense(row(-1e-9, 0)), []float64{-1}}}, row(1e9, 0)},
	} {
		t.Run(name, func(t *testing.T) { near(t, "x", 1e-9, solved(t, &c.problem, Options{}).X, c.x...) })
	}
}

func TestMultipliersHaveTheDocumentedSigns(t *testing.T) {
	p := &Problem{
		Hessian: diagonal(1, 1, 1, 1), Linear: []float64{2, -5, 7, 0},
		Lower: []float64{0, -9, -9, -9}, Upper: []float64{9, 2, 9, 9},
		Inequalities: Constraints{dense([]float64{0, 0, 10, 0}, []float64{0, 0, -10, 0}), []float64{50, 10}},
		Equalities:   Constraints{dense([]float64{0, 0, 0, 100}), []float64{400}},
	}
	m := solved(t, p, Options{}).Multipliers
	near(t, "multipliers", 1e-12, slices.Concat(m.Bounds, m.Inequalities, m.Equalities), -2, 3, 0, 0, 0, 0.6, -0.04)
}

func TestSeparationNamesTheSetsInConflict(t *testing.T) {
	row := func(a, b float64) []float64 { return []float64{a, b} }
	disc := func(x float64) Ellipsoid { return Ellipsoid{diagonal(1, 1), row(-x, 0)} }
	for want, c := range map[string]struct {
		problem  Problem
		distance float64
	}{
		"the lower bounds, the upper bounds": {Problem{Lower: row(3, 4), Upper: row(0, 0)}, 5},
		"ellipsoid 1, ellipsoid 2":           {Problem{Ellipsoids: []Ellipsoid{disc(0), disc(5)}}, 3},
		"ellipsoid 1, the bounds":            {Problem{Ellipsoids: []Ellipsoid{disc(0)}, Lower: row(3, 4)}, 4},
		"equality 1, equality 2":             {Problem{Equalities: Constraints{dense(row(3, 4), row(3, 4)), row(0, 10)}}, 2},
		"inequality 1, inequality 2":         {Problem{Inequalities: Constraints{dense(row(1, 0), row(-1, 0)), row(0, -1)}}, 1},
		"the equalities, the inequalities": {Problem{
			Equalities: Constraints{dense(row(1, 1)), []float64{2}}, Inequalities: Constraints{diagonal(1, 1), row(0, 0)}}, math.Sqrt2},
		"the inequalities, its right-hand side, as the row is all zeros": {Problem{Inequalities: Constraints{dense(row(0, 0)), []float64{-2}}}, 2},
		// The cost falls along the second variable, but there is nowhere to start from.
		"the inequalities, the bounds": {Problem{Linear: row(0, -1), Lower: row(1, 0), Inequalities: Constraints{dense(row(1, 0)), []float64{0}}}, 1},
	} {
		r := solve(t, &c.problem, Options{})
		if r.Status != Infeasible || r.Separation == nil || strings.Join(r.Separation.Sets[:], ", ") != want {
			t.Errorf("%s: %s with %+v", want, r.Status, r.Separation)
			continue
		}
		near(t, want, 1e-8, []float64{r.Separation.Distance}, c.distance)
	}
}

func TestPublishedMethodsWithNoTestOfTheirOwnReportInfeasibility(t *testing.T) {
	p := &Problem{Hessian: diagonal(1), Lower: []float64{1}, Inequalities: Constraints{diagonal(1), []float64{0}}}
	for _, method := range []Method{Ghadimi, FastADMM, Nguyen} {
		if r := solve(t, p, Options{Method: method}); r.Status != Infeasible {
			t.Errorf("%s: %s", method, r.Status)
		}
	}
}

func TestRecessionFindsARayBesideCurvatureAndEllipsoids(t *testing.T) {
	p := &Problem{
		Hessian: diagonal(1, 0, 0, 0), Linear: []float64{-9, -9, 1, -9}, Ellipsoids: []Ellipsoid{{Matrix: diagonal(0, 1, 0, 0)}},
		Inequalities: Constraints{dense([]float64{0, 0, 0, -1}, []float64{0, 0, 0, 1}), []float64{infinity, 3}},
	}
	s := newSolver(t, p, Options{})
	s.auto.loadLinear(s.problem)
	if status := s.auto.certifyByLP(t.Context()); status != Unbounded {
		t.Errorf("status %q", status)
	}
	r := s.Solve(t.Context())
	if r.Status != Unbounded || small.Dot(r.Direction, p.Linear) >= 0 || p.Violation(r.X) > 1e-9 {
		t.Fatalf("%s from %v along %v", r.Status, r.X, r.Direction)
	}
	near(t, "direction", 1e-9, r.Direction[:2], 0, 0)
}

func TestSolverFollowsItsVectors(t *testing.T) {
	for _, method := range []Method{Auto, Raghunathan} {
		s := newSolver(t, scaledExample(1, 1), Options{Method: method})
		expect := func(status Status, x ...float64) {
			t.Helper()
			r := s.Solve(t.Context())
			if near(t, "x", 1e-7, r.X, x...); r.Status != status {
				t.Errorf("%s: %s, want %s", method, r.Status, status)
			}
		}
		expect(Solved, 0, 1)
		must(t, s.SetLinear([]float64{0, 0}))
		expect(Solved, 0.5, 0.5)
		must(t, s.SetBounds(nil, []float64{0.25, infinity}))
		expect(Solved, 0.25, 0.75)
		must(t, s.SetRightHandSides([]float64{-1}, nil))
		expect(Infeasible)
		must(t, s.SetBounds([]float64{-infinity, -0.25}, nil))
		expect(Solved, -0.75, -0.25)
		if s.SetLinear([]float64{1}) == nil || s.SetLinear([]float64{1, nan}) == nil || s.SetBounds([]float64{5, 5}, []float64{1}) == nil {
			t.Error("accepted a bad vector")
		}
		expect(Solved, -0.75, -0.25)
	}
}

func TestRightActiveSetNeedsNoIterationOrFactorisation(t *testing.T) {
	s := newSolver(t, slowExample(), Options{})
	s.Solve(t.Context())
	must(t, s.SetLinear([]float64{0.1, 0.1}))
	if r := s.Solve(t.Context()); r.Status != Solved || r.Iterations != 0 || r.PolishSteps != 0 {
		t.Errorf("%s after %d iterations and %d polish steps", r.Status, r.Iterations, r.PolishSteps)
	}
}

// convexFit is the convex sequence nearest to a concave one. Its active rows,
// second differences, are too badly conditioned for ADMM.
func convexFit(n int) *Problem {
	p := &Problem{Hessian: diagonal(slices.Repeat([]float64{1}, n)...)}
	var entries []Entry
	for i := range n {
		if p.Linear = append(p.Linear, -math.Sin(math.Pi*float64(i)/float64(n-1))); i+2 < n {
			entries = append(entries, Entry{i, i, -1}, Entry{i, i + 1, 2}, Entry{i, i + 2, -1})
		}
	}
	p.Inequalities = Constraints{NewMatrix(n-2, n, entries), make([]float64, n-2)}
	return p
}

func TestBadlyConditionedProblemIsNotSolvedWrongly(t *testing.T) {
	const n = 2000
	r := solved(t, convexFit(n), Options{Tolerance: 1e-6})
	mean := 1 / math.Tan(math.Pi/(2*(n-1))) / n
	near(t, "x", 1e-5, []float64{r.X[0], r.X[n/2], r.X[n-1]}, mean, mean, mean)
	if r.InteriorIterations == 0 {
		t.Error("the problem no longer reaches the interior-point method")
	}
}

func TestSolvingAgainAllocatesNothingAndRepeats(t *testing.T) {
	for _, c := range []struct {
		problem *Problem
		method  Method
	}{
		{discExample(), Auto}, {convexFit(600), Auto}, {ridgeProblem(1), Ridge}, {independentRows(1), GhadimiScaled},
		{independentRows(1), FastADMM}, {scaledExample(10, 1), Raghunathan}, {discExample(), NguyenAdaptive},
	} {
		s, ctx := newSolver(t, c.problem, Options{Method: c.method}), t.Context()
		other := slices.Clone(c.problem.Linear)
		setScaled(other, -2, other)
		first := slices.Clone(s.Solve(ctx).X)
		var r *Result
		allocations := testing.AllocsPerRun(2, func() {
			err := errors.Join(s.SetLinear(other), s.SetBounds(c.problem.Lower, nil))
			s.Solve(ctx)
			s.Reset()
			if errors.Join(err, s.SetLinear(c.problem.Linear)) == nil {
				r = s.Solve(ctx)
			}
		})
		if allocations != 0 || !slices.Equal(r.X, first) {
			t.Errorf("%s: %v allocations; the same answer after Reset: %v", c.method, allocations, slices.Equal(r.X, first))
		}
	}
}

func TestLimitsAndTrace(t *testing.T) {
	for _, method := range []Method{Auto, Ghadimi} {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if r := newSolver(t, convexFit(200), Options{Method: method}).Solve(ctx); r.Status != Interrupted {
			t.Errorf("%s: %s after cancelling", method, r.Status)
		}
		traced := 0
		r := solve(t, convexFit(200), Options{Method: method, MaxIterations: 7, Trace: func(i Iteration) { traced += i.Number }})
		if r.Status != MaxIterations || r.Iterations != 7 || traced != 28 {
			t.Errorf("%s: %s after %d iterations, whose numbers add up to %d", method, r.Status, r.Iterations, traced)
		}
	}
}

// An agent's step: a small problem whose linear term moves a little each round.
func BenchmarkSolveAgain(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	p := &Problem{Hessian: gram(randomRows(random, 8, 8), 1), Linear: normals(random, 8), Lower: make([]float64, 8)}
	withBall := *p
	withBall.Ellipsoids = []Ellipsoid{{Matrix: gram(randomRows(random, 8, 8), 1000)}}
	for name, p := range map[string]*Problem{"bounds": p, "ellipsoid": &withBall} {
		b.Run(name, func(b *testing.B) {
			s, linear := newSolver(b, p, Options{Tolerance: 1e-12}), slices.Clone(p.Linear)
			b.ReportAllocs()
			for k := 0; b.Loop(); k++ {
				linear[k%8] = p.Linear[k%8] + 0.01*scatter(k)
				if s.SetLinear(linear) != nil || s.Solve(context.Background()).Status != Solved {
					b.Fatal("not solved")
				}
			}
		})
	}
}
