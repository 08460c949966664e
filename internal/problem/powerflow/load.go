// Package powerflow is DC optimal power flow from a MATPOWER case. It states the
// problem as a coupled one with an agent for each area, and reads generation,
// flows and prices off the agents' answers.
package powerflow

import (
	"cmp"
	"slices"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/matpower"
	"github.com/starling-consensus/starling/internal/format/table"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// Kind is the name of the kind.
const Kind problem.Kind = "power-flow"

// The values of Keys.Areas that name no file.
const byBus, byCase = "buses", "case"

// Keys are those of the kind power-flow.
type Keys struct {
	File  string `json:"file,omitempty" load:"cost,file" help:"A MATPOWER case."`
	Areas string `json:"areas,omitempty" load:"file" words:"buses,case" help:"Who the agents are: buses, case for the file's areas, or a table of bus and area. Default: case if it has several areas, and otherwise buses."`
	load.DemandKeys
}

// Load implements load.Keys.
func (k Keys) Load(l *load.Loader, at document.Cursor) error {
	if l.Problem.Private {
		return at.At("private").Errorf("kind power-flow cannot be private: the coordinator reads the case, and gives each agent only its own area")
	}
	if err := load.Need(at, "file"); err != nil {
		return err
	}
	system, err := load.Read(l, "problem.file", k.File, readGrid)
	if err != nil {
		return err
	}
	g, err := newGrid(system, at.At("file"))
	if err != nil {
		return err
	}
	areas, err := k.areas(l, g)
	if err != nil {
		return err
	}
	if err := g.place(l, areas, at); err != nil {
		return err
	}
	l.Problem.Costs, l.Problem.Coupling = g.model(l.Graph.Len())
	l.Problem.Detail = g
	for node, size := range l.Problem.Coupling.Sizes {
		if size > mostVariables {
			return at.At("areas").Errorf("area %s has %d variables, more than the limit of %d; split it, or use areas: buses",
				input.Quote(l.Graph.IDs()[node]), size, mostVariables)
		}
	}
	return g.replay(l, k.DemandKeys, at)
}

func (g *Grid) replay(l *load.Loader, keys load.DemandKeys, at document.Cursor) error {
	var ids []string
	var base []float64
	for _, bus := range g.Buses {
		ids, base = append(ids, bus.ID), append(base, bus.Demand)
	}
	return l.Demands(keys, at, ids, base, func(nodes []problem.Change, demands []float64) {
		for b, id := range ids {
			c := &nodes[g.agentOf[b]]
			c.Buses, c.Demand = append(c.Buses, id), append(c.Demand, demands[b])
		}
	})
}

// mostVariables bounds an area, whose local problem travels as dense matrices.
const mostVariables = 4000

func readGrid(path string) (*matpower.Grid, []string, error) {
	system, err := matpower.ReadGrid(path)
	if err != nil {
		return nil, nil, err
	}
	for _, g := range system.Generators {
		if len(g.Polynomial) > 3 && slices.ContainsFunc(g.Polynomial[3:], func(c float64) bool { return c != 0 }) {
			return nil, nil, input.Place{File: path, Line: g.Line}.Errorf(
				"the cost of the generator at bus %s is of a degree above 2, which DC optimal power flow does not take; make it quadratic or piecewise linear", g.Bus)
		}
	}
	return system, system.Notes, nil
}

// areas returns the area of each bus.
func (k Keys) areas(l *load.Loader, g *Grid) ([]string, error) {
	choice := k.Areas
	if choice == "" {
		choice = byBus
		if slices.ContainsFunc(g.Sites, func(s matpower.Site) bool { return s.Area != g.Sites[0].Area }) {
			choice = byCase
		}
	}
	if choice != byBus && choice != byCase {
		return k.tabledAreas(l, g)
	}
	l.Record("problem.areas", choice)
	areas := make([]string, len(g.Buses))
	for b, bus := range g.Buses {
		if areas[b] = bus.ID; choice == byCase {
			areas[b] = g.Sites[b].Area
		}
	}
	return areas, nil
}

func (k Keys) tabledAreas(l *load.Loader, g *Grid) ([]string, error) {
	isBus := func(id string) bool { _, ok := g.busByID[id]; return ok }
	t, err := l.Table("problem.areas", k.Areas, table.Options{IDColumns: 2, IsID: isBus})
	if err != nil {
		return nil, err
	}
	busColumn, _ := t.Find("bus", "bus_i", "bus_id")
	busColumn = max(busColumn, 0)
	areaColumn, named := t.Find("area", "bus_area")
	if !named && t.Width != 2 {
		return nil, input.Place{File: t.File, Line: t.Rows[0].Line}.Errorf("the table needs two columns, a bus and its area, or the headings bus and area")
	} else if !named {
		areaColumn = 1 - busColumn
	}
	areas, foreign := make([]string, len(g.Buses)), []string{}
	for _, row := range t.Rows {
		id, err1 := t.ID(row, busColumn)
		area, err2 := t.ID(row, areaColumn)
		switch b, inService := g.busByID[id]; {
		case err1 != nil || err2 != nil:
			return nil, cmp.Or(err1, err2)
		case !inService:
			foreign = append(foreign, id)
		case areas[b] != "":
			return nil, t.Place(row, busColumn).Errorf("bus %s already has an area; keep one", id)
		default:
			areas[b] = area
		}
	}
	var homeless []string
	for b, area := range areas {
		if area == "" {
			homeless = append(homeless, g.Buses[b].ID)
		}
	}
	if homeless != nil {
		cause := ""
		if len(foreign) > 0 {
			cause = "; the table names buses that the case does not have in service: " + load.Brief(foreign)
		}
		return nil, input.Place{File: t.File}.Errorf("every bus in service needs an area, and there is none for %s%s", load.Brief(homeless), cause)
	}
	if len(foreign) > 0 {
		l.Notef("%s: skipped the buses that the case does not have in service: %s", t.File, load.Brief(foreign))
	}
	return areas, nil
}

// place loads the graph, which the tie lines imply unless it is given, and finds each bus's agent.
func (g *Grid) place(l *load.Loader, areas []string, at document.Cursor) error {
	ids := slices.Compact(slices.Sorted(slices.Values(areas)))
	err := l.LoadGraph(func() (*graph.Graph, error) {
		var ties []graph.Edge
		for _, ends := range g.Ends {
			from, _ := slices.BinarySearch(ids, areas[ends[0]])
			to, _ := slices.BinarySearch(ids, areas[ends[1]])
			ties = append(ties, graph.Edge{From: from, To: to})
		}
		return l.Derived(at, ids, ties)
	})
	if err != nil {
		return err
	}
	at = l.Doc.At("graph")
	g.agentOf = make([]int, len(areas))
	for b, area := range areas {
		if g.agentOf[b], err = l.Member(area, at); err != nil {
			return err
		}
	}
	if l.Graph.Len() > len(ids) {
		return at.Errorf("the graph has %d nodes, but there are only the areas %s", l.Graph.Len(), load.Brief(ids))
	}
	for k, ends := range g.Ends {
		if a, b := g.agentOf[ends[0]], g.agentOf[ends[1]]; a != b && !l.Joined(a, b) {
			return at.Errorf("%s joins the areas %s and %s, but the graph does not; add that edge, or leave the graph out",
				g.LineName(k), input.Quote(areas[ends[0]]), input.Quote(areas[ends[1]]))
		}
	}
	return nil
}
