package qp

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// degenerateLP returns a sparse linear program with its optimal value. Its entries span eight decades, its
// optimal vertex has far fewer positive variables than rows, and its right-hand sides are rounded to some digits.
func degenerateLP(random *rand.Rand, rows, columns, digits int) (*Problem, float64) {
	size := func(low, high float64) float64 { return roundedTo(math.Pow(10, low+(high-low)*random.Float64()), 2) }
	signed := func(low, high float64) float64 { return math.Copysign(size(low, high), random.NormFloat64()) }
	p, x := &Problem{Linear: make([]float64, columns), Lower: make([]float64, columns)}, make([]float64, columns)
	var entries []Entry
	for j := range columns {
		for range 4 {
			entries = append(entries, Entry{random.IntN(rows), j, signed(-4, 4)})
		}
		if random.IntN(2*columns) < rows {
			x[j] = size(-2, 4)
		} else {
			p.Linear[j] = size(-2, 2)
		}
	}
	p.Equalities = Constraints{NewMatrix(rows, columns, entries), make([]float64, rows)}
	y := make([]float64, rows)
	for i := range y {
		y[i], p.Equalities.Bound[i] = signed(-2, 2), roundedTo(p.Equalities.Matrix.rowDot(i, x), digits)
	}
	p.Equalities.Matrix.addTransposed(p.Linear, y)
	return p, p.Objective(x)
}

func TestBadlyScaledDegenerateLinearProgramsAreSolved(t *testing.T) {
	widened := 0
	for seed := range 12 {
		rows, digits := []int{30, 30, 60}[seed%3], []int{17, 11}[seed%2]
		p, want := degenerateLP(rand.New(rand.NewPCG(uint64(seed), 0)), rows, rows*5/4, digits)
		r := refined(t, p, Options{MaxIterations: 2000})
		if r.Status != Solved || math.Abs(r.Objective-want) > 1e-7*math.Abs(want) {
			t.Errorf("seed %d: %s with objective %v, want %v", seed, r.Status, r.Objective, want)
		}
		if r.Widening > 0 {
			widened++
		}
		for i, b := range p.Equalities.Bound {
			if value, terms := p.Equalities.Matrix.rowTerms(i, r.X); math.Abs(value-b) > DefaultTolerance*(1+math.Abs(b))+rounding*terms {
				t.Errorf("seed %d: row %d is %v, want %v", seed, i, value, b)
			}
		}
	}
	if widened == 0 {
		t.Error("no problem needs its rows widened any longer")
	}
}

func TestWideningDoesNotExcuseAConflictAboveTheTolerance(t *testing.T) {
	for gap, want := range map[float64]Status{1e-12: Solved, 1e-7: Infeasible} {
		p := &Problem{Linear: []float64{1, 2}, Upper: []float64{1, 1}, Equalities: Constraints{dense([]float64{1, 1}), []float64{2 + gap}}}
		if r := refined(t, p, Options{}); r.Status != want {
			t.Errorf("short by %v: %s, want %s", gap, r.Status, want)
		}
	}
}

// Each optimum is far away, along a direction that is flat or blocked to twelve digits.
func TestNearlyFlatOrNearlyParallelIsNeitherUnboundedNorInfeasible(t *testing.T) {
	const hair = 0x1p-40
	for name, c := range map[string]struct {
		problem Problem
		x       []float64
	}{
		"flat":     {Problem{Hessian: dense([]float64{1, 1}, []float64{1, 1 + hair}), Linear: []float64{0, -1}, Lower: []float64{-infinity, 0}}, []float64{-1 / hair, 1 / hair}},
		"parallel": {Problem{Hessian: diagonal(1, 1), Inequalities: Constraints{dense([]float64{1, 1}, []float64{-1, -1 - hair}), []float64{0, -0x1p-20}}}, []float64{-0x1p20, 0x1p20}},
	} {
		r := refined(t, &c.problem, Options{})
		if near(t, name, 1e-8, r.X, c.x...); r.Status != Solved {
			t.Errorf("%s: %s", name, r.Status)
		}
	}
}

// The least of qᵀx over Σ dⱼ(xⱼ − cⱼ)² ≤ 1 is at xⱼ = cⱼ − qⱼ/dⱼ/√Σ(qⱼ²/dⱼ).
func TestErrorBoundHoldsOnEllipsoids(t *testing.T) {
	random, bounded := rand.New(rand.NewPCG(1, 0)), 0
	const problems = 100
	for k := range problems {
		n := 1 + random.IntN(5)
		q, d, offset := normals(random, n), make([]float64, n), normals(random, n)
		wide := func(v float64) *big.Float { return new(big.Float).SetPrec(200).SetFloat64(v) }
		sum := wide(0)
		for j := range n {
			d[j], offset[j] = math.Pow(10, 8*random.Float64()-4), offset[j]*math.Pow(10, 6*random.Float64())
			term := wide(q[j])
			sum.Add(sum, term.Mul(term, term).Quo(term, wide(d[j])))
		}
		r := refined(t, &Problem{Linear: q, Ellipsoids: []Ellipsoid{{diagonal(d...), offset}}}, Options{})
		sum.Sqrt(sum)
		for j, x := range r.X {
			off := wide(q[j])
			if miss, _ := off.Quo(off, wide(d[j])).Quo(off, sum).Add(off, wide(offset[j])).Add(off, wide(x)).Float64(); r.Status != Solved || math.Abs(miss) > r.ErrorBound {
				t.Errorf("problem %d: %s, with x[%d] off by %.1e and the bound %.1e", k, r.Status, j, miss, r.ErrorBound)
			}
		}
		if r.ErrorBound < 1e-4 {
			bounded++
		}
	}
	if bounded < problems*9/10 {
		t.Errorf("only %d of %d answers have a useful bound", bounded, problems)
	}
}

func TestRefineBoundsWhatItDoesNotReplace(t *testing.T) {
	p := slowExample()
	optimum := slices.Clone(refined(t, p, Options{}).X)
	for _, options := range []Options{{MaxIterations: 3}, {Method: Ghadimi, MaxIterations: 20}, {Method: Ghadimi, Tolerance: 1e-4}} {
		s := newSolver(t, p, options)
		before := *s.Solve(t.Context())
		before.X = slices.Clone(before.X)
		r, off := s.Refine(t.Context()), slices.Clone(optimum)
		small.AddScaled(off, -1, r.X)
		if r.Status != before.Status || !slices.Equal(r.X, before.X) || !(largest(off) <= r.ErrorBound && r.ErrorBound < largest(off)+1e-10) {
			t.Errorf("%+v: %s became %s, with the error %v and the bound %v", options, before.Status, r.Status, largest(off), r.ErrorBound)
		}
	}
}

// Small residuals let a published method stop far from the optimum (1, 1).
func TestRefineMendsAPublishedAnswerThatIsFarOff(t *testing.T) {
	const hair = 0x1p-32
	p := &Problem{Hessian: diagonal(1, hair), Linear: []float64{-1, -hair}, Lower: []float64{0, 0}}
	s := newSolver(t, p, Options{Method: Ghadimi, Penalty: 1})
	if r := s.Solve(t.Context()); r.Status != Solved || r.X[1] > 0.5 {
		t.Fatalf("the method no longer stops early: %s at %v", r.Status, r.X)
	}
	near(t, "x", 1e-14, s.Refine(t.Context()).X, 1, 1)
}

func TestALargeCurvatureDoesNotHideANegativeOne(t *testing.T) {
	s := newSolver(t, &Problem{Hessian: diagonal(1e12, -1), Lower: []float64{-1, -1}, Upper: []float64{1, 1}}, Options{})
	s.Solve(t.Context())
	if r := s.Refine(t.Context()); s.Warning() == "" || r.ErrorBound < infinity || r.Exact {
		t.Errorf("the saddle point %v has the bound %v, and the warning %q", r.X, r.ErrorBound, s.Warning())
	}
}

func TestAHessianThatIsNotQuiteSymmetricStandsForItsSymmetricPart(t *testing.T) {
	const skew, hair = 0x1p-32, 0x1p-20
	p := &Problem{Hessian: dense([]float64{1, 1 + skew}, []float64{1 - skew, 1 + hair}), Linear: []float64{-2, -2 - hair}}
	near(t, "x", 1e-12, refined(t, p, Options{}).X, 1, 1)
}

func TestHugeBoundsMeanNone(t *testing.T) {
	const most = math.MaxFloat64
	p := &Problem{Linear: []float64{-1, 1}, Lower: []float64{-most, 0}, Upper: []float64{1e30, most}, Inequalities: Constraints{dense([]float64{4, 4}), []float64{most}}}
	s := newSolver(t, p, Options{})
	if r := s.Solve(t.Context()); r.Status != Unbounded || !math.IsNaN(r.Objective) {
		t.Errorf("%s with objective %v", r.Status, r.Objective)
	}
	must(t, s.SetRightHandSides(nil, []float64{8}))
	must(t, s.SetBounds([]float64{-most, 0}, []float64{most, most}))
	near(t, "x", 1e-12, s.Solve(t.Context()).X, 2, 0)
}

func TestConflictIsInfeasibleAndIrreducible(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := plant(t, 0, false)
		gradient := make([]float64, len(p.x))
		p.Hessian.mul(gradient, p.x)
		if small.AddScaled(gradient, 1, p.Linear); small.Norm(gradient) < 1e-3 {
			t.Skip("no constraint is active")
		}
		p.Inequalities.Matrix = dense(append(p.Inequalities.Matrix.Rows(), gradient)...)
		p.Inequalities.Bound = append(p.Inequalities.Bound, small.Dot(gradient, p.x)-1)
		conflict, finder := p.Conflict(t.Context()), conflictFinder{Problem: p.complete()}
		if r := solve(t, finder.subproblem(conflict), Options{}); r.Status != Infeasible {
			t.Fatalf("%v is %s", conflict, r.Status)
		}
		for k := range conflict {
			if r := solve(t, finder.subproblem(slices.Delete(slices.Clone(conflict), k, k+1)), Options{}); r.Status == Infeasible {
				t.Fatalf("%v is infeasible without %v", conflict, conflict[k])
			}
		}
	})
}

func TestStartingFromASolutionNeedsNoIteration(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := plant(t, 1, false)
		first, s := solved(t, &p.Problem, Options{}), newSolver(t, &p.Problem, Options{})
		if s.Start(append(slices.Clone(first.X), 0), Multipliers{}) == nil {
			t.Error("accepted a start of the wrong length")
		}
		must(t, s.Start(first.X, first.Multipliers))
		r := s.Solve(t.Context())
		if near(t, "x", 1e-9, r.X, p.x...); r.Status != Solved || r.Iterations != 0 {
			t.Errorf("%s after %d iterations", r.Status, r.Iterations)
		}
	})
}
