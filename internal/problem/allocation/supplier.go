package allocation

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// supplier is an agent whose share is one number: a bus, or a cost of one variable.
type supplier struct {
	units   []unit
	outputs int
	bus     bool
	demand  float64   // its part of the total
	kinks   []float64 // the prices at which a unit meets a bound, ascending
	x       []float64 // for each unit
}

// unused is the output of the unit that takes up, at no cost, what is left of a limit.
const unused = -1

func newSupplier(spec task.Spec) (*supplier, error) {
	p := &supplier{}
	if bus := task.As[*Bus](spec.Local.Own); bus != nil {
		p.demand, p.outputs, p.bus = bus.Demand, len(bus.Generators), true
		for k, g := range bus.Generators {
			units, err := unitsOf(g, k)
			if err != nil {
				return nil, err
			}
			p.units = append(p.units, units...)
		}
	} else {
		c, err := pricing.CostOf(spec)
		if err != nil {
			return nil, err
		}
		if c.Len != 1 || len(spec.Settings.Total) != 1 {
			return nil, pricing.ErrPlan
		}
		lower, upper, err := c.Interval()
		if err != nil {
			return nil, err
		}
		p.outputs = 1
		p.units = []unit{newUnit(lower, upper, []float64{c.Constant, c.Linear[0], max(0, c.Dense[0]/2)}, spec.Local.Softplus, 0)}
	}
	if shares := sharesOf(spec); len(shares) == 1 {
		p.demand = shares[0]
	}
	if setupOf(spec.Setup).AtMost {
		p.units = append(p.units, newUnit(0, math.Inf(1), nil, nil, unused))
	}
	for _, u := range p.units {
		p.kinks = append(p.kinks, u.from, u.to)
	}
	p.kinks = slices.DeleteFunc(p.kinks, func(v float64) bool { return math.IsInf(v, 0) })
	slices.Sort(p.kinks)
	p.kinks, p.x = slices.Compact(p.kinks), make([]float64, len(p.units))
	return p, nil
}

// respond sets x to the largest best response to a price. It returns the share,
// and how fast that rises with the price.
func (p *supplier) respond(price float64) (share, slope float64) {
	for k := range p.units {
		u := &p.units[k]
		p.x[k] = u.supply(price)
		share += p.x[k]
		if u.from < price && price < u.to {
			slope += 1 / u.curvature(p.x[k])
		}
	}
	return share, slope
}

// Solve finds the price at which share + gain·(price − centre) meets the target.
func (p *supplier) Solve(o *pricing.Step) error {
	gain, centre, target := o.Gain[0], o.Centre[0], o.Target[0]+p.demand
	surplus := func(price float64) (float64, float64) {
		share, slope := p.respond(price)
		return share - target + float64(gain*(price-centre)), slope + gain
	}
	k, _ := slices.BinarySearchFunc(p.kinks, 0, func(price float64, _ int) int {
		if value, _ := surplus(price); value < 0 {
			return -1
		}
		return 1
	})
	low, high := math.Inf(-1), math.Inf(1)
	if k > 0 {
		low = p.kinks[k-1]
	}
	if k < len(p.kinks) {
		high = p.kinks[k]
	}
	price := high
	if k == len(p.kinks) || !p.fill(high, target-float64(gain*(high-centre))) {
		low, high = math.Nextafter(low, high), math.Nextafter(high, low)
		if math.Abs(low) == math.MaxFloat64 {
			low = math.Inf(-1)
		}
		if math.Abs(high) == math.MaxFloat64 {
			high = math.Inf(1)
		}
		price = root(low, high, min(max(o.Price[0], low), high), surplus)
		p.finish(price, surplus)
	}
	o.Price[0], o.Excess[0] = price, -p.demand
	for _, x := range p.x {
		o.Excess[0] += x
	}
	return nil
}

// finish takes one more Newton step in x alone. Where a cost is nearly linear, a
// rounding of the price is worth many roundings of the share.
func (p *supplier) finish(price float64, surplus func(float64) (float64, float64)) {
	value, slope := surplus(price)
	for k := range p.units {
		if u := &p.units[k]; u.from < price && price < u.to && !math.IsInf(slope, 1) {
			p.x[k] = u.clamp(p.x[k] - value/slope/u.curvature(p.x[k]))
		}
	}
}

// fill sets x to a best response to price whose share is as wanted, and reports
// whether the smallest best response allows that. Linear units whose marginal
// cost is the price take their turns.
func (p *supplier) fill(price, wanted float64) bool {
	p.respond(price)
	least := 0.0
	for k := range p.units {
		if u := &p.units[k]; u.linear() && u.from == price {
			least += u.lower
			if p.x[k] = u.lower; math.IsInf(u.lower, -1) {
				p.x[k] = u.clamp(0)
			}
		} else {
			least += p.x[k]
		}
	}
	if !(least <= wanted) || slices.ContainsFunc(p.x, func(x float64) bool { return math.IsInf(x, 0) }) {
		return false
	}
	for _, x := range p.x {
		wanted -= x
	}
	for k := range p.units {
		if u := &p.units[k]; u.linear() && u.from == price {
			next := u.clamp(p.x[k] + wanted)
			wanted, p.x[k] = wanted-(next-p.x[k]), next
		}
	}
	return true
}

// answer turns the units' values and a price into what the user sees.
func (p *supplier) answer(x []float64, price float64) task.Answer {
	a := task.Answer{X: make([]float64, p.outputs), Price: []float64{price}}
	for k := range p.units {
		if u := &p.units[k]; u.output != unused {
			a.X[u.output] += x[k]
			a.Objective += u.value(x[k])
		}
	}
	return a
}
