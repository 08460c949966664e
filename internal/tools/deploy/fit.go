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
	placed := make([]bool, s.Graph.Len())
	for _, h := range t.Hosts {
		for k, id := range h.Agents {
			node, known := s.Graph.Index(id)
			switch {
			case known && h.Neighbours != nil:
				return h.at.At("neighbours").Errorf("agent %s is in the scenario's graph, which gives its neighbours", input.Quote(id))
			case known:
				placed[node] = true
			case h.Neighbours == nil:
				return h.at.At("agents").Index(k).Errorf("agent %s is not in the scenario's graph, which has %s",
					input.Quote(id), supervisor.Names(s.Graph.IDs()))
			case !s.Network.Open:
				return h.at.At("neighbours").Errorf("a newcomer can join only if the scenario has network.open: true")
			}
		}
		for _, id := range h.Neighbours {
			if !slices.ContainsFunc(t.Hosts, func(other *Host) bool { return slices.Contains(other.Agents, id) }) {
				return h.at.At("neighbours").Errorf("no host has an agent %s", input.Quote(id))
			}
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
	case h.Follow != nil && (p.Kind == problem.Utility || p.Kind == problem.Custom):
		return h.at.At("follow").Errorf("no line can change the costs of a problem of kind %s", p.Kind)
	case p.Kind != problem.Custom && h.CostProgram != nil:
		return h.at.At("cost_program").Errorf("this needs problem.kind: custom, and the scenario's problem is %s", p.Kind)
	case p.Kind == problem.Custom && len(h.Agents) > 0 && (h.CostProgram == nil || len(h.Costs) > 0):
		return h.at.Errorf("custom costs come from a program, and not from files; name it in cost_program")
	case p.Kind == problem.Custom:
	case !p.Private && len(h.Costs) > 0:
		return costs.Errorf("the scenario holds every cost; leave this out, or set problem.private: true")
	case p.Private && len(lacking) > 0 && (h.Follow == nil || len(h.Costs) > 0 || p.Kind != problem.Average):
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
	if s.Network.StartWithin == 0 {
		notes = append(notes, "after a power cut the run will wait for every host; set network.start_within to start without those that do not return")
	}
	return notes
}
