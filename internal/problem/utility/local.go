package utility

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Family is this package's entry in the table of kinds.
type Family struct{}

// Own returns what a node knows of the problem beside its cost.
func (Family) Own(p *problem.Problem, node int) task.Section {
	if flow := flowOf(p, node); flow != nil {
		return flow
	}
	return linkOf(p, node)
}

// WriteStructure writes what the planner reads of p beside the curvatures.
func (Family) WriteStructure(w io.Writer, p *problem.Problem) {
	for _, f := range p.Flows {
		fmt.Fprintln(w, f.Node, f.Route)
	}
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

// Key implements task.Section.
func (*Flow) Key() string { return "flow" }

// Key implements task.Section.
func (*Link) Key() string { return "link" }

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

// Describe implements task.Describer.
func (*Link) Describe(c *task.Curvature) {
	*c = task.Curvature{Dimension: 1, Hessian: []float64{0}, Constrained: true}
}

// Describe implements task.Describer. The Hessian is that at the flow's Share.
func (f *Flow) Describe(c *task.Curvature) {
	*c = task.Curvature{Dimension: 1, Hessian: []float64{f.Weight}, Constrained: true, Varies: !f.Quadratic}
	if !f.Quadratic && f.Share > 0 {
		c.Hessian[0] = f.Weight / f.Share / f.Share
	}
}
