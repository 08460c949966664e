package agent

import (
	"maps"
	"slices"

	"github.com/starling-consensus/starling/internal/problem"
)

// Change is news about an agent's cost in a live run of any kind but an average.
// What is nil stays as it is. The agent keeps the slices and maps.
type Change struct {
	// These replace the vectors of the agent's QP. An infinite bound is none.
	Linear, Lower, Upper     []float64
	Equalities, Inequalities []float64 // their right-hand sides

	// Demand is the agent's own part of an allocation's total, or the demand at its
	// one bus. Demands is for an area of a power flow, by bus.
	Demand  []float64
	Demands map[string]float64

	// Row adds a row to a regression: its features, and then its target. Cells
	// gives it by column instead, as a table would.
	Row   []float64
	Cells map[string]string

	// State is the measured state of the plant that the agent controls.
	State []float64
}

func (c *Change) forHost() *problem.Change {
	change := &problem.Change{
		Linear: c.Linear, Lower: c.Lower, Upper: c.Upper, Equalities: c.Equalities, Inequalities: c.Inequalities,
		Demand: c.Demand, Forget: c.Row != nil || c.Cells != nil, Cells: c.Cells, State: c.State,
	}
	for _, bus := range slices.Sorted(maps.Keys(c.Demands)) {
		change.Buses, change.Demand = append(change.Buses, bus), append(change.Demand, c.Demands[bus])
	}
	if c.Row != nil {
		change.Rows = [][]float64{c.Row}
	}
	return change
}
