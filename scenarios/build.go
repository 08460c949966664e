package scenarios

import (
	"encoding/json"
	"errors"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/qpfile"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// Problem is a problem made of Go values, for New: an Average, a Quadratic, an
// Allocation or Custom. Its slices are in the graph's node order.
type Problem interface {
	section(ids []string) (section, error)
}

// Average asks for the mean of the nodes' values, which are vectors of one length.
type Average struct{ Values [][]float64 }

// Quadratic asks for the one x that minimises the sum of the nodes' costs within
// all their constraints.
type Quadratic struct{ Costs []qp.Problem }

// Allocation asks for each node's share of Total, at the least sum of costs.
type Allocation struct {
	Costs []qp.Problem
	Total []float64
}

// Custom leaves the costs to coordinator.Options.Cost.
type Custom struct{}

// New returns the scenario of a graph and a problem, checked as a file would be.
// Everything else has its default, unless an override such as "network.loss=0.3"
// sets it.
func New(g *graph.Graph, p Problem, overrides ...string) (*Scenario, error) {
	if g == nil || p == nil {
		return nil, errors.New("scenarios: New needs a graph and a problem")
	}
	written, err := p.section(g.IDs())
	if err != nil {
		return nil, err
	}
	data, err := json.Marshal(struct {
		Problem section `json:"problem"`
	}{written})
	if err != nil {
		return nil, input.Place{Key: "problem"}.Errorf("every number must be finite: %w", err)
	}
	return fromText(input.Text{Data: data}, source{files: load.Source{Graph: g}}, overrides)
}

// section is the problem section that a file would hold.
type section struct {
	Kind   problem.Kind         `json:"kind"`
	Values [][]float64          `json:"values,omitzero"`
	Agents map[string]qpfile.QP `json:"agents,omitzero"`
	Total  []float64            `json:"total,omitzero"`
}

func (a Average) section([]string) (section, error) { //nolint:unparam // implements Problem
	return section{Kind: problem.Average, Values: a.Values}, nil
}

func (q Quadratic) section(ids []string) (section, error) {
	agents, err := costsByID(ids, q.Costs)
	return section{Kind: problem.Quadratic, Agents: agents}, err
}

func (a Allocation) section(ids []string) (section, error) {
	agents, err := costsByID(ids, a.Costs)
	return section{Kind: problem.Allocation, Agents: agents, Total: a.Total}, err
}

func (Custom) section([]string) (section, error) { //nolint:unparam // implements Problem
	return section{Kind: problem.Custom}, nil
}

func costsByID(ids []string, costs []qp.Problem) (map[string]qpfile.QP, error) {
	if len(costs) != len(ids) {
		return nil, input.Place{Key: "problem.agents"}.Errorf("there are %s for %s; give one for each, in node order",
			load.Counted(len(costs), "cost"), load.Counted(len(ids), "node"))
	}
	agents := make(map[string]qpfile.QP, len(ids))
	for i, id := range ids {
		if cost := &costs[i]; cost.Variables() > 0 { // one without variables only relays
			if err := cost.Validate(); err != nil {
				return nil, input.Place{Key: "problem.agents." + id}.Errorf("%w", err)
			}
		}
		agents[id] = qpfile.Written(&costs[i])
	}
	return agents, nil
}
