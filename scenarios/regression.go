package scenarios

import (
	"cmp"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/table"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/costfile"
)

func (l *loader) regression(at document.Cursor) error {
	w := l.file.Problem
	err := cmp.Or(
		l.problemKeys(at, []string{"target", "features", "node", "intercept", "l2", "l1"}, "file"),
		inRange(at.At("l1"), w.L1, w.L1 >= 0, "at least 0"),
		inRange(at.At("l2"), w.L2, w.L2 >= 0, "at least 0"),
	)
	switch {
	case err != nil:
		return err
	case w.Target == "":
		return at.Errorf(`the key "target" is missing; name the column to predict`)
	case w.Features != nil && len(w.Features) == 0 && !w.Intercept:
		return at.At("features").Errorf("there is nothing to fit; list a column, or set intercept: true")
	case !w.Private && !at.At("file").Given():
		return need(at, "file")
	}
	l.record("problem.intercept", w.Intercept)
	l.record("problem.l2", w.L2)
	l.record("problem.l1", w.L1)
	r := &problem.Regression{Target: string(w.Target), Features: w.Features, Node: w.Node, Intercept: w.Intercept, L1: w.L1, L2: w.L2}
	l.Problem.Regression = r
	if err = l.graph(nil); err == nil && !w.Private {
		err = l.dealRows(r)
	}
	if r.Features != nil || !w.Private {
		if l.Problem.Dimension = len(r.Features); r.Intercept {
			l.Problem.Dimension++
		}
	}
	return err
}

// dealRows gives each row to the node that it names, or else to the nodes in turn.
func (l *loader) dealRows(r *problem.Regression) error {
	t, err := l.table("problem.file", l.file.Problem.File, table.Options{Header: table.HeaderRequired})
	if err != nil {
		return err
	}
	observations, err := costfile.NewObservations(t, costfile.SettingsOf(l.Problem, 0))
	if err != nil {
		return err
	}
	r.Features, r.Data = observations.Features, make([]problem.Rows, l.Graph.Len())
	l.Notes = append(l.Notes, observations.Notes...)
	ignored := 0
	for k, row := range t.Rows {
		node := k % l.Graph.Len()
		if column := observations.Node; column >= 0 {
			id, err := t.ID(row, column)
			if err != nil {
				return err
			}
			if !l.known(id) {
				return l.stranger(id, t.Place(row, column))
			}
			if node, _ = l.Graph.Index(id); l.dropped[id] {
				ignored++
				continue
			}
		}
		if err := observations.Append(&r.Data[node], row); err != nil {
			return err
		}
	}
	if ignored == len(t.Rows) {
		return l.doc.At("problem", "node").Errorf("every row belongs to a node outside the largest component")
	}
	l.noteIgnored(ignored, "row")
	return nil
}
