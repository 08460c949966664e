package scenarios

import (
	"math"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/matpower"
	"github.com/starling-consensus/starling/internal/problem"
)

// dispatch loads an allocation from a MATPOWER case.
func (l *loader) dispatch(at document.Cursor) error {
	if at.At("total").Given() {
		return at.At("total").Errorf("the total of a MATPOWER case is its buses' demand; remove this key")
	}
	system, err := read(l, "problem.file", l.file.Problem.File, readCase)
	if err != nil {
		return err
	}
	at = at.At("file")
	if err := l.graph(func() (*graph.Graph, error) { return branchGraph(system, at) }); err != nil {
		return err
	}
	p, r := l.Problem, l.newRoll("bus record")
	p.Dimension, p.Total, p.Buses = 1, []float64{0}, make([]problem.Bus, l.Graph.Len())
	for _, bus := range system.Buses {
		i, err := r.call(bus.ID, at.Place)
		if err != nil {
			return err
		}
		if i >= 0 {
			p.Buses[i].Demand = bus.Demand
			p.Total[0] += bus.Demand
		}
	}
	for _, generator := range system.Generators {
		if i, kept := l.Graph.Index(generator.Bus); kept {
			p.Buses[i].Generators = append(p.Buses[i].Generators, generator)
		}
	}
	return r.close(at)
}

func branchGraph(system *matpower.Case, at placer) (*graph.Graph, error) {
	var b builder
	for _, bus := range system.Buses {
		b.add(bus.ID)
	}
	for _, branch := range system.Branches {
		b.join(branch.From, branch.To)
	}
	return b.build(at)
}

func readCase(path string) (*matpower.Case, []string, error) {
	system, err := matpower.Read(path)
	if err != nil {
		return nil, nil, err
	}
	for _, g := range system.Generators {
		if g.Min < g.Max && !(slopesRise(g.Piecewise) && curvesUp(g.Polynomial, g.Min, g.Max)) {
			return nil, nil, input.Place{File: path, Line: g.Line}.Errorf("the cost of the generator at bus %s is not convex; its marginal cost must not fall as its output rises", g.Bus)
		}
	}
	return system, system.Notes, nil
}

// slopesRise forgives the rounding of corners that lie on one line.
func slopesRise(corners []matpower.Point) bool {
	slope := func(k int) float64 {
		return (corners[k].Cost - corners[k-1].Cost) / (corners[k].Power - corners[k-1].Power)
	}
	for k := 2; k < len(corners); k++ {
		if slope(k) < slope(k-1)-1e-5*math.Abs(slope(k-1)) {
			return false
		}
	}
	return true
}

// curvesUp samples a polynomial's second derivative across a range. That is
// exact up to the third degree, beyond which no real cost goes.
func curvesUp(coefficients []float64, low, high float64) bool {
	const steps, far = 256, 1e9
	low, high = max(low, -far), min(high, far)
	for step := range steps + 1 {
		x, curvature := low+(high-low)*float64(step)/steps, 0.0
		for k := len(coefficients) - 1; k >= 2; k-- {
			curvature = curvature*x + float64(k*(k-1))*coefficients[k]
		}
		if curvature < 0 {
			return false
		}
	}
	return true
}
