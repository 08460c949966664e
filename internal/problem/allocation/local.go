package allocation

import (
	"fmt"
	"io"
	"math"

	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Family is this package's entry in the table of kinds.
type Family struct{}

// Own returns what a node knows of the problem beside its cost.
func (Family) Own(p *problem.Problem, node int) task.Section {
	if p.Buses == nil {
		return nil
	}
	return busOf(&p.Buses[node])
}

// WriteStructure writes what the planner reads of p beside the curvatures.
func (Family) WriteStructure(w io.Writer, p *problem.Problem) {
	if p.AtMost {
		fmt.Fprintln(w, "at most")
	}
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

// Key implements task.Section.
func (*Bus) Key() string { return "bus" }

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

// Describe implements task.Describer. The Hessian is that of the strictly convex
// generators together.
func (bus *Bus) Describe(c *task.Curvature) {
	*c = task.Curvature{Dimension: 1, Hessian: []float64{0}, Constrained: true}
	compliance := 0.0
	for _, g := range bus.Generators {
		middle, curvature := (g.Min+g.Max)/2, 0.0
		if math.IsInf(middle, 0) || math.IsNaN(middle) {
			middle = min(max(1, g.Min), g.Max)
		}
		for k := len(g.Polynomial) - 1; k >= 2; k-- {
			curvature = float64(curvature*middle) + float64(float64(k*(k-1))*g.Polynomial[k])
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
