package coordinator

import (
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/internal/runtime/channel"
)

// linkKey names a key by which the scenario's links are not plain two-way ones, or is empty.
func (j *job) linkKey() string {
	switch {
	case j.Graph.Directed():
		return "graph.directed"
	case j.Channel.Bits > 0:
		return "network.bits"
	case j.Channel.Noise > 0:
		return "network.noise"
	}
	return ""
}

// checkLinks refuses what cannot run over such links.
func (j *job) checkLinks(r *plan.Request) error {
	key, altered := j.linkKey(), j.Channel != channel.Model{}
	switch {
	case key != "" && r.Tracking:
		return j.scenario.Place(key).Errorf("cannot be used while values change, since the agents then open and close plain two-way links by themselves")
	case j.Graph.Directed() && j.Changes.Any():
		return j.scenario.Place(j.healingKey()).Errorf("needs two-way links, so that both ends know when one is down")
	case altered && (j.Graph.Directed() || method.Of(r.Method).OneWay()):
		return j.scenario.Place("network").Errorf("bits and noise cannot go with push-sum, push-pull or a directed graph: their running totals must arrive exactly")
	case j.Channel.Bits > 0 && r.Method == method.Tree:
		return j.scenario.Place("network.bits").Errorf("tree sends each sum once, so it has no differences to code; use an iterative method")
	}
	return nil
}
