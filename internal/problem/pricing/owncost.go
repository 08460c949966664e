package pricing

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/task"
)

const (
	// A proximal step needs a definite metric, and an agent's rows seldom span all its
	// variables. It is then also held near its last x, by this share of the rows'
	// weight. That moves no fixed point, slows no cost that curves at all, and leaves
	// a local solver ten digits.
	damping = 1e-6
	// A step is taken again while it shows that other limits are active than it
	// assumed. One limit settles within three.
	maxPasses = 6
)

// Brought reports whether a curvature is that of a cost that a program brought. A
// scenario's costs vary only by a softplus term or as polynomials.
func Brought(c task.Curvature) bool { return c.Varies && c.Swell == 0 && c.Degree == 0 }

// ownCost is the Subproblem of a cost that a program brought. With the best z, a
// row adds dist²(a·x − Target − Centre·Gain, [Lower, Upper])/(2·Gain) to the cost.
// Given which limits are active that is a quadratic, so Solve is a proximal step.
type ownCost struct {
	cost   cost.Cost
	smooth bool // it has a gradient, and hides no constraint
	own    int
	rows   []Row
	units  []float64

	x, previous, centre []float64
	gradient, terms     []float64 // of the cost at x, or a subgradient; and the sizes that went into it
	sides, assumed      []float64 // each row's z; and the limit that the step holds it at, or NaN
	fixed               Iterate
	inexactness         float64

	// The step, and what it was prepared for.
	step          cost.Step
	metric        []float64
	factor        small.Factor
	gain          []float64
	active        []bool
	hessian, seen []float64 // the cost's, as last measured and as last analysed
}

// NewOwnCost returns the subproblem for a program's cost, whose first own variables
// are given to the user.
func NewOwnCost(c cost.Cost, own int, rows []Row) (Estimable, error) {
	d := c.Dimension()
	vector := func(n int) []float64 { return make([]float64, n) }
	_, proximal := c.(cost.Proximal)
	p := &ownCost{
		cost: c, smooth: !proximal, own: own, rows: rows, x: vector(d), previous: vector(d), centre: vector(d),
		gradient: vector(d), terms: vector(d), sides: vector(len(rows)), assumed: vector(len(rows)),
		active: make([]bool, len(rows)), hessian: vector(d * d),
	}
	if c.Hessian(p.hessian, p.x); !small.Finite(p.hessian) {
		clear(p.hessian)
	}
	var e Equilibration
	e.Variables(d)
	for _, row := range rows {
		if len(row.Coefficients) != d || !(row.Unit > 0 && row.Lower <= row.Upper) {
			return nil, ErrPlan
		}
		e.Add(e.Row(row.Unit), 0, row.Coefficients)
		p.fixed.Excesses.Add(row.Lower, row.Unit)
		p.fixed.Excesses.Add(row.Upper, row.Unit)
	}
	e.AddCost(e.Row(0), 0, small.Diagonal(p.hessian, d), nil)
	e.Solve()
	for j := range d {
		p.units = append(p.units, e.Unit(j))
	}
	return p, nil
}

// Solve is that of Subproblem.
func (p *ownCost) Solve(s *Step) error {
	copy(p.previous, p.x)
	p.respond(s)
	for pass := range maxPasses {
		if changed := p.assume(pass); pass > 0 && !changed {
			break
		}
		if err := p.minimise(s); err != nil {
			return err
		}
		p.respond(s)
	}
	p.measure(s)
	return nil
}

// respond finds each row's z, excess and price at the present x.
func (p *ownCost) respond(s *Step) {
	for r, row := range p.rows {
		level := small.Dot(row.Coefficients, p.x)
		p.sides[r] = min(max(level-s.Target[r]-float64(s.Centre[r]*s.Gain[r]), row.Lower), row.Upper)
		s.Excess[r] = level - p.sides[r]
		s.Price[r] = s.Centre[r] + (s.Target[r]-s.Excess[r])/s.Gain[r]
	}
}

// assume takes the limits that are active at the present x for those of the next
// pass, and reports whether they differ from the last one's.
func (p *ownCost) assume(pass int) (changed bool) {
	for r, row := range p.rows {
		before, now := p.assumed[r], p.sides[r]
		switch {
		case now != row.Lower && now != row.Upper:
			now = math.NaN()
		case pass > 0 && !math.IsNaN(before) && now != before: // from one limit to the other could cycle
			now = math.NaN()
		}
		changed = changed || now != before && !(math.IsNaN(now) && math.IsNaN(before))
		p.assumed[r] = now
	}
	return changed
}

// minimise takes the proximal step for the limits that are assumed.
func (p *ownCost) minimise(s *Step) error {
	stale := p.step == nil || !slices.Equal(p.gain, s.Gain)
	clear(p.centre)
	for r, row := range p.rows {
		active := !math.IsNaN(p.assumed[r])
		if stale, p.active[r] = stale || active != p.active[r], active; active {
			excess := small.Dot(row.Coefficients, p.previous) - p.assumed[r]
			small.AddScaled(p.centre, s.Centre[r]+(s.Target[r]-excess)/s.Gain[r], row.Coefficients)
		}
	}
	if stale {
		if err := p.prepare(s.Gain); err != nil {
			return err
		}
	}
	p.factor.Solve(p.centre)
	if small.AddScaled(p.centre, 1, p.previous); !small.Finite(p.centre) {
		return &task.Ending{Status: task.Diverged, Reason: "its prices left the range of float64"}
	}
	return p.step(p.x, p.centre)
}

// prepare makes the step whose metric is Σ a·aᵀ/gain over the active rows.
func (p *ownCost) prepare(gain []float64) (err error) {
	d := len(p.x)
	p.gain, p.metric = append(p.gain[:0], gain...), make([]float64, d*d)
	weight := math.Inf(1) // of the lightest row, in equilibrated units
	for r, row := range p.rows {
		weight = min(weight, row.Unit*row.Unit/gain[r])
		for j, a := range row.Coefficients {
			if p.active[r] {
				small.AddScaled(p.metric[j*d:], a/gain[r], row.Coefficients)
			}
		}
	}
	if len(p.rows) == 0 {
		weight = 1
	}
	if !ShapeOf(p.metric, d).Definite {
		for j, unit := range p.units {
			p.metric[j*d+j] += float64(damping * cmp.Or(p.metric[j*d+j], weight/(unit*unit)))
		}
	}
	if p.factor, err = small.Factorise(p.metric, d); err == nil {
		p.step, err = cost.Prox(p.cost, 1, p.metric)
	}
	return err
}

// measure finds how far x is from minimising f(x) − Priceᵀe(x). The damping, a limit
// that was assumed wrongly and a step that is inexact all show in that.
func (p *ownCost) measure(s *Step) {
	d, residual := len(p.x), p.previous
	if p.smooth {
		p.cost.Gradient(p.gradient, p.x)
	} else {
		small.AddScaled(p.centre, -1, p.x)
		small.Apply(p.gradient, p.metric, p.centre)
	}
	copy(residual, p.gradient)
	for j, g := range p.gradient {
		p.terms[j] = math.Abs(g) + small.DotAbs(p.x, p.hessian[j*d:])
	}
	var worst, largest float64
	for r, row := range p.rows {
		small.AddScaled(residual, -s.Price[r], row.Coefficients)
		// A price is known no better than this, and nor is the gradient that it balances.
		largest = max(largest, (small.DotAbs(row.Coefficients, p.x)+math.Abs(p.sides[r]))/s.Gain[r]*row.Unit)
	}
	for j, unit := range p.units {
		worst, largest = max(worst, math.Abs(residual[j])*unit), max(largest, p.terms[j]*unit)
	}
	p.inexactness = Ratio(worst, largest)
}

// Iterate is that of Estimable. It gives no linear term, so the problem is never
// called unbounded: the cost may have bounds that nothing here can see.
func (p *ownCost) Iterate() Iterate {
	if p.smooth {
		p.cost.Hessian(p.hessian, p.x)
	}
	if !slices.Equal(p.hessian, p.seen) {
		p.analyse()
	}
	at := p.fixed
	at.Size, at.Inexactness = small.MaxAbs(p.x[:p.own]), p.inexactness
	for j, unit := range p.units {
		at.Gradient += float64(math.Abs(p.gradient[j]) * unit)
		at.GradientTerms, at.Terms = max(at.GradientTerms, p.terms[j]*unit), max(at.Terms, math.Abs(p.x[j])/unit)
		at.Slopes.Add(p.gradient[j], 1/unit)
	}
	for r, row := range p.rows {
		at.Terms = max(at.Terms, math.Abs(p.sides[r])/row.Unit)
	}
	return at
}

// analyse finds what the cost's Hessian says of its compliance.
func (p *ownCost) analyse() {
	d := len(p.x)
	shape := ShapeOf(p.hessian, d)
	p.seen, p.fixed.Flat, p.fixed.Compliance = append(p.seen[:0], p.hessian...), !shape.Definite, 0
	for row := range slices.Chunk(shape.Inverse, d) {
		sum := 0.0
		for k, v := range row {
			sum += math.Abs(v) / p.units[k]
		}
		p.fixed.Compliance = max(p.fixed.Compliance, sum)
	}
}

// X is that of Estimable.
func (p *ownCost) X() []float64 { return p.x }

// Answer is that of Estimable.
func (p *ownCost) Answer(x, prices []float64) task.Answer {
	return task.Answer{X: slices.Clone(x[:p.own]), Objective: p.cost.Value(x), Price: signed(prices, p.rows)}
}

// Multipliers is that of Estimable. A program's solver keeps its own.
func (*ownCost) Multipliers() []float64 { return nil }
