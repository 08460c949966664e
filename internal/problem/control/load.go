// Package control is distributed model predictive control. Each agent has a linear
// subsystem, whose dynamics may use its neighbours' states and inputs. At every step
// the agents plan together over a horizon, as a coupled problem, and each applies the
// first of its planned inputs. docs/control.md describes the keys and the method.
package control

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/qpfile"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/control/plant"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// Kind is the name of the kind.
const Kind problem.Kind = "mpc"

// The values of Keys.Terminal.
const ownTerminal, pooledTerminal = "own", "pooled"

// Keys are those of the kind mpc.
type Keys struct {
	Agents        map[string]AgentKeys `json:"agents,omitempty" help:"Each agent's subsystem, by id."`
	Limits        []LimitKeys          `json:"limits,omitempty" help:"Limits that several agents share at every step."`
	Horizon       int                  `json:"horizon,omitempty" help:"The steps of a plan." jsonschema:"minimum=1"`
	Steps         int                  `json:"steps,omitempty" help:"The steps of the closed loop. Default: 1." jsonschema:"minimum=1"`
	RoundsPerStep int                  `json:"rounds_per_step,omitempty" help:"Apply the best input so far after this many rounds. Default: solve each step to the tolerance." jsonschema:"minimum=0"`
	Terminal      string               `json:"terminal,omitempty" help:"Whose Riccati equation weighs the last predicted state: each subsystem's own, or that of the pooled system." jsonschema:"enum=own,enum=pooled"`
}

// AgentKeys is one of problem.agents.
type AgentKeys struct {
	plant.Keys
	Neighbours  map[string]TermKeys `json:"neighbours,omitempty" help:"How each neighbour's state and input enter this agent's model, by id."`
	Soft        float64             `json:"soft,omitempty" help:"Lets a state break its bound by v, at a cost of this times v + v*v."`
	Disturbance document.Vector     `json:"disturbance,omitempty" help:"The standard deviation of the noise added to each state at every step."`
}

// TermKeys are the matrices that multiply one agent's state and input.
type TermKeys struct {
	State document.Matrix `json:"state,omitempty" help:"Multiplies the agent's state."`
	Input document.Matrix `json:"input,omitempty" help:"Multiplies the agent's input."`
}

// LimitKeys is one of problem.limits.
type LimitKeys struct {
	Terms   map[string]TermKeys `json:"terms" help:"Each agent's coefficients."`
	AtMost  document.Bounds     `json:"at_most,omitempty" help:"The most that the terms may add up to; null for no limit."`
	AtLeast document.Bounds     `json:"at_least,omitempty" help:"The least that the terms may add up to; null for no limit."`
}

type loader struct {
	*load.Loader
	*System
	keys Keys
	at   document.Cursor
}

// Load implements load.Keys.
func (k Keys) Load(l *load.Loader, at document.Cursor) error {
	if !at.At("steps").Given() {
		k.Steps = 1
	}
	k.Terminal = cmp.Or(k.Terminal, ownTerminal)
	c := &loader{l, &System{Horizon: k.Horizon, Steps: k.Steps, Budget: k.RoundsPerStep}, k, at}
	for _, stage := range []func() error{c.check, c.network, c.subsystems, c.signals, c.sharedLimits, c.terminal, c.fits} {
		if err := stage(); err != nil {
			return err
		}
	}
	l.Problem.Costs, l.Problem.Coupling = c.formulate()
	l.Problem.Detail = c.System
	l.Record("problem.steps", k.Steps)
	l.Record("problem.terminal", k.Terminal)
	return nil
}

func (l *loader) check() error {
	k, at := l.keys, l.at
	var tolerance float64
	if stop := l.Doc.At("stop", "tolerance"); k.RoundsPerStep == 0 && stop.Given() && stop.Decode(&tolerance) == nil && tolerance == 0 {
		return stop.Errorf("no step would ever end at a tolerance of 0; to give each a fixed number of rounds, use problem.rounds_per_step")
	}
	if l.Problem.Private {
		return at.At("private").Errorf("kind mpc cannot be private: the coordinator reads the models, and gives each agent only its own and how it acts on its neighbours")
	}
	if err := load.Need(at, "agents", "horizon"); err != nil || len(k.Agents) == 0 {
		return cmp.Or(err, at.At("agents").Errorf("list at least one agent"))
	}
	return cmp.Or(
		load.InRange(at.At("horizon"), k.Horizon, k.Horizon >= 1 && k.Horizon <= plant.MaxHorizon, "from 1 to 1000"),
		load.InRange(at.At("steps"), k.Steps, k.Steps >= 1 && k.Steps <= plant.MaxSteps, "from 1 to 1000000"),
		load.InRange(at.At("rounds_per_step"), k.RoundsPerStep, k.RoundsPerStep >= 0, "positive, or 0 to solve each step"),
		load.OneOf(at.At("terminal"), "terminal weight", k.Terminal, []string{ownTerminal, pooledTerminal}),
	)
}

// network loads the graph. Unless it is given, it joins each agent to its neighbours, the
// terms of each limit to each other, and under a pooled terminal weight every agent to the first.
func (l *loader) network() error {
	const maxClique = 100 // a longer limit's terms are each joined to its first, as in kind coupled
	return l.LoadGraph(func() (*graph.Graph, error) {
		ids := load.SortedKeys(l.keys.Agents)
		var edges []graph.Edge
		join := func(a, b string) { // an unknown id is refused later, with its place
			from, known := slices.BinarySearch(ids, a)
			if to, alsoKnown := slices.BinarySearch(ids, b); known && alsoKnown && from != to {
				edges = append(edges, graph.Edge{From: from, To: to})
			}
		}
		for _, id := range ids {
			for _, other := range load.SortedKeys(l.keys.Agents[id].Neighbours) {
				join(id, other)
			}
			if l.keys.Terminal == pooledTerminal {
				join(ids[0], id)
			}
		}
		for _, limit := range l.keys.Limits {
			terms := load.SortedKeys(limit.Terms)
			for k := 0; k < len(terms) && (k == 0 || len(terms) <= maxClique); k++ {
				for _, other := range terms[k+1:] {
					join(terms[k], other)
				}
			}
			if len(edges) > input.MaxEdges {
				return nil, l.at.At("limits").Errorf("the limits would join more than %d pairs of agents; give a graph", input.MaxEdges)
			}
		}
		return l.Derived(l.at, ids, edges)
	})
}

func (l *loader) agentAt(node int) document.Cursor { return l.at.At("agents", l.Graph.IDs()[node]) }

func (l *loader) subsystems() error {
	agents, err := load.InNodeOrder(l.Loader, l.keys.Agents, l.at.At("agents"), "subsystem")
	if err != nil {
		return err
	}
	recorded := 0
	for node, keys := range agents {
		at, s := l.agentAt(node), &Subsystem{Soft: keys.Soft}
		if s.Plant, err = keys.Plant(at); err != nil {
			return err
		}
		l.Subsystems = append(l.Subsystems, s)
		recorded += s.States() + s.Inputs() + 1
		switch first := l.Subsystems[0].SampleTime; {
		case s.SampleTime > 0 && first > 0 && s.SampleTime != first:
			return at.At("model", "sample_time").Errorf("is %v, but agent %s has %v; all agents step together", s.SampleTime, load.Brief(l.IDs([]int{0})), first)
		case at.At("soft").Given() && !(s.Soft > 0):
			return at.At("soft").Errorf("must be positive, not %v", s.Soft)
		case s.Soft > 0 && len(s.softStates()) == 0:
			return at.At("soft").Errorf("has no effect, as this agent has no bounds.state")
		case keys.Disturbance != nil && (len(keys.Disturbance) != s.States() || slices.Min(keys.Disturbance) < 0):
			return at.At("disturbance").Errorf("needs %s of 0 or more, one for each state", load.Counted(s.States(), "number"))
		}
		if err := load.CellsFit(l.at.At("steps"), l.Steps, recorded); err != nil {
			return err
		}
		random := rand.New(rand.NewPCG(l.Seed, uint64(node)))
		for k := range l.Steps * len(keys.Disturbance) {
			s.disturbances = append(s.disturbances, keys.Disturbance[k%s.States()]*random.NormFloat64())
		}
	}
	return nil
}

// term returns the matrix that multiplies a node's state and then its input, with so many rows.
func (l *loader) term(keys TermKeys, at document.Cursor, node, rows int, why string) (*mat.Dense, error) {
	s := l.Subsystems[node]
	if keys.State == nil && keys.Input == nil {
		return nil, at.Errorf("needs the key state, the key input or both")
	}
	m := mat.NewDense(rows, s.States()+s.Inputs(), nil)
	fill := func(key string, given document.Matrix, first, columns int) error {
		if given != nil && (len(given) != rows || len(given[0]) != columns) {
			return at.At(key).Errorf("needs %s of %s: a row for each %s, and a column for each %s of agent %s",
				load.Counted(rows, "row"), load.Counted(columns, "number"), why, key, load.Brief(l.IDs([]int{node})))
		}
		for i, row := range given {
			copy(m.RawRowView(i)[first:], row)
		}
		return nil
	}
	return m, cmp.Or(fill("state", keys.State, 0, s.States()), fill("input", keys.Input, s.States(), s.Inputs()))
}

func (l *loader) signals() error {
	for node, s := range l.Subsystems {
		neighbours := l.keys.Agents[l.Graph.IDs()[node]].Neighbours
		for _, id := range load.SortedKeys(neighbours) {
			at := l.agentAt(node).At("neighbours", id)
			from, err := l.Member(id, at)
			switch {
			case err != nil:
				return err
			case from == node:
				return at.Errorf("an agent is not its own neighbour; its own state and input belong in model")
			case !l.Joined(node, from):
				return at.Errorf("the graph has no edge between this agent and %s; add it, or leave the graph out", input.Quote(id))
			}
			m, err := l.term(neighbours[id], at, from, s.States(), "state of this agent")
			if err != nil {
				return err
			}
			if !s.addSignal(from, m) {
				return at.Errorf("is so large that the state overflows within one sample")
			}
		}
	}
	return nil
}

func (l *loader) sharedLimits() error {
	for k, keys := range l.keys.Limits {
		at, rows := l.at.At("limits").Index(k), max(len(keys.AtMost), len(keys.AtLeast))
		if len(keys.Terms) == 0 {
			return at.At("terms").Errorf("list at least one agent and its coefficients")
		}
		if rows == 0 || keys.AtMost != nil && keys.AtLeast != nil && len(keys.AtMost) != len(keys.AtLeast) {
			return at.Errorf("needs at_most, at_least or both, each a number or a list with one for each row")
		}
		none := slices.Repeat([]float64{math.Inf(1)}, rows)
		shared := limit{lower: slices.Repeat([]float64{math.Inf(-1)}, rows), upper: none}
		copy(shared.lower, qpfile.Open(keys.AtLeast, -1))
		copy(shared.upper, qpfile.Open(keys.AtMost, 1))
		for i, lower := range shared.lower {
			if lower > shared.upper[i] || math.IsInf(lower, 1) || math.IsInf(shared.upper[i], -1) {
				return at.Errorf("no sum can be at least %v and at most %v; write null for no limit", lower, shared.upper[i])
			}
		}
		for _, id := range load.SortedKeys(keys.Terms) {
			node, err := l.Member(id, at.At("terms", id))
			if err != nil {
				return err
			}
			m, err := l.term(keys.Terms[id], at.At("terms", id), node, rows, "number of the limit")
			if err != nil {
				return err
			}
			shared.terms = append(shared.terms, limitTerm{node, m})
		}
		l.limits = append(l.limits, shared)
	}
	return nil
}

// mostVariables bounds an agent's part of a plan, which travels as dense matrices.
const mostVariables = 2000

func (l *loader) terminal() (err error) {
	at, states := l.at.At("terminal"), 0
	if l.keys.Terminal == ownTerminal {
		for node, s := range l.Subsystems {
			err = cmp.Or(err, s.DefaultTerminal(l.agentAt(node)))
		}
		return err
	}
	l.holder, _ = l.Member(load.SortedKeys(l.keys.Agents)[0], at) // subsystems has found every agent
	for node, s := range l.Subsystems {
		switch states += s.States(); {
		case s.P != nil:
			return l.agentAt(node).At("weights", "terminal").Errorf("has no effect under terminal: pooled; remove one of the two")
		case node != l.holder && !l.Joined(node, l.holder):
			return at.Errorf("agent %s holds the pooled weight, so the graph must join it to %s; add that edge, or leave the graph out",
				load.Brief(l.IDs([]int{l.holder})), load.Brief(l.IDs([]int{node})))
		case states > mostVariables/2:
			return at.Errorf("a pooled weight takes at most %d states; use own", mostVariables/2)
		}
	}
	if l.pooled, err = plant.Riccati(l.pool()); err != nil {
		return at.Errorf("for the pooled system, %v; mend that, or give each agent weights.terminal", err)
	}
	return nil
}

func (l *loader) fits() error {
	cells := 0
	for node, s := range l.Subsystems {
		n := l.layOut(node).variables
		if n > mostVariables {
			return l.at.At("horizon").Errorf("gives agent %s a plan of %d variables, more than the limit of %d; shorten it, or split the agent",
				load.Brief(l.IDs([]int{node})), n, mostVariables)
		}
		if err := load.CellsFit(l.at.At("horizon"), n*n, 2+l.Horizon*len(s.Ellipsoids)); err != nil {
			return err
		}
		if cells += n * n * (2 + l.Horizon*len(s.Ellipsoids)); cells > input.MaxCells {
			return l.at.At("horizon").Errorf("gives plans that hold more than the limit of %d numbers; shorten it", input.MaxCells)
		}
	}
	return nil
}
