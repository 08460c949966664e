package allocation

import (
	"slices"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/matpower"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/costfile"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// Keys are those of the kind allocation.
type Keys struct {
	Agents map[string]costfile.Cost `json:"agents,omitempty" load:"cost" help:"Each agent's cost, by id."`
	File   string                   `json:"file,omitempty" load:"cost,file" help:"A MATPOWER case."`
	Total  document.Vector          `json:"total,omitempty" help:"What the shares add up to."`
	AtMost document.Vector          `json:"at_most,omitempty" help:"In place of total: the most that the shares may add up to."`
	load.DemandKeys
}

// Load implements load.Keys.
func (k Keys) Load(l *load.Loader, at document.Cursor) error {
	if err := (&loader{l, k}).allocation(at); err != nil || l.Problem.Private {
		return err
	}
	p := l.Problem
	if p.Dimension > 1 && at.At("stream").Given() {
		return at.At("stream").Errorf("replays the demand for one resource, and this allocation has %d", p.Dimension)
	}
	base := slices.Repeat([]float64{p.Total[0] / float64(l.Graph.Len())}, l.Graph.Len())
	for node, bus := range p.Buses {
		base[node] = bus.Demand
	}
	return l.Demands(k.DemandKeys, at, l.Graph.IDs(), base, func(nodes []problem.Change, demands []float64) {
		for node := range nodes {
			nodes[node].Demand = demands[node : node+1]
		}
	})
}

type loader struct {
	*load.Loader
	keys Keys
}

func (l *loader) allocation(at document.Cursor) error {
	if !l.Problem.Private {
		form, err := load.Chosen(at, "agents", "file")
		if err != nil {
			return err
		}
		if form == "file" {
			return l.dispatch(at)
		}
	}
	if !at.At("at_most").Given() && !at.At("total").Given() {
		return load.Need(at, "total")
	}
	key, err := load.Chosen(at, "total", "at_most")
	if err != nil {
		return err
	}
	if l.Problem.Total, l.Problem.AtMost = l.keys.Total, key == "at_most"; l.Problem.AtMost {
		l.Problem.Total = l.keys.AtMost
	}
	l.Problem.Dimension = len(l.Problem.Total)
	if l.Problem.Dimension == 0 {
		return at.At(key).Errorf("must be a number, or a list with one for each resource")
	}
	if err := l.LoadGraph(nil); err != nil || l.Problem.Private {
		return err
	}
	return l.SameSizedCosts(l.keys.Agents, at, key)
}

func totalKey(atMost bool) string {
	if atMost {
		return "at_most"
	}
	return "total"
}

// dispatch loads an allocation from a MATPOWER case.
func (l *loader) dispatch(at document.Cursor) error {
	if key := totalKey(at.At("at_most").Given()); at.At(key).Given() {
		return at.At(key).Errorf("the total of a MATPOWER case is its buses' demand; remove this key")
	}
	system, err := load.Read(l.Loader, "problem.file", l.keys.File, readCase)
	if err != nil {
		return err
	}
	at = at.At("file")
	if err := l.LoadGraph(func() (*graph.Graph, error) { return branchGraph(system, at) }); err != nil {
		return err
	}
	p, r := l.Problem, l.NewChecklist("bus record")
	p.Dimension, p.Total, p.Buses = 1, []float64{0}, make([]problem.Bus, l.Graph.Len())
	for _, bus := range system.Buses {
		i, err := r.Tick(bus.ID, at.Place)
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
	return r.Complete(at)
}

func branchGraph(system *matpower.Case, at load.Placer) (*graph.Graph, error) {
	var b load.GraphBuilder
	for _, bus := range system.Buses {
		b.Add(bus.ID)
	}
	for _, branch := range system.Branches {
		b.Join(branch.From, branch.To)
	}
	return b.Build(at)
}

func readCase(path string) (*matpower.Case, []string, error) {
	system, err := matpower.Read(path)
	if err != nil {
		return nil, nil, err
	}
	return system, system.Notes, nil
}
