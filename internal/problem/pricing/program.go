package pricing

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Program is the Subproblem whose cost is a QP and whose excess is rows·x − sides.
type Program struct {
	Priced bool // answers carry the prices

	x                  []float64
	cost               *Cost
	rows               [][]float64
	sides, units       []float64
	own                int
	reach              float64
	speed, inexactness float64

	// A step is Newton's, cut to [lower, upper], where there is one variable or
	// no constraint. Otherwise it is the solver's.
	direct       bool
	lower, upper float64
	gain         []float64 // that factor or solver was made for
	factor       small.Factor
	solver       *qp.Solver
	work         []float64
}

// NewProgram returns the subproblem for a cost whose first own variables are given
// to the user.
func NewProgram(c *Cost, own int, rows [][]float64, sides, units []float64) (*Program, error) {
	p := &Program{
		x: make([]float64, c.Len), work: make([]float64, c.Len),
		cost: c, rows: rows, sides: sides, units: units, own: own, reach: c.reach(),
		lower: math.Inf(-1), upper: math.Inf(1),
	}
	level, largest := make([]float64, len(rows)), small.MaxAbs(c.Dense)
	if largest == 0 {
		largest = 1
	}
	for r, row := range rows {
		if len(row) != c.Len {
			return nil, ErrPlan
		}
		level[r] = units[r] * units[r] / largest
		p.reach = max(p.reach, math.Abs(sides[r])/units[r])
	}
	p.direct = (c.Len == 1 || !c.Constrained()) && ShapeOf(p.augmented(level), c.Len).Definite
	var err error
	if c.Len == 1 {
		p.lower, p.upper, err = c.Interval()
	}
	return p, err
}

// augmented returns H + Σ row·rowᵀ/gain.
func (p *Program) augmented(gain []float64) []float64 {
	k, d := slices.Clone(p.cost.Dense), p.cost.Len
	for r, row := range p.rows {
		for i, a := range row {
			for j, b := range row {
				k[i*d+j] += a * b / gain[r]
			}
		}
	}
	return k
}

func (p *Program) prepare(gain []float64) (err error) {
	p.gain = append(make([]float64, 0, len(gain)), gain...)
	k, d := p.augmented(gain), p.cost.Len
	if p.direct {
		// Steps are corrections, so this margin against rounding moves no fixed point.
		for i := range d {
			k[i*d+i] *= 1 + float64(float64(4*d)*small.Epsilon)
		}
		p.factor, err = small.Factorise(k, d)
		return err
	}
	problem := *p.cost.Problem
	if problem.Hessian, err = qp.FromRows(slices.Collect(slices.Chunk(k, d))); err != nil {
		return err
	}
	p.solver, err = qp.NewSolver(&problem, qp.Options{Tolerance: 1e-12, MaxIterations: 5000})
	return err
}

// Solve is that of Subproblem.
func (p *Program) Solve(o *Step) error {
	if p.gain == nil || !slices.Equal(p.gain, o.Gain) {
		if err := p.prepare(o.Gain); err != nil {
			return fmt.Errorf("preparing its own step: %w", err)
		}
	}
	if p.direct {
		p.correct(o)
	} else if err := p.solve(o); err != nil {
		return err
	}
	p.reply(o)
	return nil
}

func (p *Program) reply(o *Step) {
	for r, row := range p.rows {
		o.Excess[r] = small.Dot(row, p.x) - p.sides[r]
		o.Price[r] = o.Centre[r] + (o.Target[r]-o.Excess[r])/o.Gain[r]
	}
}

func (p *Program) correct(o *Step) {
	p.reply(o)
	p.cost.Gradient(p.work, p.x)
	for r, row := range p.rows {
		for j, a := range row {
			p.work[j] -= float64(a * o.Price[r])
		}
	}
	p.factor.Solve(p.work)
	p.speed = 0
	for j, step := range p.work {
		next := min(max(p.x[j]-step, p.lower), p.upper)
		p.speed, p.x[j] = max(p.speed, math.Abs(next-p.x[j])), next
	}
}

func (p *Program) solve(o *Step) error {
	copy(p.work, p.cost.Linear)
	for r, row := range p.rows {
		pull := o.Centre[r] + (o.Target[r]+p.sides[r])/o.Gain[r]
		for j, a := range row {
			p.work[j] -= float64(a * pull)
		}
	}
	if err := p.solver.SetLinear(p.work); err != nil {
		return &task.Ending{Status: task.Diverged, Reason: "its prices left the range of float64"}
	}
	result := p.solver.Solve(context.Background())
	switch result.Status {
	case qp.Solved, qp.MaxIterations:
	case qp.Infeasible:
		return errEmpty
	case qp.Unbounded:
		return &task.Ending{Status: task.Unbounded, Reason: "its cost falls without end along variables that no constraint holds"}
	default:
		return fmt.Errorf("its own step ended as %s", result.Status)
	}
	p.speed = 0
	for j, next := range result.X {
		lower, upper := p.cost.Bounds(j)
		next = min(max(next, lower), upper)
		p.speed, p.x[j] = max(p.speed, math.Abs(next-p.x[j])), next
	}
	p.inexactness = 0
	if !result.Polished {
		p.inexactness = max(Ratio(result.Residuals.Primal, max(small.MaxAbs(p.x), p.reach)), Ratio(result.Residuals.Dual, small.MaxAbs(p.work)))
	}
	return nil
}

// Iterate describes the present x.
func (p *Program) Iterate() Iterate {
	c := p.cost
	at := Iterate{
		Size: small.MaxAbs(p.x[:p.own]), Speed: p.speed, Reach: p.reach, Inexactness: p.inexactness,
		Compliance: c.Compliance, GradientTerms: c.Gradient(p.work, p.x), Linear: small.Dot(c.Linear, p.x),
	}
	at.Gradient, at.Curved, at.Terms = small.SumAbs(p.work), small.Dot(p.work, p.x)-at.Linear, small.MaxAbs(p.x)
	for r, side := range p.sides {
		at.Terms = max(at.Terms, math.Abs(side)/p.units[r])
	}
	return at
}

// X is that of Estimable.
func (p *Program) X() []float64 { return p.x }

// Answer is that of Estimable.
func (p *Program) Answer(x, prices []float64) task.Answer {
	a := task.Answer{X: append([]float64{}, x[:p.own]...), Objective: p.cost.Objective(x)}
	if p.Priced {
		a.Price = slices.Clone(prices)
	}
	return a
}
