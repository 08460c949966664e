// Package regression holds the keys of least squares and logistic regression,
// and deals a table's rows out to the agents. Packages averaging and convex fit them.
package regression

import (
	"cmp"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/table"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/costfile"
	"github.com/starling-consensus/starling/internal/problem/load"
)

// Keys are those of the kinds least-squares and logistic.
type Keys struct {
	File      string         `json:"file,omitempty" load:"cost,file" help:"A table of rows."`
	Target    document.ID    `json:"target,omitempty" help:"The column to predict."`
	Features  document.Names `json:"features,omitempty" help:"The columns to predict from. Default: all others."`
	Node      string         `json:"node,omitempty" help:"The column that names each row's node. Default: rows are dealt out in turn."`
	Intercept bool           `json:"intercept,omitempty" help:"Fit a constant too, never penalised."`
	L2        float64        `json:"l2,omitempty" help:"Adds l2/2 times the squared norm of the coefficients." jsonschema:"minimum=0"`
	L1        float64        `json:"l1,omitempty" help:"Adds l1 times the sum of the coefficients' sizes." jsonschema:"minimum=0"`
}

// Load implements load.Keys.
func (k Keys) Load(l *load.Loader, at document.Cursor) error { return (&loader{l, k}).regression(at) }

type loader struct {
	*load.Loader
	keys Keys
}

func (l *loader) regression(at document.Cursor) error {
	w := l.keys
	err := cmp.Or(
		load.InRange(at.At("l1"), w.L1, w.L1 >= 0, "at least 0"),
		load.InRange(at.At("l2"), w.L2, w.L2 >= 0, "at least 0"),
	)
	switch {
	case err != nil:
		return err
	case w.Target == "":
		return at.Errorf(`the key "target" is missing; name the column to predict`)
	case w.Features != nil && len(w.Features) == 0 && !w.Intercept:
		return at.At("features").Errorf("there is nothing to fit; list a column, or set intercept: true")
	case !l.Problem.Private && !at.At("file").Given():
		return load.Need(at, "file")
	}
	l.Record("problem.intercept", w.Intercept)
	l.Record("problem.l2", w.L2)
	l.Record("problem.l1", w.L1)
	r := &problem.Regression{Target: string(w.Target), Features: w.Features, Node: w.Node, Intercept: w.Intercept, L1: w.L1, L2: w.L2}
	l.Problem.Regression = r
	if err = l.LoadGraph(nil); err == nil && !l.Problem.Private {
		err = l.dealRows(r)
	}
	if r.Features != nil || !l.Problem.Private {
		if l.Problem.Dimension = len(r.Features); r.Intercept {
			l.Problem.Dimension++
		}
	}
	return err
}

// dealRows gives each row to the node that it names, or else to the nodes in turn.
func (l *loader) dealRows(r *problem.Regression) error {
	t, err := l.Table("problem.file", l.keys.File, table.Options{Header: table.HeaderRequired})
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
			if !l.Known(id) {
				return l.UnknownNode(id, t.Place(row, column))
			}
			if node, _ = l.Graph.Index(id); l.Dropped[id] {
				ignored++
				continue
			}
		}
		if err := observations.Append(&r.Data[node], row); err != nil {
			return err
		}
	}
	if ignored == len(t.Rows) {
		return l.Doc.At("problem", "node").Errorf("every row belongs to a node outside the largest component")
	}
	l.NoteIgnored(ignored, "row")
	return nil
}
