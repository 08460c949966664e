package powerflow

import (
	"cmp"
	"fmt"
	"math"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/matpower"
	"github.com/starling-consensus/starling/internal/problem/load"
	"github.com/starling-consensus/starling/internal/problem/task"
)

// Grid is a case with the places of its quantities in the agents' problems.
type Grid struct {
	*matpower.Grid
	Ends    [][2]int     // the buses of each branch, by their places in Buses
	Network *graph.Graph // of the buses

	busByID map[string]int
	islands [][]int // their buses
	agentOf []int   // by bus

	// The variable of each generator, and of each branch at the agent of its first
	// bus, and the equation that balances each bus.
	outputs, flows, balances []int
}

func newGrid(system *matpower.Grid, at load.Placer) (*Grid, error) {
	g := &Grid{Grid: system, busByID: map[string]int{}}
	var b load.GraphBuilder
	for k, bus := range system.Buses {
		g.busByID[bus.ID] = k
		b.Add(bus.ID)
	}
	for _, branch := range system.Branches {
		g.Ends = append(g.Ends, [2]int{g.busByID[branch.From], g.busByID[branch.To]})
		b.Join(branch.From, branch.To)
	}
	var err error
	if g.Network, err = b.Build(at); err != nil {
		return nil, err
	}
	for _, nodes := range g.Network.Components() {
		var buses []int
		for _, node := range nodes {
			buses = append(buses, g.busByID[g.Network.IDs()[node]])
		}
		g.islands = append(g.islands, buses)
	}
	return g, nil
}

// Describe implements problem.Detail.
func (g *Grid) Describe() string {
	return fmt.Sprintf("%d buses, %s and %s", len(g.Buses), load.Counted(len(g.Lines), "line"), load.Counted(len(g.Generators), "generator"))
}

// LineName names a branch by its buses.
func (g *Grid) LineName(k int) string { return "line " + g.Branches[k].From + "–" + g.Branches[k].To }

func (g *Grid) demand(bus int) float64 { return g.Buses[bus].Demand + g.Sites[bus].Shunt }

// Dispatch is the agents' answers in the case's terms. What a lost agent held is NaN.
type Dispatch struct {
	// Generation and Flows are in MW, with an entry for each row of the file, which
	// is 0 if that is not in service. A flow is positive from its first bus.
	Generation, Flows []float64
	Prices            map[string]float64 // per MWh, by bus
}

// Read takes the agents' answers, by node, with nil for one that gave none.
func (g *Grid) Read(answers []*task.Answer) Dispatch {
	d := Dispatch{
		Generation: make([]float64, g.GeneratorCount), Flows: make([]float64, g.BranchCount),
		Prices: make(map[string]float64, len(g.Buses)),
	}
	answer := func(bus int) *task.Answer { return cmp.Or(answers[g.agentOf[bus]], &task.Answer{}) }
	entry := func(values []float64, k int) float64 {
		if k < 0 || k >= len(values) {
			return math.NaN()
		}
		return values[k]
	}
	for k, generator := range g.Generators {
		d.Generation[g.GeneratorRows[k]] = entry(answer(g.busByID[generator.Bus]).X, g.outputs[k])
	}
	for k, line := range g.Lines {
		a := answer(g.Ends[k][0])
		d.Flows[line.Row] = entry(a.Inner, g.flows[k]-len(a.X))
	}
	for b, bus := range g.Buses {
		d.Prices[bus.ID] = entry(answer(b).Multipliers, g.balances[b])
	}
	return d
}
