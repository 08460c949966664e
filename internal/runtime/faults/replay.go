package faults

import "github.com/starling-consensus/starling/graph"

// Replay goes through a scenario's changes after its run, to tell which agents
// and links were up.
type Replay struct {
	graph   *graph.Graph
	script  Script // what is left of it
	changes *Changes
	seed    uint64
	walk    *Walk
	round   int64
	crashed map[int]bool
	cut     map[[2]int]bool
	agents  []Outages
	links   map[[2]int]*Outages
}

// NewReplay returns a network before its first round.
func NewReplay(g *graph.Graph, script Script, changes *Changes, seed uint64) *Replay {
	r := &Replay{
		graph: g, script: script, changes: changes, seed: seed,
		crashed: script.Absent(0), cut: map[[2]int]bool{}, links: map[[2]int]*Outages{},
	}
	for node := range g.Len() {
		r.agents = append(r.agents, changes.Agent(seed, node))
	}
	if changes.Mobility != nil {
		r.walk = changes.Mobility.Walk(seed)
	}
	return r
}

// Advance moves on to a later round, and stores for each node whether it is up.
func (r *Replay) Advance(round int64, up []bool) {
	for r.round = round; len(r.script) > 0 && r.script[0].Round <= round; r.script = r.script[1:] {
		if e := r.script[0]; e.Kind == Crash || e.Kind == Join {
			r.crashed[e.Node] = e.Kind == Crash
		} else {
			r.cut[[2]int{min(e.Node, e.Peer), max(e.Node, e.Peer)}] = e.Kind == Cut
		}
	}
	for node := range up {
		up[node] = !r.agents[node].Down(round) && !r.crashed[node]
	}
}

// Links counts the links that work between the nodes that are up.
func (r *Replay) Links(up []bool) (count int) {
	add := func(l [2]int) {
		if !up[l[0]] || !up[l[1]] || r.cut[l] {
			return
		}
		if r.changes.Links.Down > 0 {
			if r.links[l] == nil {
				r.links[l] = new(r.changes.Link(r.seed, l[0], l[1]))
			}
			if r.links[l].Down(r.round) {
				return
			}
		}
		count++
	}
	if r.walk == nil {
		for _, e := range r.graph.Edges() {
			add([2]int{e.From, e.To})
		}
		return count
	}
	r.walk.Advance(r.round)
	for _, l := range r.walk.Pairs(r.walk.Radius) {
		add(l)
	}
	return count
}
