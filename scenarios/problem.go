package scenarios

import (
	"cmp"
	"slices"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/scenariofile"
)

// problem loads the graph too, since some kinds derive it.
func (l *loader) problem() error {
	written, at := l.file.Problem, l.doc.At("problem")
	if err := oneOf(at.At("kind"), "kind", written.Kind, scenariofile.Problems); err != nil {
		return err
	}
	l.Problem = &problem.Problem{Kind: problem.Kind(written.Kind), Private: written.Private}
	l.record("problem.private", written.Private)
	switch l.Problem.Kind {
	case problem.Average:
		return l.average(at)
	case problem.Quadratic:
		return l.quadratic(at)
	case problem.Allocation:
		return l.allocation(at)
	case problem.Utility:
		return l.utility(at)
	case problem.Coupled:
		return l.coupled(at)
	case problem.Custom:
		l.Problem.Private = true
		return cmp.Or(l.problemKeys(at, nil), l.graph(nil))
	}
	return l.regression(at)
}

// problemKeys refuses every key but the shared settings and, unless the problem
// is private, the keys that hold costs.
func (l *loader) problemKeys(at document.Cursor, settings []string, costs ...string) error {
	for _, key := range costs {
		if l.Problem.Private && at.At(key).Given() {
			return at.At(key).Errorf("a private problem holds no costs, as each agent reads its own with --cost; remove this key or private")
		}
	}
	return only(at, "kind "+string(l.Problem.Kind), slices.Concat([]string{"kind"}, costs, settings, []string{"private"})...)
}

func (l *loader) quadratic(at document.Cursor) error {
	if err := l.problemKeys(at, nil, "agents"); err != nil {
		return err
	}
	if err := l.graph(nil); err != nil || l.Problem.Private {
		return err
	}
	return l.sameSizedCosts(at, "")
}

func (l *loader) allocation(at document.Cursor) error {
	if err := l.problemKeys(at, []string{"total"}, "agents", "file"); err != nil {
		return err
	}
	if !l.Problem.Private {
		form, err := chosen(at, "agents", "file")
		if err != nil {
			return err
		}
		if form == "file" {
			return l.dispatch(at)
		}
	}
	l.Problem.Total, l.Problem.Dimension = l.file.Problem.Total, len(l.file.Problem.Total)
	if l.Problem.Dimension == 0 {
		return cmp.Or(need(at, "total"), at.At("total").Errorf("must be a number, or a list with one for each resource"))
	}
	if err := l.graph(nil); err != nil || l.Problem.Private {
		return err
	}
	return l.sameSizedCosts(at, "total")
}

// sameSizedCosts loads costs that all have Dimension variables. If sizedBy, the
// key that fixed Dimension, is empty, the first cost with a size fixes it.
func (l *loader) sameSizedCosts(at document.Cursor, sizedBy string) error {
	if err := need(at, "agents"); err != nil {
		return err
	}
	at = at.At("agents")
	agents, err := inNodeOrder(l, l.file.Problem.Agents, at, "cost")
	if err != nil {
		return err
	}
	p, ids := l.Problem, l.Graph.IDs()
	p.Costs = make([]problem.Cost, len(agents))
	if sizedBy == "" {
		first := max(0, slices.IndexFunc(agents, func(a scenariofile.Agent) bool { return !a.Empty() }))
		cost, _, err := agents[first].Check(at.At(ids[first]), p.Kind, 0)
		if err != nil {
			return err
		}
		p.Dimension, sizedBy = len(cost.QP.Linear), "that of agent "+brief(ids[first:first+1])
	}
	if err := cellsFit(at, len(agents), p.Dimension); err != nil {
		return err
	}
	for i, agent := range agents {
		at := at.At(ids[i])
		if agent.Uses != nil || agent.Variables != 0 {
			return at.Errorf("uses and variables apply only to kind coupled")
		}
		if err := l.cost(i, agent, at, p.Dimension); err != nil {
			return err
		}
		if n := len(p.Costs[i].QP.Linear); n != p.Dimension {
			return at.Errorf("the cost has %s, but %s has %d; the sizes must match", counted(n, "variable"), sizedBy, p.Dimension)
		}
	}
	return nil
}

// cost checks the cost of node i. One without a size gets the given variables.
func (l *loader) cost(i int, agent scenariofile.Agent, at document.Cursor, variables int) error {
	cost, notes, err := agent.Check(at, l.Problem.Kind, variables)
	l.Problem.Costs[i], l.Notes = cost, append(l.Notes, notes...)
	return err
}
