package pricing

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Row is an agent's term in a constraint. Its excess is Coefficients·x − z, for the z
// from Lower to Upper that suits the agent best. In an equation the two are equal.
type Row struct {
	Coefficients []float64
	Lower, Upper float64
	Unit         float64
	Dependent    bool // it is nearly a combination of other rows
}

// Program is the Subproblem whose cost is a QP.
type Program struct {
	cost *Cost
	own  int
	rows []Row
	// x is followed by a z for each row that is no equation, and slack gives its place
	// there, or −1. units has one for each.
	x, units, work []float64
	// apart marks the variables that nothing ties to a row. Their units are arbitrary, so they
	// must not count among the sizes against which residuals are measured.
	apart       []bool
	slack       []int
	fixed       Iterate // what does not depend on x
	multipliers []float64
	prices      []float64 // of the last step
	inexactness float64

	// A step is Newton's, cut to [lower, upper], where there is one variable or
	// no constraint. Otherwise it is the solver's.
	direct       bool
	lower, upper float64
	gain         []float64 // that factor or solver was made for
	factor       small.Factor
	solver       *scaledSolver
}

// NewProgram returns the subproblem for a cost whose first own variables are given
// to the user.
func NewProgram(c *Cost, own int, rows []Row) (*Program, error) {
	p := &Program{cost: c, own: own, rows: rows, lower: math.Inf(-1), upper: math.Inf(1)}
	var e Equilibration
	e.Variables(c.Len)
	for _, row := range rows {
		if len(row.Coefficients) != c.Len || !(row.Unit > 0 && row.Lower <= row.Upper) {
			return nil, ErrPlan
		}
		e.Add(e.Row(row.Unit), 0, row.Coefficients)
	}
	e.AddCost(e.Row(0), 0, small.Diagonal(c.Dense, c.Len), c.Problem)
	e.Solve()
	for j := range c.Len {
		p.units, p.apart = append(p.units, e.Unit(j)), append(p.apart, e.Apart(j))
	}
	for r, row := range rows {
		if p.slack = append(p.slack, -1); row.Lower < row.Upper {
			p.slack[r], p.units = len(p.units), append(p.units, row.Unit)
		}
	}
	p.x, p.work = make([]float64, len(p.units)), make([]float64, len(p.units))
	p.describe()
	p.direct = len(p.x) == c.Len && (c.Len == 1 || !c.Constrained()) && p.definite()
	var err error
	if c.Len == 1 {
		p.lower, p.upper, err = c.Interval()
	}
	return p, err
}

// KeepMultipliers makes answers carry those of the cost's equalities. It must be called
// before the first Solve.
func (p *Program) KeepMultipliers() {
	p.multipliers = make([]float64, len(p.cost.Equalities.Bound))
	p.direct = p.direct && len(p.multipliers) == 0
}

// Multipliers is that of Estimable.
func (p *Program) Multipliers() []float64 { return p.multipliers }

// describe fills in what an Iterate says of the data.
func (p *Program) describe() {
	c, at := p.cost, &p.fixed
	*at = Iterate{Flat: !c.Definite}
	note := func(v, unit float64) {
		const none = 1e300 // as large as the largest float
		if at.Excesses.Add(v, unit); math.Abs(v) < none && unit > 0 {
			at.Reach = max(at.Reach, math.Abs(v)/unit)
		}
	}
	for j, unit := range p.units[:c.Len] {
		if p.apart[j] {
			continue
		}
		lower, upper := c.Bounds(j)
		note(lower, unit)
		note(upper, unit)
		at.Slopes.Add(c.Linear[j], 1/unit)
		compliance := 0.0
		for k, v := range c.Inverse[j*c.Len:][:c.Len] {
			compliance += math.Abs(v) / p.units[k]
		}
		at.Compliance = max(at.Compliance, compliance)
	}
	for _, row := range p.rows {
		if note(row.Lower, row.Unit); row.Lower < row.Upper {
			note(row.Upper, row.Unit)
		}
	}
	for _, block := range []qp.Constraints{c.Equalities, c.Inequalities} {
		for i, unit := range rowSizes(block.Matrix, p.units) {
			note(block.Bound[i], unit)
		}
	}
	for _, e := range c.Ellipsoids {
		inverse := ShapeOf(slices.Concat(e.Matrix.Rows()...), c.Len).Inverse
		for j, unit := range p.units[:c.Len] {
			extent := math.Sqrt(inverse[j*c.Len+j])
			if len(e.Offset) > 0 {
				extent += math.Abs(e.Offset[j])
			}
			note(extent, unit)
		}
	}
}

// definite reports whether the step's Hessian is, at gains that suit the cost's.
func (p *Program) definite() bool {
	largest := 0.0
	for j, h := range small.Diagonal(p.cost.Dense, p.cost.Len) {
		largest = max(largest, h*p.units[j]*p.units[j])
	}
	gain := make([]float64, len(p.rows))
	for r, row := range p.rows {
		gain[r] = row.Unit * row.Unit / cmp.Or(largest, 1)
	}
	return ShapeOf(p.augmented(gain), len(p.x)).Definite
}

// augmented returns the step's Hessian: H + Σ a·aᵀ/gain, for the gradients a of the excesses.
func (p *Program) augmented(gain []float64) []float64 {
	n, d := len(p.x), p.cost.Len
	k := make([]float64, n*n)
	for i := range d {
		copy(k[i*n:], p.cost.Dense[i*d:][:d])
	}
	for r := range p.rows {
		clear(p.work)
		p.addGradient(p.work, r, 1)
		for i, a := range p.work {
			for j := 0; a != 0 && j < n; j++ {
				k[i*n+j] += a * p.work[j] / gain[r]
			}
		}
	}
	return k
}

// addGradient adds scale times the gradient of a row's excess to dst.
func (p *Program) addGradient(dst []float64, r int, scale float64) {
	if small.AddScaled(dst, scale, p.rows[r].Coefficients); p.slack[r] >= 0 {
		dst[p.slack[r]] -= scale
	}
}

// side returns a row's present z.
func (p *Program) side(r int) float64 {
	if p.slack[r] >= 0 {
		return p.x[p.slack[r]]
	}
	return p.rows[r].Lower
}

func (p *Program) prepare(gain []float64) (err error) {
	p.gain = append(make([]float64, 0, len(gain)), gain...)
	k, n := p.augmented(gain), len(p.x)
	if !p.direct {
		p.solver, err = newScaledSolver(p, k)
		return err
	}
	// Steps are corrections, so this margin against rounding moves no fixed point.
	for i := range n {
		k[i*n+i] *= 1 + float64(float64(4*n)*small.Epsilon)
	}
	p.factor, err = small.Factorise(k, n)
	return err
}

// Solve is that of Subproblem.
func (p *Program) Solve(s *Step) error {
	if p.gain == nil || !slices.Equal(p.gain, s.Gain) {
		if err := p.prepare(s.Gain); err != nil {
			return fmt.Errorf("preparing its own step: %w", err)
		}
	}
	if p.direct {
		p.correct(s)
	} else if err := p.minimise(s); err != nil {
		return err
	}
	p.respond(s)
	p.prices = append(p.prices[:0], s.Price...)
	return nil
}

func (p *Program) respond(s *Step) {
	for r, row := range p.rows {
		s.Excess[r] = small.Dot(row.Coefficients, p.x) - p.side(r)
		s.Price[r] = s.Centre[r] + (s.Target[r]-s.Excess[r])/s.Gain[r]
		if z := p.side(r); row.Lower < z && z < row.Upper && p.inexactness == 0 {
			s.Price[r] = 0 // what is left is rounding
		}
	}
}

func (p *Program) correct(s *Step) {
	p.respond(s)
	p.cost.Gradient(p.work, p.x)
	for r, price := range s.Price {
		p.addGradient(p.work, r, -price)
	}
	p.factor.Solve(p.work)
	for j, step := range p.work {
		p.x[j] = min(max(p.x[j]-step, p.lower), p.upper)
	}
}

func (p *Program) minimise(s *Step) (err error) {
	clear(p.work[copy(p.work, p.cost.Linear):])
	for r, row := range p.rows {
		target := s.Target[r]
		if p.slack[r] < 0 {
			target += row.Lower
		}
		p.addGradient(p.work, r, -(s.Centre[r] + target/s.Gain[r]))
	}
	p.inexactness, err = p.solver.solve(p.x, p.multipliers, p.work)
	return err
}

// stationarity returns the fields Stationarity and Inaccuracy of an Iterate. Where the cost has
// constraints other than bounds, the solver's own residuals stand in for them.
func (p *Program) stationarity() (norm, inaccuracy float64) {
	c := p.cost
	if len(c.Equalities.Bound)+len(c.Inequalities.Bound)+len(c.Ellipsoids) > 0 {
		return 0, 0
	}
	p.cost.Gradient(p.work, p.x)
	for r, price := range p.prices {
		p.addGradient(p.work, r, -price)
	}
	slopes := p.work[:c.Len]
	for j, slope := range slopes {
		_, terms := c.row(j, p.x)
		switch lower, upper := c.Bounds(j); {
		case p.x[j] <= lower && slope >= 0, p.x[j] >= upper && slope <= 0:
			slopes[j] = 0
		case p.apart[j]:
			slopes[j] = math.Abs(slope) + float64(small.Epsilon*(terms+math.Abs(c.Linear[j])))
		default:
			norm, slopes[j] = norm+float64(math.Abs(slope)*p.units[j]), 0
		}
	}
	for j, apart := range p.apart {
		if apart {
			inaccuracy = max(inaccuracy, small.DotAbs(c.Inverse[j*c.Len:][:c.Len], slopes))
		}
	}
	return norm, inaccuracy
}

// Iterate is that of Estimable.
func (p *Program) Iterate() Iterate {
	c, at, x := p.cost, p.fixed, p.X()
	at.Size, at.Inexactness = small.MaxAbs(x[:p.own]), p.inexactness
	for j, unit := range p.units[:c.Len] {
		if p.apart[j] {
			continue
		}
		curved, terms := c.row(j, x)
		at.Linear += float64(c.Linear[j] * x[j])
		at.Gradient += float64(math.Abs(curved+c.Linear[j]) * unit)
		at.GradientTerms = max(at.GradientTerms, (terms+math.Abs(c.Linear[j]))*unit)
		at.Curved += float64(curved * x[j])
		at.Terms = max(at.Terms, math.Abs(x[j])/unit)
		if lower, upper := c.Bounds(j); j < p.own && (lower < x[j] && x[j] < upper || lower < upper && c.Dense[j*c.Len+j] == 0) {
			at.Unit = max(at.Unit, unit)
		}
	}
	at.Stationarity, at.Inaccuracy = p.stationarity()
	for r, row := range p.rows {
		z := p.side(r)
		if at.Terms = max(at.Terms, math.Abs(z)/row.Unit); row.Dependent {
			at.Slack = max(at.Slack, Ratio(min(z-row.Lower, row.Upper-z), row.Unit))
		}
	}
	return at
}

// X is that of Estimable.
func (p *Program) X() []float64 { return p.x[:p.cost.Len] }

// Answer is that of Estimable. It gives the price of every row.
func (p *Program) Answer(x, prices []float64) task.Answer {
	return task.Answer{X: append([]float64{}, x[:p.own]...), Objective: p.cost.Objective(x), Price: signed(prices, p.rows)}
}

// signed copies the prices of some rows. Rounding must not give a limit on one side a
// price of the other's sign.
func signed(prices []float64, rows []Row) []float64 {
	prices = slices.Clone(prices)
	for r, row := range rows {
		if math.IsInf(row.Lower, -1) {
			prices[r] = min(prices[r], 0)
		}
		if math.IsInf(row.Upper, 1) {
			prices[r] = max(prices[r], 0)
		}
	}
	return prices
}
