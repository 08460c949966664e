package sdp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/starling-consensus/starling/internal/numeric/dense"
)

// Options tune Solve. The zero value is a good default.
type Options struct {
	// Tolerance bounds the duality gap, relative to max(1, |objective|), and
	// the relative infeasibility. Default 1e-7.
	Tolerance float64
	// Start is a guess at y. If it is strictly feasible, so is every iterate.
	Start []float64
	// Progress, if set, hears after each iteration what share of the way is done.
	Progress func(done float64)
}

// Solution is the best point found.
type Solution struct {
	Y         []float64
	Objective float64
	// Error is the largest of the measures that Tolerance bounds.
	Error      float64
	Iterations int
}

// ErrStalled says that the tolerance was not reached: the problem is
// infeasible, unbounded, or too ill-conditioned for float64.
var ErrStalled = errors.New("the semidefinite program did not converge")

const (
	maxIterations = 100
	patience      = 4 // iterations near the optimum without real progress, before giving up
	near          = 1e-4
)

// cone is one constraint S = C + A*(y) ⪰ 0 with its multiplier X ⪰ 0. The
// multipliers' own constraint is ΣA(X) = Cost.
type cone interface {
	order() int
	// begin sets S to its value at y if that is inside the cone, and X to mu·S⁻¹.
	begin(y []float64, mu float64) bool
	// beginCold sets X and S to multiples of the identity.
	beginCold(cost []float64)
	// measure updates the residual C + A*(y) − S, returns its relative size, and adds A(X) to ax.
	measure(y, ax []float64) float64
	// addSchur adds A(X A*(·) S⁻¹) to the lower triangle of h.
	addSchur(h dense.Matrix)
	// addTarget adds the cone's part of the right-hand side for X S = mu·I. If
	// correct, it allows for the second-order term of the last direction.
	addTarget(rhs []float64, mu float64, correct bool)
	// direct completes the direction and returns how far X and S can follow it.
	direct(dy []float64) (stepX, stepS float64)
	// gap returns ⟨X, S⟩ after the given steps.
	gap(stepX, stepS float64) float64
	// try reports whether the steps stay inside the cone; accept then takes them.
	try(stepX, stepS float64) bool
	accept(stepX, stepS float64)
}

type solver struct {
	cost, y, dy []float64
	cones       []cone
	order       float64
	schur       dense.Matrix
}

// Solve minimises p. With ErrStalled it still returns the best point found,
// whose Error tells how good it is.
func Solve(ctx context.Context, p *Problem, options Options) (Solution, error) {
	if err := p.check(); err != nil {
		return Solution{}, fmt.Errorf("semidefinite program: %w", err)
	}
	tolerance := cmp.Or(options.Tolerance, 1e-7)
	s := newSolver(p, options.Start)
	best, done := Solution{Y: slices.Clone(s.y), Error: math.Inf(1)}, 0.0
	for k, idle := 0, 0; k < maxIterations; k++ {
		if err := ctx.Err(); err != nil {
			return Solution{}, err
		}
		e := s.measure()
		if idle++; best.Error > near || e < 0.7*best.Error {
			idle = 0
		}
		if e < best.Error || best.Error > near && !notFinite(e) {
			best = Solution{Y: slices.Clone(s.y), Objective: floats.Dot(s.cost, s.y), Error: e, Iterations: k}
		}
		if options.Progress != nil {
			done = min(1, max(done, math.Log(best.Error)/math.Log(tolerance)))
			options.Progress(done)
		}
		if best.Error <= tolerance {
			return best, nil
		}
		if idle >= patience || !s.iterate() {
			break
		}
	}
	return best, fmt.Errorf("%w: error %.1e after %d iterations", ErrStalled, best.Error, best.Iterations)
}

func newSolver(p *Problem, start []float64) *solver {
	n := len(p.Cost)
	s := &solver{cost: p.Cost, y: make([]float64, n), dy: make([]float64, n), schur: dense.New(n, n)}
	for _, b := range p.Blocks {
		s.cones = append(s.cones, newMatrixCone(b))
	}
	if len(p.Inequalities) > 0 {
		s.cones = append(s.cones, newLinearCone(p.Inequalities))
	}
	for _, c := range s.cones {
		s.order += float64(c.order())
	}
	copy(s.y, start)
	if start == nil || !s.begin() {
		for _, c := range s.cones {
			c.beginCold(s.cost)
		}
	}
	return s
}

// begin starts from a strictly feasible y, with X = mu·S⁻¹. Too large a mu costs
// an iteration or two, too small a one many: so it is well above both the
// objective and the value at which A(X) would be as large as the costs.
func (s *solver) begin() bool {
	ax := make([]float64, len(s.y))
	for _, c := range s.cones {
		if !c.begin(s.y, 1) {
			return false
		}
		c.measure(s.y, ax)
	}
	mu := 30 * max(1, math.Abs(floats.Dot(s.cost, s.y))) / s.order
	if along := floats.Dot(s.cost, ax); along > 0 {
		mu = max(mu, 3*floats.Dot(s.cost, s.cost)/along)
	}
	return !slices.ContainsFunc(s.cones, func(c cone) bool { return !c.begin(s.y, mu) })
}

// measure returns the distance from optimality.
func (s *solver) measure() (worst float64) {
	residual := floats.ScaleTo(make([]float64, len(s.cost)), -1, s.cost)
	for _, c := range s.cones {
		worst = max(worst, c.measure(s.y, residual))
	}
	// The objective exceeds the multipliers' bound by ⟨X, S⟩ − residualᵀy.
	gap := s.gap(0, 0) + math.Abs(floats.Dot(residual, s.y))
	return max(worst, gap/max(1, math.Abs(floats.Dot(s.cost, s.y))), floats.Norm(residual, 2)/(1+floats.Norm(s.cost, 2)))
}

func (s *solver) gap(stepX, stepS float64) (sum float64) {
	for _, c := range s.cones {
		sum += c.gap(stepX, stepS)
	}
	return sum
}

func (s *solver) iterate() bool {
	if !s.factor() {
		return false
	}
	gap := s.gap(0, 0)
	stepX, stepS := s.direct(0, false)
	stepX, stepS = min(1, stepX), min(1, stepS)
	reach := min(stepX, stepS)
	centring := math.Pow(min(1, max(0, s.gap(stepX, stepS)/gap)), max(1, 3*reach*reach))
	stepX, stepS = s.direct(centring*gap/s.order, reach > 0.02)
	share := 0.9 + 0.09*min(1, stepX, stepS)
	stepX, stepS = min(1, share*stepX), min(1, share*stepS)
	// The step lengths are estimates; a factorisation has the last word.
	for ; max(stepX, stepS) > 1e-6; stepX, stepS = 0.8*stepX, 0.8*stepS {
		if !slices.ContainsFunc(s.cones, func(c cone) bool { return !c.try(stepX, stepS) }) {
			for _, c := range s.cones {
				c.accept(stepX, stepS)
			}
			floats.AddScaled(s.y, stepS, s.dy)
			return true
		}
	}
	return false
}

// factor forms and factors the Schur matrix. Near a degenerate optimum it is
// singular to working precision, and its diagonal is raised a little.
func (s *solver) factor() bool {
	for _, shift := range []float64{1e-14, 1e-11, 1e-8} {
		clear(s.schur.Data)
		for _, c := range s.cones {
			c.addSchur(s.schur)
		}
		for i := range s.y {
			row := s.schur.Row(i)
			row[i] = cmp.Or(row[i]*(1+shift), 1) // zero for a variable in no constraint
		}
		if dense.Cholesky(s.schur) {
			return true
		}
	}
	return false
}

func (s *solver) direct(mu float64, correct bool) (stepX, stepS float64) {
	floats.ScaleTo(s.dy, -1, s.cost)
	for _, c := range s.cones {
		c.addTarget(s.dy, mu, correct)
	}
	dense.Solve(s.dy, s.schur)
	stepX, stepS = math.Inf(1), math.Inf(1)
	for _, c := range s.cones {
		x, z := c.direct(s.dy)
		stepX, stepS = min(stepX, x), min(stepS, z)
	}
	return stepX, stepS
}
