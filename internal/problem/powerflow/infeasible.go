package powerflow

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/numeric/small"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// WhyInfeasible puts the agents' verdict that there is no dispatch in the case's
// terms: the shortfall of an island, or else the lines that would be overloaded.
// It returns "" if it finds no cause.
func (g *Grid) WhyInfeasible(ctx context.Context) string {
	for _, buses := range g.islands {
		if text := g.imbalance(buses); text != "" {
			return text
		}
	}
	return g.overloads(ctx)
}

func (g *Grid) imbalance(buses []int) string {
	var demand, least, most float64
	inside := make(map[string]bool, len(buses))
	var ids []string
	for _, b := range buses {
		demand, inside[g.Buses[b].ID], ids = demand+g.demand(b), true, append(ids, g.Buses[b].ID)
	}
	for _, generator := range g.Generators {
		if inside[generator.Bus] {
			least, most = least+generator.Min, most+generator.Max
		}
	}
	where := ""
	if len(g.islands) > 1 {
		where = "on the island of bus " + load.Brief(ids) + ", "
	}
	switch rounding := float64(len(buses)) * small.Epsilon * math.Abs(demand); {
	case demand > most+rounding:
		return fmt.Sprintf("%sdemand %.8g MW exceeds capacity %.8g MW, a shortfall of %.6g MW", where, demand, most, demand-most)
	case demand < least-rounding:
		return fmt.Sprintf("%sdemand %.8g MW is below the generators' least output of %.8g MW", where, demand, least)
	}
	return ""
}

// overloads finds the least total by which lines must exceed their ratings.
func (g *Grid) overloads(ctx context.Context) string {
	whole := *g
	whole.agentOf = make([]int, len(g.Buses))
	programs := make([]program, 1)
	whole.write(programs)
	p := &programs[0]
	clear(p.Linear)
	p.curvatures = nil
	for k, line := range g.Lines {
		if flow := whole.flows[k]; !math.IsInf(line.Rating, 1) {
			p.Lower[flow], p.Upper[flow] = math.Inf(-1), math.Inf(1)
			parts := p.equation(0)
			p.add(parts, flow, -1)
			p.add(parts, p.variable(-line.Rating, line.Rating, 0), 1)
			p.add(parts, p.variable(0, math.Inf(1), 1), 1)
			p.add(parts, p.variable(0, math.Inf(1), 1), -1)
		}
	}
	elastic := p.finish()
	solver, err := qp.NewSolver(&elastic, qp.Options{})
	if err != nil {
		return ""
	}
	result := solver.Solve(ctx)
	if result.Status != qp.Solved {
		return ""
	}
	const mostNamed, negligible = 6, 1e-7 // of a rating
	var lines []string
	for k, line := range g.Lines {
		if flow := math.Abs(result.X[whole.flows[k]]); flow > line.Rating*(1+negligible) {
			lines = append(lines, fmt.Sprintf("%s would carry %.6g MW at a rating of %g", g.LineName(k), flow, line.Rating))
		}
	}
	if len(lines) > mostNamed {
		lines = append(lines[:mostNamed], fmt.Sprintf("%d more lines would be overloaded", len(lines)-mostNamed))
	}
	if lines == nil {
		return ""
	}
	return "the lines cannot carry the demand: at best " + strings.Join(lines, ", and ")
}
