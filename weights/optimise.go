package weights

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/numeric/sdp"
)

// Goal says what Optimise designs for.
type Goal int

const (
	// Condition minimises high/low for fixed masses (Proposition 4.3): the best
	// weights for heavy-ball, gradient and dual ascent. Some may be negative.
	// They are scaled so that low + high = 2, which with unit masses also makes
	// them Xiao and Boyd's fastest distributed linear averaging weights (FDLA)
	// for x ← x − L x.
	Condition Goal = iota

	// EdgeADMM minimises max(λₙ₋₁, −λ₁) over symmetric weights (Lemma 6.8), or
	// λₙ₋₁ alone on a bipartite graph, where λ₁ is always −1. As in the
	// thesis, λₙ₋₁ is bounded over the vectors orthogonal to 1, here and in the
	// next two goals; that keeps the program quasi-convex, but JointADMM is faster.
	EdgeADMM

	// VectorADMM minimises λₙ₋ₛ over the matrix weights of edge ADMM (Theorem
	// 6.5). The two ends of an edge may differ, so the design has Ends. One
	// optimum is a scalar times ΣQᵢ at each end, whatever the Hessians Qᵢ.
	VectorADMM

	// NodeADMM minimises λₙ₋₁ for node variables, as (6.24) does. The result is
	// the symmetric, non-negative matrix W with Edge off the diagonal and Self
	// on it, and Mass is D = diag(W 1). Theorem 6.4 takes the eigenvalues of
	// (2 W D⁻¹ W − D, D) for the iteration (6.28), and of (W D⁻¹ W, D) for
	// (6.30); the same W minimises both. [Design] derives them from (L, M).
	NodeADMM

	// Joint designs positive weights and masses together, for the fewest rounds
	// of Chebyshev's iteration or heavy-ball on M⁻¹L.
	Joint

	// JointADMM is Joint with each mass tied to the weighted degree, for edge ADMM.
	JointADMM
)

// Options are the optional inputs of Optimise.
type Options struct {
	// Mass fixes the masses for Condition; nil means 1. For a known diagonal
	// Hessian H, the iteration matrix L H calls for Mass = 1/H.
	Mass []float64
	// Progress, if set, hears now and then what share of the work is done.
	Progress func(done float64)
}

// ErrTooLarge says that a goal would take more than MaxSeconds on a graph.
var ErrTooLarge = errors.New("the graph is too large for this design")

// MaxSeconds is the largest estimate of [Goal.Seconds] that Optimise accepts.
// The joint designs, whose time grows only in proportion to the graph, are exempt.
const MaxSeconds = 300

// Seconds estimates the time that Optimise takes on one core of a current
// server. It depends on the size alone, so choices made by it are repeatable.
func (goal Goal) Seconds(nodes, edges int) float64 {
	n, m := float64(nodes), float64(edges)
	switch goal {
	case Condition:
		return programSeconds(n, m, 2)
	case EdgeADMM, NodeADMM:
		return 6 * programSeconds(n, m+n, 2)
	case VectorADMM:
		return 6 * (programSeconds(n, 3*m+n, 1) + 2e-4*m)
	case Joint, JointADMM:
		return jointSeconds(n, m)
	}
	return math.Inf(1)
}

// programSeconds is the measured time of 16 interior-point iterations: each forms
// and factorises the Schur matrix, and works on every block.
func programSeconds(order, variables, blocks float64) float64 {
	return 16 * (variables*variables*(7e-12*variables+4e-9*blocks) + blocks*order*order*(4e-10*order+2e-7))
}

// Optimise returns the design for goal on a connected graph. By the goal's own
// measure it is never worse than unit weights.
func Optimise(ctx context.Context, g *graph.Graph, goal Goal, options Options) (Design, error) {
	if goal < Condition || goal > JointADMM {
		return Design{}, fmt.Errorf("there is no goal %d", goal)
	}
	if parts := len(g.Components()); parts != 1 {
		return Design{}, fmt.Errorf("weights need a connected graph, but this one has %d parts", parts)
	}
	if seconds := goal.Seconds(g.Len(), len(g.Edges())); goal < Joint && seconds > MaxSeconds {
		return Design{}, fmt.Errorf("%w: %d nodes and %d edges would take about %.3g minutes; use joint or metropolis weights",
			ErrTooLarge, g.Len(), len(g.Edges()), seconds/60)
	}
	j := job{ctx: ctx, g: g, progress: options.Progress}
	if j.progress == nil {
		j.progress = func(float64) {}
	}
	d, err := j.design(goal, options.Mass)
	if err != nil {
		return Design{}, err
	}
	j.progress(1)
	return d, nil
}

// job is one call of Optimise.
type job struct {
	ctx      context.Context
	g        *graph.Graph
	progress func(done float64)
}

func (j job) design(goal Goal, mass []float64) (Design, error) {
	switch goal {
	case Condition:
		return j.condition(mass)
	case Joint, JointADMM:
		return j.joint(goal == JointADMM)
	}
	return j.admm(goal)
}

// part returns a job whose progress fills the stretch from one share to another.
func (j job) part(from, to float64) job {
	whole := j.progress
	j.progress = func(done float64) { whole(from + done*(to-from)) }
	return j
}

// solve minimises the last variable from a strictly feasible start. Every
// iterate is then feasible, so a stall close to the optimum is no failure.
func (j job) solve(p *sdp.Problem, start []float64, tolerance float64) ([]float64, error) {
	p.Cost = make([]float64, len(start))
	p.Cost[len(start)-1] = 1
	solution, err := sdp.Solve(j.ctx, p, sdp.Options{Start: start, Tolerance: tolerance, Progress: j.progress})
	const nearEnough = 1e-3 // a design this close to the best costs a run 0.05% more rounds
	if errors.Is(err, sdp.ErrStalled) && solution.Error < nearEnough {
		err = nil
	}
	return solution.Y, err
}

// rated is a design with its spectrum.
type rated struct {
	Design
	low, high float64
}

func rate(g *graph.Graph, d Design) (rated, error) {
	low, high, err := d.Spectrum(g)
	return rated{d, low, high}, err
}

func (r rated) condition() float64 { return r.high / r.low }

// centred scales the edges so that the spectrum's middle is 1, which makes
// x ← x − M⁻¹L x as fast as it can be.
func (r rated) centred() rated {
	factor := 2 / (r.low + r.high)
	r.Edge, r.low, r.high = scaled(r.Edge, factor), factor*r.low, factor*r.high
	return r
}

// remembered returns a design whose Spectrum need not be found again.
func (r rated) remembered(g *graph.Graph) Design {
	r.known = &rating{g, slices.Clone(r.Edge), slices.Clone(r.Mass), r.low, r.high}
	return r.Design
}

// best returns the design of least score. Later ones must win by more than
// rounding errors, so that a simple design which is optimal stays exact.
func best(score func(rated) float64, designs ...rated) rated {
	winner := designs[0]
	for _, r := range designs[1:] {
		if s := score(r); s+1e-12*math.Abs(s) < score(winner) {
			winner = r
		}
	}
	return winner
}

// better returns the better by score of a simple design and an optimised one.
func (j job) better(score func(rated) float64, simple, optimised Design) (rated, error) {
	first, err := rate(j.g, simple)
	if err != nil {
		return rated{}, err
	}
	second, err := rate(j.g, optimised)
	return best(score, first, second), err
}
