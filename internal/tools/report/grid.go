package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/problem/powerflow"
	"github.com/starling-consensus/starling/internal/tools/figure"
	"github.com/starling-consensus/starling/scenarios"
)

// LinesAtLimit returns the places in grid.Lines of those that a result fills.
func LinesAtLimit(grid *powerflow.Grid, result *coordinator.Result) (full []int) {
	const near = 1e-5 // of a rating
	for k, line := range grid.Lines {
		if math.Abs(float64(result.Flows[line.Row])) >= line.Rating*(1-near) {
			full = append(full, k)
		}
	}
	return full
}

// grid draws a power flow, and lists its prices, flows and generation.
func (r *Report) grid(s *scenarios.Scenario, result *coordinator.Result) {
	grid, ok := s.Problem.Detail.(*powerflow.Grid)
	if !ok || result.Prices == nil {
		return
	}
	buses, full := grid.Network, LinesAtLimit(grid, result)
	drawing, prices := &figure.Grid{Graph: buses}, newSheet("bus", "price")
	for _, id := range buses.IDs() {
		drawing.Prices = append(drawing.Prices, float64(result.Prices[id]))
		prices.row(id, cell(result.Prices[id]))
	}
	flows := newSheet("row", "from", "to", "flow", "rating")
	congested := &Table{Columns: []Column{{"line", word}, {"flow, MW", numeric}, {"price at its start", numeric}, {"at its end", numeric}}}
	for k, line := range grid.Lines {
		branch, flow := grid.Branches[k], result.Flows[line.Row]
		from, _ := buses.Index(branch.From)
		to, _ := buses.Index(branch.To)
		_, atLimit := slices.BinarySearch(full, k)
		drawing.Lines = append(drawing.Lines, figure.GridLine{From: from, To: to, Flow: float64(flow), AtLimit: atLimit})
		flows.row(integer(line.Row+1), branch.From, branch.To, cell(flow), cell(line.Rating))
		if atLimit {
			congested.row(branch.From+"–"+branch.To, fmt.Sprintf("%.5g", flow),
				fmt.Sprintf("%.5g", result.Prices[branch.From]), fmt.Sprintf("%.5g", result.Prices[branch.To]))
		}
	}
	generation := newSheet("row", "bus", "generation")
	for k, row := range grid.GeneratorRows {
		generation.row(integer(row+1), grid.Generators[k].Bus, cell(result.Generation[row]))
	}
	r.addSheet("prices.csv", prices)
	r.addSheet("flows.csv", flows)
	r.addSheet("generation.csv", generation)
	if len(full) > 0 {
		r.page.Lead = slices.Insert(r.page.Lead, 0, tabled("Lines at their limit", congested, "flows.csv"))
	}
	r.figure("grid", "The grid", grid.Describe()+". Colours show the prices, and widths the flows.", drawing.Draw())
}
