// Package utility is congestion control: it maximises Σ uₛ(xₛ) subject to
// Rx ≤ c, where the flows and the links are the agents. See section 4.6.3 of
// E. Ghadimi, Accelerating Convergence of Large-scale Optimization Algorithms,
// PhD thesis, KTH, 2015.
package utility

import (
	"fmt"
	"math"

	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/pricing"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// New implements task.Builder.
func (*Setup) New(spec task.Spec) (task.Task, error) {
	setup, part := setupOf(spec.Setup), partOf(spec.Part)
	if spec.Cost != nil {
		return nil, pricing.ErrOwnCost
	}
	own, link := task.As[*Flow](spec.Local.Own), task.As[*Link](spec.Local.Own)
	if setup == nil || part == nil || (own == nil) == (link == nil) {
		return nil, pricing.ErrPlan
	}
	for _, p := range part.Partners {
		if p.Neighbour < 0 || p.Neighbour >= spec.Degree {
			return nil, pricing.ErrPlan
		}
	}
	if link != nil {
		if err := checkFloors(link, part.Partners); err != nil {
			return nil, err
		}
		if setup.ADMM != nil {
			return newLinkADMM(spec)
		}
		return newLinkAscent(spec)
	}
	f, err := newFlow(own, part.Partners)
	if err != nil {
		return nil, err
	}
	if setup.ADMM != nil {
		return newFlowADMM(spec, f)
	}
	return newFlowAscent(spec, f)
}

// checkFloors ends the run if a link cannot carry its flows' least rates. No
// other problem of this kind is infeasible.
func checkFloors(link *Link, flows []Partner) error {
	least, open := 0.0, false
	for _, p := range flows {
		floor, known := link.Floors[p.Node]
		if !known {
			return pricing.ErrPlan
		}
		least, open = least+floor, open || floor == OpenFloor
	}
	rounding := float64(len(flows)) * small.Epsilon * link.Capacity
	switch {
	case least > link.Capacity+rounding:
		return &task.Ending{Status: task.Infeasible,
			Reason: fmt.Sprintf("the lower bounds of its flows add up to %g, above its capacity of %g", least, link.Capacity)}
	case open && least >= link.Capacity-rounding:
		return &task.Ending{Status: task.Infeasible,
			Reason: fmt.Sprintf("the lower bounds of its flows fill its capacity of %g, and leave nothing for a flow with a logarithmic utility", link.Capacity)}
	}
	return nil
}

// flow is a flow's own problem.
type flow struct {
	*Flow
	// ceiling is a rate that the optimum does not exceed. It keeps the response
	// to a price of 0 finite, and unless it is Upper it never binds.
	ceiling float64
}

func newFlow(f *Flow, links []Partner) (flow, error) {
	ceiling := f.Upper
	for _, p := range links {
		capacity, known := f.Capacities[p.Node]
		if !known {
			return flow{}, pricing.ErrPlan
		}
		ceiling = min(ceiling, 2*capacity)
	}
	if math.IsInf(ceiling, 1) || !(f.Weight > 0) {
		return flow{}, pricing.ErrPlan
	}
	return flow{f, max(ceiling, f.Lower)}, nil
}

func (f flow) clamp(rate float64) float64 { return min(max(rate, f.Lower), f.ceiling) }

// rate returns the best response to the sum of the prices on the route.
func (f flow) rate(price float64) float64 {
	if f.Quadratic {
		return f.clamp(f.Upper - price/f.Weight)
	}
	return f.clamp(f.Weight / max(price, 0))
}

// marginal returns u′(rate).
func (f flow) marginal(rate float64) float64 {
	if f.Quadratic {
		return f.Weight * (f.Upper - rate)
	}
	return f.Weight / rate
}

// compliance returns −1/u″(rate): how fast a rate off its bounds falls with the price.
func (f flow) compliance(rate float64) float64 {
	if f.Quadratic {
		return 1 / f.Weight
	}
	return rate * rate / f.Weight
}

func (f flow) free(rate float64) bool { return f.Lower < rate && rate < f.ceiling }

// slope is the compliance, lessened for a rate that the price holds at a bound
// to the steepest that any change of price could make it on average.
func (f flow) slope(rate, price float64) float64 {
	if f.free(rate) {
		return f.compliance(rate)
	}
	if f.ceiling == f.Lower {
		return 0
	}
	return min(f.compliance(rate), (f.ceiling-f.Lower)/math.Abs(price-f.marginal(rate)))
}

func (f flow) answer(rate float64) task.Answer {
	a := task.Answer{X: []float64{rate}, Objective: -f.Weight * small.Log(rate)}
	if f.Quadratic {
		a.Objective = f.Weight * (f.Upper - rate) * (f.Upper - rate) / 2
	}
	return a
}
