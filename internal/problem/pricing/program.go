package pricing

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/numeric/spd"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Program is the Trader whose cost is a QP and whose excess is rows·x − sides.
type Program struct {
	X []float64

	cost         *Cost
	rows         [][]float64
	sides, units []float64
	own          int
	reach        float64
	speed, doubt float64

	// A step is Newton's, cut to [lower, upper], where there is one variable or
	// no constraint. Otherwise it is the solver's.
	direct       bool
	lower, upper float64
	gain         []float64 // that factor or solver was made for
	factor       spd.Factor
	solver       *qp.Solver
	work         []float64
}

// NewProgram returns the trader for a cost whose first own variables are given
// to the user.
func NewProgram(c *Cost, own int, rows [][]float64, sides, units []float64) (*Program, error) {
	p := &Program{
		X: make([]float64, c.Len), work: make([]float64, c.Len),
		cost: c, rows: rows, sides: sides, units: units, own: own, reach: c.reach(),
		lower: math.Inf(-1), upper: math.Inf(1),
	}
	level, largest := make([]float64, len(rows)), MaxAbs(c.Dense)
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
			k[i*d+i] *= 1 + float64(d)*4*Epsilon
		}
		p.factor, err = spd.Factorise(k, d)
		return err
	}
	problem := *p.cost.Problem
	if problem.Hessian, err = qp.FromRows(slices.Collect(slices.Chunk(k, d))); err != nil {
		return err
	}
	p.solver, err = qp.NewSolver(&problem, qp.Options{Tolerance: 1e-12, MaxIterations: 5000})
	return err
}

// Trade is that of Trader.
func (p *Program) Trade(o *Offer) error {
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

func (p *Program) reply(o *Offer) {
	for r, row := range p.rows {
		o.Excess[r] = spd.Dot(row, p.X) - p.sides[r]
		o.Price[r] = o.Centre[r] + (o.Target[r]-o.Excess[r])/o.Gain[r]
	}
}

func (p *Program) correct(o *Offer) {
	p.reply(o)
	p.cost.Gradient(p.work, p.X)
	for r, row := range p.rows {
		for j, a := range row {
			p.work[j] -= a * o.Price[r]
		}
	}
	p.factor.Solve(p.work)
	p.speed = 0
	for j, step := range p.work {
		next := min(max(p.X[j]-step, p.lower), p.upper)
		p.speed, p.X[j] = max(p.speed, math.Abs(next-p.X[j])), next
	}
}

func (p *Program) solve(o *Offer) error {
	copy(p.work, p.cost.Linear)
	for r, row := range p.rows {
		pull := o.Centre[r] + (o.Target[r]+p.sides[r])/o.Gain[r]
		for j, a := range row {
			p.work[j] -= a * pull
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
		p.speed, p.X[j] = max(p.speed, math.Abs(next-p.X[j])), next
	}
	p.doubt = 0
	if !result.Polished {
		p.doubt = max(Ratio(result.Residuals.Primal, max(MaxAbs(p.X), p.reach)), Ratio(result.Residuals.Dual, MaxAbs(p.work)))
	}
	return nil
}

// Position describes the present x.
func (p *Program) Position() Position {
	c := p.cost
	at := Position{
		Size: MaxAbs(p.X[:p.own]), Speed: p.speed, Reach: p.reach, Doubt: p.doubt,
		Compliance: c.Compliance, Pull: c.Gradient(p.work, p.X), Linear: spd.Dot(c.Linear, p.X),
	}
	at.Gradient, at.Curved, at.Terms = SumAbs(p.work), spd.Dot(p.work, p.X)-at.Linear, MaxAbs(p.X)
	for r, side := range p.sides {
		at.Terms = max(at.Terms, math.Abs(side)/p.units[r])
	}
	return at
}

// Trading is the Task of an agent that runs an Exchange on a Program.
type Trading struct {
	*Exchange
	*Estimator
	program *Program
	priced  bool
}

// NewTrading starts such a task. With priced, answers carry the prices.
func NewTrading(spec task.Spec, m *Market, w Wiring, p *Program, priced bool) (task.Task, error) {
	x, err := NewExchange(spec, w, p)
	if err != nil {
		return nil, err
	}
	return &Trading{x, NewEstimator(spec, m), p, priced}, nil
}

// Layout is that of task.Task.
func (t *Trading) Layout() task.Layout { return EstimatedLayout(len(t.program.X) + len(t.Prices())) }

// Snapshot is that of task.Task.
func (t *Trading) Snapshot(snapshot, sums, maxima []float64) {
	copy(snapshot[copy(snapshot, t.program.X):], t.Prices())
	t.Testify(t.program.Position(), sums, maxima)
}

// Answer is that of task.Task.
func (t *Trading) Answer(snapshot []float64) task.Answer {
	d := len(t.program.X)
	a := task.Answer{X: append([]float64{}, snapshot[:t.program.own]...), Objective: t.program.cost.Objective(snapshot[:d])}
	if t.priced {
		a.Price = slices.Clone(snapshot[d:])
	}
	return a
}
