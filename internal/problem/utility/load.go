package utility

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// Keys are those of the kind utility.
type Keys struct {
	Links map[string]float64  `json:"links,omitempty" help:"Each link's capacity, by id."`
	Flows map[string]FlowKeys `json:"flows,omitempty" help:"The flows, by id."`
}

// FlowKeys is one of problem.flows.
type FlowKeys struct {
	Route   document.Names `json:"route" help:"The links that the flow crosses."`
	Utility string         `json:"utility,omitempty" help:"log (default): weight log x. quadratic: -weight (upper - x)^2 / 2." jsonschema:"enum=log,enum=quadratic"`
	Weight  *float64       `json:"weight,omitempty" help:"Scales the utility. Default: 1." jsonschema:"exclusiveMinimum=0"`
	Lower   float64        `json:"lower,omitempty" help:"The least rate. Default: 0." jsonschema:"minimum=0"`
	Upper   *float64       `json:"upper,omitempty" help:"The greatest rate. A quadratic utility needs it." jsonschema:"exclusiveMinimum=0"`
}

// Load implements load.Keys.
func (k Keys) Load(l *load.Loader, at document.Cursor) error { return (&loader{l, k}).utility(at) }

type loader struct {
	*load.Loader
	keys Keys
}

func (l *loader) utility(at document.Cursor) error {
	w := l.keys
	if l.Problem.Private {
		return at.At("private").Errorf("kind utility cannot be private: its links and flows stand in the scenario")
	}
	if err := load.Need(at, "links", "flows"); err != nil {
		return err
	}
	if len(w.Flows) == 0 {
		return at.At("flows").Errorf("list at least one flow, such as {a: {route: [link1]}}")
	}
	links, flows := load.SortedKeys(w.Links), load.SortedKeys(w.Flows)
	for _, id := range links {
		if err := load.InRange(at.At("links", id), w.Links[id], w.Links[id] > 0, "a capacity above 0"); err != nil {
			return err
		}
	}
	var edges []graph.Edge
	for k, id := range flows {
		if _, taken := w.Links[id]; taken {
			return at.At("flows", id).Errorf("a link has this id too; flows and links are all agents, so rename one")
		}
		route, err := checkRoute(w.Flows[id].Route, links, at.At("flows", id, "route"))
		if err != nil {
			return err
		}
		for _, link := range route {
			edges = append(edges, graph.Edge{From: link, To: len(links) + k})
		}
	}
	if err := l.LoadGraph(func() (*graph.Graph, error) { return l.Derived(at, slices.Concat(links, flows), edges) }); err != nil {
		return err
	}
	return l.placeLinksAndFlows(at, links, flows)
}

// checkRoute returns the places of a route's links among all of them, which are sorted.
func checkRoute(route, links []string, at document.Cursor) (places []int, err error) {
	if len(route) == 0 {
		return nil, at.Errorf("list at least one link")
	}
	seen := make(map[int]bool, len(route))
	for k, id := range route {
		place, found := slices.BinarySearch(links, id)
		if !found {
			return nil, at.Index(k).Errorf("there is no link %s; %s", input.Quote(id), load.SuggestID(id, links, "the links"))
		}
		if seen[place] {
			return nil, at.Index(k).Errorf("the route crosses the link %s twice; list it once", input.Quote(id))
		}
		seen[place], places = true, append(places, place)
	}
	return places, nil
}

func (l *loader) placeLinksAndFlows(at document.Cursor, links, flows []string) error {
	w, p := l.keys, l.Problem
	for k, id := range slices.Concat(links, flows) {
		section := "links"
		if k >= len(links) {
			section = "flows"
		}
		if _, err := l.Member(id, at.At(section, id)); err != nil {
			return err
		}
	}
	for i, id := range l.Graph.IDs() {
		if capacity, ok := w.Links[id]; ok {
			p.Links = append(p.Links, problem.Link{Node: i, Capacity: capacity})
			continue
		}
		written, ok := w.Flows[id]
		if !ok {
			return at.Errorf("node %s of the graph is neither a link nor a flow", input.Quote(id))
		}
		flow, err := l.flow(i, written, at.At("flows", id))
		if err != nil {
			return err
		}
		p.Flows = append(p.Flows, flow)
	}
	return nil
}

func (l *loader) flow(node int, w FlowKeys, at document.Cursor) (problem.Flow, error) {
	f := problem.Flow{Node: node, Quadratic: w.Utility == "quadratic", Lower: w.Lower,
		Weight: *cmp.Or(w.Weight, new(1.0)), Upper: *cmp.Or(w.Upper, new(math.Inf(1)))}
	if f.Quadratic && w.Upper == nil {
		return f, at.Errorf(`a quadratic utility needs the key "upper", the rate at which it peaks`)
	}
	for k, id := range w.Route {
		link, _ := l.Graph.Index(id)
		if !l.Joined(node, link) {
			return f, at.At("route").Index(k).Errorf("the graph has no edge between this flow and the link %s; add it, or leave the graph out", input.Quote(id))
		}
		f.Route = append(f.Route, link)
	}
	return f, cmp.Or(
		load.OneOf(at.At("utility"), "utility", cmp.Or(w.Utility, "log"), []string{"log", "quadratic"}),
		load.InRange(at.At("weight"), f.Weight, f.Weight > 0, "above 0"),
		load.InRange(at.At("lower"), f.Lower, f.Lower >= 0, "at least 0"),
		load.InRange(at.At("upper"), f.Upper, f.Upper > 0, "above 0"),
		load.InRange(at.At("upper"), f.Upper, f.Upper >= f.Lower, fmt.Sprintf("at least lower (%v)", f.Lower)),
	)
}
