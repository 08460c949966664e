package coupled

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/costfile"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// Keys are those of the kind coupled.
type Keys struct {
	Agents      map[string]AgentKeys `json:"agents,omitempty" help:"Each agent's cost, by id."`
	Constraints []ConstraintKeys     `json:"constraints,omitempty" help:"Linear equations and limits across agents."`
}

// AgentKeys is one of problem.agents.
type AgentKeys struct {
	costfile.Cost
	Uses      document.Names `json:"uses,omitempty" help:"The neighbours whose variables follow the agent's own in its cost."`
	Variables int            `json:"variables,omitempty" help:"The length of the agent's own x, where the other sizes leave it open." jsonschema:"minimum=1"`
}

// ConstraintKeys is one of problem.constraints.
type ConstraintKeys struct {
	Terms   map[string]document.Matrix `json:"terms" help:"Each agent's coefficient: a number, a row or a matrix."`
	Equals  document.Vector            `json:"equals,omitempty" help:"What the terms add up to."`
	AtMost  document.Bounds            `json:"at_most,omitempty" help:"In place of equals: the most that they may add up to; null for no limit."`
	AtLeast document.Bounds            `json:"at_least,omitempty" help:"In place of equals: the least that they may add up to; null for no limit."`
}

// Load implements load.Keys.
func (k Keys) Load(l *load.Loader, at document.Cursor) error { return (&loader{l, k}).coupled(at) }

type loader struct {
	*load.Loader
	keys Keys
}

// maxClique is the most terms of a constraint that a derived graph joins pair by
// pair. A longer constraint's terms are each joined to its first.
const maxClique = 100

func (l *loader) coupled(at document.Cursor) error {
	w := l.keys
	if len(w.Agents) == 0 && !l.Problem.Private {
		return cmp.Or(load.Need(at, "agents"), at.At("agents").Errorf("list at least one agent"))
	}
	if err := l.LoadGraph(func() (*graph.Graph, error) { return l.couplingGraph(at) }); err != nil {
		return err
	}
	agents, err := l.coupledAgents(at.At("agents"))
	if err != nil {
		return err
	}
	c := &problem.Coupling{Sizes: make([]int, len(agents)), Uses: make([][]int, len(agents))}
	l.Problem.Coupling = c
	for i, id := range l.Graph.IDs() {
		if c.Uses[i], err = l.uses(i, agents[i].Uses, at.At("agents", id, "uses")); err != nil {
			return err
		}
	}
	for k, written := range w.Constraints {
		constraint, err := l.constraint(written, at.At("constraints").Index(k))
		if err != nil {
			return err
		}
		c.Constraints = append(c.Constraints, constraint)
	}
	return l.sizeCoupling(agents, at)
}

// couplingGraph joins the agents that share a constraint or a uses.
func (l *loader) couplingGraph(at document.Cursor) (*graph.Graph, error) {
	w := l.keys
	ids := load.SortedKeys(w.Agents)
	if l.Problem.Private { // an agent with nothing to say need not be listed
		for _, id := range ids {
			ids = append(ids, w.Agents[id].Uses...)
		}
		for _, c := range w.Constraints {
			ids = append(ids, load.SortedKeys(c.Terms)...)
		}
		slices.Sort(ids)
		ids = slices.Compact(ids)
	}
	var edges []graph.Edge
	join := func(from int, id string) { // an unknown id is refused later, with its place
		if to, ok := slices.BinarySearch(ids, id); ok {
			edges = append(edges, graph.Edge{From: from, To: to})
		}
	}
	for i, id := range ids {
		for _, used := range w.Agents[id].Uses {
			join(i, used)
		}
	}
	for _, c := range w.Constraints {
		terms := load.SortedKeys(c.Terms)
		for k, id := range terms {
			if from, ok := slices.BinarySearch(ids, id); ok && (k == 0 || len(terms) <= maxClique) {
				for _, other := range terms[k+1:] {
					join(from, other)
				}
			}
		}
		if len(edges) > input.MaxEdges {
			return nil, at.At("constraints").Errorf("the constraints would join more than %d pairs of agents; give a graph", input.MaxEdges)
		}
	}
	return l.Derived(at, ids, edges)
}

func (l *loader) coupledAgents(at document.Cursor) ([]AgentKeys, error) {
	written := l.keys.Agents
	if !l.Problem.Private {
		return load.InNodeOrder(l.Loader, written, at, "cost")
	}
	agents := make([]AgentKeys, l.Graph.Len())
	for _, id := range load.SortedKeys(written) {
		i, err := l.Member(id, at.At(id))
		if err != nil {
			return nil, err
		}
		if agents[i] = written[id]; !agents[i].Empty() || agents[i].Constant != 0 || agents[i].Softplus != nil {
			return nil, at.At(id).Errorf("a private problem holds no costs; an agent may have only uses and variables here")
		}
	}
	return agents, nil
}

func (l *loader) uses(node int, ids []string, at document.Cursor) (used []int, err error) {
	seen := map[int]bool{node: true}
	for k, id := range ids {
		other, err := l.Member(id, at.Index(k))
		switch {
		case err != nil:
			return nil, err
		case seen[other]:
			return nil, at.Index(k).Errorf("the cost already covers the variables of %s; list each neighbour once, and not the agent itself", input.Quote(id))
		case !l.Joined(node, other):
			return nil, at.Index(k).Errorf("the graph has no edge between this agent and %s; add it, or leave the graph out", input.Quote(id))
		}
		seen[other], used = true, append(used, other)
	}
	return used, nil
}

// constraint leaves each coefficient as written, until the sizes are known.
func (l *loader) constraint(w ConstraintKeys, at document.Cursor) (c problem.Constraint, err error) {
	if len(w.Terms) == 0 {
		return c, at.At("terms").Errorf("list at least one agent and its coefficient")
	}
	if err := w.rightHandSide(&c, at); err != nil {
		return c, err
	}
	for _, id := range load.SortedKeys(w.Terms) {
		node, err := l.Member(id, at.At("terms", id))
		if err != nil {
			return c, err
		}
		if m := w.Terms[id]; len(m) == 0 || len(m[0]) == 0 {
			return c, at.At("terms", id).Errorf("the coefficient is empty; give a number, a row or a matrix")
		}
		c.Terms = append(c.Terms, problem.Term{Node: node, Coefficient: w.Terms[id]})
	}
	slices.SortFunc(c.Terms, func(a, b problem.Term) int { return a.Node - b.Node })
	if apart := l.cutOff(c.Terms); len(apart) > 0 {
		return c, at.At("terms").Errorf("no edges among the terms lead from %s to %s; add an edge, list the agents between them with coefficient 0, or leave the graph out",
			load.Brief(l.IDs([]int{c.Terms[0].Node})), load.Brief(l.IDs(apart)))
	}
	return c, nil
}

func (w ConstraintKeys) rightHandSide(c *problem.Constraint, at document.Cursor) error {
	const shape = "must be a number, or a list with one for each row"
	limited := w.AtMost != nil || w.AtLeast != nil
	switch {
	case w.Equals != nil && limited:
		return at.At("equals").Errorf("cannot stand beside at_most or at_least; keep either the equation or the limits")
	case w.Equals == nil && !limited:
		return at.Errorf("needs one of the keys equals, at_most and at_least")
	case !limited && len(w.Equals) == 0:
		return at.At("equals").Errorf(shape)
	case !limited:
		c.Equals = w.Equals
		return nil
	}
	rows := max(len(w.AtMost), len(w.AtLeast))
	limits := func(key string, given document.Bounds, none float64) ([]float64, error) {
		all := slices.Repeat([]float64{none}, rows)
		if given != nil && (len(given) != rows || rows == 0) {
			return nil, at.At(key).Errorf("%s; at_most has %d and at_least %d", shape, len(w.AtMost), len(w.AtLeast))
		}
		for k, v := range given {
			if v == -none {
				return nil, at.At(key).Errorf("no sum can meet a limit of %v; write null for no limit", v)
			}
			if !math.IsNaN(v) && v != math.Copysign(math.MaxFloat64, none) {
				all[k] = v
			}
		}
		return all, nil
	}
	var low, high error
	c.Lower, low = limits("at_least", w.AtLeast, math.Inf(-1))
	c.Upper, high = limits("at_most", w.AtMost, math.Inf(1))
	if err := cmp.Or(low, high); err != nil {
		return err
	}
	for k, lower := range c.Lower {
		if lower > c.Upper[k] {
			return at.At("at_least").Errorf("%v lies above at_most, %v", lower, c.Upper[k])
		}
	}
	return nil
}

// cutOff returns the terms' nodes that the first cannot reach through the others.
func (l *loader) cutOff(terms []problem.Term) []int {
	left := make(map[int]bool, len(terms))
	for _, t := range terms[1:] {
		left[t.Node] = true
	}
	for queue := []int{terms[0].Node}; len(queue) > 0 && len(left) > 0; queue = queue[1:] {
		candidates := l.Graph.Neighbours(queue[0])
		if len(candidates) > len(terms) { // a hub may stand in many short constraints
			candidates = nil
			for _, t := range terms {
				if l.Joined(queue[0], t.Node) {
					candidates = append(candidates, t.Node)
				}
			}
		}
		for _, j := range candidates {
			if left[j] {
				delete(left, j)
				queue = append(queue, j)
			}
		}
	}
	var apart []int
	for _, t := range terms {
		if left[t.Node] {
			apart = append(apart, t.Node)
		}
	}
	return apart
}
