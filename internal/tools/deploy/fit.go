package deploy

import (
	"slices"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/runtime/supervisor"
	"github.com/starling-consensus/starling/scenarios"
)

// fit makes sure that the hosts run exactly a scenario's agents, with what its
// problem needs.
func (t *Testbed) fit(s *scenarios.Scenario) error {
	if s.Problem.Kind == problem.Custom {
		return s.Place("problem.kind").Errorf("custom costs come from a Go program, which must start its agents itself")
	}
	placed := make([]bool, s.Graph.Len())
	for _, h := range t.Hosts {
		for k, id := range h.Agents {
			node, known := s.Graph.Index(id)
			if !known {
				return h.at.At("agents").Index(k).Errorf("agent %s is not in the scenario's graph, which has %s",
					input.Quote(id), supervisor.Names(s.Graph.IDs()))
			}
			placed[node] = true
		}
		if err := h.fit(s.Problem); err != nil {
			return err
		}
	}
	var homeless []string
	for node, id := range s.Graph.IDs() {
		if !placed[node] {
			homeless = append(homeless, id)
		}
	}
	if homeless != nil {
		return t.at.Errorf("every agent needs a host, and none has %s", supervisor.Names(homeless))
	}
	return nil
}

func (h *Host) fit(p *problem.Problem) error {
	costs := h.at.At("costs")
	lacking := slices.DeleteFunc(slices.Clone(h.Agents), func(id string) bool { return h.Costs[id] != "" })
	switch {
	case h.Follow != nil && p.Kind != problem.Average:
		return h.at.At("follow").Errorf("only an average can follow readings, and the scenario's problem is %s", p.Kind)
	case !p.Private && len(h.Costs) > 0:
		return costs.Errorf("the scenario holds every cost; leave this out, or set problem.private: true")
	case p.Private && len(lacking) > 0 && (h.Follow == nil || len(h.Costs) > 0):
		return costs.Errorf("the scenario's costs are private, so each agent needs a file; none is given for %s", supervisor.Names(lacking))
	}
	return nil
}

// advice names what would keep a coordinator that is a service from doing its job.
func (t *Testbed) advice(s *scenarios.Scenario) (notes []string) {
	if t.Coordinator() == nil {
		return nil
	}
	if !slices.ContainsFunc(t.Hosts, func(h *Host) bool { return h.Follow != nil }) {
		notes = append(notes, "no host follows readings, so the coordinator's service will run the scenario again each time that it ends")
	}
	return notes
}
