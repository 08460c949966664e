package load

import (
	"slices"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/costfile"
)

// SameSizedCosts loads costs that all have Dimension variables. If sizedBy, the
// key that fixed Dimension, is empty, the first cost with a size fixes it.
func (l *Loader) SameSizedCosts(written map[string]costfile.Cost, at document.Cursor, sizedBy string) error {
	if err := Need(at, "agents"); err != nil {
		return err
	}
	at = at.At("agents")
	agents, err := InNodeOrder(l, written, at, "cost")
	if err != nil {
		return err
	}
	p, ids := l.Problem, l.Graph.IDs()
	p.Costs = make([]problem.Cost, len(agents))
	if sizedBy == "" {
		first := max(0, slices.IndexFunc(agents, func(a costfile.Cost) bool { return !a.Empty() }))
		cost, _, err := agents[first].Check(at.At(ids[first]), p.Kind, 0)
		if err != nil {
			return err
		}
		p.Dimension, sizedBy = len(cost.QP.Linear), "that of agent "+Brief(ids[first:first+1])
	}
	if err := CellsFit(at, len(agents), p.Dimension); err != nil {
		return err
	}
	for i, agent := range agents {
		at := at.At(ids[i])
		if err := l.Cost(i, agent, at, p.Dimension); err != nil {
			return err
		}
		if n := len(p.Costs[i].QP.Linear); n != p.Dimension {
			return at.Errorf("the cost has %s, but %s has %d; the sizes must match", Counted(n, "variable"), sizedBy, p.Dimension)
		}
	}
	return nil
}

// Cost checks the cost of node i. One without a size gets the given variables.
func (l *Loader) Cost(i int, agent costfile.Cost, at document.Cursor, variables int) error {
	cost, notes, err := agent.Check(at, l.Problem.Kind, variables)
	l.Problem.Costs[i], l.Notes = cost, append(l.Notes, notes...)
	return err
}
