package task

import (
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/problem"
)

// Resource is the part of Local that only allocations, congestion control and
// coupled problems have. It only ever travels as MessagePack, so it may hold
// infinite bounds.
type Resource struct {
	Bus   *Bus   `json:"bus,omitempty"`
	Flow  *Flow  `json:"flow,omitempty"`
	Link  *Link  `json:"link,omitempty"`
	Sides []Side `json:"sides,omitempty"`
}

// Bus is a node of a power network.
type Bus struct {
	Demand     float64     `json:"demand"`
	Generators []Generator `json:"generators,omitempty"`
}

// Generator has a polynomial cost, constant first, or one that is linear
// between the points (Powers[k], Costs[k]) and beyond them.
type Generator struct {
	Min        float64   `json:"min"`
	Max        float64   `json:"max"`
	Polynomial []float64 `json:"polynomial,omitempty"`
	Powers     []float64 `json:"powers,omitempty"`
	Costs      []float64 `json:"costs,omitempty"`
}

// Flow is a problem.Flow as its agent knows it.
type Flow struct {
	Quadratic bool    `json:"quadratic,omitempty"`
	Weight    float64 `json:"weight"`
	Lower     float64 `json:"lower"`
	Upper     float64 `json:"upper"`
	// Share is the rate to start from: a fair share of the tightest link.
	Share      float64         `json:"share"`
	Capacities map[int]float64 `json:"capacities"` // of its links, by node
}

// Link is a problem.Link as its agent knows it.
type Link struct {
	Capacity float64 `json:"capacity"`
	// Floors holds the least rate of each of its flows, by node. A logarithmic
	// flow that may not reach its lower bound of 0 has a floor of OpenFloor.
	Floors map[int]float64 `json:"floors,omitempty"`
}

// OpenFloor stands for a rate that need only be above 0.
const OpenFloor = math.SmallestNonzeroFloat64

// Side is the right-hand side of a constraint in which an agent has a term.
type Side struct {
	Constraint int       `json:"constraint"`
	Equals     []float64 `json:"equals"`
}

func resourceOf(p *problem.Problem, node int) Resource {
	var r Resource
	switch {
	case p.Buses != nil:
		r.Bus = busOf(&p.Buses[node])
	case p.Kind == problem.Utility:
		r.Flow, r.Link = flowOf(p, node), linkOf(p, node)
	case p.Coupling != nil:
		for k, c := range p.Coupling.Constraints {
			if _, in := slices.BinarySearchFunc(c.Terms, node, func(t problem.Term, n int) int { return t.Node - n }); in {
				r.Sides = append(r.Sides, Side{k, c.Equals})
			}
		}
	}
	return r
}

func busOf(b *problem.Bus) *Bus {
	bus := &Bus{Demand: b.Demand}
	for _, g := range b.Generators {
		generator := Generator{Min: g.Min, Max: g.Max, Polynomial: g.Polynomial}
		for _, point := range g.Piecewise {
			generator.Powers, generator.Costs = append(generator.Powers, point.Power), append(generator.Costs, point.Cost)
		}
		bus.Generators = append(bus.Generators, generator)
	}
	return bus
}

func capacityOf(p *problem.Problem, node int) (float64, bool) {
	k, found := slices.BinarySearchFunc(p.Links, node, func(l problem.Link, n int) int { return l.Node - n })
	if !found {
		return 0, false
	}
	return p.Links[k].Capacity, true
}

func flowOf(p *problem.Problem, node int) *Flow {
	k, found := slices.BinarySearchFunc(p.Flows, node, func(f problem.Flow, n int) int { return f.Node - n })
	if !found {
		return nil
	}
	own := &p.Flows[k]
	flow := &Flow{
		Quadratic: own.Quadratic, Weight: own.Weight, Lower: own.Lower, Upper: own.Upper,
		Share: own.Upper, Capacities: map[int]float64{},
	}
	for _, link := range own.Route {
		rivals := 0.0
		for i := range p.Flows {
			switch other := &p.Flows[i]; {
			case !slices.Contains(other.Route, link):
			case own.Quadratic || other.Quadratic:
				rivals++
			default:
				rivals += other.Weight / own.Weight
			}
		}
		flow.Capacities[link], _ = capacityOf(p, link)
		flow.Share = min(flow.Share, flow.Capacities[link]/rivals)
	}
	flow.Share = max(flow.Share, own.Lower)
	return flow
}

func linkOf(p *problem.Problem, node int) *Link {
	capacity, found := capacityOf(p, node)
	if !found {
		return nil
	}
	link := &Link{Capacity: capacity, Floors: map[int]float64{}}
	for i := range p.Flows {
		if f := &p.Flows[i]; slices.Contains(f.Route, node) {
			link.Floors[f.Node] = f.Lower
			if !f.Quadratic {
				link.Floors[f.Node] = max(f.Lower, OpenFloor)
			}
		}
	}
	return link
}

// ResourceCurvature is the part of Curvature that only those problems have.
//
// In an allocation, Curvature.Hessian leaves out a softplus term, and at a bus
// it is that of the strictly convex generators together. A flow's is that at
// its Share.
type ResourceCurvature struct {
	// Swell is the most that a softplus term adds to the Hessian.
	Swell float64 `json:"swell,omitempty"`
	// Degree is the highest of the polynomials at a bus.
	Degree int `json:"degree,omitempty"`
}

// describeResource completes the Curvature of such a problem's agent.
func describeResource(c *Curvature, _ *Settings, local *Local) {
	switch {
	case local.Softplus != nil:
		c.Swell = local.Softplus.Slope * local.Softplus.Slope / 4
		c.Varies = c.Varies || c.Swell > 0
	case local.Bus != nil:
		describeBus(c, local.Bus)
	case local.Link != nil:
		*c = Curvature{Dimension: 1, Hessian: []float64{0}, Constrained: true}
	case local.Flow != nil:
		f := local.Flow
		*c = Curvature{Dimension: 1, Hessian: []float64{f.Weight}, Constrained: true, Varies: !f.Quadratic}
		if !f.Quadratic && f.Share > 0 {
			c.Hessian[0] = f.Weight / f.Share / f.Share
		}
	}
}

func describeBus(c *Curvature, bus *Bus) {
	*c = Curvature{Dimension: 1, Hessian: []float64{0}, Constrained: true}
	compliance := 0.0
	for _, g := range bus.Generators {
		middle, curvature := (g.Min+g.Max)/2, 0.0
		if math.IsInf(middle, 0) || math.IsNaN(middle) {
			middle = min(max(1, g.Min), g.Max)
		}
		for k := len(g.Polynomial) - 1; k >= 2; k-- {
			curvature = curvature*middle + float64(k*(k-1))*g.Polynomial[k]
			if g.Polynomial[k] != 0 {
				c.Degree = max(c.Degree, k)
			}
		}
		if curvature > 0 && g.Min < g.Max {
			compliance += 1 / curvature
		}
	}
	if compliance > 0 {
		c.Hessian[0] = 1 / compliance
	}
	c.Varies = c.Degree > 2
}
