package mpc

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/starling-consensus/starling/algorithms/qp"
)

// Obstacle is the earliest bound on a predicted state that cannot be met, given all those before it.
type Obstacle struct {
	State int     `json:"state"` // from 1
	Side  string  `json:"side"`  // lower or upper
	Bound float64 `json:"bound"`
	Step  int     `json:"step"` // of the closed loop, at which the bound would be broken; the start is step 0
	// Nearest is the closest that the state can come to the bound at that step.
	Nearest float64 `json:"nearest"`
}

// stateBound is one end of one predicted state's interval in the sparse problem.
type stateBound struct {
	variable int
	upper    bool
}

// Explain says why no plan exists from the state that the closed loop has reached after
// so many steps. The Obstacle is nil unless a bound on a state is to blame.
func (p *Plant) Explain(ctx context.Context, state []float64, steps int) (string, *Obstacle) {
	f := p.sparse()
	f.update(state)
	states, inputs := p.B.Dims()
	first := p.horizon * inputs
	var bounds []stateBound
	for j := first; j < len(f.Lower); j++ {
		if !math.IsInf(f.Lower[j], 0) {
			bounds = append(bounds, stateBound{j, false})
		}
		if !math.IsInf(f.Upper[j], 0) {
			bounds = append(bounds, stateBound{j, true})
		}
	}
	infeasible := func(kept int) bool {
		r := solveWithin(ctx, f.Problem, first, bounds[:kept], nil)
		return r != nil && r.Status == qp.Infeasible
	}
	if infeasible(0) {
		return "no input lies within bounds.input and all of input_ellipsoids", nil
	}
	unknown := fmt.Sprintf("at step %d no inputs keep the states within their bounds over the horizon", steps)
	k := sort.Search(len(bounds), func(k int) bool { return infeasible(k + 1) })
	if k == len(bounds) {
		return unknown, nil
	}
	b := bounds[k]
	ahead, i := (b.variable-first)/states+1, (b.variable-first)%states
	o := &Obstacle{State: i + 1, Side: "lower", Bound: f.Lower[b.variable], Step: steps + ahead}
	towards, best := make([]float64, len(f.Lower)), "at most"
	if towards[b.variable] = -1; b.upper {
		o.Side, o.Bound, towards[b.variable], best = "upper", f.Upper[b.variable], 1, "at least"
	}
	r := solveWithin(ctx, f.Problem, first, bounds[:k], towards)
	if r == nil || r.Status != qp.Solved {
		return unknown, nil
	}
	o.Nearest = r.X[b.variable]

	from, verb := fmt.Sprintf("%.6g", state[i]), "get from %s to"
	if steps > 0 {
		from += fmt.Sprintf(" at step %d", steps)
	}
	if (o.Bound-state[i])*towards[b.variable] >= 0 {
		verb = "be kept, from %s, within"
	}
	others := ""
	if k > 0 && !infeasibleAlone(ctx, f.Problem, first, b) {
		others = " that meet the other bounds until then"
	}
	return fmt.Sprintf("state %d cannot %s its %s bound of %.10g in step %d: with any inputs%s it is %s %.10g there",
		o.State, fmt.Sprintf(verb, from), o.Side, o.Bound, o.Step, others, best, o.Nearest), o
}

func infeasibleAlone(ctx context.Context, p *qp.Problem, first int, b stateBound) bool {
	r := solveWithin(ctx, p, first, []stateBound{b}, nil)
	return r != nil && r.Status == qp.Infeasible
}

// solveWithin minimises a linear cost over the sparse problem, whose states begin at the
// variable first, with only some of their bounds. It ends the horizon at the last of them.
func solveWithin(ctx context.Context, full *qp.Problem, first int, bounds []stateBound, linear []float64) *qp.Result {
	p := *full
	p.Hessian, p.Linear, p.Lower, p.Upper = qp.Matrix{}, linear, slices.Clone(full.Lower), slices.Clone(full.Upper)
	for j := first; j < len(p.Lower); j++ {
		p.Lower[j], p.Upper[j] = math.Inf(-1), math.Inf(1)
	}
	// Row i of the dynamics gives the state first + i from earlier ones. Later states,
	// which an unstable plant would carry out of range, are left unconnected.
	rows := slices.IndexFunc(linear, func(v float64) bool { return v != 0 }) + 1 - first
	for _, b := range bounds {
		if rows = max(rows, b.variable+1-first); b.upper {
			p.Upper[b.variable] = full.Upper[b.variable]
		} else {
			p.Lower[b.variable] = full.Lower[b.variable]
		}
	}
	rows = max(rows, 0)
	entries := slices.DeleteFunc(slices.Collect(full.Equalities.Matrix.Entries()), func(e qp.Entry) bool { return e.Row >= rows })
	p.Equalities = qp.Constraints{Matrix: qp.NewMatrix(rows, len(p.Lower), entries), Bound: full.Equalities.Bound[:rows]}
	solver, err := qp.NewSolver(&p, qp.Options{})
	if err != nil {
		return nil
	}
	return solver.Solve(ctx)
}
