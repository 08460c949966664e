package qp

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/internal/numeric/small"
)

// planted is a problem built around a point that meets its optimality conditions.
type planted struct {
	Problem
	x      []float64
	random *rand.Rand
}

// multiplier returns a constraint's multiplier and slack. A degenerate problem
// has constraints with neither.
func (p *planted) multiplier(degenerate bool) (y, slack float64) {
	switch kind := p.random.IntN(4); {
	case kind == 0 && degenerate:
		return 0, 0
	case kind == 1:
		return 0.1 + p.random.ExpFloat64(), 0
	}
	return 0, 0.05 + 0.9*p.random.Float64()
}

// plant draws a problem whose Hessian is shift·I plus a part of any rank.
func plant(t *rapid.T, shift float64, degenerate bool) *planted {
	n := rapid.IntRange(1, 8).Draw(t, "variables")
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	p := &planted{x: normals(random, n), random: random}
	p.Hessian, p.Linear = gram(append(randomRows(random, random.IntN(n+1), n), make([]float64, n)), shift), make([]float64, n)
	p.Hessian.mul(p.Linear, p.x)
	setScaled(p.Linear, -1, p.Linear)
	equalities := randomRows(random, random.IntN(n/2+1), n)
	if degenerate && len(equalities) > 0 {
		equalities = append(equalities, equalities[0])
	}
	for _, row := range equalities {
		p.Equalities.Bound = append(p.Equalities.Bound, small.Dot(row, p.x))
		small.AddScaled(p.Linear, random.NormFloat64(), row)
	}
	inequalities := randomRows(random, random.IntN(n+2), n)
	for _, row := range inequalities {
		y, slack := p.multiplier(degenerate)
		p.Inequalities.Bound = append(p.Inequalities.Bound, small.Dot(row, p.x)+slack)
		small.AddScaled(p.Linear, -y, row)
	}
	p.Equalities.Matrix, p.Inequalities.Matrix = dense(equalities...), dense(inequalities...)
	p.Lower, p.Upper = slices.Repeat([]float64{-infinity}, n), slices.Repeat([]float64{infinity}, n)
	for j := range n {
		if y, slack := p.multiplier(degenerate); random.IntN(2) == 0 {
			p.Lower[j], p.Upper[j], p.Linear[j] = p.x[j]-slack, p.x[j]+2, p.Linear[j]+y
		}
	}
	for range rapid.IntRange(0, 3).Draw(t, "ellipsoids") {
		p.addEllipsoid(degenerate)
	}
	return p
}

func (p *planted) addEllipsoid(degenerate bool) {
	n := len(p.x)
	e := Ellipsoid{gram(randomRows(p.random, 1+p.random.IntN(n+1), n), 0), normals(p.random, n)}
	y, slack := p.multiplier(degenerate)
	for e.radius(p.x) < 0.3 {
		e.Offset = normals(p.random, n)
		e.Matrix = gram(randomRows(p.random, n, n), 0)
	}
	setScaled(e.Matrix.value, math.Pow((1-slack)/e.radius(p.x), 2), e.Matrix.value)
	shifted := slices.Clone(p.x)
	small.AddScaled(shifted, 1, e.Offset)
	for j := range n {
		p.Linear[j] -= y * e.Matrix.rowDot(j, shifted)
	}
	p.Ellipsoids = append(p.Ellipsoids, e)
}

func TestFindsPlantedSolutionToRounding(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := plant(t, 1, rapid.Bool().Draw(t, "degenerate"))
		near(t, "x", 1e-10, solved(t, &p.Problem, Options{Tolerance: 1e-12}).X, p.x...)
	})
}

func TestFindsPlantedOptimumOfSemidefiniteProblem(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := plant(t, 0, true)
		r := solved(t, &p.Problem, Options{})
		near(t, "objective and violation", 1e-7, []float64{r.Objective, p.Violation(r.X)}, p.Objective(p.x), 0)
	})
}

// A proximal step: the linear term closes in on the planted one.
func TestWarmStartsReachPlantedSolution(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := plant(t, 1, rapid.Bool().Draw(t, "degenerate"))
		s := newSolver(t, &p.Problem, Options{Tolerance: 1e-12})
		var r *Result
		for _, noise := range []float64{10, 3, 1, 0.1, 1e-2, 1e-4, 1e-7, 1e-10, 0} {
			linear := slices.Clone(p.Linear)
			small.AddScaled(linear, noise, normals(p.random, len(linear)))
			must(t, s.SetLinear(linear))
			if r = s.Solve(context.Background()); r.Status != Solved {
				t.Fatalf("noise %v: %s with residuals %+v", noise, r.Status, r.Residuals)
			}
		}
		near(t, "x", 1e-10, r.X, p.x...)
	})
}

// The planted point minimises the Lagrangian, so no feasible point lies further
// down the cost's gradient.
func TestCutBelowTheOptimumIsInfeasible(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := plant(t, 0, true)
		gradient := make([]float64, len(p.x))
		p.Hessian.mul(gradient, p.x)
		if small.AddScaled(gradient, 1, p.Linear); small.Norm(gradient) < 1e-3 {
			t.Skip("no constraint is active")
		}
		depth := rapid.SampledFrom([]float64{10, 0.1, 1e-4}).Draw(t, "depth")
		p.Inequalities.Matrix = dense(append(p.Inequalities.Matrix.Rows(), gradient)...)
		p.Inequalities.Bound = append(p.Inequalities.Bound, small.Dot(gradient, p.x)-depth)
		r := solve(t, &p.Problem, Options{})
		if r.Status != Infeasible || r.Separation == nil || !(r.Separation.Distance > 0) {
			t.Fatalf("%s after %d iterations, with separation %+v", r.Status, r.Iterations, r.Separation)
		}
	})
}

func TestPlantedRayIsUnbounded(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(2, 12).Draw(t, "variables")
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		x, ray := normals(random, n), normals(random, n)
		// rows returns rows whose product with the ray is slope.
		rows := func(count int, slope float64) [][]float64 {
			all := randomRows(random, count, n)
			for _, row := range all {
				small.AddScaled(row, (slope-small.Dot(row, ray))/small.Dot(ray, ray), ray)
			}
			return all
		}
		through := func(rows [][]float64) Constraints {
			c := Constraints{Matrix: dense(rows...), Bound: make([]float64, len(rows))}
			c.Matrix.mul(c.Bound, x)
			return c
		}
		p := &Problem{
			Hessian: gram(append(rows(random.IntN(n), 0), make([]float64, n)), 0), Linear: rows(1, -1)[0],
			Equalities: through(rows(random.IntN(n-1), 0)), Inequalities: through(append(rows(random.IntN(n), -1), rows(random.IntN(3), 0)...)),
		}
		r := solve(t, p, Options{})
		if r.Status != Unbounded {
			t.Fatalf("%s after %d iterations", r.Status, r.Iterations)
		}
		far := slices.Clone(r.X)
		if small.AddScaled(far, 1e3, r.Direction); p.Violation(far) > 1e-4 || p.Objective(far) >= p.Objective(r.X) {
			t.Errorf("along the direction, violation %v and objective %v", p.Violation(far), p.Objective(far))
		}
	})
}
